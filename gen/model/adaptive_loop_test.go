package model

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// A reader in step with the pace waits the longer, the slower that is. Such a
// delay once kept bulk work at under two thirds of its speed.
func TestASteadyDelayRaisesTheTargetOfASlowPace(t *testing.T) {
	const ms = Time(time.Millisecond)
	after := func(delay, both Time) Time {
		p := pacer{open: 60 * ms, loop: loop{first: fullSpeed, stretch: fullSpeed * 5 / 4, target: 5 * ms, least: ms}}
		p.relent(delay, both, p.target*5/4, one/4)
		return p.target
	}
	assert.Equal(t, 5*ms+5*ms/8, after(8*ms, 8*ms))
	assert.Equal(t, 5*ms, after(8*ms, 6*ms), "the delay is growing")
	assert.Equal(t, 5*ms, after(25*ms, 25*ms), "the gain would be small")
}
