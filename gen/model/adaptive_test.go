package model_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

// newStriped returns an adaptive scheduler with four groups and stripes of 32 sectors.
func newStriped() *model.Scheduler {
	s := spec.Default()
	s.Mapping, s.Channels = spec.Striped, 4
	return model.New(s, capacity)
}

func TestIdleGroupsGoFirstAndALargeRequestLoadsAllThatItSpans(t *testing.T) {
	s, read := newStriped(), model.SyncRead.Flags()
	require.NoError(t, s.Insert(1, model.Request{ID: 1, Sector: 96, Sectors: 96, Flags: read}))
	require.Equal(t, []model.ID{1}, order(s, 1), "it covers groups 3, 0 and 1")

	for id, sector := range []uint64{0, 32, 96, 64} {
		insert(t, s, 2, model.ID(10+id), read, sector)
	}
	assert.Equal(t, []model.ID{13, 10, 11, 12}, order(s, 2))
}

// large makes its flow heavy at once.
func large(id model.ID, flow uint32, flags model.Flags, priority model.Priority) model.Request {
	return model.Request{ID: id, Sectors: 2048, Flags: flags, Priority: priority, Flow: flow}
}

func withWaiting(t *testing.T, requests ...model.Request) *model.Scheduler {
	t.Helper()
	s := model.New(spec.Default(), capacity)
	for _, r := range requests {
		require.NoError(t, s.Insert(100, r))
	}
	return s
}

// withIdleHeld has request 0 in flight, and so idle request 2 held behind idle request 1.
func withIdleHeld(t *testing.T) *model.Scheduler {
	t.Helper()
	read := model.SyncRead.Flags()
	s := withWaiting(t, large(1, 1, read, model.Idle), large(2, 1, read, model.Idle), model.Request{ID: 0, Sectors: 8, Flags: read})
	require.Equal(t, []model.ID{0, 1}, order(s, 100))
	return s
}

func TestIdleClassYieldsUntilItsDeadline(t *testing.T) {
	s, deadline := withIdleHeld(t), 100+model.Time(500*time.Millisecond)
	assert.Equal(t, model.Decision{ID: model.NoRequest, Rule: model.RuleHoldYield, Wake: deadline}, s.Dispatch(deadline-1))
	assert.Equal(t, []model.ID{2}, order(s, deadline), "nothing has completed, so only the timer can release it")
}

func TestYieldEndsOneLatencyAfterTheHigherPriorityFallsSilent(t *testing.T) {
	s := withIdleHeld(t)
	require.NoError(t, s.Complete(150, 0))
	assert.Equal(t, model.Time(200), s.Dispatch(150).Wake)
	assert.Equal(t, []model.ID{2}, order(s, 200))
}

func TestAFreezeOrAChangeOfSettingsReleasesWhatIsHeld(t *testing.T) {
	for _, e := range []model.Event{{Kind: model.KindRelease}, {Kind: model.KindSet, Other: uint32(model.SetBatch), Value: 3}} {
		s := withIdleHeld(t)
		e.Now = 100
		_, err := s.Apply(e)
		require.NoError(t, err)
		assert.Equal(t, []model.ID{2}, order(s, 100), e.Kind)
	}
}

func TestLightFlowsPassHeavyOnesWhateverTheirClass(t *testing.T) {
	for class := range model.Class(model.Classes) {
		s := withWaiting(t, large(0, 1, model.SyncRead.Flags(), model.BestEffort), model.Request{ID: 1, Sectors: 8, Flags: class.Flags(), Flow: 2})
		assert.Equal(t, []model.ID{1, 0}, order(s, 100), class)
	}
}

func TestAwaitedRequestsOfAHeavyFlowAreLight(t *testing.T) {
	write := model.AsyncWrite.Flags()
	s := withWaiting(t, large(0, 1, write, model.BestEffort), large(1, 1, write, model.BestEffort), large(2, 1, write|model.FlagUrgent, model.Idle))
	_, err := s.Apply(model.Event{Kind: model.KindGrow, Now: 100, ID: 1, Sectors: 2056, Flags: model.FlagJoined})
	require.NoError(t, err)
	assert.Equal(t, []model.ID{2, 1, 0}, order(s, 100))
}

func TestLightReadsPassLightWritesUpToWritesStarved(t *testing.T) {
	s := withWaiting(t)
	for id, class := range []model.Class{model.SyncWrite, model.SyncWrite, model.SyncRead, model.SyncRead, model.SyncRead} {
		require.NoError(t, s.Insert(100, model.Request{ID: model.ID(id), Sectors: 8, Flags: class.Flags(), Flow: uint32(id)}))
	}
	assert.Equal(t, []model.ID{2, 3, 0, 4, 1}, order(s, 100))
}

func TestHeavyFlowsTakeTurns(t *testing.T) {
	read, write := model.SyncRead.Flags(), model.AsyncWrite.Flags()
	s := withWaiting(t, large(0, 1, read, model.BestEffort), large(1, 1, read, model.BestEffort), large(2, 1, read, model.BestEffort),
		large(3, 2, write, model.BestEffort), large(4, 2, write, model.BestEffort))
	assert.Equal(t, []model.ID{3, 0, 4, 1, 2}, order(s, 100))
}

func TestEveryTierGetsAShare(t *testing.T) {
	s := withWaiting(t, large(100, 1, model.AsyncWrite.Flags(), model.Idle))
	for id := range model.ID(20) {
		require.NoError(t, s.Insert(100, large(id, 2, model.SyncRead.Flags(), model.Realtime)))
	}
	assert.Equal(t, spec.Default().Batch, slices.Index(order(s, 100), 100))
}
