package status

import (
	"errors"
	"io/fs"
	"time"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
)

// State is what ac is doing on a disk.
type State string

// The states. A disk that shields can be sharing too: see Activity.Shares.
const (
	Passing   State = "passing"
	Shielding State = "shielding"
	GaveUp    State = "gave_up"
	Sharing   State = "sharing"
	// Ordering is the only state of the paper policy.
	Ordering State = "ordering"
)

var states = []State{Passing, Shielding, GaveUp, Sharing, Ordering}

const (
	// The pacer stays armed after bulk work has ended, but then it slows nobody.
	bulkGoneAfter = 3 * time.Second
	// Over less time, the pause that opens a spell is most of what is measured.
	shortestCostBasis = 500 * time.Millisecond
)

// Activity says what ac does for whom, and at what cost.
type Activity struct {
	State State `json:"state"`
	// Summary is the state in words.
	Summary string `json:"summary"`
	// Measured is false if the module or the policy counts no delays.
	Measured bool `json:"measured"`
	// Now is the delay of latency-bound requests in the last seconds.
	Now *Tail `json:"latency_now,omitempty"`
	// Unshielded is their delay when bulk work last ran free beside them.
	Unshielded *Tail `json:"latency_unshielded,omitempty"`
	Cost       *Cost `json:"bandwidth_given_up_estimate,omitempty"`

	Light []Process `json:"light,omitempty"`
	Bulk  []Process `json:"bulk,omitempty"`
	// ProcessesHidden says that Light and Bulk are empty for want of root.
	ProcessesHidden bool    `json:"processes_hidden,omitempty"`
	Shares          []Share `json:"shares,omitempty"`
}

// Tail sums up the delays of some seconds.
type Tail struct {
	Requests uint64        `json:"requests"`
	P50      time.Duration `json:"p50_ns"`
	P99      time.Duration `json:"p99_ns"`
	// Age is the time since those seconds ended.
	Age time.Duration `json:"age_ns"`
}

// Cost estimates what bulk work has lost to shielding in the last seconds,
// against the speed that was measured before it began.
type Cost struct {
	Ratio          float64 `json:"ratio"`
	BytesPerSecond float64 `json:"bytes_per_s"`
}

// readActivity needs the disk's spec and limits to have been read.
func (d *Disk) readActivity(from disk.Disk) error {
	var errs [4]error
	d.Effect, errs[0] = from.Effect()
	d.Delays, errs[1] = from.Delays()
	a := &Activity{Measured: len(d.Effect) > 0, Now: d.tail("recent"), Unshielded: d.tail("unshielded"), Cost: d.cost()}
	a.Shares, errs[2] = readShares(from)
	if flows, err := from.Flows(); errors.Is(err, fs.ErrPermission) {
		a.ProcessesHidden = true
	} else {
		a.Light, a.Bulk, errs[3] = processes(from.Machine(), flows, "light"), processes(from.Machine(), flows, "bulk"), err
	}
	d.Activity = a
	a.State = d.state()
	a.Summary = d.summary()
	return errors.Join(errs[:]...)
}

func (d *Disk) effectTime(name string) time.Duration { return time.Duration(d.Effect[name+"_ns"]) }

func (d *Disk) tail(window string) *Tail {
	requests := d.Effect[window+"_samples"]
	if requests == 0 {
		return nil
	}
	return &Tail{requests, d.effectTime(window + "_p50"), d.effectTime(window + "_p99"), d.effectTime(window + "_age")}
}

func (d *Disk) cost() *Cost {
	busy, work := d.effectTime("recent_bulk_busy"), d.effectTime("recent_bulk_work")
	if busy < shortestCostBasis || work == 0 || !d.hasBulkWork() {
		return nil
	}
	ratio := max(0, 1-work.Seconds()/busy.Seconds())
	return &Cost{ratio, ratio * float64(d.Effect["recent_bulk_bytes"]) / work.Seconds()}
}

// hasBulkWork is always true for a module that does not tell.
func (d *Disk) hasBulkWork() bool { return d.effectTime("bulk_age") < bulkGoneAfter }

func (d *Disk) pacing() bool {
	return d.Limits["pacing_for_reads"]+d.Limits["pacing_for_sync_writes"] > 0
}

func (d *Disk) state() State {
	switch {
	case d.Spec.Policy == spec.Paper:
		return Ordering
	case d.hasBulkWork() && d.Effect["in_vain"] > 0 && d.Activity.Now != nil && d.Spec.ReadBias > 0:
		return GaveUp
	case d.hasBulkWork() && d.pacing():
		return Shielding
	case d.Limits["sharing"] > 0:
		return Sharing
	}
	return Passing
}
