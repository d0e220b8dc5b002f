// SPDX-License-Identifier: GPL-2.0-only
/* "Sharing" in docs/adaptive-rules.md. */
#include "ac_shares.h"

/*
 * A request costs a page more than its size, and a write twice a read. That is
 * about what the data sheets of SSDs say, and io.cost's model of a fast one.
 */
#define AC_REQUEST_COST		8
#define AC_WRITE_FACTOR		2
/* Whoever sends so many requests without a break is greedy, however light its tasks. */
#define AC_STREAK		16
/* Long enough for a task to be woken and to send its next request. */
#define AC_GRACE		(8 * AC_MSEC)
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

static void ac_compete(struct ac_shares *shares, u32 slot, u64 now)
{
	struct ac_owner *owner = &shares->slot[slot];

	owner->greedy_until = now + AC_GRACE;
	if (shares->competing & BIT_ULL(slot))
		return;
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

		if (!owner->bulk && (!owner->outstanding || owner->streak < AC_STREAK) &&
		    now >= owner->greedy_until) {
			shares->competing &= ~BIT_ULL(__ffs64(rest));
		} else if (owner->vtime < least) {
			least = owner->vtime;
			shares->laggard_is_light = !owner->bulk;
		}
	}
	if (shares->competing)
		shares->least = least;
	/* One that is held sends nothing, yet the others must still be booked. */
	if (ac_contested(shares))
		shares->until = now + AC_SHARING_MEMORY;
}

/* The first probes come sooner, since a load is often still growing then. */
static bool ac_probing(u64 round)
{
	return round % (round < AC_PROBE_EVERY ? AC_PROBE_EVERY / 2 : AC_PROBE_EVERY) <
	       AC_PROBE_ROUNDS;
}

bool ac_shares_hold(struct ac_shares *shares, const struct ac_request *req, bool pacing)
{
	struct ac_guard *guard = &shares->guard;

	/* Shielding serves a light owner, and the drive must not pay for it twice. */
	if (pacing && shares->laggard_is_light)
		return false;
	if (shares->slot[ac_owner_slot(req)].vtime <= shares->least + AC_LEAD ||
	    shares->flying <= guard->floor || ac_probing(guard->rounds))
		return false;
	guard->held = 1;
	return true;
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

static void ac_judge_round(struct ac_shares *shares, u64 speed)
{
	struct ac_guard *guard = &shares->guard;

	if (ac_probing(guard->rounds)) {
		guard->reference = speed;
		if (guard->rounds < AC_PROBE_ROUNDS)
			guard->floor = shares->flying / 4;
	} else if (!guard->held) {
		guard->reference = max(speed, guard->reference - guard->reference / 8);
		guard->floor -= guard->floor / 4;
	} else if (speed >= guard->reference - guard->reference / 16) {
		guard->floor -= guard->floor / 4;
	} else {
		guard->floor = max(guard->floor, shares->flying);
		guard->floor += guard->floor / 4 + div64_u64(guard->work, guard->requests);
		ac_forgive(shares);
	}
}

void ac_shares_served(struct ac_shares *shares, const struct ac_request *req,
		      u64 now)
{
	struct ac_owner *owner = &shares->slot[ac_owner_slot(req)];
	struct ac_guard *guard = &shares->guard;
	u64 length = now - guard->start;

	if (ac_tier_of(req) == AC_BULK)
		owner->greedy_until = now + AC_GRACE;
	if (!ac_contested(shares))
		return;
	if (shares->speed)
		owner->used_ns += div64_u64(ac_cost_of(req) << AC_SPEED_SHIFT, shares->speed);
	if (length >= 2 * AC_GUARD_PATIENCE) {
		*guard = (struct ac_guard){ .start = now };
		return;
	}

	guard->work += ac_cost_of(req);
	guard->requests++;
	if (length < (guard->requests < AC_GUARD_REQUESTS ? AC_GUARD_PATIENCE : AC_GUARD_ROUND))
		return;
	shares->speed = div64_u64(guard->work << AC_SPEED_SHIFT, length);
	ac_judge_round(shares, shares->speed);
	guard->rounds++;
	guard->start = now;
	guard->work = 0;
	guard->requests = 0;
	guard->held = 0;
}
