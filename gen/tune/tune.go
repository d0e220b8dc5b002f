package tune

import (
	"context"
	"fmt"
	"math"
	"time"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

const (
	// minGain is the least that is worth leaving the default for.
	minGain = 0.02
	// studentT is the 97.5th percentile of Student's t for heldOutParts samples.
	studentT = 2.571
)

// Options says what to tune for.
type Options struct {
	Profile ssd.Profile
	Load    Load
	Goal    Goal
	Seed    uint64
	// DriveName and LoadName tell the spec's reader where the two came from.
	DriveName, LoadName string
	// Progress may be nil.
	Progress func(done, total int)
}

// Figures are means over the held-out parts.
type Figures struct {
	ReadBytesPerSecond  float64       `json:"read_bytes_per_s"`
	WriteBytesPerSecond float64       `json:"write_bytes_per_s"`
	ReadMean            time.Duration `json:"read_mean_ns"`
	ReadP99             time.Duration `json:"read_p99_ns"`
	WriteMean           time.Duration `json:"write_mean_ns"`
	WriteP99            time.Duration `json:"write_p99_ns"`
}

// Result is the outcome of a search.
type Result struct {
	Drive string `json:"drive"`
	Load  string `json:"-"`
	Goal  Goal   `json:"goal"`
	Seed  uint64 `json:"seed"`

	// Spec is the winner, or the default if KeptDefault is set.
	Spec        spec.Spec `json:"spec"`
	KeptDefault bool      `json:"kept_default"`
	Reason      string    `json:"reason"`
	// GeometryNote says why Spec lacks the drive's geometry, if the drive has one.
	GeometryNote string `json:"geometry_note,omitzero"`
	// Sources says, by key, where each of Spec's values came from.
	Sources    map[string]string `json:"sources"`
	Candidates int               `json:"candidates"`

	// Tuned describes the winner, also when it was rejected. Both are nil if
	// the trace was too short to hold anything out.
	Default *Figures `json:"default"`
	Tuned   *Figures `json:"tuned"`
	// Score is the factor by which the winner beats the default in the goal's
	// measure. The other two bound its 95% interval.
	Score     float64 `json:"score,omitzero"`
	ScoreLow  float64 `json:"score_low,omitzero"`
	ScoreHigh float64 `json:"score_high,omitzero"`
}

// Run searches for a spec. The same options give the same result.
func Run(ctx context.Context, o Options) (Result, error) {
	if err := o.Goal.Validate(); err != nil {
		return Result{}, err
	}
	r := Result{Drive: o.DriveName, Load: o.LoadName, Goal: o.Goal, Seed: o.Seed, Spec: spec.Default(), KeptDefault: true}
	s := search{Options: o, knobs: knobsFor(o.Profile), results: map[spec.Spec]sim.Result{}}
	r.Sources = s.defaultSources()
	if len(o.Load.heldOut) == 0 {
		r.Reason = fmt.Sprintf("%d requests cannot tell a gain from chance: record at least %d", o.Load.search.requests, minRequests)
		r.noteGeometry(o.Profile, "there were too few requests to try it on")
		return r, nil
	}

	done, total := 0, rounds*len(s.knobs)+1
	advance := func() {
		if done++; o.Progress != nil {
			o.Progress(done, total)
		}
	}
	winner, err := s.run(ctx, advance)
	if err != nil {
		return Result{}, err
	}
	r.Candidates = len(s.results)

	var base, tuned [heldOutParts]sim.Result
	err = inParallel(ctx, heldOutParts, func(ctx context.Context, i int) (err error) {
		part, seed := o.Load.heldOut[i], o.Seed+1+uint64(i)
		if base[i], err = part.run(ctx, o.Profile, spec.Default(), seed); err == nil {
			tuned[i], err = part.run(ctx, o.Profile, winner.spec, seed)
		}
		return err
	})
	if err != nil {
		return Result{}, err
	}
	advance()

	r.judge(winner.spec, base, tuned)
	if !r.KeptDefault {
		r.Spec, r.Sources = winner.spec, s.sources(winner)
	}
	why := "on this workload the search did no better with it, within the goal's limits"
	if hasGeometry(winner.spec, o.Profile) {
		why = "the best spec that had it did not pass the check against the default"
	}
	r.noteGeometry(o.Profile, why)
	return r, nil
}

// judge decides from the held-out parts whether the winner's gain is real.
func (r *Result) judge(winner spec.Spec, base, tuned [heldOutParts]sim.Result) {
	goal := goals[r.Goal]
	var gain, squares, cost float64
	for i := range base {
		gain += goal.gain(base[i], tuned[i]) / heldOutParts
		cost += max(0, goal.cost(base[i], tuned[i])) / heldOutParts
	}
	for i := range base {
		deviation := goal.gain(base[i], tuned[i]) - gain
		squares += deviation * deviation
	}
	margin := studentT * math.Sqrt(squares/(heldOutParts-1)/heldOutParts)
	r.Default, r.Tuned = mean(base), mean(tuned)
	r.Score, r.ScoreLow, r.ScoreHigh = math.Exp(gain), math.Exp(gain-margin), math.Exp(gain+margin)

	measured := fmt.Sprintf("it scores %.2f times the default (95%% interval %.2f to %.2f) on requests that the search did not see",
		r.Score, r.ScoreLow, r.ScoreHigh)
	r.KeptDefault = true
	switch {
	case r.Goal == ReadP99 && r.Default.ReadP99 == 0:
		r.Reason = "the workload has no reads: try the goal bandwidth"
	case winner == spec.Default():
		r.Reason = "the search found nothing better"
	case cost > 1:
		r.Reason = "on requests that the search did not see, its winner gave up more bandwidth or read latency than the goal allows"
	case gain < minGain || gain <= margin:
		r.Reason = "the winner's gain is too small or too uncertain; " + measured
	default:
		r.KeptDefault, r.Reason = false, measured
	}
}

func mean(results [heldOutParts]sim.Result) *Figures {
	var f Figures
	for _, r := range results {
		f.ReadBytesPerSecond += r.Read.BytesPerSecond / heldOutParts
		f.WriteBytesPerSecond += r.Write.BytesPerSecond / heldOutParts
		f.ReadMean += r.Read.Mean / heldOutParts
		f.ReadP99 += r.Read.P99 / heldOutParts
		f.WriteMean += r.Write.Mean / heldOutParts
		f.WriteP99 += r.Write.P99 / heldOutParts
	}
	return &f
}
