// SPDX-License-Identifier: GPL-2.0-only
/*
 * The files under queue/iosched/. State is here as well as the tunables, since
 * debugfs is closed to monitoring agents and under lockdown.
 */
#include <linux/kernel.h>
#include <linux/string.h>
#include <linux/sysfs.h>

#include "ac_disk.h"

static const char *const ac_policy_names[] = {
	[AC_POLICY_PAPER]	= "paper",
	[AC_POLICY_ADAPTIVE]	= "adaptive",
	NULL,
};

static const char *const ac_mapping_names[] = {
	[AC_MAPPING_LINEAR]	= "linear",
	[AC_MAPPING_STRIPED]	= "striped",
	[AC_MAPPING_NONE]	= "none",
	NULL,
};

static const char *const ac_flag_names[] = {
	[AC_ZERO] = "ZERO",
	[AC_PEND] = "PEND",
	[AC_END] = "END",
	[AC_PROC] = "PROC",
};

static ssize_t ac_setting_show(struct ac_disk *ad, enum ac_setting setting,
			       const char *const *names, char *page)
{
	u64 value;

	spin_lock_irq(&ad->lock);
	value = ad->core.setting[setting];
	spin_unlock_irq(&ad->lock);

	if (names)
		return sysfs_emit(page, "%s\n", names[value]);
	return sysfs_emit(page, "%llu\n", value);
}

static ssize_t ac_setting_store(struct ac_disk *ad, enum ac_setting setting,
				const char *const *names, const char *page,
				size_t count)
{
	struct ac_bypass_stats bypass;
	u64 value;

	if (names) {
		int index = __sysfs_match_string(names, -1, page);

		if (index < 0)
			return -EINVAL;
		value = index;
	} else if (kstrtou64(page, 10, &value)) {
		return -EINVAL;
	}
	if (!ac_setting_valid(setting, value))
		return -EINVAL;

	ac_bypass_sum(ad, &bypass);
	spin_lock_irq(&ad->lock);
	ac_tick(ad, ktime_get_ns());
	memcpy(ad->core.stats.passed, bypass.passed, sizeof(bypass.passed));
	ac_set(ad, setting, value);
	spin_unlock_irq(&ad->lock);

	ac_release_held(ad);
	return count;
}

#define AC_SETTING(name, setting, names)				\
static ssize_t ac_##name##_show(struct elevator_queue *eq, char *page)	\
{									\
	return ac_setting_show(eq->elevator_data, setting, names, page); \
}									\
static ssize_t ac_##name##_store(struct elevator_queue *eq,		\
				 const char *page, size_t count)	\
{									\
	return ac_setting_store(eq->elevator_data, setting, names,	\
				page, count);				\
}

AC_SETTING(policy, AC_SET_POLICY, ac_policy_names)
AC_SETTING(channels, AC_SET_CHANNELS, NULL)
AC_SETTING(mapping, AC_SET_MAPPING, ac_mapping_names)
AC_SETTING(stripe_bytes, AC_SET_STRIPE_BYTES, NULL)
AC_SETTING(batch, AC_SET_BATCH, NULL)
AC_SETTING(writes_starved, AC_SET_WRITES_STARVED, NULL)
AC_SETTING(read_bias, AC_SET_READ_BIAS, NULL)
AC_SETTING(sync_read_deadline_us, AC_SET_SYNC_READ_US, NULL)
AC_SETTING(async_read_deadline_us, AC_SET_ASYNC_READ_US, NULL)
AC_SETTING(sync_write_deadline_us, AC_SET_SYNC_WRITE_US, NULL)
AC_SETTING(async_write_deadline_us, AC_SET_ASYNC_WRITE_US, NULL)

static int ac_print_counters(const struct ac_disk *ad,
			     const struct ac_bypass_stats *bypass, char *page)
{
	u64 passed = bypass->passed[AC_READ] + bypass->passed[AC_WRITE];
	const struct ac_stats *stats = &ad->core.stats;
	u64 sent = passed - bypass->waiting;

	return sysfs_emit(page,
			  "inserted %llu\ndispatched %llu\ncompleted %llu\n"
			  "merged %llu\nfront_merges %llu\nback_merges %llu\n"
			  "requeued %llu\nexpired %llu\nheld %llu\n"
			  "queued %llu\nin_flight %llu\npassed %llu\n",
			  stats->inserted + passed, stats->dispatched + sent,
			  stats->completed + bypass->completed,
			  stats->merged, ad->front_merges, ad->back_merges,
			  stats->requeued + bypass->requeued, stats->expired, stats->held,
			  ad->core.queued + bypass->waiting,
			  ad->core.in_flight + sent - bypass->completed - bypass->requeued,
			  passed);
}

/* Goes by large requests, or by small ones until a large one has been measured. */
static u64 ac_bytes_per_second(const struct ac_meter *meter, enum ac_kind small)
{
	u64 unit = meter->unit[small + 1] ?: meter->unit[small];

	return unit ? div64_u64((u64)NSEC_PER_SEC << (AC_UNIT_SHIFT + SECTOR_SHIFT), unit) : 0;
}

