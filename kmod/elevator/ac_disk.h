/* SPDX-License-Identifier: GPL-2.0-only */
/* The scheduler's state for one disk, shared by the parts of the blk-mq glue. */
#ifndef AC_DISK_H
#define AC_DISK_H

#include <linux/rbtree.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

#include "ac_bypass.h"
#include "ac_describe.h"
#include "ac_effect.h"
#include "ac_trace.h"

/* What we keep for a request. There is one for each scheduler tag. */
struct ac_entry {
	struct ac_request req;
	struct request *rq;
	bool indexed;			/* in the merge hash and tree */
	pid_t submitter;
	/* Of a request that has passed: */
	bool bulk;
	u8 bucket;
	struct ac_bypass *bypass;
};

enum ac_outcome { AC_SERVED, AC_FAILED, AC_HANDED_BACK };

/* For whom a task last submitted. A request has no bio yet when it gets its tag. */
struct ac_submitter {
	pid_t pid;
	u32 owner;
	u32 charge;
};

/* Where an owner's tasks wait until it may have another tag. */
struct ac_gate {
	wait_queue_head_t sleepers;
	atomic_t plugged;		/* let through since its last insertion */
};

#define AC_SUBMITTERS	256

struct ac_disk {
	struct request_queue *queue;
	dev_t devt;

	/* These change only while the queue is frozen. */
	struct ac_entry *entries;
	unsigned int tags_per_hctx;
	unsigned int hctx_stride;	/* 0 if the hardware queues share tags */
	const struct sbitmap *tags;	/* of any hardware queue: all are alike */
	struct ac_bypass *bypass;
	unsigned int hw_queues;

	/* Requests whose submitter found the lock taken, and did not wait. */
	spinlock_t staging_lock ____cacheline_aligned_in_smp;
	struct list_head staged;
	/* Bit 0: some CPU waits for the lock, in order to dispatch. */
	unsigned long dispatcher;

	/* Guards all below. Completions take it, so it disables interrupts. */
	spinlock_t lock ____cacheline_aligned_in_smp;
	u64 now;
	u64 next_seq;
	/* The policy refused, and nothing has happened since. */
	bool held;
	struct blk_mq_hw_ctx *refused;	/* where it did */
	struct hrtimer release_timer;

	struct rb_root by_sector[AC_DIRECTIONS];
	struct request *unindexed;
	struct bio *joining;		/* while it is offered for merging */
	u64 front_merges;
	u64 back_merges;

	struct ac_core core;
	struct ac_effect effect;
	struct ac_tree tree;
	struct ac_gate gates[AC_OWNER_SLOTS];
	struct ac_submitter submitters[AC_SUBMITTERS];
};

static inline struct ac_disk *ac_disk_of(struct request_queue *q)
{
	return q->elevator->elevator_data;
}

static inline struct ac_entry *ac_entry_of(struct ac_disk *ad,
					   struct request *rq)
{
	return &ad->entries[rq->mq_hctx->queue_num * ad->hctx_stride +
			    rq->internal_tag];
}

/* Clock readings taken outside the lock can reach it out of order. */
static inline u64 ac_tick(struct ac_disk *ad, u64 now)
{
	lockdep_assert_held(&ad->lock);

	ad->now = max(ad->now, now);
	return ad->now;
}

/* If requests were being held, returns the hardware queue that needs a run. */
static inline struct blk_mq_hw_ctx *ac_clear_held(struct ac_disk *ad)
{
	lockdep_assert_held(&ad->lock);

	if (!ad->held)
		return NULL;
	WRITE_ONCE(ad->held, false);
	return ad->refused;
}

/* ac_bypass.c */
int ac_bypass_init(struct ac_disk *ad);
void ac_bypass_insert(struct ac_disk *ad, struct blk_mq_hw_ctx *hctx,
		      struct list_head *list);
void ac_bypass_drained(struct ac_disk *ad, struct ac_request *req, u64 now);
void ac_bypass_sum(struct ac_disk *ad, struct ac_bypass_stats *sum);

/* Whoever adds to a FIFO goes on to run its hardware queue. */
static inline bool ac_bypass_waits(struct ac_disk *ad, struct blk_mq_hw_ctx *hctx)
{
	return !list_empty(&ad->bypass[hctx->queue_num].fifo);
}

static inline struct request *ac_bypass_take(struct ac_disk *ad,
					     struct blk_mq_hw_ctx *hctx)
{
	struct ac_bypass *bypass = &ad->bypass[hctx->queue_num];
	struct request *rq;

	spin_lock(&bypass->lock);
	rq = list_first_entry_or_null(&bypass->fifo, struct request, queuelist);
	if (rq) {
		list_del_init(&rq->queuelist);
		bypass->waiting--;
		rq->rq_flags |= RQF_STARTED;
	}
	spin_unlock(&bypass->lock);
	return rq;
}

