/* SPDX-License-Identifier: GPL-2.0-only */
/* The scheduler's state for one disk, shared by the parts of the blk-mq glue. */
#ifndef AC_DISK_H
#define AC_DISK_H

#include <linux/rbtree.h>
#include <linux/spinlock.h>

#include "ac_describe.h"
#include "ac_effect.h"
#include "ac_trace.h"

/* What we keep for a request. There is one for each scheduler tag. */
struct ac_entry {
	struct ac_request req;
	struct request *rq;
	u32 flow;			/* of rq, while it is on its way in */
	bool indexed;			/* in the merge hash and tree */
};

struct ac_disk {
	struct request_queue *queue;
	dev_t devt;

	/* These change only while the queue is frozen. */
	struct ac_entry *entries;
	unsigned int tags_per_hctx;
	unsigned int hctx_stride;	/* 0 if the hardware queues share tags */
	const struct sbitmap *tags;	/* of any hardware queue: all are alike */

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
	struct hrtimer release_timer;

	struct rb_root by_sector[AC_DIRECTIONS];
	struct request *unindexed;
	struct bio *joining;		/* while it is offered for merging */
	u64 front_merges;
	u64 back_merges;

	struct ac_core core;
	struct ac_effect effect;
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

/* Returns whether requests were being held, so that the queue needs a run. */
static inline bool ac_clear_held(struct ac_disk *ad)
{
	lockdep_assert_held(&ad->lock);

	if (!ad->held)
		return false;
	WRITE_ONCE(ad->held, false);
	return true;
}

/* ac_elevator.c */
void ac_set(struct ac_disk *ad, enum ac_setting setting, u64 value);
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

/* ac_sysfs.c */
extern AC_ATTRS_CONST struct elv_fs_entry ac_attrs[];

/* ac_trace.c */
void ac_trace_request(struct ac_disk *ad, enum ac_event_kind kind,
		      const struct ac_request *req, u32 other, u8 flags);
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
