package manual

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

type place int

const (
	inGuest place = iota
	onHost
	// byName only checks that the command, flag, target or package exists.
	byName
	nowhere
)

// A rule says where the commands that match it run, and with which further flags.
type rule struct {
	pattern string
	place   place
	flags   string
}

const briefBench = "--scratch-size 16MiB --runtime 50ms --rounds 1 --scheduler ac-default"

// rules are tried in order. What none of them matches runs in the guest as it stands.
var rules = []rule{
	// These need another distribution, or systemd, or change the system's packages.
	{pattern: `^(apt|dnf|tar|install|systemctl) `, place: nowhere},
	{pattern: `^actool .*vmlinuz-`, place: byName},
	// These take minutes, and have tests of their own.
	{pattern: `^(make|go|actool selftest)\b`, place: byName},
	{pattern: `^actool bench --(quick|job)`, place: onHost, flags: "--dry-run"},

	{pattern: `^actool build$`, place: onHost, flags: "--kdir $KDIR --btf $IMAGE --out ."},
	{pattern: `^actool tune --profile`, place: onHost, flags: "--workload rand-read-qd1"},
	{pattern: `^actool (init|sim|explain|report|vm|bench --from|verify \S+\.trace)\b`, place: onHost},

	// "make test-install" has a guest with DKMS.
	{pattern: `^actool install`, flags: "--dry-run"},
	{pattern: `^actool bench .*--job`, flags: briefBench},
	{pattern: `^actool bench`, flags: briefBench + " --workload reads-vs-writes"},
	{pattern: `^actool (trace|verify) .*--duration`, flags: "--duration 500ms"},
	{pattern: `^actool status .*--watch`, flags: "--count 1"},
}

// The guest has only root, and nothing on the host may need it. flash0 is the
// emulated drive on which some samples were taken.
var standIns = strings.NewReplacer("sudo ", "", "flash0", "sda")

// plan returns a command's place, and the command as it runs there.
func plan(command string) (place, string) {
	command = standIns.Replace(command)
	for _, r := range rules {
		if regexp.MustCompile(r.pattern).MatchString(command) {
			return r.place, strings.TrimSpace(command + " " + r.flags)
		}
	}
	return inGuest, command
}

func (p page) commandsFor(wanted place) (commands []string) {
	for _, shown := range p.commands() {
		if where, command := plan(shown); where == wanted {
			commands = append(commands, command)
		}
	}
	return commands
}

// readersFiles are those that the manual takes the reader to have.
func readersFiles(t *testing.T) map[string][]byte {
	t.Helper()
	trace, err := os.ReadFile(root + "/testdata/adaptive-rules-2.trace")
	require.NoError(t, err)
	return map[string][]byte{
		"spec.yaml":    spec.Default().YAML(nil),
		"database.fio": []byte("[reads]\nrw=randread\ndirect=1\nsize=8M\nruntime=1\n"),
		"my.trace":     []byte("0.001,0,10,4096,x\n0.002,1,700,8192,x\n"),
		"my.csv":       []byte("kind,issued,blk,n\nR,1000,80,8\nW,2000,5600,16\n"),
		"sda.trace":    trace,
		"before.trace": trace,
		"after.trace":  trace,
	}
}

func TestCommandsRunOnTheHost(t *testing.T) {
	t.Parallel()
	actool, kernel, files := guesttest.Actool(t), guesttest.Kernel(t), readersFiles(t)
	checkout, err := filepath.Abs(root)
	require.NoError(t, err)
	variables := strings.NewReplacer("$KDIR", kernel.Build, "$IMAGE", kernel.Image)

	done := map[string]bool{}
	for _, p := range pages(t) {
		dir := t.TempDir()
		for _, folder := range []string{"docs", "testdata"} {
			require.NoError(t, os.Symlink(filepath.Join(checkout, folder), filepath.Join(dir, folder)))
		}
		for _, command := range p.commandsFor(onHost) {
			if done[command] {
				continue
			}
			done[command] = true
			args := strings.Fields(command)[1:]
			for i, arg := range args {
				args[i] = variables.Replace(strings.Trim(arg, "'"))
				if _, err := os.Stat(filepath.Join(dir, arg)); err != nil && files[arg] != nil && args[0] != "init" {
					require.NoError(t, os.WriteFile(filepath.Join(dir, arg), files[arg], 0o644))
				}
			}
			cmd := exec.CommandContext(t.Context(), actool, args...)
			cmd.Dir = dir
			output, err := cmd.CombinedOutput()
			assert.NoError(t, err, "%s: %s\n%s", p.path, command, output)
		}
	}
	assert.NotEmpty(t, done)
}

func TestCommandsRunInAGuest(t *testing.T) {
	t.Parallel()
	script, count := guesttest.Checks+readPage(t, "internal/manual/testdata/guest.sh").text, 0
	for _, p := range pages(t) {
		commands := p.commandsFor(inGuest)
		if len(commands) > 0 {
			script += "begin_page " + p.path + "\n"
		}
		for _, command := range commands {
			script += fmt.Sprintf("shown '%s'\n", strings.ReplaceAll(command, "'", `'\''`))
			count++
		}
	}
	data := map[string][]byte{}
	for name, content := range readersFiles(t) {
		data["/files/"+name] = content
	}
	out := guesttest.Run(t, guest.Config{
		Script:   script,
		Data:     data,
		Disks:    guest.ScratchDisks(),
		Modules:  []string{guesttest.Module(t, guesttest.Kernel(t)), "ext4"},
		Programs: []string{"fio", "mkfs.ext4"},
	})
	require.NotZero(t, count)
	assert.Equal(t, count, strings.Count(out.Stdout, "\nran: "))
}

// TestNamedCommandsExist also covers the commands within sentences, which have
// placeholders and so cannot be run.
func TestNamedCommandsExist(t *testing.T) {
	t.Parallel()
	actool, flag := guesttest.Actool(t), regexp.MustCompile(` (--[a-z][a-z-]*)`)
	run := func(p page, name string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Dir = root
		output, err := cmd.CombinedOutput()
		assert.NoError(t, err, "%s: %s\n%s", p.path, cmd, output)
		return string(output)
	}
	// A dry run of each target would not do: it runs the recipes that call make.
	database := run(page{path: "Makefile"}, "make", "--print-data-base", "--dry-run", "clean")
	targets := matches(regexp.MustCompile(`(?m)^([\w-]+):`), database)

	for _, p := range pages(t) {
		named := slices.Concat(p.commandsFor(byName), matches(codeSpan, p.prose()))
		for command := range strings.SplitSeq(strings.Join(named, " && "), " && ") {
			words := strings.Fields(strings.TrimPrefix(command, "sudo "))
			if len(words) < 2 {
				continue
			}
			switch words[0] {
			case "actool":
				if words[1] == "COMMAND" {
					continue
				}
				help := matches(flag, run(p, actool, words[1], "--help"))
				assert.Subset(t, help, matches(flag, command), "%s: %s", p.path, command)
			case "make":
				for _, word := range words[1:] {
					isTarget := !strings.Contains(word, "=")
					assert.True(t, !isTarget || slices.Contains(targets, word), "%s: %s", p.path, command)
				}
			case "go":
				for _, word := range words {
					if strings.HasPrefix(word, "./") {
						assert.DirExists(t, filepath.Join(root, strings.TrimSuffix(word, "...")), p.path)
					}
				}
			}
		}
	}
}
