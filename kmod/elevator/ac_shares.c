// SPDX-License-Identifier: GPL-2.0-only
/* "Sharing" in docs/adaptive-rules.md. */
#include "ac_flows.h"
#include "ac_shares.h"

/*
 * A request costs a page more than its size, and a write twice a read. That is
 * about what the data sheets of SSDs say, and io.cost's model of a fast one.
 */
#define AC_REQUEST_COST		8
#define AC_WRITE_FACTOR		2
/* Whoever sends so many requests without a break is greedy, however light its tasks. */
#define AC_STREAK		16
/* An owner may be ahead by its share of 1 MiB, so that turns need not be strict. */
#define AC_LEAD			2048
/* No debt is larger than what a drive repays in seconds. */
#define AC_MAX_LEAD		BIT_ULL(24)

/* A round is long enough to tell speeds apart that differ by a sixteenth. */
#define AC_GUARD_ROUND		(50 * AC_MSEC)
#define AC_GUARD_REQUESTS	128
#define AC_GUARD_PATIENCE	(500 * AC_MSEC)
/* Nobody is held in two rounds of so many: one fills the drive, one measures it. */
#define AC_PROBE_EVERY		64
#define AC_PROBE_ROUNDS		2
#define AC_SPEED_SHIFT		24
/* More than any drive has in flight. */
#define AC_MAX_FLOOR		BIT_ULL(32)

static u64 ac_cost_of(const struct ac_request *req)
{
	u64 cost = req->size + AC_REQUEST_COST;

	return ac_direction_of(req->class) == AC_WRITE ? AC_WRITE_FACTOR * cost : cost;
}

static u64 ac_virtual_cost(const struct ac_owner *owner, const struct ac_request *req)
{
	return div64_u64(ac_cost_of(req) * AC_WHOLE_SHARE, owner->share);
}

/* A new name takes the idle slot that was greedy longest ago, or shares its home. */
static u32 ac_owner_find(struct ac_shares *shares, u32 name)
{
	/* Fibonacci hashing */
	u32 home = name * 0x9e3779b9U >> 26, i;
	struct ac_owner *idle = NULL;

	for (i = 0; i < AC_OWNER_SLOTS; i++) {
		struct ac_owner *owner = &shares->slot[(home + i) % AC_OWNER_SLOTS];

		if (owner->name == name)
			return owner - shares->slot;
		if (!owner->outstanding &&
		    (!idle || owner->greedy_until < idle->greedy_until))
			idle = owner;
	}
	if (!idle)
		return home;
	/* A time of 1 tells a slot in use from one that never was. */
	*idle = (struct ac_owner){ .name = name, .share = AC_WHOLE_SHARE, .greedy_until = 1 };
	shares->competing &= ~BIT_ULL(idle - shares->slot);
	return idle - shares->slot;
}

/* The time since the last contested completion says nothing of the drive's speed. */
static void ac_skip_pause(struct ac_guard *guard, u64 now)
{
	if (now - guard->counted_until >= 2 * AC_GUARD_PATIENCE)
		*guard = (struct ac_guard){};
	guard->counted_until = now;
}

static void ac_compete(struct ac_shares *shares, u32 slot, u64 now)
{
	struct ac_owner *owner = &shares->slot[slot];

	owner->greedy_until = now + AC_GRACE;
	if (shares->competing & BIT_ULL(slot))
		return;
	if (!ac_contested(shares) && shares->competing)
		ac_skip_pause(&shares->guard, now);
	/* Nobody earns credit by staying away. */
	owner->vtime = max(owner->vtime, shares->least);
	shares->competing |= BIT_ULL(slot);
}

/* Light requests are spared if they alone keep within the share, or come singly. */
static bool ac_spare(struct ac_shares *shares, struct ac_owner *owner,
		     const struct ac_request *req)
{
	u64 vtime = max(owner->light_vtime, shares->least);
	bool within = vtime <= shares->least + AC_LEAD;

	if (!within && owner->outstanding == owner->bulk)
		return true;
	owner->light_vtime = min(vtime + ac_virtual_cost(owner, req), shares->least + AC_MAX_LEAD);
	return within;
}

u32 ac_shares_book(struct ac_shares *shares, const struct ac_request *req,
		   bool streams, enum ac_tier *tier, u64 now)
{
	u32 slot = ac_owner_find(shares, req->owner);
	u32 charge = AC_OWNED | slot << AC_OWNER_SHIFT;
	struct ac_owner *owner = &shares->slot[slot];

	owner->streak = owner->outstanding ? owner->streak + 1 : 0;
	if (*tier == AC_BULK || (*tier == AC_LIGHT && owner->streak >= AC_STREAK))
		ac_compete(shares, slot, now);
	if (*tier != AC_LIGHT || (req->flags & AC_FLAGS_AWAITED) || !ac_contested(shares) ||
	    !(shares->competing & BIT_ULL(slot)))
		return charge;
	if (!streams && ac_spare(shares, owner, req))
		return charge;
	*tier = AC_BULK;
	return streams ? charge : charge | AC_DEMOTED;
}

void ac_shares_count(struct ac_shares *shares, const struct ac_request *req,
		     bool waiting, int sign)
{
	struct ac_owner *owner = &shares->slot[ac_owner_slot(req)];

	owner->outstanding += sign;
	if (ac_tier_of(req) == AC_BULK && !(req->charge & AC_DEMOTED))
		owner->bulk += sign;
	if (waiting)
		owner->waiting += sign;
	else
		shares->flying += sign * ac_cost_of(req);
}

