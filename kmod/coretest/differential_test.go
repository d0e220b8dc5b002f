package coretest

import (
	"flag"
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

var (
	operations = flag.Int("operations", 5_000_000, "operations to compare under each policy")
	seed       = flag.Uint64("seed", 1, "seed of the differential test")
)

// mustReach lists the rules that a policy's episodes have to exercise.
var mustReach = map[spec.Policy][]model.Rule{
	spec.Paper: {
		model.RuleIdle, model.RuleHead, model.RuleDeadline,
		model.RuleReadTurn, model.RuleWriteProc, model.RuleWriteLowest,
	},
	spec.Adaptive: {
		model.RuleIdle, model.RuleHead, model.RuleDeadline,
		model.RuleRealtime, model.RuleLight, model.RuleBulk, model.RuleIdleClass,
		model.RuleLeastLoaded, model.RuleHoldPace, model.RuleHoldYield, model.RuleShare, model.RuleHoldShare, model.RulePass,
	},
}

func (d *driver) compare(e episode, reached *tally) error {
	script, err := e.play(reached)
	if err != nil {
		return err
	}
	return d.check(script)
}

// seedRapid makes the next rapid.Check repeatable, so it needs no failure file.
func seedRapid(t *testing.T, round uint64) {
	t.Helper()
	require.NoError(t, flag.Set("rapid.seed", strconv.FormatUint(*seed<<40+round<<20, 10)))
	require.NoError(t, flag.Set("rapid.nofailfile", "true"))
}

func TestCoreAgreesWithModel(t *testing.T) {
	core := newDriver(t, nil, sanitized...)
	for policy, rules := range mustReach {
		t.Run(string(policy), func(t *testing.T) {
			var reached tally
			for round := uint64(0); reached.operations < *operations; round++ {
				seedRapid(t, round)
				rapid.Check(t, func(t *rapid.T) {
					if err := core.compare(episodes(policy).Draw(t, "episode"), &reached); err != nil {
						t.Fatal(err)
					}
				})
			}
			t.Logf("%+v", reached)

			for _, rule := range rules {
				assert.Positive(t, reached.Rules[rule], "rule %s", rule)
			}
			for _, kind := range []model.Kind{
				model.KindInsert, model.KindDispatch, model.KindGrow, model.KindMerge, model.KindComplete,
				model.KindRequeue, model.KindSet, model.KindRelease, model.KindFlush, model.KindDrain,
			} {
				assert.Positive(t, reached.kinds[kind], "event %s", kind)
			}
			assert.Positive(t, reached.restores)
			if policy == spec.Paper {
				assert.Positive(t, reached.Starved)
				assert.Positive(t, reached.EndReset)
				assert.Positive(t, reached.AvoidedProc)
			}
		})
	}
}

func TestEveryMutantIsCaught(t *testing.T) {
	for _, mutant := range mutants {
		t.Run(mutant.Name, func(t *testing.T) {
			core := newDriver(t, &mutant)
			var reached tally
			for example := 0; reached.operations < *operations; example++ {
				script, err := episodes(mutant.Policy).Example(example).play(&reached)
				require.NoError(t, err)
				if core.check(script) != nil {
					t.Logf("caught within %d operations", reached.operations)
					return
				}
			}
			t.Errorf("it survived %d operations", reached.operations)
		})
	}
}

// Without this, a driver that failed every episode would catch every mutant.
func TestUnchangedCorePassesAsAMutant(t *testing.T) {
	core := newDriver(t, nil)
	for policy := range mustReach {
		for example := range 50 {
			require.NoError(t, core.compare(episodes(policy).Example(example), &tally{}))
		}
	}
}

// quietT lets a failing rapid.Check run to its end without failing the test.
type quietT struct {
	*testing.T
	report string
}

func (q *quietT) Errorf(format string, args ...any) { q.report += fmt.Sprintf(format, args...) }
func (q *quietT) Failed() bool                      { return false }
func (q *quietT) Logf(string, ...any)               {}
func (q *quietT) Log(...any)                        {}

func TestFailuresShrink(t *testing.T) {
	mutant, err := LookupMutant("proc-ignored")
	require.NoError(t, err)
	core := newDriver(t, &mutant)

	seedRapid(t, 0)
	var sizes []int
	quiet := &quietT{T: t}
	rapid.Check(quiet, func(t *rapid.T) {
		var reached tally
		if err := core.compare(episodes(mutant.Policy).Draw(t, "episode"), &reached); err != nil {
			sizes = append(sizes, reached.operations)
			t.Fatal(err)
		}
	})
	require.Contains(t, quiet.report, "the model says")
	t.Logf("shrunk from %d operations to %d", sizes[0], sizes[len(sizes)-1])
	assert.Less(t, sizes[len(sizes)-1], min(sizes[0], 200))
}
