package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/ssd"
	"ac-iosched/internal/doctable"
)

type options struct {
	programs, schedulers        []string
	drive, kernel, module, page string
	seconds                     int
}

func main() {
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := command().ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use: "programs", Args: cobra.NoArgs, SilenceUsage: true,
		RunE: func(cmd *cobra.Command, _ []string) error { return run(cmd.Context(), o) },
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&o.programs, "program", slices.Sorted(maps.Keys(programs)), "run these `PROGRAMS`")
	flags.StringSliceVar(&o.schedulers, "scheduler", schedulers, "run under these `SCHEDULERS`")
	flags.StringVar(&o.drive, "profile", "cloud-volume", "emulate this `DRIVE`: a profile's name or file")
	flags.StringVar(&o.kernel, "kernel", "6.12", "boot this `KERNEL`")
	flags.StringVar(&o.module, "module", "", "use this `FILE` as ac, instead of building the default spec")
	flags.IntVar(&o.seconds, "seconds", 6, "measure for this long")
	flags.StringVar(&o.page, "page", "", "add the results to `PAGE`.json and to the table in PAGE.md")
	return cmd
}

func (o options) check() error {
	for _, name := range o.programs {
		if programs[name] == nil {
			return fmt.Errorf("no program %q: use %s", name, strings.Join(slices.Sorted(maps.Keys(programs)), ", "))
		}
	}
	for _, name := range o.schedulers {
		if !slices.Contains(schedulers, name) {
			return fmt.Errorf("no scheduler %q: use %s", name, strings.Join(schedulers, ", "))
		}
	}
	if o.seconds < 1 {
		return fmt.Errorf("--seconds is %d: use 1 or more", o.seconds)
	}
	return nil
}

func run(ctx context.Context, o options) error {
	if err := o.check(); err != nil {
		return err
	}
	drive, err := ssd.Lookup(o.drive)
	if err != nil {
		return err
	}
	work, remove, err := safefile.TempDir(os.TempDir())
	if err != nil {
		return err
	}
	defer remove()
	rig, err := newRig(ctx, o, work)
	if err != nil {
		return err
	}

	var results []result
	defer func() { fmt.Print(table(results)) }() // also those before a failure
	for _, program := range o.programs {
		for _, scheduler := range o.schedulers {
			r, err := rig.measure(ctx, program, drive, scheduler)
			if err != nil {
				return fmt.Errorf("%s under %s: %w", program, scheduler, err)
			}
			results = merge(results, r)
			if o.page == "" {
				continue
			}
			if err := publish(o.page, r); err != nil {
				return err
			}
		}
	}
	return nil
}

func load(page string) ([]result, error) {
	var results []result
	data, err := os.ReadFile(page + ".json")
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err == nil {
		err = json.Unmarshal(data, &results)
	}
	if err != nil {
		return nil, fmt.Errorf("read %s.json: %w", page, err)
	}
	return results, nil
}

// render returns the page with a table of the results.
func render(page string, results []result) (string, error) {
	text, err := os.ReadFile(page + ".md")
	if err != nil {
		return "", err
	}
	return doctable.Replace(string(text), "programs", table(results))
}

func publish(page string, r result) error {
	results, err := load(page)
	if err != nil {
		return err
	}
	results = merge(results, r)
	text, err := render(page, results)
	if err != nil {
		return err
	}
	data, err := json.MarshalIndent(results, "", " ")
	if err != nil {
		return err
	}
	return errors.Join(safefile.WriteFile(page+".json", append(data, '\n'), 0o644), safefile.WriteFile(page+".md", []byte(text), 0o644))
}
