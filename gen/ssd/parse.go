package ssd

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"ac-iosched/internal/quantity"
	"ac-iosched/internal/yamlfile"
)

const (
	baseKey = "base"
	// maxProblems keeps the answer short when the file is no profile at all.
	maxProblems = 10
)

// keyUnits are the sizes that a key's name can end in, and count.
var keyUnits = map[string]int64{"_kib": 1 << 10, "_mib": 1 << 20, "_gib": 1 << 30}

// profileKeys has the key of each of Profile's fields, or "" if it has none.
var profileKeys = func() (keys []string) {
	for field := range reflect.TypeFor[Profile]().Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		keys = append(keys, strings.Trim(key, "-"))
	}
	return keys
}()

// parse reads a profile, which may start from a built-in one.
func parse(name string, data []byte) (Profile, error) {
	top, err := yamlfile.Read("profile", data)
	switch {
	case err != nil:
		return Profile{}, err
	case top == nil:
		return Profile{}, errors.New("the profile is empty: start with \"base: mx100-striped\"")
	case top.Kind != yaml.MappingNode:
		return Profile{}, fmt.Errorf("line %d: expected \"key: value\" lines, with a space after the colon", top.Line)
	}

	p := Profile{HardwareQueues: 1, DiesPerChannel: 1, Fill: Sequential, TimeScale: 1}
	for key, value := range yamlfile.Pairs(top) {
		if quantity.Word(key.Value) == baseKey && value.Value != "" {
			if p, err = lookupBuiltIn(quantity.Word(value.Value)); err != nil {
				return Profile{}, fmt.Errorf("line %d: base: %w", key.Line, err)
			}
			p.Description = ""
		}
	}
	lines := map[string]int{}
	var problems []error
	for label, value := range yamlfile.Pairs(top) {
		key := quantity.Word(label.Value)
		if first := lines[key]; first != 0 {
			problems = append(problems, fmt.Errorf("line %d: %.40q is already set on line %d: remove one", label.Line, key, first))
		} else if err := p.set(key, value); err != nil {
			problems = append(problems, fmt.Errorf("line %d: %w", label.Line, err))
		}
		lines[key] = label.Line
	}
	p.Name = name
	if p.StripeKiB == 0 {
		p.StripeKiB = p.PageKiB
	}
	if len(problems) == 0 {
		problems = locate(p.Validate(), lines)
	}
	return p, errors.Join(problems[:min(len(problems), maxProblems)]...)
}

// locate gives each of Validate's errors, which start with a key, that key's line.
func locate(err error, lines map[string]int) (problems []error) {
	if err == nil {
		return nil
	}
	for problem := range strings.SplitSeq(err.Error(), "\n") {
		key, _, _ := strings.Cut(problem, " ")
		problems = append(problems, &yamlfile.Error{Line: lines[key], Reason: problem})
	}
	return problems
}

func (p *Profile) set(key string, value *yaml.Node) error {
	index := slices.Index(profileKeys, key)
	switch {
	case value.Kind != yaml.ScalarNode && (key == baseKey || index >= 0 && key != ""):
		return fmt.Errorf("%s: expected one value", key)
	case key == baseKey:
		return nil
	case index < 0 || key == "":
		keys := append([]string{baseKey}, profileKeys...)
		if nearest := yamlfile.Nearest(key, keys); nearest >= 0 {
			return fmt.Errorf("%.40q is not a profile key: did you mean %q?", key, keys[nearest])
		}
		return fmt.Errorf("%.40q is not a profile key: docs/emulated-ssd.md lists them", key)
	}
	if err := setField(reflect.ValueOf(p).Elem().Field(index), key, value.Value); err != nil {
		if value.Value == "" {
			return fmt.Errorf("%s: the value is missing: %w", key, err)
		}
		return fmt.Errorf("%s: %.40q is not allowed: %w", key, value.Value, err)
	}
	return nil
}

func setField(field reflect.Value, key, text string) (err error) {
	var value any
	switch field.Interface().(type) {
	case string:
		if value = text; strings.ContainsRune(text, utf8.RuneError) {
			err = errors.New("it is not in UTF-8: save the file in that encoding")
		}
	case time.Duration:
		value, err = quantity.Duration(text)
	case bool:
		value, err = quantity.Bool(text)
	case float64:
		value, err = quantity.Decimal(text)
	case int, int64:
		value, err = parseCount(key, text)
	default: // a keyword, which Validate checks
		value = quantity.Word(text)
	}
	if err == nil {
		field.Set(reflect.ValueOf(value).Convert(field.Type()))
	}
	return err
}

// parseCount lets a value repeat the unit that its key ends in, or give a size
// in another.
func parseCount(key, text string) (int64, error) {
	for ending, bytes := range keyUnits {
		if strings.HasSuffix(key, ending) {
			return quantity.SizeIn(text, bytes)
		}
	}
	for ending, unit := range map[string]string{"_percent": "%", "_mb_per_s": "mb/s"} {
		if strings.HasSuffix(key, ending) {
			text = strings.TrimSuffix(quantity.Word(text), unit)
		}
	}
	return quantity.Count(text)
}
