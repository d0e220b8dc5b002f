// SPDX-License-Identifier: GPL-2.0-only
/* Counts the effect of shielding as requests complete, and prints it. */
#include <linux/pid.h>
#include <linux/pid_namespace.h>
#include <linux/sysfs.h>

#include "ac_disk.h"

/* A window is one to two of these: enough for a tail, and still the present. */
#define AC_PERIOD	(5 * NSEC_PER_SEC)
/* Bulk work that keeps a drive busy completes a request at least this often. */
#define AC_BULK_GAP	(100 * NSEC_PER_MSEC)

static noinline void ac_turn_window(struct ac_window *window, u64 now)
{
	if (now - window->latest.began < 2 * AC_PERIOD)
		window->last = window->latest;
	else
		memset(&window->last, 0, sizeof(window->last));
	memset(&window->latest, 0, sizeof(window->latest));
	window->latest.began = now;
}

static struct ac_period *ac_period_at(struct ac_window *window, u64 now)
{
	if (unlikely(now - window->latest.began >= AC_PERIOD))
		ac_turn_window(window, now);
	return &window->latest;
}

/* The first octave is linear from 0. Returns AC_STEPS for what lies beyond the last. */
static u32 ac_step_of(u64 delay)
{
	u32 octave = fls64(delay >> AC_FIRST_OCTAVE | 1) - 1;

	if (delay >> AC_FIRST_OCTAVE == 0)
		return delay >> (AC_FIRST_OCTAVE - AC_STEP_BITS);
	delay >>= AC_FIRST_OCTAVE + octave - AC_STEP_BITS;
	return min_t(u32, (octave << AC_STEP_BITS) + delay, AC_STEPS);
}

static u64 ac_step_end(u32 step)
{
	u32 octave = (step >> AC_STEP_BITS ?: 1) - 1;

	return (u64)(step + 1 - (octave << AC_STEP_BITS)) <<
	       (AC_FIRST_OCTAVE + octave - AC_STEP_BITS);
}

static __always_inline void ac_count_delay(struct ac_window *window, u32 step,
					   u64 delay, u64 now)
{
	struct ac_period *period = ac_period_at(window, now);

	period->delays[min_t(u32, step, AC_STEPS - 1)]++;
	period->longest = max(period->longest, delay);
}

/* A latency-bound request or a flush has taken so long. */
void ac_effect_waited(struct ac_disk *ad, u64 delay)
{
	const struct ac_pacer *pacer = &ad->core.adaptive.pacer;
	struct ac_effect *effect = &ad->effect;
	u32 step = ac_step_of(delay);
	u64 now = ad->now;
	bool shielded;

	if (ac_is_paper(&ad->core))
		return;
	shielded = ac_pacing(pacer, now) && pacer->loop.began + delay <= now;
	effect->delay_sum[shielded] += delay;
	effect->delays[shielded][step >> AC_STEP_BITS]++;
	ac_count_delay(&effect->recent, step, delay, now);
	if (!shielded && now - effect->last_bulk < AC_BULK_GAP) {
		ac_count_delay(&effect->unshielded, step, delay, now);
		effect->last_unshielded = now;
	}
}

static void ac_count_bulk(struct ac_disk *ad, const struct ac_request *req, u64 made)
{
	const struct ac_pacer *pacer = &ad->core.adaptive.pacer;
	struct ac_effect *effect = &ad->effect;
	u64 now = ad->now;

	if (ac_pacing(pacer, now) && pacer->meter.unit[req->kind]) {
		struct ac_period *period = ac_period_at(&effect->recent, now);
		u64 work = ac_time_for(req->size, pacer->meter.unit[req->kind]);
		u64 busy = ac_less(now, max(effect->last_bulk, made));

		period->bulk_busy += busy;
		period->bulk_work += work;
		if (req->kind != AC_NO_DATA)
			period->bulk_sectors += req->sectors;
		effect->bulk_busy += busy;
		effect->bulk_work += work;
	}
	effect->last_bulk = now;
}

/* A new name replaces the one of its ways that was seen longest ago. */
static void ac_see_flow(struct ac_effect *effect, u32 name, bool bulk, u64 now)
{
	struct ac_seen_flow *flow = &effect->flows[ac_flow_home(name)];
	struct ac_seen_flow *oldest = flow, *end = flow + AC_FLOW_WAYS;

	while (flow->name != name) {
		if (flow->at < oldest->at)
			oldest = flow;
		if (++flow == end) {
			flow = oldest;
			flow->name = name;
		}
	}
	flow->at = now;
	flow->bulk = bulk;
}

/* Comes before the core hears of the completion. */
void ac_effect_served(struct ac_disk *ad, const struct ac_request *req)
{
	enum ac_role role = req->charge ? ac_adaptive_role(&ad->core, req) : AC_UNWATCHED;
	u64 made;

	if (role == AC_UNWATCHED)
		return;
	made = container_of(req, struct ac_entry, req)->rq->start_time_ns ?: req->dispatched_at;
	if (role == AC_PACED)
		ac_count_bulk(ad, req, made);
	else
		ac_effect_waited(ad, ac_less(ad->now, made));
	ac_see_flow(&ad->effect, req->flow, role == AC_PACED, ad->now);
}

