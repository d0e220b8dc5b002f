// SPDX-License-Identifier: GPL-2.0-only
/* "Shielding" in docs/adaptive-rules.md, which gives each number's reason. */
#include "ac_pacer.h"

/* read_bias squared, over this, is the part of the bandwidth given up. */
#define AC_BIAS_WHOLE		36000
/* The loop is stable only if it is slow beside the delay and the samples. */
#define AC_PERIOD_TARGETS	8
#define AC_PERIOD_SAMPLES	4
#define AC_SHORTEST_PERIOD	(4 * AC_MSEC)
#define AC_LAG_PERIODS		4
/* The samples that set the first target. */
#define AC_CALIBRATION		8
/* A strike takes so many good samples to wear off, which is about a 99th centile. */
#define AC_STRIKE		64
#define AC_STRIKES_TO_END	(3 * AC_STRIKE)
/* After so many samples, shielding has paid for another measurement. */
#define AC_GOOD_RUN		512
#define AC_BACKOFF_STEP		(250 * AC_MSEC)
#define AC_MAX_BACKOFF		16
#define AC_WEIGHT_SHIFT		20

/* The time in which an error is made good. */
static u64 ac_period(const struct ac_pacer *pacer)
{
	u64 period = max(AC_PERIOD_TARGETS * pacer->target,
			 AC_PERIOD_SAMPLES * pacer->spacing);

	return max(period, AC_SHORTEST_PERIOD);
}

/* The part of a period that one sample stands for. */
static u64 ac_weight(const struct ac_pacer *pacer)
{
	return div64_u64(pacer->spacing << AC_WEIGHT_SHIFT, ac_period(pacer));
}

/* The stretch at which as much is given up as read_bias allows. */
static u64 ac_slowest(u64 stretch, u32 bias)
{
	return div64_u64(stretch * AC_BIAS_WHOLE, AC_BIAS_WHOLE - bias * bias);
}

u64 ac_pacer_lag_limit(const struct ac_pacer *pacer)
{
	return AC_LAG_PERIODS * ac_period(pacer);
}

void ac_pacer_bulk_arrives(struct ac_pacer *pacer, bool none_flying, u64 now)
{
	struct ac_round *round = &pacer->meter.latest;

	/* A job earns no credit by staying away. */
	if (pacer->due < now)
		pacer->due = min(now, pacer->due + ac_less(now, pacer->last_sent));
	if (none_flying)
		round->idle += ac_less(now, max(pacer->last_served, round->start));
}

u64 ac_pacer_release(struct ac_pacer *pacer, u64 busy_until, u64 now)
{
	u64 busy = ac_less(busy_until, pacer->due);
	u64 release = pacer->due + min(busy - busy / 8, ac_pacer_lag_limit(pacer));

	if (release <= now)
		return 0;
	pacer->held = 1;
	/* Space the wake-ups, so that a fast drive costs few timers. */
	release = max(release, now + pacer->target / 4);
	return min(release, pacer->until);
}

u64 ac_pacer_send(struct ac_pacer *pacer, enum ac_kind kind, u32 size,
		  bool grouped, u64 now)
{
	u64 unit = pacer->meter.unit[kind] * (pacer->stretch >> 10) >> 20;
	u64 cost = min(ac_time_for(size, unit), AC_PATIENCE);
	u64 credit = grouped ? ac_pacer_lag_limit(pacer) : pacer->target + cost;

	/* One that goes early, as at its deadline, is not made up for. */
	if (pacer->due > now)
		return 0;
	pacer->due = max(pacer->due, ac_less(now, credit)) + cost;
	pacer->last_sent = now;
	return cost;
}

/* Begins with a pause in which the drive drains. */
static void ac_shield(struct ac_pacer *pacer, u32 bias, u64 now)
{
	struct ac_meter *meter = &pacer->meter;
	u64 all, reads, pause;

	if (ac_meter_learn(meter, now))
		pacer->open = 0;
	pacer->open = max(pacer->open, ac_meter_peak(meter));

	/* Reads in flight are part of the delay seen. Writes may be on top of it. */
	all = ac_meter_cost(meter, pacer->flying);
	reads = ac_time_for(pacer->flying[AC_SMALL_READ], meter->unit[AC_SMALL_READ]) +
		ac_time_for(pacer->flying[AC_LARGE_READ], meter->unit[AC_LARGE_READ]);
	pause = all - reads + max(pacer->open, reads);
	pacer->due = now + min(pause, AC_LONGEST_DELAY);
	pacer->resumed = pacer->due;
	pacer->last_sample = pacer->due;
	pacer->until = pacer->due + AC_PATIENCE;

	pacer->shielding = 1;
	pacer->stretch = ac_slowest(AC_FULL_SPEED, bias);
	pacer->best = AC_FULL_SPEED;
	pacer->target = pacer->open / 64;
	pacer->samples = 0;
	pacer->strikes = 0;
}

static void ac_unshield(struct ac_pacer *pacer, u64 now)
{
	u64 backoff = pacer->samples >= AC_GOOD_RUN ? 0 : pacer->backoff;

	pacer->retry_at = now + backoff * AC_BACKOFF_STEP;
	pacer->backoff = min_t(u64, 4 * backoff + 1, AC_MAX_BACKOFF);
	pacer->shielding = 0;
	ac_meter_restart(&pacer->meter, now);
}

