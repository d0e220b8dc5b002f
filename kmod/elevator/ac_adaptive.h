/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef AC_ADAPTIVE_H
#define AC_ADAPTIVE_H

#include "ac_lease.h"
#include "ac_pacer.h"
#include "ac_shares.h"

/* What the pacer makes of a request. */
enum ac_role { AC_UNWATCHED, AC_WATCHED, AC_PACED };

/* What one group is thought to have in hand. */
struct ac_group_work {
	u64 flying;		/* sectors, with writes weighted */
	/* A drive with a write buffer completes writes long before this. */
	u64 busy_until;
};

/* Light writes have a lane of their own, after those named by their tier. */
#define AC_LIGHT_WRITES		AC_TIERS
#define AC_LANES		(AC_TIERS + 1)

struct ac_adaptive {
	u32 waiting[AC_TIERS];
	u32 flying[AC_TIERS];
	u32 writeback;			/* paced async writes, waiting or in flight */
	u64 passed[AC_TIERS];		/* dispatches since the tier had one */
	u64 active_until[AC_TIERS];
	/* Bulk has none here: each flow has its own. */
	struct ac_link lanes[AC_LANES];
	u64 bulk_flows;			/* the slots whose lanes are not empty */
	u64 turn;			/* the slot that is served next */
	u64 turn_size;			/* what it has sent in this turn */
	u64 since_check;
	u64 reads_in_a_row;		/* of the bulk tier */
	u64 light_reads_in_a_row;
	u32 sampled;			/* the slot whose request was watched last */
	u64 released;			/* dispatches to which no hold applies */
	struct ac_pacer pacer;
	struct ac_flows flows;
	struct ac_shares shares;
	struct ac_group_work work[AC_MAX_GROUPS];
};

/* The variables of a snapshot. */
enum ac_adaptive_variable {
	AC_ADAPTIVE_SINCE_CHECK,
	AC_ADAPTIVE_READS_IN_A_ROW,
	AC_ADAPTIVE_TURN,
	AC_ADAPTIVE_RELEASED,
	AC_ADAPTIVE_PASSED,
	AC_ADAPTIVE_ACTIVE_UNTIL,
	AC_ADAPTIVE_BUSY_UNTIL,
	AC_ADAPTIVE_TRAFFIC,
	AC_ADAPTIVE_FLOW_NAME,
	AC_ADAPTIVE_FLOW_PAID_AT,
	AC_ADAPTIVE_PACER,
	AC_ADAPTIVE_LEASE,
	AC_ADAPTIVE_SHARES,
	AC_ADAPTIVE_OWNER_NAME,
	AC_ADAPTIVE_OWNER_VTIME,
	AC_ADAPTIVE_OWNER_LIGHT_VTIME,
	AC_ADAPTIVE_OWNER_GREEDY_UNTIL,
	AC_ADAPTIVE_OWNER_STREAK,
};

/* Up to 32 KiB, a request's time is mostly latency and little transfer. */
#define AC_SMALL_SECTORS	64
/* A request costs no less than a page. */
#define AC_MIN_SIZE		8
/* Beyond 32 MiB, size says nothing new, and products could overflow. */
#define AC_MAX_SIZE		65535
/* A discard's time grows little with its length. */
#define AC_MAX_NO_DATA_SIZE	1024

/* Sets a request's size and kind, which follow from its extent. */
static inline void ac_weigh(struct ac_request *req)
{
	u32 size = max_t(u32, req->sectors, AC_MIN_SIZE);

	if (unlikely(req->flags & AC_FLAG_NO_DATA)) {
		req->size = min_t(u32, size, AC_MAX_NO_DATA_SIZE);
		req->kind = AC_NO_DATA;
		return;
	}
	req->size = min_t(u32, size, AC_MAX_SIZE);
	req->kind = ac_direction_of(req->class) == AC_WRITE ? AC_SMALL_WRITE : AC_SMALL_READ;
	req->kind += size > AC_SMALL_SECTORS;
}

#endif /* AC_ADAPTIVE_H */
