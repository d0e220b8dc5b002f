// SPDX-License-Identifier: GPL-2.0-only
/*
 * The adaptive policy of docs/adaptive-rules.md: light requests go at once, and bulk
 * ones wait as long as the pacer says.
 */
#include "ac_core.h"

/* What a bulk flow sends in one turn: small requests, or a typical large one. */
#define AC_TURN_SECTORS		256
#define AC_NEVER		(~0ULL)

static u32 ac_slot_of(const struct ac_request *req)
{
	return req->charge % AC_FLOW_SLOTS;
}

/* Whether the delay of a request that is not paced is someone's wait. */
static __always_inline bool ac_watched(const struct ac_adaptive *ap,
				       const struct ac_request *req)
{
	if (unlikely(req->charge & AC_OWNED) &&
	    ac_shares_greedy(&ap->shares, req, ap->flows.slot[ac_slot_of(req)].deep))
		return false;
	return req->class != AC_ASYNC_WRITE && !(req->flags & AC_FLAG_NO_DATA) &&
	       !ac_flow_heavy(&ap->flows, ac_slot_of(req));
}

enum ac_role ac_adaptive_role(const struct ac_core *core, const struct ac_request *req)
{
	if (ac_tier_of(req) >= AC_BULK)
		return AC_PACED;
	return ac_watched(&core->adaptive, req) ? AC_WATCHED : AC_UNWATCHED;
}

void ac_adaptive_reset(struct ac_core *core)
{
	struct ac_adaptive *ap = &core->adaptive;
	u32 i;

	memset(ap, 0, sizeof(*ap));
	for (i = 0; i < AC_LANES; i++)
		ac_list_init(&ap->lanes[i]);
	for (i = 0; i < AC_FLOW_SLOTS; i++) {
		ac_list_init(&ap->flows.slot[i].lanes[AC_READ]);
		ac_list_init(&ap->flows.slot[i].lanes[AC_WRITE]);
	}
}

static enum ac_tier ac_classify(const struct ac_request *req, bool heavy)
{
	if (req->priority == AC_PRIORITY_REALTIME)
		return AC_REALTIME;
	if (req->flags & AC_FLAGS_AWAITED)
		return AC_LIGHT;
	if (req->priority == AC_PRIORITY_IDLE)
		return heavy ? AC_IDLE : AC_BULK;
	return heavy ? AC_BULK : AC_LIGHT;
}

/* A shallow flow waits for each request. Beside writeback, so does a sync writer. */
static bool ac_waited_for(const struct ac_adaptive *ap, const struct ac_flow *flow,
			  const struct ac_request *req)
{
	return flow->outstanding < AC_SHALLOW_DEPTH ||
	       (req->class == AC_SYNC_WRITE && ap->writeback);
}

/*
 * Whether a request need not wait for a pause, or for the pace of other kinds.
 * It cannot build a backlog: only a write stays in the drive once it has ended.
 */
static bool ac_bystander(const struct ac_adaptive *ap, const struct ac_flow *flow,
			 const struct ac_request *req, u64 now)
{
	u64 paced = BIT_ULL(AC_SMALL_WRITE) | BIT_ULL(AC_LARGE_WRITE);

	if (now >= ap->pacer.loop.resumed)
		paced |= ap->pacer.known;
	return flow->outstanding < AC_SHALLOW_DEPTH &&
	       req->priority != AC_PRIORITY_IDLE && !(paced & BIT_ULL(req->kind));
}

static __always_inline void ac_count_outstanding(struct ac_adaptive *ap,
						 const struct ac_request *req,
						 int sign)
{
	ap->flows.slot[ac_slot_of(req)].outstanding += sign;
	if (req->class == AC_ASYNC_WRITE && ac_tier_of(req) >= AC_BULK)
		ap->writeback += sign;
}

static enum ac_manner ac_manner_of(const struct ac_adaptive *ap,
				   const struct ac_request *req, u32 slot)
{
	enum ac_manner manner = ac_flow_manner(&ap->flows, slot);

	if (req->priority != AC_PRIORITY_BEST_EFFORT ||
	    (manner != AC_SHALLOW && (req->flags & AC_FLAGS_AWAITED)))
		return AC_UNSETTLED;
	return manner;
}

