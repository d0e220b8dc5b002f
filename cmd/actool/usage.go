package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Cobra records groups of flags in these annotations, as names between spaces.
const (
	exclusiveFlags = "cobra_annotation_mutually_exclusive"
	pairedFlags    = "cobra_annotation_required_if_others_set"
)

// maxTypos is how far a flag may be from the one that is suggested for it.
const maxTypos = 2

// acceptOldName lets scripts go on using the name that a flag was released with.
func acceptOldName(cmd *cobra.Command, old, current string) {
	cmd.Flags().SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == old {
			name = current
		}
		return pflag.NormalizedName(name)
	})
}

// explainArguments puts cobra's complaints about a command's arguments, and
// about flags that do not go together, in words that say what to type.
func explainArguments(cmd *cobra.Command) {
	check := cmd.Args
	if check == nil {
		check = cobra.ArbitraryArgs
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		err := check(cmd, args)
		if err == nil {
			return checkFlagGroups(cmd)
		}
		if _, explained := errors.AsType[*exitError](err); explained {
			return err
		}
		problem := "an argument is missing"
		if len(args) > 0 {
			wrong := len(args) - 1
			for wrong > 0 && check(cmd, args[:wrong]) != nil {
				wrong--
			}
			problem = fmt.Sprintf("unexpected argument %q", args[wrong])
		}
		return usageErrorf("%s\nUsage:   actool %s\nExample: %s", problem, cmd.Use, firstExample(cmd))
	}
}

func checkFlagGroups(cmd *cobra.Command) (err error) {
	flags := cmd.Flags()
	flags.Visit(func(flag *pflag.Flag) {
		for _, other := range partners(flag, exclusiveFlags) {
			if err == nil && flags.Changed(other) {
				err = usageErrorf("--%s does not go with --%s: leave one of them out", flag.Name, other)
			}
		}
		for _, other := range partners(flag, pairedFlags) {
			if err == nil && !flags.Changed(other) {
				err = usageErrorf("--%s also needs --%s, as in %s", flag.Name, other, flagExample(cmd, flags.Lookup(other)))
			}
		}
	})
	return err
}

func partners(flag *pflag.Flag, annotation string) []string {
	names := strings.Fields(strings.Join(flag.Annotations[annotation], " "))
	return slices.DeleteFunc(names, func(name string) bool { return name == flag.Name })
}

// explainFlagError rewords what pflag says of a flag that it cannot read.
func explainFlagError(cmd *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Errorf("--%s is %.40q: %s", invalid.GetFlag().Name, invalid.GetValue(), valueAdvice(cmd, invalid))
	}
	if bare, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		return fmt.Errorf("--%s needs a value, as in %s", bare.GetFlag().Name, flagExample(cmd, bare.GetFlag()))
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		typed, name := "--"+unknown.GetSpecifiedName(), unknown.GetSpecifiedName()
		if letters := unknown.GetSpecifiedShortnames(); letters != "" {
			typed, name = "-"+letters, letters
		}
		if meant := nearestFlag(cmd, name); meant != "" {
			return fmt.Errorf("there is no flag %s: did you mean --%s?", typed, meant)
		}
		return fmt.Errorf("there is no flag %s\nExample: %s", typed, firstExample(cmd))
	}
	if malformed, ok := errors.AsType[*pflag.InvalidSyntaxError](err); ok {
		return fmt.Errorf("%q is not a flag: write --name or --name=value", malformed.GetSpecifiedFlag())
	}
	return err
}

func valueAdvice(cmd *cobra.Command, invalid *pflag.InvalidValueError) string {
	flag, advice := invalid.GetFlag(), invalid.Unwrap().Error()
	switch {
	case errors.Is(invalid, strconv.ErrSyntax) && flag.Value.Type() == "bool":
		return "use true or false, or no value"
	case flag.Value.Type() == "stringSlice":
		advice = "separate the names with commas"
	case strings.Contains(advice, "such as"):
		return advice
	}
	return advice + " (for example, " + flagExample(cmd, flag) + ")"
}

// flagExample returns a flag with a value that it takes: the one in the
// command's examples, its default, or failing those one of the right kind.
func flagExample(cmd *cobra.Command, flag *pflag.Flag) string {
	spellings := "--" + flag.Name
	if flag.Shorthand != "" {
		spellings += "|-" + flag.Shorthand
	}
	inExample := regexp.MustCompile(cmd.CommandPath() + `[^&\n]*? (?:` + spellings + `) (\S+)`).FindStringSubmatch(cmd.Example)
	value, _ := pflag.UnquoteUsage(flag)
	switch kind := flag.Value.Type(); {
	case inExample != nil:
		value = inExample[1]
	case flag.DefValue != "" && flag.DefValue != "0" && flag.DefValue[0] != '[':
		value = flag.DefValue
	case kind == "duration":
		value = "1s"
	case strings.Contains(kind, "int"):
		value = "4"
	default:
		value = strings.ToUpper(value)
	}
	return "--" + flag.Name + " " + value
}

// nearestFlag returns the flag that name is the start of or a slip for, or "".
func nearestFlag(cmd *cobra.Command, name string) (nearest string) {
	least := min(maxTypos, len(name)/3) + 1
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		typos := levenshtein.ComputeDistance(name, flag.Name)
		if len(name) > 1 && strings.HasPrefix(flag.Name, name) {
			typos = 0
		}
		if typos < least && !flag.Hidden {
			nearest, least = flag.Name, typos
		}
	})
	return nearest
}
