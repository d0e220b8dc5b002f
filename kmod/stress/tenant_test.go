package stress

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

const (
	cgroupRoot = "/sys/fs/cgroup"
	// tenantVariable tells a copy of the test which job to do.
	tenantVariable = "STRESS_TENANT"
)

// job is the I/O of a tenant, which is a process: the io controller does not go by threads.
type job struct {
	Node        string
	Size, Depth int
	// Tasks do the same side by side. There is one by default.
	Tasks            int
	Writes, Buffered bool
	Priority         uint16
	// Reader adds a light one, whose waits are printed in nanoseconds.
	Reader bool
}

type tenant struct {
	rig    *rig
	cmd    *exec.Cmd
	cgroup string
	output string
}

// cgroup makes a group and those above it, until the run ends. A weight of 0 sets none.
func (r *rig) cgroup(path string, weight int) string {
	if !exists(cgroupRoot + "/cgroup.procs") {
		require.NoError(r, unix.Mount("cgroup2", cgroupRoot, "cgroup2", 0, ""))
	}
	dir := cgroupRoot
	for name := range strings.SplitSeq(path, "/") {
		// Writeback is charged to a cgroup only with the memory controller.
		write(r, dir+"/cgroup.subtree_control", "+io +memory")
		if dir = filepath.Join(dir, name); !exists(dir) {
			require.NoError(r, os.Mkdir(dir, 0o755))
			made := dir
			r.Cleanup(func() { r.removeCgroup(made) })
		}
	}
	if weight != 0 {
		write(r, dir+"/io.weight", weight)
		if exists(dir + "/io.bfq.weight") {
			write(r, dir+"/io.bfq.weight", weight)
		}
	}
	return dir
}

func (r *rig) removeCgroup(dir string) {
	r.waitFor(dir+" to empty", func() bool { return !exists(dir) || os.Remove(dir) == nil })
}

// startIn runs a command in a cgroup, until it is stopped or the run ends.
func (r *rig) startIn(cgroup string, cmd *exec.Cmd) *tenant {
	dir, err := os.Open(cgroup)
	require.NoError(r, err)
	defer func() { _ = dir.Close() }()
	cmd.SysProcAttr = &syscall.SysProcAttr{UseCgroupFD: true, CgroupFD: int(dir.Fd())}
	require.NoError(r, cmd.Start())
	t := &tenant{rig: r, cmd: cmd, cgroup: cgroup}
	r.Cleanup(t.stop)
	return t
}

func (r *rig) tenant(cgroup string, j job) *tenant {
	described, err := json.Marshal(j)
	require.NoError(r, err)
	cmd := exec.Command(os.Args[0], "-test.run=^"+topLevelName(r.T)+"$")
	cmd.Env = append(os.Environ(), tenantVariable+"="+string(described))
	output := r.open(filepath.Join(r.TempDir(), "output"), os.O_CREATE|os.O_WRONLY)
	cmd.Stdout, cmd.Stderr = output, os.Stderr
	t := r.startIn(cgroup, cmd)
	t.output = output.Name()
	return t
}

func (t *tenant) stop() {
	_ = t.cmd.Process.Kill()
	_ = t.cmd.Wait()
}

// bytes is what the tenant has sent to the disk, or for buffered writes its cgroup.
func (t *tenant) bytes(d disk.Disk, buffered bool) int64 {
	if !buffered {
		file := fmt.Sprintf("/proc/%d/io", t.cmd.Process.Pid)
		return t.rig.field(file, "read_bytes:") + t.rig.field(file, "write_bytes:")
	}
	_, line, _ := strings.Cut(read(t.rig, t.cgroup+"/io.stat"), read(t.rig, d.Path("dev"))+" ")
	var bytesRead, written int64
	_, _ = fmt.Sscanf(line, "rbytes=%d wbytes=%d", &bytesRead, &written) // there is no line before the first request
	return written
}

// beTenant never returns.
func beTenant(r *rig, described string) {
	var j job
	require.NoError(r, json.Unmarshal([]byte(described), &j))
	t, s := r.tasks(), stream{opcode: aioRead, priority: j.Priority, size: j.Size, depth: j.Depth}
	if j.Writes {
		s.opcode = aioWrite
	}
	if j.Buffered {
		file, data := r.open(j.Node, os.O_WRONLY), alignedBuffer(j.Size)
		for next := r.places(file, j.Size, 0); ; {
			_, err := file.WriteAt(data, next())
			require.NoError(r, err)
		}
	}
	file := r.open(j.Node, os.O_RDWR|unix.O_DIRECT)
	for task := range max(j.Tasks, 1) {
		s.seed = uint64(os.Getpid()<<8 + task)
		t.stream(file, s)
	}
	for next, buffer := r.places(file, page, 0), alignedBuffer(page); j.Reader; time.Sleep(2 * time.Millisecond) {
		start := time.Now()
		_, err := file.ReadAt(buffer, next())
		require.NoError(r, err)
		fmt.Println(time.Since(start).Nanoseconds())
	}
	require.NoError(r, t.group.Wait())
}
