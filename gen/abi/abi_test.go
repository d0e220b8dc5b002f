package abi

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/cilium/ebpf/btf"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

func imageOf(t *testing.T, kernel guest.Kernel) *Image {
	t.Helper()
	file, err := os.ReadFile(kernel.Image)
	require.NoError(t, err)
	image, err := ReadImage(t.Context(), bytes.NewReader(file))
	require.NoError(t, err)
	return image
}

func TestRealKernels(t *testing.T) {
	features := map[string][]string{"5.10": {bioMergeSegments, prepareWithoutBio}}
	features["6.1"] = slices.Concat(features["5.10"], []string{blkOpf, insertMergeList, insertTracepoint, queueDisk, embeddedTags})
	features["6.12"] = slices.Concat(features["6.1"], []string{insertFlags, zoneWritePlugs})
	features["newest"] = slices.Concat(features["6.12"],
		[]string{initSchedQueue, depthUpdatedQueue, constElevatorAttrs, queueAsyncDepth, hrtimerSetup})
	guesttest.EachKernel(t, func(t *testing.T, kernel guest.Kernel) {
		image := imageOf(t, kernel)
		require.Equal(t, kernel.Release, image.Release)
		found, err := Extract(image.BTF)
		require.NoError(t, err)
		require.Len(t, found.Features, len(features["newest"]))
		for feature, present := range found.Features {
			require.Equal(t, slices.Contains(features[kernel.Name], feature), present, feature)
		}

		offsets, err := os.ReadFile(kernel.Build + "/include/generated/asm-offsets.h")
		require.NoError(t, err)
		require.NoError(t, found.CheckOffsets(offsets))
		require.EqualError(t, found.CheckOffsets([]byte("#define X 4 /* offsetof(struct list_head, prev) */\n")),
			"offsetof(struct list_head, prev) is 8 in the BTF but 4 in the headers")
	})
}

// altered returns a real kernel's BTF after a change to its types.
func altered(t *testing.T, raw []byte, change func(*extractor)) []byte {
	t.Helper()
	types, err := btf.LoadSpecFromReader(bytes.NewReader(raw))
	require.NoError(t, err)
	e := &extractor{ABI: ABI{types: types}}
	var needed []btf.Type
	for _, name := range slices.Concat(privateStructs, publicStructs) {
		needed = append(needed, e.findStruct(name))
	}
	for _, function := range append([]signature{elevatorAlloc}, knownFunctions...) {
		needed = append(needed, named[*btf.Func](types, function.name)[0])
	}
	change(e)
	return marshal(t, needed...)
}

func marshal(t *testing.T, types ...btf.Type) []byte {
	t.Helper()
	builder, err := btf.NewBuilder(types, nil)
	require.NoError(t, err)
	raw, err := builder.Marshal(nil, nil)
	require.NoError(t, err)
	return raw
}

func TestChangedInterface(t *testing.T) {
	raw := imageOf(t, guesttest.Kernel(t)).BTF
	hook := func(e *extractor, name string) *btf.Member {
		members := e.findStruct("elevator_mq_ops").Members
		return &members[slices.IndexFunc(members, func(m btf.Member) bool { return m.Name == name })]
	}
	for want, change := range map[string]func(*extractor){
		`elevator_mq_ops.has_work has the unknown signature "void (*)(struct request *)"`: func(e *extractor) {
			hook(e, "has_work").Type = hook(e, "finish_request").Type
		},
		"the BTF has no elevator_mq_ops.limit_depth": func(e *extractor) { hook(e, "limit_depth").Name = "renamed" },
		`elv_register has the unknown signature "int (void)"`: func(e *extractor) {
			named[*btf.Func](e.types, "elv_register")[0].Type.(*btf.FuncProto).Params = nil
		},
		`"x; int y" is not a C identifier`: func(e *extractor) { hook(e, "init_icq").Name = "x; int y" },
	} {
		_, err := Extract(altered(t, raw, change))
		require.ErrorContains(t, err, want)
	}

	found, err := Extract(altered(t, raw, func(e *extractor) { hook(e, "init_icq").Name = "new_hook" }))
	require.NoError(t, err)
	require.Contains(t, found.Private[0].Members, "void (*new_hook)(struct io_cq *)")

	// RHEL 8 differs from 5.10 in this pair of signatures, which must agree.
	hookOnHardwareQueue := func(e *extractor) {
		proto := hook(e, "bio_merge").Type.(*btf.Pointer).Target.(*btf.FuncProto)
		proto.Params = []btf.FuncParam{{Type: &btf.Pointer{Target: e.findStruct("blk_mq_hw_ctx")}}, proto.Params[1]}
	}
	found, err = Extract(altered(t, raw, func(e *extractor) {
		hookOnHardwareQueue(e)
		proto := named[*btf.Func](e.types, "blk_mq_sched_try_merge")[0].Type.(*btf.FuncProto)
		proto.Params = slices.Delete(proto.Params, 2, 3)
	}))
	require.NoError(t, err)
	require.False(t, found.Features[bioMergeSegments])
	_, err = Extract(altered(t, raw, hookOnHardwareQueue))
	require.ErrorIs(t, err, ErrUnknownInterface)
	require.ErrorContains(t, err, "too new: upgrade actool")

	_, err = Extract(altered(t, raw, func(e *extractor) { e.findStruct("request").Members[0].Name = "rq_disk" }))
	require.ErrorIs(t, err, ErrOldInterface)
	require.NotContains(t, err.Error(), "upgrade")

	found, err = Extract(altered(t, raw, func(e *extractor) { e.findStruct("request").Members[0].Name = "__UNIQUE_ID_uek_kabi_hide7" }))
	require.NoError(t, err)
	require.NotContains(t, fmt.Sprint(found.Public), "UNIQUE")

	_, err = Extract(raw[:len(raw)/2])
	require.ErrorContains(t, err, "damaged BTF")
}

