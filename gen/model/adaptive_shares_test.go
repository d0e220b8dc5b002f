package model_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

// compete has a shallow owner with ten times the share read beside a deep one, on a drive that
// serves one request at a time. It returns the deep one's part, and its longest time with nothing.
func compete(t *testing.T, service, length time.Duration) (part float64, longestGap time.Duration) {
	t.Helper()
	const shallow, deep, requests = 1, 2, 160
	shares := map[uint32]uint64{shallow: model.WholeShare * 10 / 11, deep: model.WholeShare / 11}
	ownerOf := func(id model.ID) uint32 {
		if id < requests/5 {
			return shallow
		}
		return deep
	}
	s, now := model.New(spec.Default(), capacity), model.Time(1)
	send := func(id model.ID) {
		owner := ownerOf(id)
		require.NoError(t, s.Insert(now, model.Request{ID: id, Sectors: 256, Flags: model.SyncRead.Flags(), Flow: owner, Owner: owner}))
		if slot, owned := s.OwnerSlot(id); owned {
			require.NoError(t, s.Weigh(slot, shares[owner]))
		}
	}
	for id := range model.ID(requests) {
		send(id)
	}

	var drive []model.ID
	var lastServed, gap model.Time
	for now < model.Time(length) {
		drive = append(drive, order(s, now)...)
		now += model.Time(service)
		require.NoError(t, s.Complete(now, drive[0]))
		if gap = max(gap, now-lastServed); ownerOf(drive[0]) == deep {
			lastServed = now
			part += float64(service) / float64(length)
		}
		send(drive[0])
		drive = drive[1:]
	}
	return part, time.Duration(gap)
}

func TestTheFirstProbeLeavesNoDebt(t *testing.T) {
	for service := 40 * time.Microsecond; service < 60*time.Microsecond; service += time.Microsecond {
		_, gap := compete(t, service, time.Second)
		assert.Less(t, gap, 100*time.Millisecond, "at %v a request", service)
	}
}

func TestLaterProbesAreRepaidWithinTheDeadlines(t *testing.T) {
	part, gap := compete(t, 50*time.Microsecond, 30*time.Second)
	assert.InEpsilon(t, 1.0/11, part, 0.05)
	assert.LessOrEqual(t, gap, 500*time.Millisecond)
}