void ac_shares_review(struct ac_shares *shares, u64 now)
{
	u64 least = ~0ULL, rest;

	for (rest = shares->competing; rest; rest &= rest - 1) {
		const struct ac_owner *owner = &shares->slot[__ffs64(rest)];

		if (owner->bulk || (owner->outstanding && owner->streak >= AC_STREAK) ||
		    now < owner->greedy_until)
			least = min(least, owner->vtime);
		else
			shares->competing &= ~BIT_ULL(__ffs64(rest));
	}
	if (shares->competing)
		shares->least = least;
	if (!ac_contested(shares))
		return;
	/* One that is held sends nothing, yet the others must still be booked. */
	shares->until = now + AC_SHARING_MEMORY;
	if (!shares->flying)
		ac_skip_pause(&shares->guard, now);
}

/* The first probes come sooner, since a load is often still growing then. */
static bool ac_probing(u64 round)
{
	return round % (round < AC_PROBE_EVERY ? AC_PROBE_EVERY / 2 : AC_PROBE_EVERY) <
	       AC_PROBE_ROUNDS;
}

bool ac_shares_hold(struct ac_shares *shares, const struct ac_request *req)
{
	struct ac_guard *guard = &shares->guard;

	if (shares->slot[ac_owner_slot(req)].vtime <= shares->least + AC_LEAD ||
	    shares->flying <= guard->floor || ac_probing(guard->rounds))
		return false;
	guard->held = 1;
	return true;
}

bool ac_shares_greedy(const struct ac_shares *shares, const struct ac_request *req, bool deep)
{
	const struct ac_owner *owner = &shares->slot[ac_owner_slot(req)];

	if (!ac_contested(shares) || !(shares->competing & BIT_ULL(ac_owner_slot(req))))
		return false;
	return deep || (owner->light_vtime > shares->least + AC_LEAD &&
			owner->outstanding - owner->bulk >= AC_SHALLOW_DEPTH);
}

void ac_shares_charge(struct ac_shares *shares, const struct ac_request *req)
{
	struct ac_owner *owner = &shares->slot[ac_owner_slot(req)];

	if (!ac_contested(shares) || !(shares->competing & BIT_ULL(ac_owner_slot(req))))
		return;
	if (ac_tier_of(req) == AC_BULK)
		shares->served = owner->vtime;
	owner->vtime = min(owner->vtime + ac_virtual_cost(owner, req),
			   shares->least + AC_MAX_LEAD);
}

/* What an owner could not use while the drive had room, it is not owed. */
static void ac_forgive(struct ac_shares *shares)
{
	u64 behind = ac_less(shares->served, 2 * AC_LEAD), rest;

	for (rest = shares->competing; rest; rest &= rest - 1) {
		struct ac_owner *owner = &shares->slot[__ffs64(rest)];

		owner->vtime = max(owner->vtime, behind);
	}
}

/* Holding may cost a sixteenth of the speed. While it costs under half that, hold more. */
static void ac_judge_round(struct ac_shares *shares, u64 speed)
{
	struct ac_guard *guard = &shares->guard;
	u64 reference = guard->reference, good = reference - reference / 32;

	if (ac_probing(guard->rounds)) {
		guard->reference = speed;
		if (guard->rounds < AC_PROBE_ROUNDS)
			guard->floor = shares->flying / 4;
		/* Repaying the first probe would leave a newcomer with nothing for a while. */
		if (guard->rounds == AC_PROBE_ROUNDS - 1)
			ac_forgive(shares);
	} else if (!guard->held) {
		guard->reference = max(speed, reference - reference / 8);
		guard->floor -= guard->floor / 4;
	} else if (speed >= good) {
		guard->reference = max(reference, speed - speed / 8);
		guard->floor -= guard->floor / 8;
	} else if (speed < reference - reference / 16) {
		u64 growth = min_t(u64, div64_u64(good * 256, speed ?: 1), 512);

		guard->floor = min(max(guard->floor, shares->flying) * growth / 256, AC_MAX_FLOOR);
		ac_forgive(shares);
	}
}

void ac_shares_served(struct ac_shares *shares, const struct ac_request *req,
		      bool pacing, u64 now)
{
	struct ac_owner *owner = &shares->slot[ac_owner_slot(req)];
	struct ac_guard *guard = &shares->guard;

	if (ac_tier_of(req) == AC_BULK)
		owner->greedy_until = now + AC_GRACE;
	if (!ac_contested(shares))
		return;
	if (shares->speed)
		owner->used_ns += div64_u64(ac_cost_of(req) << AC_SPEED_SHIFT, shares->speed);

	guard->length += now - guard->counted_until;
	guard->counted_until = now;
	guard->work += ac_cost_of(req);
	guard->requests++;
	if (guard->length < (guard->requests < AC_GUARD_REQUESTS ? AC_GUARD_PATIENCE :
								   AC_GUARD_ROUND))
		return;
	shares->speed = div64_u64(guard->work << AC_SPEED_SHIFT, guard->length);
	ac_judge_round(shares, shares->speed);
	/* A paced drive shows less than its speed, so measure it anew afterwards. */
	guard->rounds = pacing ? 0 : guard->rounds + 1;
	guard->length = 0;
	guard->work = 0;
	guard->requests = 0;
	guard->held = 0;
}