static __always_inline void ac_bypass_land(struct ac_disk *ad, struct ac_entry *entry,
					   enum ac_outcome outcome, u64 now)
{
	struct ac_bypass *bypass = entry->bypass;

	entry->req.state = AC_ABSENT;
	atomic_dec(&bypass->outstanding[entry->bucket]);
	atomic64_inc(outcome == AC_HANDED_BACK ? &bypass->requeued : &bypass->completed);
	if (outcome == AC_SERVED && entry->bulk && unlikely(!READ_ONCE(ad->core.lease.granted)))
		ac_bypass_drained(ad, &entry->req, now);
}

/* ac_cgroup.c */
void ac_cgroup_probe(void);
void ac_cgroup_follow(struct ac_disk *ad, struct request *rq);
bool ac_sharing(const struct ac_disk *ad);
int ac_print_shares(const struct ac_disk *ad, char *page);

/* ac_elevator.c */
void ac_set(struct ac_disk *ad, enum ac_setting setting, u64 value);
void ac_insert_into_core(struct ac_disk *ad, struct list_head *list, bool at_head);
void ac_release_held(struct ac_disk *ad);

/* ac_merge.c */
void ac_index_newest(struct ac_disk *ad);
void ac_unindex(struct ac_disk *ad, struct request *rq);
bool ac_merge_on_insert(struct ac_disk *ad, struct request *rq,
			struct list_head *free);
bool ac_bio_merge(struct request_queue *q, struct bio *bio,
		  unsigned int nr_segs);
int ac_request_merge(struct request_queue *q, struct request **rq,
		     struct bio *bio);
void ac_request_merged(struct request_queue *q, struct request *rq,
		       enum elv_merge type);
void ac_requests_merged(struct request_queue *q, struct request *rq,
			struct request *next);

/* Offers a newly queued request for merging. */
static inline void ac_merge_track(struct ac_disk *ad, struct request *rq)
{
	if (op_is_flush(rq->cmd_flags) || (rq->rq_flags & RQF_NOMERGE_FLAGS))
		return;
	/* The block layer joins discards of several ranges without telling us. */
	if (req_op(rq) == REQ_OP_DISCARD && queue_max_discard_segments(rq->q) > 1)
		return;

	if (ad->unindexed)
		ac_index_newest(ad);
	ad->unindexed = rq;
}

/* Withdraws a request, whether or not it was offered. */
static inline void ac_merge_untrack(struct ac_disk *ad, struct request *rq)
{
	if (ad->unindexed == rq)
		ad->unindexed = NULL;
	else
		ac_unindex(ad, rq);
}

/* ac_tags.c */
int ac_tags_probe(void);
int ac_tags_init(struct ac_disk *ad);
void ac_depth_updated(ac_depth_arg_t *arg);
void ac_limit_depth(blk_opf_t opf, struct blk_mq_alloc_data *data);

static inline void ac_note_submitter(struct ac_disk *ad, const struct ac_entry *entry)
{
	struct ac_submitter *submitter = &ad->submitters[(u32)entry->submitter % AC_SUBMITTERS];

	WRITE_ONCE(submitter->pid, entry->submitter);
	WRITE_ONCE(submitter->owner, entry->req.owner);
	WRITE_ONCE(submitter->charge, entry->req.charge);
}

/* ac_throttle.c */
void ac_throttle_init(struct ac_disk *ad);
bool ac_throttle(struct ac_disk *ad, u32 slot, bool may_sleep);
void ac_throttle_wake(struct ac_disk *ad, u32 slot);

/* ac_sysfs.c */
extern AC_ATTRS_CONST struct elv_fs_entry ac_attrs[];

/* ac_trace.c */
void ac_trace_arrival(struct ac_disk *ad, enum ac_event_kind kind,
		      const struct ac_request *req, u8 run);
void ac_trace_merge(struct ac_disk *ad, const struct ac_request *req,
		    const struct ac_request *absorbed, u8 gained);
void ac_trace_drain(struct ac_disk *ad, const struct ac_request *req);
void ac_trace_share(struct ac_disk *ad, u32 slot, u32 share);
void ac_trace_value(struct ac_disk *ad, enum ac_event_kind kind, u32 id,
		    u32 other, u64 value);
void ac_trace_snapshot(struct ac_disk *ad);

/* Events are built out of line, so that they cost one no-op while unwanted. */
#define ac_trace(form, ...)						\
do {									\
	if (trace_ac_event_enabled())					\
		ac_trace_##form(__VA_ARGS__);				\
} while (0)

#endif /* AC_DISK_H */
