// SPDX-License-Identifier: GPL-2.0-only
/* How the delays of watched requests steer the pacer. */
#include "ac_pacer.h"

/* The loop is stable only if it is slow beside the delay and the samples. */
#define AC_PERIOD_TARGETS	8
#define AC_PERIOD_SAMPLES	4
#define AC_SHORTEST_PERIOD	(4 * AC_MSEC)
#define AC_SPACING_SAMPLES	8
/* A mean of so many delays is right to about a quarter. */
#define AC_CALIBRATION		12
/* A strike takes so many good samples to wear off, which is about a 99th centile. */
#define AC_STRIKE		64
#define AC_STRIKES_TO_END	(3 * AC_STRIKE)
/* The unit of weights and shares. */
#define AC_ONE			BIT_ULL(20)
/*
 * How far bulk work may fall behind before the drive is measured again. If
 * samples seldom find it idle, it has probably become slower, and is given longer.
 */
#define AC_MAX_LOSS		(150 * AC_MSEC)
#define AC_MAX_LOSS_WHEN_BUSY	(4 * AC_PATIENCE)
/* Keeps the products of stretches within 64 bits. */
#define AC_MAX_STRETCH		(16 * AC_FULL_SPEED)

/* The target, which grows once requests take longer than at first. */
static u64 ac_aim(const struct ac_loop *loop)
{
	if (loop->stretch <= loop->first)
		return loop->target;
	return div64_u64(loop->target * (loop->stretch >> 20), loop->first >> 20);
}

/* The time in which an error is made good. */
u64 ac_loop_period(const struct ac_loop *loop)
{
	u64 period = max(AC_PERIOD_TARGETS * ac_aim(loop),
			 AC_PERIOD_SAMPLES * loop->spacing);

	return max(period, AC_SHORTEST_PERIOD);
}

/* Notes when a pause ends, and with it the backlog. */
void ac_loop_resume(struct ac_loop *loop, u64 at)
{
	loop->resumed = at;
	loop->last_sample = at;
	loop->mark_at = at;
	loop->mark = 0;
	loop->last = 0;
}

/*
 * Notes an unshielded delay. The sensor is the kind that waits longest, but a
 * write that ends in the drive's cache says less than the flush after it.
 */
