package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const root = "../.."

var (
	fence    = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	codeSpan = regexp.MustCompile("`([^`]+)`")
	link     = regexp.MustCompile(`\]\(([^)#]*)(?:#([^)]*))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	comment  = regexp.MustCompile(`(^|\s)#.*`)
)

// page is a file of the manual. Its path is relative to root.
type page struct{ path, text string }

func readPage(t *testing.T, path string) page {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(root, path))
	require.NoError(t, err)
	return page{path, string(text)}
}

func pages(t *testing.T) []page {
	t.Helper()
	paths, err := filepath.Glob(root + "/docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	all := []page{readPage(t, "README.md")}
	for _, path := range paths {
		all = append(all, readPage(t, "docs/"+filepath.Base(path)))
	}
	return all
}

func (p page) prose() string { return fence.ReplaceAllString(p.text, "") }

// commands returns the lines of "sh" blocks and the prompted lines of "console"
// blocks, split at "&&".
func (p page) commands() (commands []string) {
	for _, block := range fence.FindAllStringSubmatch(p.text, -1) {
		for line := range strings.Lines(strings.ReplaceAll(block[2], "\\\n", " ")) {
			line, prompted := strings.CutPrefix(line, "$ ")
			if block[1] != "sh" && !prompted {
				continue
			}
			for command := range strings.SplitSeq(comment.ReplaceAllString(line, ""), "&&") {
				if command = strings.TrimSpace(command); command != "" {
					commands = append(commands, command)
				}
			}
		}
	}
	return commands
}

// matches returns the first group of each match.
func matches(pattern *regexp.Regexp, text string) (groups []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	return groups
}

func (p page) anchors() (anchors []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, title := range matches(heading, p.prose()) {
		anchors = append(anchors, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title), ""), " ", "-"))
	}
	return anchors
}

func TestCommandsAreFoundInBlocks(t *testing.T) {
	p := page{text: "```sh\na && b # why\n# only why\nc \\\nd\n```\n```console\n$ e\noutput\n```\n```yaml\nf: 1\n```\n"}
	assert.Equal(t, []string{"a", "b", "c  d", "e"}, p.commands())
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, p := range pages(t) {
		for _, match := range link.FindAllStringSubmatch(p.prose(), -1) {
			file, anchor := match[1], match[2]
			if strings.Contains(file, "://") {
				continue
			}
			target := p.path
			if file != "" {
				target = filepath.Join(filepath.Dir(p.path), file)
			}
			_, err := os.Stat(filepath.Join(root, target))
			if assert.NoError(t, err, p.path) && anchor != "" {
				assert.Contains(t, readPage(t, target).anchors(), anchor, "%s links to %s", p.path, target)
			}
		}
	}
}
