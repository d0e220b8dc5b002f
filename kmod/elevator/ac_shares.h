/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Shares the drive between owners, which are cgroups and ionice levels. Each has
 * a virtual time that its requests advance, the faster the smaller its share is.
 */
#ifndef AC_SHARES_H
#define AC_SHARES_H

#include "ac_meter.h"

/* A set of owners is one word. */
#define AC_OWNER_SLOTS		64
#define AC_WHOLE_SHARE		(1U << 20)
/* Requests are booked for so long after their owner last changed. */
#define AC_SHARING_MEMORY	(250 * AC_MSEC)
/* Long enough for a task to be woken and to send its next request. */
#define AC_GRACE		(8 * AC_MSEC)

/* The upper part of a request's charge: a bit that is set, and its owner's slot. */
#define AC_OWNED		0x200
#define AC_OWNER_SHIFT		10
/* It would have been light, had its owner kept within its share. */
#define AC_DEMOTED		0x10000

struct ac_owner {
	u32 name;
	u32 share;		/* of AC_WHOLE_SHARE */
	u64 vtime;
	u64 light_vtime;	/* what its light requests alone would make it */
	u64 greedy_until;
	u64 streak;		/* requests since it last had none outstanding */
	/* A snapshot's requests give these. */
	u32 outstanding;
	u32 bulk;		/* of those outstanding, but not the demoted */
	u32 waiting;
	u64 used_ns;		/* for the administrator */
};

/*
 * Keeps the drive busy when those who are behind cannot fill it. A snapshot holds
 * this word by word, so it is all u64 and keeps its order.
 */
struct ac_guard {
	u64 floor;		/* nobody is held while less than this is in flight */
	u64 reference;		/* the speed when nobody was held */
	u64 rounds;		/* since the competition began */
	u64 counted_until;
	u64 length;		/* of this round, as far as it was contested */
	u64 work;
	u64 requests;
	u64 held;		/* 1 if a request was held in this round */
};

struct ac_shares {
	u64 last_owner;
	u64 until;
	u64 competing;		/* a set of slots */
	u64 least;		/* the least virtual time among them */
	u64 served;		/* that of the owner whose bulk request went last */
	struct ac_guard guard;

	u64 flying;		/* the cost of all booked requests in flight */
	u64 speed;		/* of the last round, for the administrator */
	struct ac_owner slot[AC_OWNER_SLOTS];
};

#define AC_SHARES_WORDS	(offsetof(struct ac_shares, flying) / sizeof(u64))

static inline u32 ac_slot_in(u32 charge)
{
	return (charge >> AC_OWNER_SHIFT) % AC_OWNER_SLOTS;
}

static inline u32 ac_owner_slot(const struct ac_request *req)
{
	return ac_slot_in(req->charge);
}

static inline bool ac_contested(const struct ac_shares *shares)
{
	return shares->competing & (shares->competing - 1);
}

/* Whether a request is to be booked. A disk with one owner books none. */
static inline bool ac_shares_notice(struct ac_shares *shares, u32 owner, u64 now)
{
	if (unlikely(owner != shares->last_owner)) {
		if (!owner)
			return false;
		if (shares->last_owner)
			shares->until = now + AC_SHARING_MEMORY;
		shares->last_owner = owner;
	}
	return now < shares->until && owner;
}

/* Whether an owner, with some more on their way, has its part of so many tags waiting. */
static inline bool ac_owner_hoards(const struct ac_shares *shares, u32 slot, u32 more,
				   u32 tags)
{
	const struct ac_owner *owner = &shares->slot[slot];

	return ac_contested(shares) &&
	       owner->waiting + more > (u64)tags * owner->share / AC_WHOLE_SHARE;
}

/*
 * Returns the upper part of the charge. A light request may have to become bulk,
 * above all one that streams: it is deep or large, and follows another of its flow.
 */
u32 ac_shares_book(struct ac_shares *shares, const struct ac_request *req,
		   bool streams, enum ac_tier *tier, u64 now);
/* The rest is for booked requests. A sign of -1 takes one off the counts. */
void ac_shares_count(struct ac_shares *shares, const struct ac_request *req,
		     bool waiting, int sign);
/* Drops from the competition those who have been quiet, and finds the least time. */
void ac_shares_review(struct ac_shares *shares, u64 now);
bool ac_shares_hold(struct ac_shares *shares, const struct ac_request *req);
/* Whether a light request is only part of a greedy load, and so nobody to shield. */
bool ac_shares_greedy(const struct ac_shares *shares, const struct ac_request *req, bool deep);
void ac_shares_charge(struct ac_shares *shares, const struct ac_request *req);
void ac_shares_served(struct ac_shares *shares, const struct ac_request *req,
		      bool pacing, u64 now);

#endif /* AC_SHARES_H */
