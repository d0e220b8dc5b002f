// Package coretest holds the C policy core against the Go model. Its tests run
// both on the same operations; its mutants show that they, and actool verify,
// can fail.
package coretest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"ac-iosched/gen/spec"
)

// Mutant is a deliberate bug: one substitution in one file of kmod/elevator.
type Mutant struct {
	Name string
	// Policy is one under which the bug shows.
	Policy   spec.Policy
	File     string
	Old, New string
}

// Apply plants the bug in a directory that holds a copy of the sources.
func (m Mutant) Apply(dir string) error {
	path := filepath.Join(dir, m.File)
	source, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("mutant %s: %w", m.Name, err)
	}
	if n := strings.Count(string(source), m.Old); n != 1 {
		return fmt.Errorf("mutant %s: %s has %q %d times, not once: update the mutant", m.Name, m.File, m.Old, n)
	}
	return os.WriteFile(path, []byte(strings.Replace(string(source), m.Old, m.New, 1)), 0o600)
}

// LookupMutant returns the mutant of that name.
func LookupMutant(name string) (Mutant, error) {
	for _, m := range mutants {
		if m.Name == name {
			return m, nil
		}
	}
	return Mutant{}, fmt.Errorf("no mutant %q", name)
}

var mutants = []Mutant{
	{
		"no-rotation", spec.Paper, "ac_paper.c",
		"paper->read_end |= BIT_ULL(req->group);", "",
	}, {
		"proc-ignored", spec.Paper, "ac_paper.c",
		"~(paper->read_end | paper->write_proc)", "~paper->read_end",
	}, {
		"writes-do-not-stick", spec.Paper, "ac_paper.c",
		"offer = paper->write_proc;", "offer |= paper->write_proc;",
	}, {
		"no-end-reset", spec.Paper, "ac_paper.c",
		"paper->read_end = 0;", "paper->read_end = reading;",
	}, {
		"insert-keeps-end", spec.Paper, "ac_paper.c",
		"paper->read_end &= ~BIT_ULL(req->group);", "paper->read_end |= 0;",
	}, {
		"deadline-off-by-one", spec.Paper, "ac_paper.c",
		"->deadline <= now", "->deadline < now",
	}, {
		"batch-off-by-one", spec.Paper, "ac_paper.c",
		"paper->since_check >= core", "paper->since_check > core",
	}, {
		"starvation-off-by-one", spec.Paper, "ac_paper.c",
		"paper->reads_in_a_row >= core", "paper->reads_in_a_row > core",
	}, {
		"classes-swapped", spec.Paper, "ac_core.c",
		"? AC_SYNC_WRITE : AC_ASYNC_WRITE", "? AC_ASYNC_WRITE : AC_SYNC_WRITE",
	}, {
		"wrong-group", spec.Paper, "ac_core.c",
		"div64_u64(sector, core->group_sectors)", "div64_u64(sector, core->group_sectors * 2)",
	}, {
		"last-range-unbounded", spec.Paper, "ac_core.c",
		"min_t(u64, piece, core->groups - 1)", "min_t(u64, piece, core->groups)",
	}, {
		"request-dropped", spec.Paper, "ac_core.c",
		"if (!core->queued)", "if (core->queued <= 1)",
	}, {
		"head-first-in-first-out", spec.Paper, "ac_core.c",
		"ac_list_add(&req->by_age, &core->at_head)", "ac_list_add_tail(&req->by_age, &core->at_head)",
	}, {
		"merge-tie-to-absorbed", spec.Paper, "ac_core.c",
		"absorbed->deadline < req->deadline", "absorbed->deadline <= req->deadline",
	}, {
		"merge-keeps-group", spec.Paper, "ac_core.c",
		"req->group = absorbed->group;", "",
	}, {
		"resize-ignored", spec.Paper, "ac_core.c",
		"case AC_SET_CAPACITY:", "case AC_SETTINGS:",
	}, {
		"busiest-group", spec.Adaptive, "ac_groups.c",
		"work->flying < least_flying", "work->flying != least_flying",
	}, {
		"span-ignored", spec.Adaptive, "ac_groups.c",
		"return min((end + stripe - 1) / stripe, core->groups);", "return 1;",
	}, {
		"idle-does-not-yield", spec.Adaptive, "ac_adaptive.c",
		"tier == AC_IDLE ? 1 :", "tier == AC_IDLE ? 2 :",
	}, {
		"no-ageing", spec.Adaptive, "ac_adaptive.c",
		"expired = ac_most_urgent(ap)->deadline <= now;", "",
	}, {
		"no-share", spec.Adaptive, "ac_adaptive.c",
		"chosen && ap->passed[tier] < core->setting[AC_SET_BATCH]", "chosen",
	}, {
		"urgent-ignored", spec.Adaptive, "ac_adaptive.c",
		"if (req->flags & AC_FLAGS_AWAITED)", "if (req->flags & AC_FLAG_JOINED)",
	}, {
		"requeue-leaks", spec.Adaptive, "ac_adaptive.c",
		"struct ac_request *req)\n{\n\tac_uncount(core, req);", "struct ac_request *req)\n{",
	}, {
		"holds-past-deadline", spec.Adaptive, "ac_adaptive.c",
		"*wake = min(hold_ends, req->deadline);", "*wake = hold_ends;",
	}, {
		"bystanders-wait", spec.Adaptive, "ac_adaptive.c",
		"paced |= ap->pacer.known;", "paced = ~0ULL;",
	}, {
		"freeze-ignored", spec.Adaptive, "ac_adaptive.c",
		"core->adaptive.released = core->queued;", "",
	}, {
		"discards-are-writes", spec.Adaptive, "ac_adaptive.h",
		"req->kind = AC_NO_DATA;", "req->kind = AC_LARGE_WRITE;",
	}, {
		"first-round-counts", spec.Adaptive, "ac_meter.c",
		"if (!earlier) {", "if (0) {",
	}, {
		"bias-ignored", spec.Adaptive, "ac_pacer.c",
		"AC_BIAS_WHOLE - bias * bias", "AC_BIAS_WHOLE",
	}, {
		"no-pause", spec.Adaptive, "ac_pacer.c",
		"now + min(pause, AC_LONGEST_DELAY)", "now",
	}, {
		"credit-for-absence", spec.Adaptive, "ac_pacer.c",
		"if (pacer->due <= now)", "if (0)",
	}, {
		"no-backoff", spec.Adaptive, "ac_pacer.c",
		"4 * backoff + 1", "0",
	}, {
		"never-gives-up", spec.Adaptive, "ac_loop.c",
		"return ac_less(now, pacer->paid) > allowed;", "return !allowed;",
	}, {
		"no-cut", spec.Adaptive, "ac_loop.c",
		"both > limit || delay > 2 * limit", "delay > 2 * limit",
	}, {
		"never-relents", spec.Adaptive, "ac_loop.c",
		"loop->target * weight / (2 * AC_ONE)", "0",
	}, {
		"writes-hide-flushes", spec.Adaptive, "ac_loop.c",
		"now < pacer->flushes_until", "0",
	}, {
		"lease-outlives-insertion", spec.Adaptive, "ac_core.c",
		"ac_enqueue(core, req, now);\n\tcore->lease.granted = AC_UNSETTLED;", "ac_enqueue(core, req, now);",
	}, {
		"lease-outlives-freeze", spec.Adaptive, "ac_adaptive.c",
		"core->lease.granted = AC_UNSETTLED;", "",
	}, {
		"lease-outlives-flush", spec.Adaptive, "ac_core.c",
		"core->lease.granted == AC_DEEP_BULK", "0",
	}, {
		"lease-never-ends", spec.Adaptive, "ac_lease.h",
		"now >= lease->ends || ", "",
	}, {
		"lease-for-any-owner", spec.Adaptive, "ac_lease.h",
		"req->owner != lease->owner ||\n", "\n",
	}, {
		"lease-for-strangers", spec.Adaptive, "ac_lease.h",
		"slot < AC_FLOW_SLOTS &&", "slot == AC_FLOW_SLOTS ||",
	}, {
		"lease-over-backlog", spec.Adaptive, "ac_adaptive.c",
		" && core->queued == 1", "",
	}, {
		"lease-without-a-look", spec.Adaptive, "ac_lease.h",
		"lease->calm = AC_CALM_REQUESTS / 2;", "",
	}, {
		"shares-ignored", spec.Adaptive, "ac_shares.c",
		"AC_WHOLE_SHARE, owner->share", "AC_WHOLE_SHARE, AC_WHOLE_SHARE",
	}, {
		"crowds-escape", spec.Adaptive, "ac_shares.c",
		"return within;", "return true;",
	}, {
		"awaited-pay-debts", spec.Adaptive, "ac_shares.c",
		"(req->flags & AC_FLAGS_AWAITED) || ", "",
	}, {
		"no-floor", spec.Adaptive, "ac_shares.c",
		"shares->flying <= guard->floor", "!shares->flying",
	}, {
		"never-forgives", spec.Adaptive, "ac_shares.c",
		"max(owner->vtime, behind)", "max(owner->vtime, behind & 0)",
	},
}