static const struct ac_period ac_empty_period;

/* Leaves out a period that has ended too long ago. */
static const struct ac_period *ac_unless_stale(const struct ac_period *period, u64 now)
{
	return ac_less(now, period->began) < 2 * AC_PERIOD ? period : &ac_empty_period;
}

/* Rounds up, so that of under a hundred delays the 99th centile is the longest. */
static u64 ac_centile(const struct ac_period *a, const struct ac_period *b,
		      u64 samples, u32 centile)
{
	u64 longest = max(a->longest, b->longest), seen = 0;
	u32 step;

	for (step = 0; step < AC_STEPS - 1; step++) {
		seen += (u64)a->delays[step] + b->delays[step];
		if (100 * seen >= centile * samples)
			return min(ac_step_end(step), longest);
	}
	return longest;
}

static int ac_print_tail(char *page, int len, const char *name,
			 const struct ac_period *a, const struct ac_period *b)
{
	u64 samples = 0;
	u32 step;

	for (step = 0; step < AC_STEPS; step++)
		samples += (u64)a->delays[step] + b->delays[step];
	return sysfs_emit_at(page, len, "%s_samples %llu\n%s_p50_ns %llu\n%s_p99_ns %llu\n",
			     name, samples, name, ac_centile(a, b, samples, 50),
			     name, ac_centile(a, b, samples, 99));
}

int ac_print_effect(const struct ac_disk *ad, char *page)
{
	const struct ac_pacer *pacer = &ad->core.adaptive.pacer;
	const struct ac_effect *effect = &ad->effect;
	u64 now = max(ad->now, ktime_get_ns()), spell;
	const struct ac_period *a = ac_unless_stale(&effect->recent.last, now);
	const struct ac_period *b = ac_unless_stale(&effect->recent.latest, now);
	int len;

	if (ac_is_paper(&ad->core))
		return 0;

	spell = ac_pacing(pacer, now) ? now - pacer->loop.began : 0;
	/* Any end of a spell sets backoff to 1. Only short spells in a row raise it. */
	len = sysfs_emit(page,
			 "spell_ns %llu\nin_vain %d\nbulk_age_ns %llu\nunshielded_age_ns %llu\n"
			 "recent_bulk_busy_ns %llu\nrecent_bulk_work_ns %llu\n"
			 "recent_bulk_bytes %llu\nbulk_busy_ns %llu\nbulk_work_ns %llu\n"
			 "shielded_delay_sum_ns %llu\nunshielded_delay_sum_ns %llu\n",
			 spell, pacer->backoff > 1 && spell < AC_GOOD_RUN,
			 now - effect->last_bulk, now - effect->last_unshielded,
			 a->bulk_busy + b->bulk_busy, a->bulk_work + b->bulk_work,
			 (a->bulk_sectors + b->bulk_sectors) << SECTOR_SHIFT,
			 effect->bulk_busy, effect->bulk_work,
			 effect->delay_sum[true], effect->delay_sum[false]);
	len += ac_print_tail(page, len, "recent", a, b);
	return len + ac_print_tail(page, len, "unshielded", &effect->unshielded.last,
				   &effect->unshielded.latest);
}

int ac_print_delays(const struct ac_disk *ad, char *page)
{
	const struct ac_effect *effect = &ad->effect;
	int len = 0;
	u32 octave;

	for (octave = 0; octave <= AC_OCTAVES; octave++)
		len += sysfs_emit_at(page, len, "%llu %llu %llu\n",
				     octave < AC_OCTAVES ? BIT_ULL(AC_FIRST_OCTAVE + octave) : U64_MAX,
				     effect->delays[true][octave], effect->delays[false][octave]);
	return len;
}

/* Returns 0 for a task that has gone, or that the reader cannot see. */
static pid_t ac_pid_for_reader(pid_t global)
{
	pid_t pid;

	rcu_read_lock();
	pid = pid_vnr(find_pid_ns(global, &init_pid_ns));
	rcu_read_unlock();
	return pid;
}

/* Takes apart the names that ac_current_flow() makes. */
int ac_print_flows(const struct ac_disk *ad, char *page)
{
	u64 now = max(ad->now, ktime_get_ns());
	int len = 0;
	u32 i;

	for (i = 0; i < AC_FLOW_SLOTS; i++) {
		const struct ac_seen_flow *flow = &ad->effect.flows[i];
		pid_t owner = flow->name % PID_MAX_LIMIT;

		if (flow->name && now - flow->at < AC_PERIOD)
			len += sysfs_emit_at(page, len, "%s %s %d %llu\n",
					     flow->bulk ? "bulk" : "light", owner ? "task" : "kworker",
					     ac_pid_for_reader(owner), now - flow->at);
	}
	return len;
}
