/* SPDX-License-Identifier: GPL-2.0-only */
/* The adaptive policy's memory of tasks, which tells light ones from heavy. */
#ifndef AC_FLOWS_H
#define AC_FLOWS_H

#include "ac_request.h"

/* A set of flows is one word. */
#define AC_FLOW_SLOTS		64
/* A name may be in so many slots, so that two busy flows seldom share one. */
#define AC_FLOW_WAYS		4
/* A flow stays light while it makes up less than this part of the traffic. */
#define AC_LIGHT_SHARE		16
/* Beyond its share, it may send 512 KiB at once: a few read-ahead windows. */
#define AC_ALLOWANCE		(1024 * AC_LIGHT_SHARE)
/* Whoever waits for each request has only a few outstanding. */
#define AC_SHALLOW_DEPTH	4
/* A flow that fills its queue anew seems shallow at first, but not for so long. */
#define AC_DEEP_MEMORY		(2 * AC_SHALLOW_DEPTH)

struct ac_flow {
	u32 name;
	u32 outstanding;
	u32 deep;		/* requests for which it still counts as deep */
	u64 paid_at;		/* the traffic at which its debt is paid off */
	struct ac_link lanes[AC_DIRECTIONS];	/* of its bulk requests */
};

struct ac_flows {
	u64 traffic;		/* sectors that have arrived */
	struct ac_flow slot[AC_FLOW_SLOTS];
};

static inline bool ac_flow_heavy(const struct ac_flows *flows, u32 slot)
{
	return flows->slot[slot].paid_at > flows->traffic + AC_ALLOWANCE;
}

static inline u32 ac_flow_home(u32 name)
{
	/* Fibonacci hashing */
	return (name * 0x9e3779b9U >> 28) * AC_FLOW_WAYS;
}

/* Returns AC_FLOW_SLOTS for a name that has no slot. */
static inline u32 ac_flow_find(const struct ac_flows *flows, u32 name)
{
	u32 slot = ac_flow_home(name);

	do {
		if (flows->slot[slot].name == name)
			return slot;
	} while (++slot % AC_FLOW_WAYS);
	return AC_FLOW_SLOTS;
}

/* Takes the slot with the least to remember. If that is in use, it is shared. */
static inline u32 ac_flow_claim(struct ac_flows *flows, u32 name)
{
	struct ac_flow *best = &flows->slot[ac_flow_home(name)];
	struct ac_flow *flow, *end = best + AC_FLOW_WAYS;

	for (flow = best + 1; flow < end; flow++)
		if (flow->outstanding < best->outstanding ||
		    (flow->outstanding == best->outstanding &&
		     flow->paid_at < best->paid_at))
			best = flow;
	if (!best->outstanding) {
		best->name = name;
		best->paid_at = 0;
		best->deep = 0;
	}
	return best - flows->slot;
}

/* The sectors must have been added to the traffic. */
static inline void ac_flow_owe(struct ac_flows *flows, u32 slot, u32 sectors)
{
	struct ac_flow *flow = &flows->slot[slot];
	u64 debt = ac_less(flow->paid_at, flows->traffic) + AC_LIGHT_SHARE * sectors;

	flow->paid_at = flows->traffic + min_t(u64, debt, 2 * AC_ALLOWANCE);
}

#endif /* AC_FLOWS_H */
