/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the adaptive policy does for whom, and at what cost. This is for the
 * administrator: no decision depends on it. docs/status.md has the files.
 */
#ifndef AC_EFFECT_H
#define AC_EFFECT_H

#include "ac_core.h"

/* Delays are counted from 2^14 ns (16 us) to 2^33 ns (8.6 s). */
#define AC_FIRST_OCTAVE		14
#define AC_OCTAVES		20
/* Eight steps to an octave give a percentile to within an eighth. */
#define AC_STEP_BITS		3
#define AC_STEPS		(AC_OCTAVES << AC_STEP_BITS)

/* What happened in a few seconds. */
struct ac_period {
	u64 began;
	u64 longest;
	u64 bulk_busy;		/* the time that paced requests were outstanding */
	u64 bulk_work;		/* the time that they took before shielding */
	u64 bulk_sectors;
	u32 delays[AC_STEPS];
};

struct ac_window {
	struct ac_period last, latest;
};

struct ac_seen_flow {
	u64 at;
	u32 name;
	bool bulk;
};

struct ac_effect {
	u64 last_bulk;		/* when a paced request last completed */
	u64 last_unshielded;
	/* Since ac began on the disk. The first index is 1 for shielded. */
	u64 delay_sum[2];
	u64 delays[2][AC_OCTAVES + 1];
	u64 bulk_busy;
	u64 bulk_work;

	struct ac_window recent;
	/* Beside bulk work that ran free. It stands still while there is none. */
	struct ac_window unshielded;
	struct ac_seen_flow flows[AC_FLOW_SLOTS];
};

struct ac_disk;

/* All of these need the disk's lock. */
void ac_effect_served(struct ac_disk *ad, const struct ac_request *req);
void ac_effect_waited(struct ac_disk *ad, u64 delay);
int ac_print_effect(const struct ac_disk *ad, char *page);
int ac_print_delays(const struct ac_disk *ad, char *page);
int ac_print_flows(const struct ac_disk *ad, char *page);

#endif /* AC_EFFECT_H */