void ac_pacer_served(struct ac_pacer *pacer, enum ac_kind kind, u32 size,
		     u32 bias, u64 now)
{
	struct ac_meter *meter = &pacer->meter;
	bool may_try;

	if (pacer->shielding)
		return;
	pacer->last_served = now;
	if (!ac_meter_served(meter, kind, size, now))
		return;

	may_try = now >= pacer->retry_at || ac_meter_peak(meter) >= 2 * pacer->open;
	if (bias && may_try && ac_meter_trustworthy(meter, pacer->backoff, now))
		ac_shield(pacer, bias, now);
	else
		ac_meter_advance(meter, now);
}

/* Notes an unshielded delay. The sensor is the kind that waits longest. */
static void ac_sample(struct ac_pacer *pacer, enum ac_sensor sensor, u64 delay)
{
	struct ac_meter *meter = &pacer->meter;

	if (sensor != pacer->sensor) {
		if (delay <= ac_meter_peak(meter))
			return;
		pacer->sensor = sensor;
		meter->last.samples = 0;
		meter->last.sum = 0;
		meter->latest.samples = 0;
		meter->latest.sum = 0;
	}
	meter->latest.samples++;
	meter->latest.sum += delay;
	meter->latest.peak = max(meter->latest.peak, delay);
}

/* A request that began in the pause shows how full the drive was, or that it is empty. */
static void ac_watch_pause(struct ac_pacer *pacer, enum ac_sensor sensor,
			   u64 delay, u64 now)
{
	pacer->open = max(pacer->open, delay);
	if (sensor != pacer->sensor || delay > pacer->open / 8 ||
	    ac_total(pacer->flying))
		return;
	pacer->resumed = min(pacer->resumed, now);
	pacer->due = min(pacer->due, now);
	pacer->last_sample = now;
	pacer->until = now + AC_PATIENCE;
}

/* Whether delays keep coming near what they were without shielding. */
static bool ac_overfull(struct ac_pacer *pacer, u64 delay)
{
	if (delay > pacer->open * 5 / 8)
		pacer->strikes += delay > pacer->open ? 2 * AC_STRIKE : AC_STRIKE;
	else if (pacer->strikes)
		pacer->strikes--;
	return pacer->strikes >= AC_STRIKES_TO_END;
}

/* Keeps the target at a delay that the drive can reach. */
static void ac_calibrate(struct ac_pacer *pacer, u64 delay, u32 bias, u64 now)
{
	u64 gap = min(ac_less(now, pacer->last_sample), AC_PATIENCE);
	u64 target = pacer->target, weight, n;

	pacer->samples++;
	n = min_t(u64, pacer->samples, AC_CALIBRATION);
	pacer->spacing = div64_u64(pacer->spacing * (n - 1) + gap, n);
	pacer->last_sample = now;
	pacer->least = n == 1 ? delay : min(pacer->least, delay);

	weight = ac_weight(pacer);
	pacer->best -= ac_less(pacer->best, pacer->stretch) * weight >>
		       (AC_WEIGHT_SHIFT + 3);
	if (pacer->samples <= AC_CALIBRATION)
		target = div64_u64(target * (n - 1) + delay + delay / 4, n);
	else if (delay < max(target / 2, pacer->least + pacer->least / 4) &&
		 pacer->stretch > ac_slowest(pacer->best, bias))
		target += target * weight >> (AC_WEIGHT_SHIFT + 1);

	target = min(target, pacer->open / 3);
	pacer->target = max(target, pacer->open / 64) ?: 1;
}

/* Moves the schedule by the error at once, and the pace by it over time. */
static void ac_steer(struct ac_pacer *pacer, u64 delay, u64 now)
{
	u64 period = ac_period(pacer), weight = ac_weight(pacer);
	bool binding = pacer->held || pacer->due > now;

	pacer->held = 0;
	if (!binding || delay > pacer->target / 2)
		pacer->until = now + AC_PATIENCE;

	if (delay >= pacer->target) {
		u64 shift = (delay - pacer->target) * weight >> AC_WEIGHT_SHIFT;

		pacer->due += shift;
		pacer->stretch += div64_u64(pacer->stretch * shift, 4 * period);
	} else if (binding) {
		u64 spare = (pacer->target - delay) * weight;
		u64 calm = ac_less(now + AC_PATIENCE, pacer->until);
		u64 step = div64_u64(spare, pacer->target) * (period + 2 * calm);

		pacer->due = ac_less(pacer->due, spare >> AC_WEIGHT_SHIFT);
		step = min(div64_u64(step, period), BIT_ULL(AC_WEIGHT_SHIFT + 4));
		pacer->stretch -= pacer->stretch * step >> (AC_WEIGHT_SHIFT + 5);
	}
}

static noinline void ac_watch_shielded(struct ac_pacer *pacer,
				       enum ac_sensor sensor, u64 delay,
				       u32 bias, u64 now)
{
	u64 limit = ac_slowest(AC_FULL_SPEED, bias);

	if (ac_overfull(pacer, delay)) {
		ac_unshield(pacer, now);
	} else if (sensor == pacer->sensor) {
		ac_calibrate(pacer, delay, bias, now);
		ac_steer(pacer, delay, now);
		if (pacer->stretch > limit + div64_u64(limit, 6))
			ac_unshield(pacer, now);
	}
}

void ac_pacer_watch(struct ac_pacer *pacer, enum ac_sensor sensor, u64 delay,
		    u32 bias, u64 now)
{
	u64 began = now - delay;

	delay = min(delay, AC_LONGEST_DELAY);
	ac_pacer_notice(pacer, delay, now);
	if (!pacer->shielding)
		ac_sample(pacer, sensor, delay);
	else if (began < pacer->resumed)
		ac_watch_pause(pacer, sensor, delay, now);
	else
		ac_watch_shielded(pacer, sensor, delay, bias, now);
}
