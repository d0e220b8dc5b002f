package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"go.yaml.in/yaml/v3"

	"ac-iosched/gen/textfile"
)

// The limits of a file.
const (
	MaxFileBytes = 64 << 10
	MaxLineBytes = 4096
	MaxNesting   = 8
)

// Error is a fault in a file. Line is 0 if it has no one place.
type Error struct {
	Line   int
	Reason string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Reason
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Reason)
}

func errorAt(line int, format string, args ...any) error {
	return &Error{line, fmt.Sprintf(format, args...)}
}

// Read returns the top node of the only YAML document in data, or nil if there
// is none. kind says what the file should be. The error is an *Error.
func Read(kind string, data []byte) (*yaml.Node, error) {
	text, err := cleanText(kind, data)
	if err != nil {
		return nil, err
	}
	var top *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		// A node keeps aliases as pointers, so they cannot multiply.
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return top, nil
		} else if err != nil {
			return nil, syntaxError(data, text, err.Error())
		}
		node := document.Content[0]
		if node.Tag == "!!null" && node.Value == "" {
			continue
		}
		if top != nil {
			return nil, errorAt(node.Line, "a second YAML document: keep one %s in a file", kind)
		}
		if deep := beyondNesting(node, MaxNesting); deep != nil {
			return nil, errorAt(deep.Line, tooDeep, MaxNesting)
		}
		top = node
	}
}

const tooDeep = "nested deeper than the limit of %d levels"

var (
	position  = regexp.MustCompile(`^yaml: line (\d+): `)
	tabIndent = regexp.MustCompile(`(?m)^ *\t+\w`)

	// slips are the usual reasons for which a line is not YAML.
	slips = []struct {
		line *regexp.Regexp
		fix  string
	}{
		{regexp.MustCompile(`^\s*\w+\s*=`), "write a colon and a space in place of the ="},
		{regexp.MustCompile(`^\s*\w+:[^\s]`), "put a space after the colon"},
		{regexp.MustCompile(`^\s*\w[^:]*$`), "put a colon and a space after the key"},
		{regexp.MustCompile(`^\s*\w+: +("[^"]*|'[^']*)$`), "close the quotes"},
		{regexp.MustCompile(`^\s*\w+: +(\{[^}]*|\[[^\]]*)$`), "close the bracket"},
		{regexp.MustCompile("^\\s*\\w+: +([*&@%`]|[^\\s\"'{#][^#]*: )"), "put the value in quotes, or each key on a line of its own"},
	}
)

// syntaxError looks for the cause around the line at which the library gave up.
func syntaxError(data, text []byte, message string) error {
	if strings.Contains(message, "max depth") {
		return errorAt(0, tooDeep, MaxNesting)
	}
	lines := strings.Split(string(text), "\n")
	near, last := 1, len(lines) // the library leaves out line 1, and has none for an alias
	if match := position.FindStringSubmatch(message); match != nil {
		near, _ = strconv.Atoi(match[1])
		near = min(near, last)
	}
	if tabIndent.Match(data) {
		return errorAt(near, "not valid YAML: indent with spaces, not tabs")
	}
	for number := max(near-1, 1); number <= last; number++ {
		for _, slip := range slips {
			if slip.line.MatchString(lines[number-1]) {
				return errorAt(number, "not valid YAML: %.60q: %s", lines[number-1], slip.fix)
			}
		}
	}
	return errorAt(near, "not valid YAML, at or just after %.60q: write one \"key: value\" on a line, and indent the keys of one level alike", lines[near-1])
}

func beyondNesting(node *yaml.Node, levels int) *yaml.Node {
	if levels == 0 && node.Kind&(yaml.MappingNode|yaml.SequenceNode) != 0 {
		return node
	}
	for _, child := range node.Content {
		if deep := beyondNesting(child, levels-1); deep != nil {
			return deep
		}
	}
	return nil
}

// cleanText applies the limits, and mends what editors do to a file that YAML
// would refuse.
func cleanText(kind string, data []byte) ([]byte, error) {
	if len(data) > MaxFileBytes {
		return nil, errorAt(0, "larger than the limit of %dKiB for a %s", MaxFileBytes>>10, kind)
	}
	var text []byte
	for lines := textfile.NewLines(bytes.NewReader(data), MaxLineBytes); ; {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return text, nil
		} else if err != nil {
			return nil, errorAt(0, "%s", err)
		}
		// Map also replaces the bytes of legacy code pages, found in comments.
		line = bytes.Map(func(r rune) rune {
			if unicode.IsSpace(r) {
				return ' '
			}
			return r
		}, line)
		if bytes.ContainsFunc(line, unicode.IsControl) {
			return nil, errorAt(lines.Number(), "a control character: a %s is a text file", kind)
		}
		if bytes.HasPrefix(line, []byte("```")) { // copied from a page with its fence
			line = nil
		}
		text = append(append(text, line...), '\n')
	}
}

// Pairs yields a mapping's keys and values, with aliases followed.
func Pairs(mapping *yaml.Node) func(yield func(key, value *yaml.Node) bool) {
	return func(yield func(key, value *yaml.Node) bool) {
		for pair := range slices.Chunk(mapping.Content, 2) {
			value := pair[1]
			if value.Kind == yaml.AliasNode {
				value = value.Alias
			}
			if !yield(pair[0], value) {
				return
			}
		}
	}
}

// Nearest returns the index of the key that a misspelt one probably is, or -1.
func Nearest(misspelt string, keys []string) int {
	best, least := -1, len(misspelt)/3+2
	for i, key := range keys {
		if distance := levenshtein.ComputeDistance(misspelt, key); key != "" && distance < least {
			best, least = i, distance
		}
	}
	return best
}
