// Package abi recovers the block layer's private elevator interface, which is
// in no headers package, from a kernel's BTF.
package abi

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cilium/ebpf/btf"
)

var (
	// ErrUnknownInterface reports a kernel that the module is not written for.
	ErrUnknownInterface = errors.New("this kernel's elevator interface is not one that actool knows")
	// ErrOldInterface is the ErrUnknownInterface for which no upgrade of actool helps.
	ErrOldInterface = fmt.Errorf("%w, as it is too old: boot a current update of Linux 5.10, or a later kernel", ErrUnknownInterface)

	errNewInterface = fmt.Errorf("%w, as it is too new: upgrade actool", ErrUnknownInterface)
)

// paddingPrefix starts the names of members that only keep a distribution's ABI
// stable. They are numbered anew in each C file, so no other can refer to them.
const paddingPrefix = "__UNIQUE_ID_"

// ABI is what the module must know of one kernel, ready to be written as C.
type ABI struct {
	// Features has the name and presence of each difference between kernels.
	Features map[string]bool
	// Forward lists the structs and unions that the declarations mention.
	Forward []string
	// MergeValues are the enumerators of enum elv_merge.
	MergeValues []btf.EnumValue
	// Private structs are to be defined; Public ones only to be checked.
	Private, Public []Struct
	// Optional are the members that the module can do without, each named STRUCT_MEMBER.
	Optional []Field
	// Functions are prototypes.
	Functions []string

	types *btf.Spec
}

// Struct is the layout of a C struct, in bytes.
type Struct struct {
	Name string
	Size uint32
	// Members are declarations, given for private structs.
	Members []string
	// Fields are the members that have an address: all but bit-fields and padding.
	Fields []Field
}

// Field is the place of a struct's member, in bytes.
type Field struct {
	Name         string
	Offset, Size uint32
}

// Extract reads the interface from a kernel's raw BTF. It stops at a signature
// that the module is not written for, with an error that names it.
func Extract(raw []byte) (*ABI, error) {
	types, err := btf.LoadSpecFromReader(bytes.NewReader(raw))
	if err != nil {
		return nil, fmt.Errorf("damaged BTF: %w", err)
	}
	e := extractor{
		ABI:     ABI{Features: map[string]bool{}, types: types},
		printer: printer{mentioned: map[string]bool{}},
		unknown: errNewInterface,
	}
	// Linux 5.17 dropped this member, so all that have it were there to be known.
	if _, old := findMember(e.findStruct("request"), "rq_disk"); old {
		e.unknown = ErrOldInterface
		e.requireValue("req_opf", "REQ_OP_ZONE_APPEND")
	}
	e.readMergeEnum()
	for _, name := range privateStructs {
		e.readPrivateStruct(name)
	}
	for _, name := range publicStructs {
		e.Public = append(e.Public, e.layout(e.findStruct(name)))
	}
	e.readOptionalMembers()
	for _, function := range knownFunctions {
		e.readFunction(function)
	}
	if !e.Features[initSchedQueue] {
		e.readFunction(elevatorAlloc)
	}
	if e.Features[insertTracepoint] = len(named[*btf.Func](types, requestInserted.name)) == 0; !e.Features[insertTracepoint] {
		e.readFunction(requestInserted)
	}
	_, e.Features[queueDisk] = findMember(e.findStruct("request_queue"), "disk")
	_, e.Features[queueAsyncDepth] = findMember(e.findStruct("request_queue"), "async_depth")
	e.Features[zoneWritePlugs] = len(named[*btf.Struct](types, "blk_zone_wplug")) > 0
	e.Features[hrtimerSetup] = len(named[*btf.Func](types, "hrtimer_setup")) > 0
	if e.err != nil {
		return nil, e.err
	}
	e.Forward = slices.Sorted(maps.Keys(e.mentioned))
	return &e.ABI, nil
}

type extractor struct {
	ABI
	printer
	// unknown is the error for what is not as expected.
	unknown error
}

// named returns the types of one kind that have a name, in the BTF's order.
func named[T btf.Type](types *btf.Spec, name string) []T {
	all, _ := types.AnyTypesByName(name)
	var found []T
	for _, t := range all {
		if t, ok := t.(T); ok {
			found = append(found, t)
		}
	}
	slices.SortFunc(found, func(a, b T) int {
		first, _ := types.TypeID(a)
		second, _ := types.TypeID(b)
		return int(first) - int(second)
	})
	return found
}

func (e *extractor) missing(what string) {
	e.fail("the BTF has no %s: %w", what, e.unknown)
}

