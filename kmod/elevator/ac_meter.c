// SPDX-License-Identifier: GPL-2.0-only
/* "Measuring" in docs/adaptive-rules.md. */
#include "ac_meter.h"

/* Longer than the clumps in which completions come. */
#define AC_SHORTEST_ROUND	(2 * AC_MSEC)
/* What is older says little of a drive whose speed swings. */
#define AC_LONGEST_ROUND	(500 * AC_MSEC)
/* One request more or less then changes a speed by an eighth at most. */
#define AC_ROUND_REQUESTS	8
/* Slow requests end evenly enough, and waiting for eight would take too long. */
#define AC_ROUND_PATIENCE	(40 * AC_MSEC)
/* No pace spares a request the one or two that are being served. */
#define AC_WORTH_REQUESTS	3
/* Keeps the products of units within 64 bits. */
#define AC_MAX_UNIT		BIT_ULL(36)
#define AC_WHOLE		256

static u64 ac_distance(u64 a, u64 b)
{
	return a > b ? a - b : b - a;
}

u64 ac_total(const u64 work[AC_KINDS])
{
	u64 sum = 0;
	u32 kind;

	for (kind = 0; kind < AC_KINDS; kind++)
		sum += work[kind];
	return sum;
}

u64 ac_meter_cost(const struct ac_meter *meter, const u64 work[AC_KINDS])
{
	u64 sum = 0;
	u32 kind;

	for (kind = 0; kind < AC_KINDS; kind++)
		sum += ac_time_for(work[kind], meter->unit[kind]);
	return sum;
}

void ac_meter_restart(struct ac_meter *meter, u64 now)
{
	meter->began = now;
	meter->last = (struct ac_round){};
	meter->latest = (struct ac_round){ .start = now };
}

bool ac_meter_served(struct ac_meter *meter, enum ac_kind kind, u32 size, u64 now)
{
	struct ac_round *round = &meter->latest;
	u64 length = now - round->start;

	round->work[kind] += size;
	round->requests++;
	if (length < (round->requests < AC_ROUND_REQUESTS ? AC_ROUND_PATIENCE :
							    AC_SHORTEST_ROUND))
		return false;
	if (round->idle < length / 4)
		return true;
	ac_meter_restart(meter, now);
	return false;
}

void ac_meter_advance(struct ac_meter *meter, u64 now)
{
	struct ac_round *round = &meter->latest;
	u64 earlier = round->start - meter->began;

	/* The first round fills the drive's buffer, so its work says nothing. */
	if (!earlier) {
		memset(round, 0, offsetof(struct ac_round, samples));
		round->start = now;
	} else if (now - round->start >= min(earlier / 2, AC_LONGEST_ROUND)) {
		meter->last = *round;
		*round = (struct ac_round){ .start = now };
	}
}

static u64 ac_speed(const struct ac_round *round, u64 end)
{
	return div64_u64(ac_total(round->work) << 24, max(end - round->start, 1ULL));
}

bool ac_meter_trustworthy(const struct ac_meter *meter, bool careful, u64 now)
{
	const struct ac_round *last = &meter->last, *latest = &meter->latest;
	u64 samples = last->samples + latest->samples;
	u64 peak = ac_meter_peak(meter), length = now - last->start;
	u64 speed;

	if (!last->requests || !samples || length < peak / 4)
		return false;
	if (careful) {
		u64 spread = ac_less(peak, div64_u64(last->sum + latest->sum, samples));

		if (samples == 1 || length < peak || length < 4 * spread)
			return false;
	}
	speed = ac_speed(latest, now);
	return ac_distance(speed, ac_speed(last, latest->start)) <= speed / 4;
}

bool ac_meter_promising(const struct ac_meter *meter, u64 now)
{
	u64 each = div64_u64(now - meter->last.start,
			     meter->last.requests + meter->latest.requests);

	return ac_meter_peak(meter) >= AC_WORTH_REQUESTS * each;
}

bool ac_meter_learn(struct ac_meter *meter, u64 *kinds, u64 now)
{
	u64 work[AC_KINDS], share[AC_KINDS], squares = 0;
	u64 took = now - meter->last.start, predicted, total;
	u32 kind;

	for (kind = 0; kind < AC_KINDS; kind++)
		work[kind] = meter->last.work[kind] + meter->latest.work[kind];
	predicted = ac_meter_cost(meter, work);
	total = ac_total(work);
	*kinds = 0;
	for (kind = 0; kind < AC_KINDS; kind++) {
		share[kind] = div64_u64(work[kind] * AC_WHOLE, total);
		squares += share[kind] * share[kind];
		if (work[kind] > total / 16)
			*kinds |= BIT_ULL(kind);
	}

	for (kind = 0; kind < AC_KINDS; kind++) {
		u64 unit = meter->unit[kind];

		if (!work[kind])
			continue;
		/* More time is blamed on the kinds that made up most of the work. */
		if (took < predicted)
			unit = unit * div64_u64(took << 16, predicted) >> 16;
		else
			unit += div64_u64(div64_u64((took - predicted) << AC_UNIT_SHIFT, total) *
					  share[kind] * AC_WHOLE, squares);
		meter->unit[kind] = min(unit ?: 1, AC_MAX_UNIT);
	}
	return ac_distance(took, predicted) >= took / 4;
}
