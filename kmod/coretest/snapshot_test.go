package coretest

import (
	"io"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/internal/snapshot"
)

// The module takes a step with interrupts off, and lets requests move between steps.
func TestSnapshotOfABusyDiskIsExactAndComesInShortSteps(t *testing.T) {
	const longestStep = 800
	core := newDriver(t, nil, sanitized...)
	for seed := range uint64(40) {
		w := newWorld(episode{Policy: []spec.Policy{spec.Paper, spec.Adaptive}[seed%2], Seed: seed}, &tally{})
		w.rng = rand.New(rand.NewPCG(seed, 1))
		insert := w.newInserter()
		for range maxIDs {
			insert()
		}
		for range w.rng.IntN(maxIDs) {
			w.dispatch()
		}
		w.inputs = append(w.inputs, model.Event{Kind: model.KindSnapshotBegin, Other: 1})
		var states [][]model.Event
		for range 50 {
			w.inputs, states = append(w.inputs, model.Event{Kind: model.KindSnapshotEnd}), append(states, w.sched.Snapshot())
			for range w.rng.IntN(200) {
				oneOf(w.rng, insert, func() { w.dispatch() }, func() { w.landAny(oneOf(w.rng, model.KindComplete, model.KindRequeue)) })()
			}
		}
		require.NoError(t, w.err)

		whole, steps := assemble(t, core.converse(t, w.inputs), w.inputs)
		require.Greater(t, len(steps), maxIDs/128)
		for _, records := range steps {
			assert.Less(t, records, longestStep)
		}
		restored, err := model.Restore(whole)
		require.NoError(t, err)
		require.NoError(t, restored.CheckSnapshot(states[len(steps)-1]))
	}
}

// converse returns the core's replies to an episode.
func (d *driver) converse(t *testing.T, inputs []model.Event) (replies []model.Event) {
	require.NoError(t, d.start())
	go func() { _, _ = d.in.Write(asBytes(append(inputs, model.Event{Kind: model.KindExit}))) }()
	for got := make([]model.Event, 1); got[0].Kind != model.KindExit; replies = append(replies, got[0]) {
		_, err := io.ReadFull(d.out, asBytes(got))
		require.NoError(t, err)
	}
	require.NoError(t, d.stop())
	return replies
}

// assemble weaves inputs and records together as a trace has them, and counts each step's records.
func assemble(t *testing.T, replies, inputs []model.Event) (whole []model.Event, steps []int) {
	var arriving snapshot.Assembler
	for _, input := range inputs[model.Settings:] {
		if input.Kind != model.KindSnapshotEnd {
			if input.Kind != model.KindSnapshotBegin {
				arriving.Add(&input)
			}
			continue
		}
		records := 0
		for ; replies[0].Kind != 0; replies = replies[1:] {
			if replies[0].Kind != model.KindDispatch {
				records++
				whole, _ = arriving.Add(&replies[0])
			}
		}
		if replies, steps = replies[1:], append(steps, records); whole != nil {
			return whole, steps
		}
	}
	require.Fail(t, "the snapshot never ended")
	return nil, nil
}
