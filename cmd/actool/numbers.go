package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ac-iosched/internal/quantity"
)

// flagUnits are the placeholders, in a flag's usage, of the counts that can
// also be given as a size.
var flagUnits = map[string]int64{"MiB": 1 << 20, "SECTORS": 512}

// readNumbersAsWritten makes every flag of a command read its numbers as specs
// and profiles do. pflag alone takes 010 for eight.
func readNumbersAsWritten(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		placeholder, _ := pflag.UnquoteUsage(flag)
		switch kind := flag.Value.Type(); {
		case kind == "duration":
			flag.Value = plainValue{flag.Value, restate(quantity.Duration)}
			if flag.DefValue == "0s" {
				flag.DefValue = "0" // which the help leaves out
			}
		case kind == "float64":
			flag.Value = plainValue{flag.Value, restate(quantity.Decimal)}
		case strings.HasSuffix(kind, "Slice"), !strings.HasPrefix(strings.TrimPrefix(kind, "u"), "int"):
		case flagUnits[placeholder] != 0:
			flag.Value = plainValue{flag.Value, restate(func(text string) (int64, error) { return quantity.SizeIn(text, flagUnits[placeholder]) })}
		default:
			flag.Value = plainValue{flag.Value, restate(quantity.Whole)}
		}
	})
	for _, child := range cmd.Commands() {
		readNumbersAsWritten(child)
	}
}

// plainValue hands pflag a value in the one form that both read alike.
type plainValue struct {
	pflag.Value
	restate func(string) (string, error)
}

func restate[T any](parse func(string) (T, error)) func(string) (string, error) {
	return func(text string) (string, error) {
		value, err := parse(text)
		return fmt.Sprint(value), err
	}
}

func (v plainValue) Set(text string) error {
	plain, err := v.restate(text)
	switch {
	case err != nil:
		return err
	case v.Value.Set(plain) == nil:
		return nil
	case strings.HasPrefix(plain, "-"):
		return errors.New("it must not be negative")
	}
	return errors.New("it is too large")
}