func TestDeclarations(t *testing.T) {
	char, long := &btf.Int{Name: "char", Size: 1}, &btf.Int{Name: "long unsigned int", Size: 8}
	loop := &btf.Pointer{}
	loop.Target = loop
	for want, typ := range map[string]btf.Type{
		"const char *const x": &btf.Const{Type: &btf.Pointer{Target: &btf.Const{Type: char}}},
		"char (*x)[4]":        &btf.Pointer{Target: &btf.Array{Type: char, Nelems: 4}},
		"char *x[4]":          &btf.Array{Type: &btf.Pointer{Target: char}, Nelems: 4},
		"unsigned long x":     &btf.Typedef{Name: "private_t", Type: long},
		"spinlock_t x":        &btf.Typedef{Name: "spinlock_t", Type: &btf.Struct{}},
		"u32 x":               &btf.Enum{Name: "private", Size: 4},
		"char x(char, ...)":   &btf.FuncProto{Return: char, Params: []btf.FuncParam{{Type: char}, {Type: &btf.Void{}}}},
		"union { char a:1; struct ahead *b; } x": &btf.Union{Members: []btf.Member{
			{Name: "a", Type: char, BitfieldSize: 1}, {Name: "b", Type: &btf.Pointer{Target: &btf.Fwd{Name: "ahead"}}},
		}},
		"": loop,
	} {
		p := printer{mentioned: map[string]bool{}}
		require.Equal(t, want, p.declare(typ, "x"))
		require.Equal(t, want == "", p.err != nil)
	}
}

func TestImageContainers(t *testing.T) {
	blob := marshal(t, &btf.Struct{Name: "request_queue"})
	noise := make([]byte, 2*chunkBytes-len(blob)/2)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	head := slices.Concat([]byte("Linux version 9.9-x (a@b) (cc (x) 1) #1 SMP (today)\n\x00Linux version 9.9-x (a@b) (cc) # SMP\n"),
		marshal(t, &btf.Struct{Name: "small_program"}))
	// The BTF lies across two chunks.
	vmlinux := slices.Concat(head, bytes.Repeat(noise[:1000], len(noise)/1000+1)[len(head):len(noise)], blob)

	for name, compress := range map[string]func(io.Writer) io.WriteCloser{
		"gzip": func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) },
		"zstd": func(w io.Writer) io.WriteCloser {
			encoder, err := zstd.NewWriter(w)
			require.NoError(t, err)
			return encoder
		},
		"lz4": func(w io.Writer) io.WriteCloser {
			encoder := lz4.NewWriter(w)
			require.NoError(t, encoder.Apply(lz4.LegacyOption(true)))
			return encoder
		},
	} {
		file := bytes.NewBufferString("boot stub \x1f\x8b\x08 \x28\xb5\x2f\xfd ")
		encoder := compress(file)
		_, err := encoder.Write(vmlinux)
		require.NoError(t, err)
		require.NoError(t, encoder.Close())
		file.WriteString("more of the stub")
		image, err := ReadImage(t.Context(), file)
		require.NoError(t, err, name)
		require.Equal(t, &Image{BTF: blob, Release: "9.9-x", Version: "#1 SMP (today)"}, image, name)
	}

	image, err := ReadImage(t.Context(), bytes.NewReader(blob))
	require.NoError(t, err)
	require.Equal(t, &Image{BTF: blob}, image)
	for _, data := range [][]byte{nil, noise, blob[:len(blob)-1]} {
		_, err = ReadImage(t.Context(), bytes.NewReader(data))
		require.ErrorIs(t, err, ErrNoBTF)
	}

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = ReadImage(cancelled, bytes.NewReader(vmlinux))
	require.ErrorIs(t, err, context.Canceled)
}
