/* SPDX-License-Identifier: GPL-2.0-only */
/* What bulk work costs, measured while the drive is left to run free. */
#ifndef AC_METER_H
#define AC_METER_H

#include "ac_request.h"

#define AC_MSEC		1000000ULL
/* A unit is the nanoseconds that 1 << AC_UNIT_SHIFT sectors take. */
#define AC_UNIT_SHIFT	10

/* The kinds of request that have a cost of their own. */
enum ac_kind {
	AC_SMALL_READ,
	AC_LARGE_READ,
	AC_SMALL_WRITE,
	AC_LARGE_WRITE,
	AC_NO_DATA,
	AC_KINDS,
};

struct ac_round {
	u64 start;
	u64 idle;
	u64 requests;
	u64 work[AC_KINDS];	/* sectors */
	/* The sensor's delays: */
	u64 samples;
	u64 sum;
	u64 peak;
};

struct ac_meter {
	u64 unit[AC_KINDS];	/* 0 if never measured */
	u64 began;
	struct ac_round last;
	struct ac_round latest;
};

static inline u64 ac_time_for(u64 sectors, u64 unit)
{
	return sectors * unit >> AC_UNIT_SHIFT;
}

static inline u64 ac_meter_peak(const struct ac_meter *meter)
{
	return max(meter->last.peak, meter->latest.peak);
}

u64 ac_total(const u64 work[AC_KINDS]);
u64 ac_meter_cost(const struct ac_meter *meter, const u64 work[AC_KINDS]);
void ac_meter_restart(struct ac_meter *meter, u64 now);
/* Returns whether the round is now long enough to judge. */
bool ac_meter_served(struct ac_meter *meter, enum ac_kind kind, u32 size, u64 now);
void ac_meter_advance(struct ac_meter *meter, u64 now);
bool ac_meter_trustworthy(const struct ac_meter *meter, bool careful, u64 now);
/* Whether watched requests wait for several bulk ones. */
bool ac_meter_promising(const struct ac_meter *meter, u64 now);
/*
 * Sets a bit in kinds for each that had a part in the rounds. Returns whether
 * they show another speed than the units did.
 */
bool ac_meter_learn(struct ac_meter *meter, u64 *kinds, u64 now);

#endif /* AC_METER_H */
