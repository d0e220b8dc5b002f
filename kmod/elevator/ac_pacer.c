// SPDX-License-Identifier: GPL-2.0-only
/* The schedule of bulk requests, and when it starts and ends. */
#include "ac_pacer.h"

/* read_bias squared, over this, is the part of the bandwidth given up. */
#define AC_BIAS_WHOLE		36000
/* Groups that are busy by chance even out within a few periods. */
#define AC_LAG_PERIODS		4
/* A spell at more than full speed may excuse a short loss, but not a long one. */
#define AC_MAX_SAVINGS		(100 * AC_MSEC)
/* An attempt that fails costs a pause, so the next waits for up to 4 s. */
#define AC_BACKOFF_STEP		(250 * AC_MSEC)
#define AC_MAX_BACKOFF		16

u64 ac_pacer_lag_limit(const struct ac_pacer *pacer)
{
	return AC_LAG_PERIODS * ac_loop_period(&pacer->loop);
}

void ac_pacer_bulk_arrives(struct ac_pacer *pacer, bool none_flying, u64 now)
{
	struct ac_round *round = &pacer->meter.latest;

	/* A job earns no credit by staying away, and loses no bandwidth either. */
	if (pacer->due <= now) {
		pacer->due = min(now, pacer->due + ac_less(now, pacer->last_sent));
		if (none_flying)
			pacer->paid += ac_less(now, max(pacer->paid, pacer->last_served));
	}
	if (none_flying)
		round->idle += ac_less(now, max(pacer->last_served, round->start));
}

u64 ac_pacer_release(struct ac_pacer *pacer, u64 busy_until, u64 now)
{
	u64 busy = ac_less(busy_until, pacer->due);
	u64 release = pacer->due;

	if (busy)
		release += min(busy - busy / 8, ac_pacer_lag_limit(pacer));
	if (release <= now)
		return 0;
	pacer->loop.held = 1;
	/* Space the wake-ups, so that a fast drive costs few timers. */
	release = max(release, now + pacer->loop.target / 4);
	return min(release, pacer->until);
}

static u64 ac_cost_at(u64 stretch, u64 unit, u32 size)
{
	return min(ac_time_for(size, unit * (stretch >> 10) >> 20), AC_PATIENCE);
}

u64 ac_pacer_send(struct ac_pacer *pacer, enum ac_kind kind, u32 size,
		  bool grouped, u64 now)
{
	u64 unit = pacer->meter.unit[kind], first = pacer->loop.first;
	u64 cost, credit;

	pacer->paid += ac_cost_at(first + first / 16, unit, size);
	pacer->paid = min(pacer->paid, now + AC_MAX_SAVINGS);
	/* One that goes early, as at its deadline, is not made up for. */
	if (pacer->due > now)
		return 0;

	cost = ac_cost_at(pacer->loop.stretch, unit, size);
	credit = grouped ? ac_pacer_lag_limit(pacer) : pacer->loop.target;
	pacer->due = max(pacer->due, ac_less(now, credit)) + cost;
	pacer->last_sent = now;
	return cost;
}

bool ac_pacer_foreign(const struct ac_pacer *pacer, const u64 work[AC_KINDS])
{
	u64 other = 0;
	u32 kind;

	for (kind = 0; kind < AC_KINDS; kind++)
		if (!(pacer->known & BIT_ULL(kind)))
			other += work[kind];
	return other > ac_total(work) / 2;
}

static void ac_learn(struct ac_pacer *pacer, u64 now)
{
	/* What failed at another speed may work at this one. */
	if (ac_meter_learn(&pacer->meter, &pacer->known, now)) {
		pacer->open = 0;
		pacer->backoff = min(pacer->backoff, 1ULL);
	}
	pacer->open = max(pacer->open, ac_meter_peak(&pacer->meter));
}

/* Begins with a pause in which the drive drains. */
static void ac_shield(struct ac_pacer *pacer, u32 bias, u64 now)
{
	const struct ac_meter *meter = &pacer->meter;
	u64 first = div64_u64(AC_FULL_SPEED * AC_BIAS_WHOLE, AC_BIAS_WHOLE - bias * bias);
	u64 all, reads, pause;

	/* Reads in flight are part of the delay seen. Writes may be on top of it. */
	all = ac_meter_cost(meter, pacer->flying);
	reads = ac_time_for(pacer->flying[AC_SMALL_READ], meter->unit[AC_SMALL_READ]) +
		ac_time_for(pacer->flying[AC_LARGE_READ], meter->unit[AC_LARGE_READ]);
	pause = all - reads + max(pacer->open, reads);
	/* A long delay may have been a stall, which leaves nothing to drain. */
	pause = min(pause, 2 * all + AC_PATIENCE / 2);

	pacer->shielding = 1;
	pacer->due = now + min(pause, AC_LONGEST_DELAY);
	pacer->paid = pacer->due;
	pacer->until = pacer->due + AC_PATIENCE / 2;
	pacer->loop = (struct ac_loop){
		.began = now,
		.first = first,
		.stretch = first,
		.target = pacer->open / 64,
	};
	ac_loop_resume(&pacer->loop, pacer->due);
}

void ac_pacer_unshield(struct ac_pacer *pacer, u64 now)
{
	u64 backoff = now - pacer->loop.began >= AC_GOOD_RUN ? 0 : pacer->backoff;

	pacer->retry_at = now + backoff * AC_BACKOFF_STEP;
	pacer->backoff = min_t(u64, 4 * backoff + 1, AC_MAX_BACKOFF);
	pacer->shielding = 0;
	pacer->until = now + AC_PATIENCE;
	ac_meter_restart(&pacer->meter, now);
}

void ac_pacer_served(struct ac_pacer *pacer, enum ac_kind kind, u32 size,
		     u32 bias, u64 now)
{
	struct ac_meter *meter = &pacer->meter;
	bool may_try;

	pacer->last_served = now;
	if (pacer->shielding || !ac_meter_served(meter, kind, size, now))
		return;

	may_try = now >= pacer->retry_at || ac_meter_peak(meter) >= 2 * pacer->open;
	if (pacer->backoff && ac_pacer_foreign(pacer, meter->latest.work)) {
		pacer->backoff = 0;
		pacer->retry_at = 0;
		ac_meter_restart(meter, now);
	} else if (bias && may_try && ac_meter_trustworthy(meter, pacer->backoff, now) &&
		   ac_meter_promising(meter, now)) {
		ac_learn(pacer, now);
		ac_shield(pacer, bias, now);
	} else {
		ac_meter_advance(meter, now);
	}
}