void ac_adaptive_enqueue(struct ac_core *core, struct ac_request *req, u64 now)
{
	struct ac_adaptive *ap = &core->adaptive;
	u32 slot = ac_flow_find(&ap->flows, req->flow), size, owned = 0;
	struct ac_flow *flow;
	struct ac_link *lane;
	enum ac_tier tier;

	if (unlikely(slot == AC_FLOW_SLOTS))
		slot = ac_flow_claim(&ap->flows, req->flow);
	flow = &ap->flows.slot[slot];
	ac_weigh(req);
	size = req->size;
	ap->flows.traffic += size;
	if (req->sectors > AC_SMALL_SECTORS || !ac_waited_for(ap, flow, req)) {
		ac_flow_owe(&ap->flows, slot, size);
		flow->deep = AC_DEEP_MEMORY;
	} else if (flow->deep) {
		flow->deep--;
	}
	ac_lease_note(&core->lease, ac_manner_of(ap, req, slot), req->owner);

	tier = ac_classify(req, ac_flow_heavy(&ap->flows, slot));
	if (tier >= AC_BULK && ac_pacing(&ap->pacer, now) && ac_bystander(ap, flow, req, now))
		tier = AC_LIGHT;
	if (unlikely(ac_shares_notice(&ap->shares, req->owner, now))) {
		owned = ac_shares_book(&ap->shares, req, flow->deep && flow->outstanding,
				       &tier, now);
		/* Those who were shielded have turned out greedy. The pace has no room for them. */
		if (ap->pacer.shielding && tier == AC_BULK && ac_contested(&ap->shares) &&
		    ((owned & AC_DEMOTED) || slot == ap->sampled))
			ap->pacer.until = 0;
	}
	if (tier >= AC_BULK && now < ap->pacer.until &&
	    !ap->waiting[AC_BULK] && !ap->waiting[AC_IDLE])
		ac_pacer_bulk_arrives(&ap->pacer,
				      !ap->flying[AC_BULK] && !ap->flying[AC_IDLE], now);

	lane = &ap->lanes[tier];
	if (tier == AC_BULK) {
		lane = &flow->lanes[ac_direction_of(req->class)];
		ap->bulk_flows |= BIT_ULL(slot);
	} else if (tier == AC_LIGHT && ac_direction_of(req->class) == AC_WRITE) {
		lane = &ap->lanes[AC_LIGHT_WRITES];
	}
	ac_list_add_tail(&req->by_age, lane);
	req->charge = owned | AC_BOOKED | tier << AC_TIER_SHIFT | slot;
	if (owned)
		ac_shares_count(&ap->shares, req, true, 1);
	ac_count_outstanding(ap, req, 1);
	ap->waiting[tier]++;
}

void ac_adaptive_grown(struct ac_core *core, struct ac_request *req, u32 sectors)
{
	struct ac_flows *flows = &core->adaptive.flows;

	sectors = min_t(u32, sectors, AC_MAX_SIZE);
	flows->traffic += sectors;
	ac_flow_owe(flows, ac_slot_of(req), sectors);
}

static __always_inline void ac_unlink(struct ac_adaptive *ap,
				      struct ac_request *req)
{
	const struct ac_flow *flow = &ap->flows.slot[ac_slot_of(req)];

	ac_list_del(&req->by_age);
	ap->waiting[ac_tier_of(req)]--;
	if (unlikely(req->charge & AC_OWNED))
		ac_shares_count(&ap->shares, req, true, -1);
	if (!ap->waiting[AC_BULK])
		ap->bulk_flows = 0;
	else if (ac_list_empty(&flow->lanes[AC_READ]) &&
		 ac_list_empty(&flow->lanes[AC_WRITE]))
		ap->bulk_flows &= ~BIT_ULL(ac_slot_of(req));
}

void ac_adaptive_remove(struct ac_core *core, struct ac_request *req)
{
	ac_unlink(&core->adaptive, req);
	ac_count_outstanding(&core->adaptive, req, -1);
}

void ac_adaptive_release(struct ac_core *core)
{
	core->adaptive.released = core->queued;
	core->adaptive.pacer.until = 0;
	core->lease.granted = AC_UNSETTLED;
}

static struct ac_request *ac_more_urgent(struct ac_request *urgent,
					 const struct ac_link *lanes, u32 count)
{
	for (; count; count--, lanes++) {
		struct ac_request *head;

		if (ac_list_empty(lanes))
			continue;
		head = ac_request_of(lanes->next, by_age);
		if (!urgent || head->deadline < urgent->deadline)
			urgent = head;
	}
	return urgent;
}

