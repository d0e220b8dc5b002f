package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/workload"
	"ac-iosched/internal/draw"
)

// part is a piece of the policy, and the substitution in gen/model that takes it out.
type part struct{ name, file, old, new string }

var parts = []part{
	{"the whole pacer", "adaptive_pacer.go", "case bias > 0 &&", "case bias < 0 &&"},
	{"a cost for each kind", "adaptive_booking.go", "	kind := smallRead\n", "	kind := smallRead\n	if r != nil {\n		return largeWrite\n	}\n"},
	{"the test that a gain is possible", "adaptive_pacer.go", " && m.promising(now)", ""},
	{"the opening pause", "adaptive_pacer.go", "2*all+patience/2, longestDelay)", "0)"},
	{"calibration", "adaptive_loop.go", "min(mean+mean/8, p.open/3)", "p.open/16"},
	{"cuts", "adaptive_loop.go", "case both > limit || delay > 2*limit:", "case limit == 0:"},
	{"relenting", "adaptive_loop.go", "p.target*Time(weight)/(2*one)", "0"},
	{"strikes", "adaptive_loop.go", "return p.strikes >= strikesToEnd", "return false"},
	{"the limit on lost bandwidth", "adaptive_loop.go", "binding && since(p.paid, now) > allowed", "allowed == 0"},
	{"backing off", "adaptive_pacer.go", "Time(p.backoff)*backoffStep", "0"},
	{"noticing other kinds of work", "adaptive_pacer.go", "return other > work.total()/2", "return false"},
	{"the flush sensor", "adaptive.go", "a.pacer.watch(now, took, flushSensor)", ""},
	{"the even mix of reads and writes", "adaptive.go", "min(readRun, 1)", "max(readRun, 1)"},
}

// ablationCases adds everyday loads to the draws, which have no change of load.
func ablationCases() ([]draw.Case, error) {
	cases := draw.Cases(150)
	for seed := range uint64(25) {
		for _, name := range []string{workload.ReadsVsChange, workload.ReadsVsCopy, workload.CommitsVsWrites} {
			w, err := workload.Lookup(name)
			if err != nil {
				return nil, err
			}
			cases = append(cases, draw.Case{Drive: draw.Drive(seed), Load: w})
		}
	}
	return cases, nil
}

func printOutcomes(ctx context.Context) error {
	cases, err := ablationCases()
	if err != nil {
		return err
	}
	outcomes, err := draw.Simulate(ctx, cases, new(spec.Default()))
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(outcomes)
}

func ablationTable(ctx context.Context) ([][]string, error) {
	cases, err := ablationCases()
	if err != nil {
		return nil, err
	}
	fifo, err := draw.Simulate(ctx, cases, nil)
	if err != nil {
		return nil, err
	}
	whole, err := draw.Simulate(ctx, cases, new(spec.Default()))
	if err != nil {
		return nil, err
	}
	rows := [][]string{tallyHeader(fmt.Sprint(len(cases), " cases, without")), tallyRow("nothing", draw.Compare(cases, fifo, whole))}
	for _, p := range parts {
		outcomes, err := p.outcomesWithout(ctx)
		if err != nil {
			return nil, fmt.Errorf("without %s: %w", p.name, err)
		}
		rows = append(rows, tallyRow(p.name, draw.Compare(cases, fifo, outcomes)))
	}
	return rows, nil
}

func (p part) remove(source string) (string, error) {
	if n := strings.Count(source, p.old); n != 1 {
		return "", fmt.Errorf("%s has %q %d times, not once: update the ablation", p.file, p.old, n)
	}
	return strings.Replace(source, p.old, p.new, 1), nil
}

// outcomesWithout builds this program again over a changed model, which thus needs no switches.
func (p part) outcomesWithout(ctx context.Context) (outcomes []draw.Outcome, err error) {
	dir, err := os.MkdirTemp("", "ablation")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	original, changed, overlay := filepath.Join("gen/model", p.file), filepath.Join(dir, p.file), filepath.Join(dir, "overlay.json")
	source, err := os.ReadFile(original)
	if err != nil {
		return nil, err
	}
	text, err := p.remove(string(source))
	if err != nil {
		return nil, err
	}
	for path, content := range map[string]string{changed: text, overlay: fmt.Sprintf(`{"Replace": {%q: %q}}`, original, changed)} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			return nil, err
		}
	}
	cmd := exec.CommandContext(ctx, "go", "run", "-overlay", overlay, "./internal/figures", "-ablated")
	cmd.Stderr = os.Stderr
	printed, err := cmd.Output()
	if err != nil {
		return nil, err
	}
	return outcomes, json.Unmarshal(printed, &outcomes)
}
