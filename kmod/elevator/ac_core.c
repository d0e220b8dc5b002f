// SPDX-License-Identifier: GPL-2.0-only
/* The rules that both policies share: classes, groups, merges and settings. */
#include "ac_core.h"

#define AC_SECTOR_BYTES		512
#define AC_NSEC_PER_USEC	1000
#define AC_HOUR_US		3600000000ULL

/* The ranges of the spec. */
static const struct {
	u64 min, max;
} ac_range[AC_SETTINGS] = {
	[AC_SET_POLICY]		= { AC_POLICY_PAPER, AC_POLICY_ADAPTIVE },
	[AC_SET_CHANNELS]	= { 1, AC_MAX_GROUPS },
	[AC_SET_MAPPING]	= { AC_MAPPING_LINEAR, AC_MAPPING_NONE },
	[AC_SET_STRIPE_BYTES]	= { AC_SECTOR_BYTES, 1 << 30 },
	[AC_SET_BATCH]		= { 1, 65535 },
	[AC_SET_WRITES_STARVED]	= { 0, 65535 },
	[AC_SET_READ_BIAS]	= { 0, 100 },
	[AC_SET_SYNC_READ_US]	= { 1, AC_HOUR_US },
	[AC_SET_ASYNC_READ_US]	= { 1, AC_HOUR_US },
	[AC_SET_SYNC_WRITE_US]	= { 1, AC_HOUR_US },
	[AC_SET_ASYNC_WRITE_US]	= { 1, AC_HOUR_US },
	[AC_SET_CAPACITY]	= { 0, ~0ULL },
};

static enum ac_class ac_class_of(const struct ac_core *core, u8 flags)
{
	if (unlikely(flags & AC_FLAGS_AWAITED) && !ac_is_paper(core))
		return flags & AC_FLAG_WRITE ? AC_SYNC_WRITE : AC_SYNC_READ;
	if (flags & AC_FLAG_WRITE)
		return flags & AC_FLAG_SYNC ? AC_SYNC_WRITE : AC_ASYNC_WRITE;
	return flags & AC_FLAG_READ_AHEAD ? AC_ASYNC_READ : AC_SYNC_READ;
}

static u64 ac_deadline_of(const struct ac_core *core, enum ac_class class, u64 now)
{
	return now + core->setting[AC_SET_SYNC_READ_US + class] * AC_NSEC_PER_USEC;
}

static u32 ac_group_of(const struct ac_core *core, u64 sector)
{
	u64 piece;

	if (core->groups == 1)
		return 0;
	piece = div64_u64(sector, core->group_sectors);
	if (core->setting[AC_SET_MAPPING] == AC_MAPPING_LINEAR)
		return min_t(u64, piece, core->groups - 1);
	return piece - div64_u64(piece, core->groups) * core->groups;
}

static u32 *ac_queued_beside(struct ac_core *core, const struct ac_request *req)
{
	return &core->group_queued[ac_direction_of(req->class)][req->group];
}

static void ac_enqueue(struct ac_core *core, struct ac_request *req, u64 now)
{
	++*ac_queued_beside(core, req);
	if (ac_is_paper(core))
		ac_paper_enqueue(core, req);
	else
		ac_adaptive_enqueue(core, req, now);
}

/* This walks every request, but only when the geometry or policy changes. */
static void ac_restart(struct ac_core *core)
{
	const u64 *setting = core->setting;
	struct ac_stats *stats = &core->stats;
	struct ac_link *link;

	core->groups = setting[AC_SET_MAPPING] == AC_MAPPING_NONE ?
			       1 : setting[AC_SET_CHANNELS];
	if (setting[AC_SET_MAPPING] == AC_MAPPING_LINEAR)
		core->group_sectors = max_t(u64, 1,
			div64_u64(setting[AC_SET_CAPACITY], core->groups));
	else
		core->group_sectors = setting[AC_SET_STRIPE_BYTES] / AC_SECTOR_BYTES;

	memset(&core->lease, 0, sizeof(core->lease));
	memset(core->group_queued, 0, sizeof(core->group_queued));
	memcpy(stats->passed_at_restart, stats->passed, sizeof(stats->passed));
	memset(stats->group_dispatched, 0, sizeof(stats->group_dispatched));
	memset(stats->group_conflicts, 0, sizeof(stats->group_conflicts));
	if (ac_is_paper(core))
		ac_paper_reset(core);
	else
		ac_adaptive_reset(core);

	ac_list_for_each(link, &core->arrivals) {
		struct ac_request *req = ac_request_of(link, order);

		req->group = ac_group_of(core, req->sector);
		req->charge = 0;
		req->flow = 0;
		req->owner = 0;
		if (!(req->flags & AC_FLAG_AT_HEAD))
			ac_enqueue(core, req, 0);
	}
	ac_list_for_each(link, &core->departures)
		ac_request_of(link, order)->charge = 0;
}