static struct ac_request *ac_most_urgent(const struct ac_adaptive *ap)
{
	struct ac_request *urgent = ac_more_urgent(NULL, ap->lanes, AC_LANES);
	u64 rest;

	for (rest = ap->bulk_flows; rest; rest &= rest - 1)
		urgent = ac_more_urgent(urgent, ap->flows.slot[__ffs64(rest)].lanes,
					AC_DIRECTIONS);
	return urgent;
}

static __always_inline const struct ac_link *ac_flow_lane(const struct ac_core *core,
							  u32 slot)
{
	const struct ac_adaptive *ap = &core->adaptive;
	const struct ac_link *lanes = ap->flows.slot[slot].lanes;
	enum ac_direction first = AC_READ;

	/* While shielding, an even mix keeps the backlog even. */
	if (ap->reads_in_a_row >= core->setting[AC_SET_WRITES_STARVED] ||
	    (ap->reads_in_a_row && ap->pacer.shielding))
		first = AC_WRITE;
	return ac_list_empty(&lanes[first]) ? &lanes[!first] : &lanes[first];
}

/* Returns the most urgent lane of the owner that is furthest behind. */
static noinline const struct ac_link *ac_fairest_lane(const struct ac_core *core)
{
	const struct ac_adaptive *ap = &core->adaptive;
	const struct ac_link *fairest = NULL;
	u64 least = 0, earliest = 0, rest;

	for (rest = ap->bulk_flows; rest; rest &= rest - 1) {
		const struct ac_link *lane = ac_flow_lane(core, __ffs64(rest));
		const struct ac_request *head = ac_request_of(lane->next, by_age);
		u64 vtime = head->charge & AC_OWNED ?
				    ap->shares.slot[ac_owner_slot(head)].vtime : 0;

		if (!fairest || vtime < least || (vtime == least && head->deadline < earliest)) {
			fairest = lane;
			least = vtime;
			earliest = head->deadline;
		}
	}
	return fairest;
}

static const struct ac_link *ac_next_bulk_lane(const struct ac_core *core)
{
	const struct ac_adaptive *ap = &core->adaptive;
	u64 ahead = ap->bulk_flows & -BIT_ULL(ap->turn);

	if (unlikely(ac_contested(&ap->shares)))
		return ac_fairest_lane(core);
	return ac_flow_lane(core, __ffs64(ahead ?: ap->bulk_flows));
}

static const struct ac_link *ac_next_light_lane(const struct ac_core *core)
{
	const struct ac_adaptive *ap = &core->adaptive;
	const struct ac_link *reads = &ap->lanes[AC_LIGHT];
	const struct ac_link *writes = &ap->lanes[AC_LIGHT_WRITES];

	if (ap->light_reads_in_a_row >= core->setting[AC_SET_WRITES_STARVED])
		return ac_list_empty(writes) ? reads : writes;
	return ac_list_empty(reads) ? writes : reads;
}

/* Returns how long a paced tier must leave the drive to a higher class. */
static u64 ac_yields_until(const struct ac_core *core, enum ac_tier tier)
{
	const struct ac_adaptive *ap = &core->adaptive;
	u64 allowed = tier == AC_IDLE ? 1 : core->setting[AC_SET_CHANNELS];
	u32 higher = tier == AC_IDLE ? AC_IDLE : AC_LIGHT;
	u64 until = 0;

	if (ap->flying[tier] < allowed)
		return 0;
	while (higher--) {
		if (ap->waiting[higher] || ap->flying[higher])
			return AC_NEVER;
		until = max(until, ap->active_until[higher]);
	}
	return until;
}

static u64 ac_held_until(struct ac_core *core, const struct ac_request *req,
			 u64 now)
{
	struct ac_adaptive *ap = &core->adaptive;
	u64 until;

	if (ac_tier_of(req) < AC_BULK || ap->released)
		return 0;
	/*
	 * A pace makes all owners wait, so that their order is enough. After the
	 * grace, the one that is behind may have stopped competing.
	 */
	if (unlikely(ac_contested(&ap->shares)) && ac_tier_of(req) == AC_BULK &&
	    (req->charge & AC_OWNED) && !ac_pacing(&ap->pacer, now) &&
	    ac_shares_hold(&ap->shares, req))
		return now + AC_GRACE;
	if (!core->setting[AC_SET_READ_BIAS])
		return 0;
	until = ac_yields_until(core, ac_tier_of(req));
	if (until > now)
		return until;
	if (!ac_pacing(&ap->pacer, now) || !ap->pacer.meter.unit[req->kind])
		return 0;
	return ac_pacer_release(&ap->pacer, ap->work[req->group].busy_until, now);
}

