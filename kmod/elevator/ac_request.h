/* SPDX-License-Identifier: GPL-2.0-only */
/* A request as the policy core sees it, and the FIFOs in which it waits. */
#ifndef AC_REQUEST_H
#define AC_REQUEST_H

#include "ac_event.h"
#include "ac_list.h"

/* A set of groups is one word. */
#define AC_MAX_GROUPS	64

enum ac_direction { AC_READ, AC_WRITE, AC_DIRECTIONS };

enum ac_matrix_flag { AC_ZERO, AC_PEND, AC_END, AC_PROC };

/* The core never sees a request that has passed it by. */
enum ac_request_state { AC_ABSENT, AC_QUEUED, AC_IN_FLIGHT, AC_PASSED };

/* How adaptive treats a request. Lower tiers go first, and the last two are paced. */
enum ac_tier { AC_REALTIME, AC_LIGHT, AC_BULK, AC_IDLE, AC_TIERS };

/* A request's charge holds its flow's slot, its tier, and a bit that is set. */
#define AC_TIER_SHIFT	6
#define AC_BOOKED	0x100

struct ac_request {
	struct ac_link order;		/* in arrivals, then in departures */
	struct ac_link by_age;
	struct ac_link by_group;
	u64 sector;
	union {
		u64 deadline;		/* while queued */
		u64 dispatched_at;	/* while in flight */
	};
	u32 id;
	u32 sectors;
	u32 flow;
	u32 owner;			/* 0 if it has none */
	u32 charge;			/* the policy's own; 0 if it has not booked it */
	u8 flags;
	u8 priority;
	u8 class;
	u8 group;
	u8 state;
	/* What adaptive counts it as: */
	u8 kind;
	u16 size;
};

#define ac_request_of(link, member) container_of(link, struct ac_request, member)

/* The waiting requests of one class: a FIFO of all, and one for each group. */
struct ac_fifos {
	u64 groups;			/* those whose FIFO is not empty */
	struct ac_link by_age;
	struct ac_link by_group[AC_MAX_GROUPS];
};

static inline enum ac_direction ac_direction_of(enum ac_class class)
{
	return class >= AC_SYNC_WRITE ? AC_WRITE : AC_READ;
}

static inline enum ac_tier ac_tier_in(u32 charge)
{
	return (charge >> AC_TIER_SHIFT) % AC_TIERS;
}

static inline enum ac_tier ac_tier_of(const struct ac_request *req)
{
	return ac_tier_in(req->charge);
}

static inline u64 ac_less(u64 a, u64 b)
{
	return a > b ? a - b : 0;
}

static inline void ac_fifos_init(struct ac_fifos *fifos)
{
	u32 group;

	fifos->groups = 0;
	ac_list_init(&fifos->by_age);
	for (group = 0; group < AC_MAX_GROUPS; group++)
		ac_list_init(&fifos->by_group[group]);
}

static inline void ac_fifos_add(struct ac_fifos *fifos, struct ac_request *req)
{
	ac_list_add_tail(&req->by_age, &fifos->by_age);
	ac_list_add_tail(&req->by_group, &fifos->by_group[req->group]);
	fifos->groups |= BIT_ULL(req->group);
}

static inline void ac_fifos_del(struct ac_fifos *fifos, struct ac_request *req)
{
	ac_list_del(&req->by_age);
	ac_list_del(&req->by_group);
	if (ac_list_empty(&fifos->by_group[req->group]))
		fifos->groups &= ~BIT_ULL(req->group);
}

/* The FIFO in question must not be empty. */
static inline struct ac_request *ac_fifos_oldest(const struct ac_fifos *fifos)
{
	return ac_request_of(fifos->by_age.next, by_age);
}

static inline struct ac_request *ac_fifos_head(const struct ac_fifos *fifos,
					       u32 group)
{
	return ac_request_of(fifos->by_group[group].next, by_group);
}

#endif /* AC_REQUEST_H */