func (e *extractor) requireValue(enum, name string) {
	for _, found := range named[*btf.Enum](e.types, enum) {
		if slices.ContainsFunc(found.Values, func(v btf.EnumValue) bool { return v.Name == name }) {
			return
		}
	}
	e.missing(name)
}

// findStruct takes the largest of several: BTF can repeat a struct, and a
// driver can have a small one of the same name.
func (e *extractor) findStruct(name string) *btf.Struct {
	found := named[*btf.Struct](e.types, name)
	if len(found) == 0 {
		e.missing("struct " + name)
		return &btf.Struct{Name: name}
	}
	return slices.MaxFunc(found, func(a, b *btf.Struct) int { return len(a.Members) - len(b.Members) })
}

func findMember(s *btf.Struct, name string) (btf.Member, bool) {
	all := flatten(s.Members, 0, maxTypeDepth)
	if i := slices.IndexFunc(all, func(m btf.Member) bool { return m.Name == name }); i >= 0 {
		return all[i], true
	}
	return btf.Member{}, false
}

// flatten lifts the members of anonymous structs and unions, as C does.
func flatten(members []btf.Member, base btf.Bits, depth int) []btf.Member {
	var flat []btf.Member
	for _, member := range members {
		member.Offset += base
		if member.Name != "" {
			flat = append(flat, member)
		} else if inner, ok := membersOf(btf.UnderlyingType(member.Type)); ok && depth > 0 {
			flat = append(flat, flatten(inner, member.Offset, depth-1)...)
		}
	}
	return flat
}

func (e *extractor) layout(s *btf.Struct) Struct {
	layout := Struct{Name: s.Name, Size: s.Size}
	for _, member := range flatten(s.Members, 0, maxTypeDepth) {
		if member.BitfieldSize > 0 || strings.HasPrefix(member.Name, paddingPrefix) {
			continue
		}
		size, err := btf.Sizeof(member.Type)
		if err != nil {
			e.fail("struct %s: %w", s.Name, err)
		}
		layout.Fields = append(layout.Fields, Field{Name: e.name(member.Name), Offset: member.Offset.Bytes(), Size: uint32(size)})
	}
	return layout
}

func (e *extractor) readMergeEnum() {
	found := named[*btf.Enum](e.types, mergeEnum)
	if len(found) == 0 {
		e.missing("enum " + mergeEnum)
		return
	}
	for _, value := range found[0].Values {
		e.MergeValues = append(e.MergeValues, btf.EnumValue{Name: e.name(value.Name), Value: value.Value})
	}
}

func (e *extractor) readPrivateStruct(name string) {
	s := e.findStruct(name)
	for _, known := range knownMembers[name] {
		if member, ok := findMember(s, known.name); ok {
			e.match(name+"."+known.name, member.Type, known)
		} else {
			e.missing(name + "." + known.name)
		}
	}
	layout := e.layout(s)
	for _, member := range s.Members {
		layout.Members = append(layout.Members, e.member(member))
	}
	e.Private = append(e.Private, layout)
}

// readOptionalMembers stops at the first that is not as expected, since each leads to the next.
func (e *extractor) readOptionalMembers() {
	for _, known := range optionalMembers {
		found := named[*btf.Struct](e.types, known.parent)
		if len(found) == 0 || known.parent == "blkcg" && (len(found[0].Members) == 0 || found[0].Members[0].Name != "css") {
			return
		}
		member, ok := findMember(found[0], known.name)
		types := printer{mentioned: map[string]bool{}}
		if !ok || !strings.HasPrefix(types.declare(member.Type, ""), known.declaration) {
			return
		}
		size, _ := btf.Sizeof(member.Type) // it has one of the types above
		e.Optional = append(e.Optional, Field{Name: known.parent + "_" + known.name, Offset: member.Offset.Bytes(), Size: uint32(size)})
	}
}

func (e *extractor) readFunction(known signature) {
	found := named[*btf.Func](e.types, known.name)
	if len(found) == 0 {
		e.missing("function " + known.name)
		return
	}
	e.match(known.name, found[0].Type, known)
	e.Functions = append(e.Functions, e.declare(found[0].Type, known.name))
}

func (e *extractor) match(what string, t btf.Type, known signature) {
	got := e.declare(t, "")
	settled, isSettled := e.Features[known.feature]
	if got != known.declaration && got != known.newer || isSettled && settled != (got == known.newer) {
		e.fail("%s has the unknown signature %q: %w", what, got, e.unknown)
	}
	if known.feature != "" {
		e.Features[known.feature] = got == known.newer
	}
}