static struct ac_request *ac_choose(struct ac_core *core, u64 now, u64 *wake)
{
	struct ac_adaptive *ap = &core->adaptive;
	struct ac_request *chosen = NULL;
	u32 tier;

	for (tier = 0; tier < AC_TIERS; tier++) {
		const struct ac_link *lane = &ap->lanes[tier];
		struct ac_request *req;
		u64 until;

		if (!ap->waiting[tier])
			continue;
		if (chosen && ap->passed[tier] < core->setting[AC_SET_BATCH])
			continue;
		if (tier == AC_BULK)
			lane = ac_next_bulk_lane(core);
		else if (tier == AC_LIGHT)
			lane = ac_next_light_lane(core);
		req = core->groups > 1 ? ac_groups_choose(core, lane, now) :
					 ac_request_of(lane->next, by_age);
		until = ac_held_until(core, req, now);
		if (until > now)
			*wake = min(*wake, until);
		else
			chosen = req;
	}
	return chosen;
}

static noinline struct ac_request *ac_decide(struct ac_core *core, u64 now,
					     u64 *wake)
{
	struct ac_adaptive *ap = &core->adaptive;
	struct ac_request *req = NULL;
	u64 hold_ends = AC_NEVER;
	bool expired = false;
	u32 tier;

	if (ap->since_check >= core->setting[AC_SET_BATCH]) {
		ap->since_check = 0;
		expired = ac_most_urgent(ap)->deadline <= now;
	}
	if (!expired)
		req = ac_choose(core, now, &hold_ends);
	if (!req) {
		req = ac_most_urgent(ap);
		if (req->deadline > now) {
			*wake = min(hold_ends, req->deadline);
			return NULL;
		}
		core->stats.expired++;
	}

	for (tier = 0; tier < AC_TIERS; tier++)
		ap->passed[tier] = ap->waiting[tier] && tier != ac_tier_of(req) ?
					   ap->passed[tier] + 1 : 0;
	if (ap->released)
		ap->released--;
	return req;
}

/*
 * On a drive that keeps up, one request waits and nothing can hold it. Returns
 * that request where ac_decide() would, with the same effect, or else NULL.
 */
static struct ac_request *ac_uncontested(struct ac_core *core, u64 now)
{
	struct ac_adaptive *ap = &core->adaptive;
	struct ac_request *req = ac_request_of(core->arrivals.next, order);

	if (core->queued > 1 || ap->released || req->deadline <= now)
		return NULL;
	if (ac_tier_of(req) >= AC_BULK &&
	    (ac_tier_of(req) == AC_IDLE || ap->pacer.shielding || ac_contested(&ap->shares) ||
	     ap->flying[AC_REALTIME] || ap->active_until[AC_REALTIME] > now))
		return NULL;
	if (ap->since_check >= core->setting[AC_SET_BATCH])
		ap->since_check = 0;
	memset(ap->passed, 0, sizeof(ap->passed));
	return req;
}

static u64 ac_reads_after(u64 run, const struct ac_request *req)
{
	return ac_direction_of(req->class) == AC_READ ? run + 1 : 0;
}

static void ac_take_paced(struct ac_core *core, const struct ac_request *req,
			  u64 now)
{
	struct ac_adaptive *ap = &core->adaptive;
	enum ac_kind kind = req->kind;
	u32 size = req->size;
	u64 cost;

	ap->pacer.flying[kind] += size;
	if (ac_tier_of(req) == AC_BULK) {
		ap->turn_size = size + (ap->turn == ac_slot_of(req) ? ap->turn_size : 0);
		ap->turn = ac_slot_of(req);
		if (ap->turn_size >= AC_TURN_SECTORS) {
			ap->turn = (ap->turn + 1) % AC_FLOW_SLOTS;
			ap->turn_size = 0;
		}
		ap->reads_in_a_row = ac_reads_after(ap->reads_in_a_row, req);
	}
	if (!ac_pacing(&ap->pacer, now))
		return;
	cost = ac_pacer_send(&ap->pacer, kind, size, core->groups > 1, now);
	if (cost && core->groups > 1)
		ac_groups_occupy(core, req, cost, now);
}