void ac_core_init(struct ac_core *core, const u64 setting[AC_SETTINGS])
{
	memset(core, 0, sizeof(*core));
	memcpy(core->setting, setting, sizeof(core->setting));
	ac_list_init(&core->arrivals);
	ac_list_init(&core->departures);
	ac_list_init(&core->at_head);
	ac_restart(core);
}

bool ac_setting_valid(enum ac_setting setting, u64 value)
{
	if (setting == AC_SET_STRIPE_BYTES && value % AC_SECTOR_BYTES)
		return false;
	return value >= ac_range[setting].min && value <= ac_range[setting].max;
}

void ac_core_set(struct ac_core *core, enum ac_setting setting, u64 value)
{
	if (core->setting[setting] == value)
		return;
	core->setting[setting] = value;

	switch (setting) {
	case AC_SET_POLICY:
	case AC_SET_CHANNELS:
	case AC_SET_MAPPING:
	case AC_SET_STRIPE_BYTES:
		ac_restart(core);
		break;
	case AC_SET_CAPACITY:
		if (core->setting[AC_SET_MAPPING] == AC_MAPPING_LINEAR)
			ac_restart(core);
		break;
	default:
		break;
	}
	ac_core_release(core);
}

void ac_core_release(struct ac_core *core)
{
	if (!ac_is_paper(core))
		ac_adaptive_release(core);
}

void ac_core_insert(struct ac_core *core, struct ac_request *req, u64 now)
{
	req->class = ac_class_of(core, req->flags);
	req->group = ac_group_of(core, req->sector);
	req->deadline = ac_deadline_of(core, req->class, now);
	req->charge = 0;
	req->state = AC_QUEUED;

	ac_list_add_tail(&req->order, &core->arrivals);
	core->queued++;
	core->stats.inserted++;
	if (req->flags & AC_FLAG_AT_HEAD)
		ac_list_add(&req->by_age, &core->at_head);
	else
		ac_enqueue(core, req, now);
	core->lease.granted = AC_UNSETTLED;
}

static void ac_give_up_place(struct ac_core *core, struct ac_request *req)
{
	if (ac_is_paper(core))
		ac_paper_remove(core, req);
	else
		ac_adaptive_remove(core, req);
	--*ac_queued_beside(core, req);
	ac_list_del(&req->order);
	core->queued--;
}

void ac_core_merge(struct ac_core *core, struct ac_request *req,
		   struct ac_request *absorbed, u64 sector, u32 sectors)
{
	u32 added = ac_less(sectors, req->sectors);

	req->sector = sector;
	req->sectors = sectors;
	ac_weigh(req);
	if (!absorbed) {
		if (added && !ac_is_paper(core))
			ac_adaptive_grown(core, req, added);
		return;
	}

	if (absorbed->deadline < req->deadline) {
		ac_give_up_place(core, req);
		ac_list_replace(&absorbed->order, &req->order);
		ac_list_replace(&absorbed->by_age, &req->by_age);
		if (ac_is_paper(core))
			ac_list_replace(&absorbed->by_group, &req->by_group);
		req->charge = absorbed->charge;
		req->deadline = absorbed->deadline;
		req->priority = absorbed->priority;
		req->class = absorbed->class;
		req->group = absorbed->group;
	} else {
		ac_give_up_place(core, absorbed);
	}
	absorbed->state = AC_ABSENT;
	core->stats.merged++;
}

