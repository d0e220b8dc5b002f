/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The policy core: a state machine whose only inputs are the arguments of the
 * calls below. It takes no lock, reads no clock and allocates nothing. The
 * rules are in docs/policies.md.
 */
#ifndef AC_CORE_H
#define AC_CORE_H

#include "ac_adaptive.h"
#include "ac_paper.h"
#include "ac_request.h"

/* Counts for the administrator. No decision depends on them. */
struct ac_stats {
	u64 inserted;
	u64 dispatched;
	u64 completed;
	u64 merged;		/* requests that another absorbed */
	u64 requeued;
	u64 expired;		/* dispatched because of their deadline */
	u64 held;		/* refusals to dispatch while requests waited */
	/* The caller counts those that pass, and notes it before a change of settings. */
	u64 passed[AC_DIRECTIONS];
	u64 passed_at_restart[AC_DIRECTIONS];
	/* Since the policy last restarted: */
	u64 group_dispatched[AC_DIRECTIONS][AC_MAX_GROUPS];
	u64 group_conflicts[AC_MAX_GROUPS];
};

struct ac_core {
	u64 setting[AC_SETTINGS];
	u64 group_sectors;		/* of one range or stripe */
	u32 groups;

	struct ac_lease lease;		/* only adaptive gives one */
	u32 queued;
	u32 in_flight;
	struct ac_link arrivals;	/* all that are queued, oldest first */
	struct ac_link departures;	/* all in flight, oldest first */
	struct ac_link at_head;	/* head insertions, newest first */
	/* Head insertions, which the policy does not see, are left out here. */
	u32 group_queued[AC_DIRECTIONS][AC_MAX_GROUPS];
	u32 group_in_flight[AC_MAX_GROUPS];

	/* The requests that a snapshot has reported last, while one is taken. */
	struct ac_link *last_queued, *last_in_flight;

	struct ac_stats stats;

	union {
		struct ac_paper paper;
		struct ac_adaptive adaptive;
	};
};

/* Receives a snapshot's records, with seq and now left for it to fill. */
typedef void ac_emit_fn(void *context, struct ac_event *event);

void ac_core_init(struct ac_core *core, const u64 setting[AC_SETTINGS]);
bool ac_setting_valid(enum ac_setting setting, u64 value);
/* The value must be valid. */
void ac_core_set(struct ac_core *core, enum ac_setting setting, u64 value);

/* The caller fills in id, sector, sectors, flags, priority, flow and owner. */
void ac_core_insert(struct ac_core *core, struct ac_request *req, u64 now);
/*
 * A queued request has a new extent, from a bio or else from the queued request
 * that it absorbed. Neither request was inserted at the head.
 */
void ac_core_merge(struct ac_core *core, struct ac_request *req,
		   struct ac_request *absorbed, u64 sector, u32 sectors);
/* Follows a merge that has brought some of AC_FLAGS_AWAITED. */
void ac_core_promote(struct ac_core *core, struct ac_request *req, u8 flags,
		     u64 now);
/*
 * Returns NULL with *wake 0 if nothing waits. If the policy holds back all that
 * waits, *wake is the time at which to ask again, unless an insertion, a
 * completion, a requeue or a new setting comes first.
 */
struct ac_request *ac_core_dispatch(struct ac_core *core, u64 now, u64 *wake);
void ac_core_complete(struct ac_core *core, struct ac_request *req, u64 now);
/* Like a completion, but nothing is learnt from it. */
void ac_core_fail(struct ac_core *core, struct ac_request *req);
void ac_core_requeue(struct ac_core *core, struct ac_request *req);
void ac_core_flushed(struct ac_core *core, u64 took, u64 now);
/* A bulk request that passed under a lease has been served since that ended. */
void ac_core_drained(struct ac_core *core, u32 sectors, u8 flags, u64 now);
/* Gives an owner, under adaptive, a share from 1 to AC_WHOLE_SHARE. */
void ac_core_weigh(struct ac_core *core, u32 slot, u32 share);
/* Lets all that waits now go without a hold. */
void ac_core_release(struct ac_core *core);