static int ac_print_limits(const struct ac_disk *ad, char *page)
{
	const struct ac_pacer *pacer = &ad->core.adaptive.pacer;
	u64 now = ktime_get_ns();
	bool pacing;

	if (ac_is_paper(&ad->core))
		return 0;

	pacing = ac_pacing(pacer, now);
	return sysfs_emit(page,
			  "pacing_for_reads %d\npacing_for_sync_writes %d\n"
			  "write_bytes_per_s %llu\nunpaced_latency_ns %llu\n"
			  "paced_latency_ns %llu\nread_bytes_per_s %llu\n"
			  "pace_percent %llu\nfast_path %d\nsharing %d\n",
			  pacing && pacer->sensor == AC_READ_SENSOR,
			  pacing && pacer->sensor != AC_READ_SENSOR,
			  ac_bytes_per_second(&pacer->meter, AC_SMALL_WRITE),
			  pacer->open, pacer->loop.target,
			  ac_bytes_per_second(&pacer->meter, AC_SMALL_READ),
			  pacing ? div64_u64(100 * AC_FULL_SPEED, pacer->loop.stretch) : 0,
			  ad->core.lease.granted && now < ad->core.lease.ends, ac_sharing(ad));
}

static int ac_print_matrix(const struct ac_core *core, enum ac_direction dir,
			   char *page)
{
	int len = 0;
	u32 group;

	for (group = 0; group < core->groups; group++)
		len += sysfs_emit_at(page, len, "%u %u %s\n", group,
				     core->group_queued[dir][group],
				     ac_flag_names[ac_core_flag(core, dir, group)]);
	return len;
}

/* Prints under the lock, so that the numbers of one file agree. */
#define AC_STATE(name, print)						\
static ssize_t ac_##name##_show(struct elevator_queue *eq, char *page)	\
{									\
	struct ac_disk *ad = eq->elevator_data;				\
	struct ac_bypass_stats bypass;					\
	int len;							\
									\
	ac_bypass_sum(ad, &bypass);					\
	spin_lock_irq(&ad->lock);					\
	len = (print);							\
	spin_unlock_irq(&ad->lock);					\
	return len;							\
}

AC_STATE(counters, ac_print_counters(ad, &bypass, page))
AC_STATE(limits, ac_print_limits(ad, page))
AC_STATE(effect, ac_print_effect(ad, page))
AC_STATE(delays, ac_print_delays(ad, page))
AC_STATE(flows, ac_print_flows(ad, page))
AC_STATE(shares, ac_print_shares(ad, page))
AC_STATE(read_matrix, ac_print_matrix(&ad->core, AC_READ, page))
AC_STATE(write_matrix, ac_print_matrix(&ad->core, AC_WRITE, page))

#define AC_PER_CHANNEL(name, value)					\
static int ac_print_##name(const struct ac_core *core,			\
			   const struct ac_bypass_stats *bypass,	\
			   char *page)					\
{									\
	int len = 0;							\
	u32 g;								\
									\
	for (g = 0; g < core->groups; g++)				\
		len += sysfs_emit_at(page, len, "%llu%c", (u64)(value),	\
				     g + 1 < core->groups ? ' ' : '\n'); \
	return len;							\
}									\
AC_STATE(name, ac_print_##name(&ad->core, &bypass, page))

/* Requests pass only while there is one group. */
#define AC_DISPATCHED(dir) \
	(core->stats.group_dispatched[dir][g] +			\
	 (g ? 0 : ac_less(bypass->passed[dir], core->stats.passed_at_restart[dir])))

AC_PER_CHANNEL(channel_reads, AC_DISPATCHED(AC_READ))
AC_PER_CHANNEL(channel_writes, AC_DISPATCHED(AC_WRITE))
AC_PER_CHANNEL(channel_conflicts, core->stats.group_conflicts[g])
AC_PER_CHANNEL(channel_queued, core->group_queued[AC_READ][g] +
			       core->group_queued[AC_WRITE][g])
AC_PER_CHANNEL(channel_in_flight, core->group_in_flight[g])

/* Lets a recorder that has just attached learn the state of a busy disk. */
static ssize_t ac_snapshot_store(struct elevator_queue *eq, const char *page,
				 size_t count)
{
	if (!sysfs_streq(page, "1"))
		return -EINVAL;
	ac_trace_snapshot(eq->elevator_data);
	return count;
}

#define AC_ATTR_RW(name) __ATTR(name, 0644, ac_##name##_show, ac_##name##_store)
#define AC_ATTR_RO(name) __ATTR(name, 0444, ac_##name##_show, NULL)

AC_ATTRS_CONST struct elv_fs_entry ac_attrs[] = {
	AC_ATTR_RW(policy),
	AC_ATTR_RW(channels),
	AC_ATTR_RW(mapping),
	AC_ATTR_RW(stripe_bytes),
	AC_ATTR_RW(batch),
	AC_ATTR_RW(writes_starved),
	AC_ATTR_RW(read_bias),
	AC_ATTR_RW(sync_read_deadline_us),
	AC_ATTR_RW(async_read_deadline_us),
	AC_ATTR_RW(sync_write_deadline_us),
	AC_ATTR_RW(async_write_deadline_us),
	AC_ATTR_RO(counters),
	AC_ATTR_RO(limits),
	AC_ATTR_RO(effect),
	AC_ATTR_RO(delays),
	/* Who uses a disk, and when, is not for every user to see. */
	__ATTR(flows, 0400, ac_flows_show, NULL),
	AC_ATTR_RO(shares),
	AC_ATTR_RO(read_matrix),
	AC_ATTR_RO(write_matrix),
	AC_ATTR_RO(channel_reads),
	AC_ATTR_RO(channel_writes),
	AC_ATTR_RO(channel_conflicts),
	AC_ATTR_RO(channel_queued),
	AC_ATTR_RO(channel_in_flight),
	__ATTR(snapshot, 0200, NULL, ac_snapshot_store),
	__ATTR_NULL,
};
