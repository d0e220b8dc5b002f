/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * While all requests are alike and the drive takes them as they come, there is
 * nothing to decide. The core then gives a lease, under which more of the same
 * may pass it by.
 */
#ifndef AC_LEASE_H
#define AC_LEASE_H

#include "ac_flows.h"
#include "ac_meter.h"

/* So many requests in a row must be alike. */
#define AC_CALM_REQUESTS	64
/* Debts and statistics stand still under a lease, so it has to end. */
#define AC_LEASE_TERM		(1000 * AC_MSEC)

enum ac_manner {
	AC_UNSETTLED,
	AC_SHALLOW,		/* small, and each is waited for */
	AC_DEEP_LIGHT,		/* of one of many deep flows */
	AC_DEEP_BULK,
};

/* A snapshot holds this word by word, so it is all u64 and keeps its order. */
struct ac_lease {
	u64 granted;		/* the manner that may pass, or AC_UNSETTLED */
	u64 ends;
	u64 owner;		/* of the latest requests */
	u64 manner;		/* and theirs */
	u64 calm;		/* how many they are */
};

static inline enum ac_manner ac_flow_manner(const struct ac_flows *flows, u32 slot)
{
	if (ac_flow_heavy(flows, slot))
		return flows->slot[slot].deep ? AC_DEEP_BULK : AC_UNSETTLED;
	return flows->slot[slot].deep ? AC_DEEP_LIGHT : AC_SHALLOW;
}

static inline void ac_lease_note(struct ac_lease *lease, enum ac_manner manner, u32 owner)
{
	if (manner != lease->manner || owner != lease->owner) {
		lease->manner = manner;
		lease->owner = owner;
		lease->calm = 0;
	} else if (unlikely(lease->granted)) {
		/* This one was turned away, so look at some more before the next lease. */
		lease->calm = AC_CALM_REQUESTS / 2;
	}
	lease->calm++;
}

/*
 * Whether a request may pass. Its run counts the small requests of its flow that
 * were waited for, back from this one. This writes nothing, and whatever it
 * reads it stays within bounds, so it may be called without the caller's lock.
 */
static __always_inline bool ac_lease_covers(const struct ac_lease *lease,
					    const struct ac_flows *flows,
					    const struct ac_request *req, u32 run,
					    u64 now)
{
	u64 granted = lease->granted;
	u32 slot;

	if (!granted || now >= lease->ends || req->owner != lease->owner ||
	    req->priority != AC_PRIORITY_BEST_EFFORT)
		return false;
	if (granted == AC_SHALLOW)
		return run;
	if (run >= AC_DEEP_MEMORY || (req->flags & AC_FLAGS_AWAITED))
		return false;
	slot = ac_flow_find(flows, req->flow);
	return slot < AC_FLOW_SLOTS && ac_flow_manner(flows, slot) == granted;
}

#endif /* AC_LEASE_H */
