/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The adaptive policy's pacer. It schedules bulk requests so that the delay of
 * watched ones stays at a target. docs/adaptive-rules.md has the rules.
 */
#ifndef AC_PACER_H
#define AC_PACER_H

#include "ac_meter.h"

/* How long the pacer goes on without a sign that it is needed. */
#define AC_PATIENCE		(1000 * AC_MSEC)
/* After so long, shielding has paid for another measurement. */
#define AC_GOOD_RUN		(2 * AC_PATIENCE)
/* Keeps the products of delays within 64 bits. */
#define AC_LONGEST_DELAY	(8 * AC_PATIENCE)
/* The stretch at which requests cost what was measured. */
#define AC_FULL_SPEED		BIT_ULL(30)

/* The kinds of request whose delay is watched. */
enum ac_sensor { AC_READ_SENSOR, AC_WRITE_SENSOR, AC_FLUSH_SENSOR };

/* The feedback of one spell of shielding. */
struct ac_loop {
	u64 began;
	u64 resumed;		/* when the last pause ends */
	u64 held;		/* 1 if a request was held since the last sample */
	u64 first;		/* the stretch that gives up what read_bias allows */
	u64 stretch;
	u64 target;
	u64 sum;		/* of the delays that calibrate the target */
	u64 calibrated;
	u64 samples;
	u64 strikes;
	u64 idle_share;		/* of the samples, those that met no other work */
	u64 least;
	u64 last;
	u64 last_sample;
	u64 spacing;
	u64 mark_at;		/* when the last sample that was on target began */
	u64 mark;		/* and its delay */
};

/* A snapshot holds this word by word, so it is all u64 and keeps its order. */
struct ac_pacer {
	u64 until;		/* when it stops, unless a watched request comes */
	u64 last_served;
	u64 sensor;
	u64 flushes_until;
	struct ac_meter meter;
	u64 known;		/* the kinds that were measured last */
	u64 open;		/* the longest delay without shielding */
	u64 backoff;
	u64 retry_at;

	u64 shielding;
	u64 due;		/* when the next bulk request is on schedule */
	u64 last_sent;
	u64 paid;		/* how far the work sent has come, if slowly */
	struct ac_loop loop;

	/* Bulk sectors in flight. A snapshot's requests give these. */
	u64 flying[AC_KINDS];
};

#define AC_PACER_WORDS	(offsetof(struct ac_pacer, flying) / sizeof(u64))

static inline bool ac_pacing(const struct ac_pacer *pacer, u64 now)
{
	return pacer->shielding && now < pacer->until;
}

/* A watched request starts, or has taken so long. */
static inline void ac_pacer_notice(struct ac_pacer *pacer, u64 delay, u64 now)
{
	if (unlikely(now >= pacer->until)) {
		if (pacer->shielding)
			pacer->backoff = 0;
		pacer->shielding = 0;
		ac_meter_restart(&pacer->meter, now);
	}
	if (!pacer->shielding)
		pacer->until = max(pacer->until, now + AC_PATIENCE + 2 * delay);
}

/* How far behind their schedule requests may fall while their groups are busy. */
u64 ac_pacer_lag_limit(const struct ac_pacer *pacer);
/* These three are for while now < until. */
void ac_pacer_bulk_arrives(struct ac_pacer *pacer, bool none_flying, u64 now);
u64 ac_pacer_release(struct ac_pacer *pacer, u64 busy_until, u64 now);
void ac_pacer_served(struct ac_pacer *pacer, enum ac_kind kind, u32 size,
		     u32 bias, u64 now);
/* For while it is pacing. Returns the request's time on the schedule. */
u64 ac_pacer_send(struct ac_pacer *pacer, enum ac_kind kind, u32 size,
		  bool grouped, u64 now);
/* Whether most of some work is of kinds that were not measured last. */
bool ac_pacer_foreign(const struct ac_pacer *pacer, const u64 work[AC_KINDS]);
void ac_pacer_unshield(struct ac_pacer *pacer, u64 now);

/* ac_loop.c */
u64 ac_loop_period(const struct ac_loop *loop);
void ac_loop_resume(struct ac_loop *loop, u64 at);
void ac_pacer_watch(struct ac_pacer *pacer, enum ac_sensor sensor, u64 delay,
		    u64 now);

#endif /* AC_PACER_H */