enum ac_matrix_flag ac_core_flag(const struct ac_core *core,
				 enum ac_direction dir, u32 group);

void ac_snapshot_begin(struct ac_core *core, ac_emit_fn *emit, void *context);
/* Returns whether the snapshot has ended. */
bool ac_snapshot_step(struct ac_core *core, ac_emit_fn *emit, void *context);

static __always_inline bool ac_core_passes(const struct ac_core *core,
					   const struct ac_request *req, u32 run,
					   u64 now)
{
	return ac_lease_covers(&core->lease, &core->adaptive.flows, req, run, now);
}

static inline bool ac_in_snapshot(const struct ac_core *core)
{
	return core->last_queued;
}

/* Between the core and the policies. */

static inline bool ac_is_paper(const struct ac_core *core)
{
	return core->setting[AC_SET_POLICY] == AC_POLICY_PAPER;
}

/*
 * Whether a refusal still stands now that a request has come back, so that the
 * caller may wait for the time that it was given.
 */
static inline bool ac_core_still_holds(const struct ac_core *core,
				       const struct ac_request *req, u64 now)
{
	const struct ac_adaptive *ap = &core->adaptive;

	return req->charge && ac_tier_of(req) == AC_BULK && ac_pacing(&ap->pacer, now) &&
	       ap->pacer.due > now && core->queued == ap->waiting[AC_BULK] &&
	       !ap->flying[AC_REALTIME];
}

static inline void ac_emit_state(ac_emit_fn *emit, void *context, u32 variable,
				 u32 element, u64 value)
{
	emit(context, &(struct ac_event){
		.kind = AC_EVENT_STATE,
		.other = variable,
		.group = element,
		.value = value,
	});
}

/*
 * A policy links a request into its FIFOs on enqueue, after group_queued has
 * counted it. On dispatch and remove it unlinks it, before group_queued drops.
 */
void ac_paper_reset(struct ac_core *core);
void ac_paper_enqueue(struct ac_core *core, struct ac_request *req);
void ac_paper_remove(struct ac_core *core, struct ac_request *req);
struct ac_request *ac_paper_dispatch(struct ac_core *core, u64 now);
enum ac_matrix_flag ac_paper_flag(const struct ac_core *core,
				  enum ac_direction dir, u32 group);
void ac_paper_snapshot(const struct ac_core *core, ac_emit_fn *emit,
		       void *context);

void ac_adaptive_reset(struct ac_core *core);
void ac_adaptive_enqueue(struct ac_core *core, struct ac_request *req, u64 now);
void ac_adaptive_grown(struct ac_core *core, struct ac_request *req, u32 sectors);
void ac_adaptive_remove(struct ac_core *core, struct ac_request *req);
struct ac_request *ac_adaptive_dispatch(struct ac_core *core, u64 now, u64 *wake);
void ac_adaptive_complete(struct ac_core *core, struct ac_request *req, u64 now);
void ac_adaptive_drained(struct ac_core *core, const struct ac_request *req, u64 now);
void ac_adaptive_forget(struct ac_core *core, struct ac_request *req);
enum ac_role ac_adaptive_role(const struct ac_core *core, const struct ac_request *req);
void ac_adaptive_release(struct ac_core *core);
void ac_adaptive_snapshot(const struct ac_core *core, ac_emit_fn *emit,
			  void *context);

/* For more than one group. A sign of -1 takes a request off those in flight. */
void ac_groups_count(struct ac_core *core, const struct ac_request *req, int sign);
/* Notes that a paced request takes the whole drive so long. */
void ac_groups_occupy(struct ac_core *core, const struct ac_request *req,
		      u64 cost, u64 now);
/* Returns the oldest request of a lane among those whose group has least work. */
struct ac_request *ac_groups_choose(const struct ac_core *core,
				    const struct ac_link *lane, u64 now);

#endif /* AC_CORE_H */