void ac_core_promote(struct ac_core *core, struct ac_request *req, u8 flags,
		     u64 now)
{
	bool known = req->flags & AC_FLAGS_AWAITED;

	req->flags |= flags;
	if (known || ac_is_paper(core))
		return;

	ac_give_up_place(core, req);
	req->class = ac_class_of(core, req->flags);
	req->deadline = min(req->deadline, ac_deadline_of(core, req->class, now));
	req->flow = 0;
	req->owner = 0;
	ac_list_add_tail(&req->order, &core->arrivals);
	core->queued++;
	ac_enqueue(core, req, now);
}

/* Takes a request off its list, on which a snapshot may have got as far as it. */
static __always_inline void ac_unlist(struct ac_request *req,
				      struct ac_link **cursor)
{
	if (unlikely(*cursor == &req->order))
		*cursor = req->order.prev;
	ac_list_del(&req->order);
}

struct ac_request *ac_core_dispatch(struct ac_core *core, u64 now, u64 *wake)
{
	struct ac_stats *stats = &core->stats;
	struct ac_request *req;

	*wake = 0;
	if (!core->queued)
		return NULL;

	if (!ac_list_empty(&core->at_head)) {
		req = ac_request_of(core->at_head.next, by_age);
		ac_list_del(&req->by_age);
	} else {
		req = ac_is_paper(core) ? ac_paper_dispatch(core, now) :
					  ac_adaptive_dispatch(core, now, wake);
		if (!req) {
			stats->held++;
			return NULL;
		}
		--*ac_queued_beside(core, req);
	}

	ac_unlist(req, &core->last_queued);
	ac_list_add_tail(&req->order, &core->departures);
	req->state = AC_IN_FLIGHT;
	req->dispatched_at = now;
	core->queued--;
	core->in_flight++;

	stats->dispatched++;
	stats->group_dispatched[ac_direction_of(req->class)][req->group]++;
	if (core->group_in_flight[req->group]++)
		stats->group_conflicts[req->group]++;
	return req;
}

static void ac_land(struct ac_core *core, struct ac_request *req)
{
	ac_unlist(req, &core->last_in_flight);
	req->state = AC_ABSENT;
	core->in_flight--;
	core->group_in_flight[req->group]--;
}

void ac_core_complete(struct ac_core *core, struct ac_request *req, u64 now)
{
	ac_land(core, req);
	core->stats.completed++;
	if (req->charge)
		ac_adaptive_complete(core, req, now);
}

void ac_core_fail(struct ac_core *core, struct ac_request *req)
{
	ac_land(core, req);
	core->stats.completed++;
	if (req->charge)
		ac_adaptive_forget(core, req);
}

void ac_core_requeue(struct ac_core *core, struct ac_request *req)
{
	ac_land(core, req);
	core->stats.requeued++;
	if (req->charge)
		ac_adaptive_forget(core, req);
}

void ac_core_flushed(struct ac_core *core, u64 took, u64 now)
{
	if (ac_is_paper(core))
		return;
	if (core->lease.granted == AC_DEEP_BULK)
		core->lease.granted = AC_UNSETTLED;
	ac_pacer_watch(&core->adaptive.pacer, AC_FLUSH_SENSOR, min(took, now), now);
}

void ac_core_drained(struct ac_core *core, u32 sectors, u8 flags, u64 now)
{
	struct ac_request req = {
		.sectors = sectors,
		.flags = flags,
		.class = ac_class_of(core, flags),
	};

	ac_weigh(&req);
	if (!ac_is_paper(core))
		ac_adaptive_drained(core, &req, now);
}

void ac_core_weigh(struct ac_core *core, u32 slot, u32 share)
{
	if (!ac_is_paper(core))
		core->adaptive.shares.slot[slot].share = share;
}

enum ac_matrix_flag ac_core_flag(const struct ac_core *core,
				 enum ac_direction dir, u32 group)
{
	if (ac_is_paper(core))
		return ac_paper_flag(core, dir, group);
	return core->group_queued[dir][group] ? AC_PEND : AC_ZERO;
}