static void ac_sample(struct ac_pacer *pacer, enum ac_sensor sensor, u64 delay,
		      u64 now)
{
	struct ac_meter *meter = &pacer->meter;

	if (sensor != pacer->sensor) {
		if (delay <= ac_meter_peak(meter) ||
		    (sensor == AC_WRITE_SENSOR && now < pacer->flushes_until))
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

/* A request from before a pause's end shows how full the drive was, or that it is empty. */
static void ac_watch_pause(struct ac_pacer *pacer, enum ac_sensor sensor,
			   u64 delay, u64 now)
{
	pacer->open = max(pacer->open, delay);
	if (sensor != pacer->sensor || now >= pacer->loop.resumed ||
	    delay > pacer->open / 16 || ac_total(pacer->flying))
		return;
	pacer->due = min(pacer->due, now);
	pacer->until = now + AC_PATIENCE;
	ac_loop_resume(&pacer->loop, now);
}

/* Whether delays keep coming near what they were without shielding. */
static bool ac_overfull(struct ac_loop *loop, u64 open, u64 delay)
{
	if (delay > open * 5 / 8)
		loop->strikes += delay > open ? 2 * AC_STRIKE : AC_STRIKE;
	else if (loop->strikes)
		loop->strikes--;
	return loop->strikes >= AC_STRIKES_TO_END;
}

/* Returns the delay that this sample and the one before both reached. */
static u64 ac_count_sample(struct ac_loop *loop, u64 delay, u64 now)
{
	u64 gap = min(ac_less(now, loop->last_sample), AC_PATIENCE);
	u64 both = min(delay, loop->last), n;

	loop->samples++;
	n = min_t(u64, loop->samples, AC_SPACING_SAMPLES);
	loop->spacing = div64_u64(loop->spacing * (n - 1) + gap, n);
	loop->least = n == 1 ? delay : min(loop->least, delay);
	if (!loop->calibrated || delay <= ac_aim(loop)) {
		loop->mark_at = now - delay;
		loop->mark = delay;
	}
	loop->last = delay;
	loop->last_sample = now;
	return both;
}

/* Finds the delay that the drive gives at the first pace. */
static void ac_calibrate(struct ac_pacer *pacer, u64 delay, u64 both, u64 now)
{
	/* A write feels nothing until the buffer is full, and then all at once. */
	u64 least = pacer->open / (pacer->sensor == AC_WRITE_SENSOR ? 1024 : 64);
	struct ac_loop *loop = &pacer->loop;
	u64 mean;

	if (both > pacer->open / 2) {
		ac_pacer_unshield(pacer, now);
		return;
	}
	pacer->until = now + AC_PATIENCE;
	loop->sum += delay;
	mean = div64_u64(loop->sum, loop->samples);
	loop->target = min(mean + mean / 8, div64_u64(pacer->open, 3));
	loop->target = max(loop->target, least) ?: 1;
	if (loop->samples < AC_CALIBRATION ||
	    now - loop->resumed < max(pacer->open, 8 * mean))
		return;
	loop->calibrated = 1;
	if (mean > div64_u64(pacer->open, 3))
		ac_pacer_unshield(pacer, now);
}

/* Raises a target that leaves the drive idle for longer than read_bias allows. */
static void ac_relent(struct ac_pacer *pacer, u64 delay, u64 both, u64 aim, u64 weight)
{
	struct ac_loop *loop = &pacer->loop;
	u64 quickest = loop->least + loop->least / 4, raised;

	loop->idle_share -= loop->idle_share * weight / (8 * AC_ONE);
	if (delay < quickest + aim / 8)
		loop->idle_share += weight / 8;

	if (loop->stretch >= loop->first + div64_u64(loop->first, 6)) {
		/*
		 * A steady delay may be a task in step with the pace, which slowing
		 * cannot help. A far slower pace is more likely a far slower drive.
		 */
		if (loop->stretch >= loop->first + loop->first / 2 ||
		    delay >= div64_u64(pacer->open, 3) || both < delay - delay / 16)
			return;
	} else if (delay >= max(aim / 2, quickest) || loop->stretch <= loop->first) {
		return;
	}
	raised = loop->target + loop->target * weight / (2 * AC_ONE);
	loop->target = max(loop->target, min(raised, div64_u64(pacer->open, 3)));
}

/* Slows the pace by the rate at which the delay has grown, and drains the backlog. */
static void ac_cut(struct ac_pacer *pacer, u64 delay, u64 now)
{
	struct ac_loop *loop = &pacer->loop;
	u64 run = ac_less(now - delay, loop->mark_at) ?: 1;
	u64 excess = min(div64_u64(ac_less(delay, loop->mark) * AC_ONE, run), AC_ONE);
	u64 pause = min(delay + delay * excess / AC_ONE, AC_PATIENCE / 2);

	loop->stretch += loop->stretch * excess / AC_ONE;
	loop->strikes += AC_STRIKE;
	pacer->due = max(pacer->due, now) + pause;
	ac_loop_resume(loop, pacer->due);
}

/* The longer delays have been far below the aim, the larger is the step. */
static void ac_hasten(struct ac_pacer *pacer, u64 step, u64 period, u64 now)
{
	struct ac_loop *loop = &pacer->loop;
	u64 calm = ac_less(now + AC_PATIENCE, pacer->until);
	/* Up to the speed that was measured, there is little risk. */
	u64 haste = loop->stretch > loop->first ? 32 : 2;

	step = div64_u64(step * (period + haste * calm), period) / 32;
	loop->stretch -= loop->stretch * min(step, AC_ONE / 2) / AC_ONE;
}

static bool ac_loses_too_much(const struct ac_pacer *pacer, u64 now)
{
	u64 allowed = AC_MAX_LOSS + pacer->open;

	if (pacer->loop.idle_share < AC_ONE / 8)
		allowed += AC_MAX_LOSS_WHEN_BUSY;
	return ac_less(now, pacer->paid) > allowed;
}

/* Moves the schedule by the error at once, and the pace by it over time. */
static void ac_steer(struct ac_pacer *pacer, u64 delay, u64 both, u64 now)
{
	struct ac_loop *loop = &pacer->loop;
	u64 aim = ac_aim(loop), period = ac_loop_period(loop);
	/* The part of a period that one sample stands for. */
	u64 weight = div64_u64(loop->spacing * AC_ONE, period);
	bool binding = loop->held || pacer->due > now;
	u64 limit;

	/* Near full speed the tail grows quickly, so the last margin must be earned. */
	if (loop->stretch < (AC_FULL_SPEED + loop->first) / 2 &&
	    loop->stretch > AC_FULL_SPEED * 3 / 4 && loop->target > pacer->open / 64)
		aim -= div64_u64(aim, 6);
	limit = max(4 * aim, pacer->open / 16);

	loop->held = 0;
	if (!binding || delay > aim / 2)
		pacer->until = now + AC_PATIENCE;
	ac_relent(pacer, delay, both, aim, weight);

	if (both > limit || delay > 2 * limit) {
		if (ac_pacer_foreign(pacer, pacer->flying)) {
			pacer->backoff = 0;
			ac_pacer_unshield(pacer, now);
			return;
		}
		ac_cut(pacer, delay, now);
	} else if (delay >= aim) {
		u64 shift = (delay - aim) * weight / AC_ONE;
		u64 step = div64_u64(shift * AC_ONE, 4 * period);

		pacer->due += shift;
		loop->stretch += loop->stretch * step / AC_ONE;
	} else if (binding) {
		u64 spare = (aim - delay) * weight;

		pacer->due = ac_less(pacer->due, spare / AC_ONE);
		ac_hasten(pacer, div64_u64(spare, aim), period, now);
	}

	if ((binding && ac_loses_too_much(pacer, now)) ||
	    loop->stretch > AC_MAX_STRETCH)
		ac_pacer_unshield(pacer, now);
}

static noinline void ac_watch_shielded(struct ac_pacer *pacer,
				       enum ac_sensor sensor, u64 delay, u64 now)
{
	u64 both;

	if (ac_overfull(&pacer->loop, pacer->open, delay)) {
		ac_pacer_unshield(pacer, now);
		return;
	}
	if (sensor != pacer->sensor)
		return;
	both = ac_count_sample(&pacer->loop, delay, now);
	if (pacer->loop.calibrated)
		ac_steer(pacer, delay, both, now);
	else
		ac_calibrate(pacer, delay, both, now);
}

void ac_pacer_watch(struct ac_pacer *pacer, enum ac_sensor sensor, u64 delay,
		    u64 now)
{
	u64 began = now - delay;

	delay = min(delay, AC_LONGEST_DELAY);
	ac_pacer_notice(pacer, delay, now);
	if (unlikely(sensor == AC_FLUSH_SENSOR)) {
		pacer->flushes_until = now + AC_PATIENCE;
		if (pacer->sensor == AC_WRITE_SENSOR)
			pacer->sensor = sensor;
	}
	if (!pacer->shielding)
		ac_sample(pacer, sensor, delay, now);
	else if (began < pacer->loop.resumed)
		ac_watch_pause(pacer, sensor, delay, now);
	else
		ac_watch_shielded(pacer, sensor, delay, now);
}
