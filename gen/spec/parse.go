package spec

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"ac-iosched/internal/quantity"
	"ac-iosched/internal/yamlfile"
)

// The limits of a spec file.
const (
	MaxFileBytes = yamlfile.MaxFileBytes
	MaxLineBytes = yamlfile.MaxLineBytes
	MaxNesting   = yamlfile.MaxNesting
)

const (
	versionKey = "version"
	// maxProblems keeps the answer short when the file is no spec at all.
	maxProblems = 10
)

// Load reads the spec file at path. The empty path gives the default spec.
func Load(path string) (Spec, error) {
	if path == "" {
		return Default(), nil
	}
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return Spec{}, fmt.Errorf("%w: `actool init -o FILE` writes a spec", err)
	} else if err != nil {
		return Spec{}, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, MaxFileBytes+1))
	if err != nil {
		return Spec{}, err
	}
	return Parse(path, data)
}

// Parse reads a spec and fills in its defaults. An error lists each mistake
// with name, the line, the key and what is allowed.
func Parse(name string, data []byte) (Spec, error) {
	top, err := yamlfile.Read("spec", data)
	if fault := (*yamlfile.Error)(nil); errors.As(err, &fault) && fault.Line > 0 {
		return Spec{}, fmt.Errorf("%s:%d: %s", name, fault.Line, fault.Reason)
	} else if err != nil {
		return Spec{}, fmt.Errorf("%s: %w", name, err)
	}
	if top == nil {
		return Spec{}, fmt.Errorf("%s: the spec is empty: it needs at least \"version: %d\"", name, Version)
	}
	if top.Kind != yaml.MappingNode {
		return Spec{}, fmt.Errorf("%s:%d: expected \"key: value\" lines, with a space after the colon, starting with \"version: %d\"",
			name, top.Line, Version)
	}

	p := parser{name: name, spec: Default(), lines: map[string]int{}}
	p.readMapping("", top)
	if p.versionProblem != nil {
		return Spec{}, p.versionProblem // other versions have other keys
	}
	if p.lines[versionKey] == 0 {
		p.fail(top, fmt.Errorf("version is missing: add \"version: %d\"", Version))
	}
	if len(p.problems) > 0 {
		return Spec{}, errors.Join(p.problems[:min(len(p.problems), maxProblems)]...)
	}
	if p.lines["mapping"] == 0 {
		p.spec.Mapping = DefaultFor(p.spec.Policy).Mapping
	}
	return p.spec, nil
}

type parser struct {
	name           string
	spec           Spec
	lines          map[string]int // where each key was given
	problems       []error
	versionProblem error
}

func (p *parser) fail(at *yaml.Node, err error) {
	p.problems = append(p.problems, fmt.Errorf("%s:%d: %w", p.name, at.Line, err))
}

func (p *parser) readMapping(prefix string, mapping *yaml.Node) {
	for label, value := range yamlfile.Pairs(mapping) {
		name := prefix + quantity.Word(label.Value)
		if first := p.lines[name]; first != 0 {
			p.fail(label, fmt.Errorf("%.40q is already set on line %d: remove one", name, first))
			continue
		}
		p.lines[name] = label.Line
		if err := p.readValue(name, value); err != nil {
			p.fail(label, err)
		}
	}
}

func (p *parser) readValue(name string, value *yaml.Node) error {
	switch name {
	case versionKey:
		if version, err := quantity.Count(value.Value); err != nil || version != Version {
			p.versionProblem = fmt.Errorf("%s:%d: version: %.40q is not allowed: this actool reads version %d",
				p.name, value.Line, value.Value, Version)
		}
		return nil
	case deadlinesKey:
		if value.Kind == yaml.MappingNode {
			p.readMapping(deadlinesKey+".", value)
		} else if value.Tag != "!!null" || value.Value != "" {
			return errors.New("deadlines: expected a time for each class, such as {sync_read: 500ms, async_write: 16s}")
		}
		return nil
	}
	i := slices.IndexFunc(keys, func(k key) bool { return k.name == name })
	if i < 0 {
		return unknownKey(name)
	}
	k := &keys[i]
	switch {
	case value.Kind != yaml.ScalarNode:
		return fmt.Errorf("%s: expected one value: use %s", name, k.allowed)
	case value.Value == "":
		return fmt.Errorf("%s: the value is missing: use %s", name, k.allowed)
	case !k.set(&p.spec, value.Value):
		return k.refuse(value.Value)
	}
	return nil
}

// unknownKey suggests the nearest key, also by its sysfs name or at another
// level, or else lists those of this level.
func unknownKey(name string) error {
	leaf, nested := strings.CutPrefix(name, deadlinesKey+".")
	var siblings, spellings, advice []string
	for _, k := range slices.Concat([]key{{name: versionKey}}, keys, []key{{name: deadlinesKey}}) {
		short, keyNested := strings.CutPrefix(k.name, deadlinesKey+".")
		meant := fmt.Sprintf("%q", short)
		switch {
		case keyNested == nested:
			siblings = append(siblings, short)
		case keyNested:
			meant += ", indented under deadlines"
		default:
			meant += ", not indented"
		}
		spellings, advice = append(spellings, short, k.tunable), append(advice, meant, meant)
	}
	if nearest := yamlfile.Nearest(leaf, spellings); nearest >= 0 {
		return fmt.Errorf("unknown key %.40q: did you mean %s?", name, advice[nearest])
	}
	return fmt.Errorf("unknown key %.40q: use %s", name, oneOf(siblings))
}
