package status

import (
	"cmp"
	"os"
	"slices"
	"strconv"
	"strings"

	"ac-iosched/kmod/disk"
)

// Process is a source of requests. If it has ended, or is in another PID
// namespace, every field is empty.
type Process struct {
	PID int `json:"pid,omitempty"`
	// Command is "kworker", with no PID, for the kernel's pool of workers.
	Command string `json:"command,omitempty"`
	Cgroup  string `json:"cgroup,omitempty"`
}

const kernelWorkers = "kworker"

// processes returns those behind the flows of one role. Threads count as their process.
func processes(machine disk.Machine, flows []disk.Flow, role string) []Process {
	var found []Process
	for _, flow := range flows {
		switch {
		case flow.Role != role:
		case flow.Kind == kernelWorkers:
			found = append(found, Process{Command: kernelWorkers})
		default:
			found = append(found, processOf(machine, flow.PID))
		}
	}
	unknown := func(p Process) float64 { return truth(p.Command == "") }
	slices.SortFunc(found, func(a, b Process) int {
		return cmp.Or(cmp.Compare(unknown(a), unknown(b)), cmp.Compare(a.Command, b.Command), cmp.Compare(a.Cgroup, b.Cgroup), cmp.Compare(a.PID, b.PID))
	})
	return slices.Compact(found)
}

func processOf(machine disk.Machine, thread int) Process {
	read := func(pid int, file string) string {
		text, _ := os.ReadFile(machine.Path("proc", strconv.Itoa(pid), file))
		return strings.TrimSuffix(string(text), "\n")
	}
	pid, err := strconv.Atoi(afterPrefix(read(thread, "status"), "Tgid:\t"))
	if err != nil {
		return Process{}
	}
	return Process{pid, read(pid, "comm"), afterPrefix(read(thread, "cgroup"), "0::")}
}

// afterPrefix returns the rest of the first line that has the prefix.
func afterPrefix(text, prefix string) string {
	for line := range strings.SplitSeq(text, "\n") {
		if rest, found := strings.CutPrefix(line, prefix); found {
			return rest
		}
	}
	return ""
}

// byProgram splits sorted processes into runs with one command and one cgroup.
func byProgram(sorted []Process) [][]Process {
	var runs [][]Process
	for i, p := range sorted {
		if i == 0 || p.Command != sorted[i-1].Command || p.Cgroup != sorted[i-1].Cgroup {
			runs = append(runs, nil)
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], p)
	}
	return runs
}