/* For when the last waiting request has gone, after many that were alike. */
static void ac_offer_lease(struct ac_core *core, u64 now)
{
	const struct ac_adaptive *ap = &core->adaptive;
	struct ac_lease *lease = &core->lease;

	if (core->groups > 1 || now < ap->shares.until || ac_pacing(&ap->pacer, now) ||
	    ap->flying[AC_IDLE] || ap->flying[AC_REALTIME])
		return;
	if (lease->manner == AC_DEEP_BULK ? now < ap->pacer.until : ap->flying[AC_BULK])
		return;
	lease->granted = lease->manner;
	lease->ends = now + AC_LEASE_TERM;
}

struct ac_request *ac_adaptive_dispatch(struct ac_core *core, u64 now, u64 *wake)
{
	struct ac_adaptive *ap = &core->adaptive;
	struct ac_request *req;

	if (unlikely(ap->shares.competing))
		ac_shares_review(&ap->shares, now);
	req = ac_uncontested(core, now) ?: ac_decide(core, now, wake);
	if (!req)
		return NULL;
	ac_unlink(ap, req);
	if (unlikely(req->charge & AC_OWNED)) {
		ac_shares_count(&ap->shares, req, false, 1);
		ac_shares_charge(&ap->shares, req);
	}
	ap->flying[ac_tier_of(req)]++;
	ap->since_check++;
	if (core->groups > 1)
		ac_groups_count(core, req, 1);
	if (ac_tier_of(req) >= AC_BULK) {
		ac_take_paced(core, req, now);
	} else {
		if (ac_tier_of(req) == AC_LIGHT)
			ap->light_reads_in_a_row = ac_reads_after(ap->light_reads_in_a_row, req);
		if (ac_watched(ap, req))
			ac_pacer_notice(&ap->pacer, 0, now);
	}
	if (core->lease.calm >= AC_CALM_REQUESTS && core->queued == 1)
		ac_offer_lease(core, now);
	return req;
}

static __always_inline void ac_uncount(struct ac_core *core,
				       const struct ac_request *req)
{
	struct ac_adaptive *ap = &core->adaptive;

	ap->flying[ac_tier_of(req)]--;
	ac_count_outstanding(ap, req, -1);
	if (unlikely(req->charge & AC_OWNED))
		ac_shares_count(&ap->shares, req, false, -1);
	if (ac_tier_of(req) >= AC_BULK)
		ap->pacer.flying[req->kind] -= req->size;
	if (core->groups > 1)
		ac_groups_count(core, req, -1);
}

/* Bulk work is light at first, and must not be shielded from itself. */
static u32 ac_bias_of(const struct ac_core *core)
{
	const struct ac_adaptive *ap = &core->adaptive;

	return ac_flow_heavy(&ap->flows, ap->sampled) ? 0 : core->setting[AC_SET_READ_BIAS];
}

void ac_adaptive_drained(struct ac_core *core, const struct ac_request *req, u64 now)
{
	struct ac_pacer *pacer = &core->adaptive.pacer;

	if (now < pacer->until)
		ac_pacer_served(pacer, req->kind, req->size, ac_bias_of(core), now);
}

void ac_adaptive_complete(struct ac_core *core, struct ac_request *req, u64 now)
{
	struct ac_adaptive *ap = &core->adaptive;
	u64 delay = now - req->dispatched_at;

	ac_uncount(core, req);
	ap->active_until[ac_tier_of(req)] = now + delay;
	if (unlikely(req->charge & AC_OWNED))
		ac_shares_served(&ap->shares, req, ac_pacing(&ap->pacer, now), now);
	if (ac_tier_of(req) >= AC_BULK) {
		ac_adaptive_drained(core, req, now);
	} else if (ac_watched(ap, req)) {
		ap->sampled = ac_slot_of(req);
		ac_pacer_watch(&ap->pacer, req->class == AC_SYNC_WRITE ?
				AC_WRITE_SENSOR : AC_READ_SENSOR, delay, now);
	}
}

void ac_adaptive_forget(struct ac_core *core, struct ac_request *req)
{
	ac_uncount(core, req);
}
