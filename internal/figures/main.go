package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strconv"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/internal/doctable"
	"ac-iosched/internal/draw"
)

const page = "docs/adaptive.md"

var tables = map[string]func(context.Context) ([][]string, error){
	"draws": drawsTable, "sample": sampleTable, "floors": floorsTable, "ablation": ablationTable,
}

func main() {
	ablated := flag.Bool("ablated", false, "print the outcomes of the ablation's cases, and nothing else")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *ablated {
		err = printOutcomes(ctx)
	}
	for _, name := range flag.Args() {
		if err == nil {
			err = rewrite(ctx, name)
		}
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "figures:", err)
		os.Exit(1)
	}
}

func rewrite(ctx context.Context, name string) error {
	measure, ok := tables[name]
	if !ok {
		return fmt.Errorf("no table %q: use draws, sample, floors or ablation", name)
	}
	rows, err := measure(ctx)
	if err != nil {
		return err
	}
	old, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	text, err := doctable.Replace(string(old), name, doctable.Markdown(1, rows))
	if err != nil {
		return err
	}
	return safefile.WriteFile(page, []byte(text), 0o666)
}

func times(gain float64) string    { return fmt.Sprintf("%.2f", gain) }
func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func tallyHeader(first string) []string {
	return []string{first, "p99 lower by", "mean throughput", "least throughput", "slow", "worse", "wasteful"}
}

func tallyRow(name string, t draw.Tally) []string {
	return []string{name, times(t.Gain), percent(t.Kept), percent(t.LeastKept), strconv.Itoa(t.Slow), strconv.Itoa(t.Worse), strconv.Itoa(t.Wasteful)}
}

func simulated(ctx context.Context, cases []draw.Case) (draw.Tally, error) {
	fifo, err := draw.Simulate(ctx, cases, nil)
	if err != nil {
		return draw.Tally{}, err
	}
	ours, err := draw.Simulate(ctx, cases, new(spec.Default()))
	if err != nil {
		return draw.Tally{}, err
	}
	return draw.Compare(cases, fifo, ours), nil
}

func drawsTable(ctx context.Context) ([][]string, error) {
	t, err := simulated(ctx, draw.Cases(1000))
	return [][]string{
		append(tallyHeader("cases"), "worse at depth 1", "worse, with a lower mean"),
		append(tallyRow(strconv.Itoa(t.Cases), t), strconv.Itoa(t.WorseAtDepthOne), strconv.Itoa(t.WorseWithLowerMean)),
	}, err
}
