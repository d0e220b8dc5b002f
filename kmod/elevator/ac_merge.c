// SPDX-License-Identifier: GPL-2.0-only
/*
 * Merging. The block layer finds back merges in its hash and front merges in
 * our tree. Most requests are dispatched before anyone looks for a neighbour, so
 * the newest one enters neither until someone does.
 */
#include "ac_disk.h"

static struct rb_root *ac_tree_of(struct ac_disk *ad, struct request *rq)
{
	return &ad->by_sector[rq_data_dir(rq)];
}

void ac_index_newest(struct ac_disk *ad)
{
	struct request_queue *q = ad->queue;
	struct request *rq = ad->unindexed;

	lockdep_assert_held(&ad->lock);

	if (!rq)
		return;
	ad->unindexed = NULL;
	ac_entry_of(ad, rq)->indexed = true;
	elv_rb_add(ac_tree_of(ad, rq), rq);
	elv_rqhash_add(q, rq);
	if (!q->last_merge)
		q->last_merge = rq;
}

void ac_unindex(struct ac_disk *ad, struct request *rq)
{
	struct request_queue *q = ad->queue;
	struct ac_entry *entry = ac_entry_of(ad, rq);

	lockdep_assert_held(&ad->lock);

	if (!entry->indexed)
		return;
	entry->indexed = false;
	elv_rb_del(ac_tree_of(ad, rq), rq);
	elv_rqhash_del(q, rq);
	if (q->last_merge == rq)
		q->last_merge = NULL;
}

/* Adds to free the requests that were absorbed, rq among them if it was. */
bool ac_merge_on_insert(struct ac_disk *ad, struct request *rq,
			struct list_head *free)
{
	if (ac_in_snapshot(&ad->core))
		return false;
	ac_index_newest(ad);
	return ac_try_insert_merge(ad->queue, rq, free);
}

static noinline bool ac_try_bio_merge(struct ac_disk *ad, struct bio *bio,
				      unsigned int nr_segs)
{
	struct blk_mq_hw_ctx *released;
	struct request *free = NULL;
	unsigned long flags;
	bool merged = false, held;

	/* A merge saves less than a wait for the lock costs. */
	if (!spin_trylock_irqsave(&ad->lock, flags))
		return false;
	held = ad->held;
	if (!ac_in_snapshot(&ad->core)) {
		ac_index_newest(ad);
		ad->joining = bio;
		merged = ac_sched_try_merge(ad->queue, bio, nr_segs, &free);
		ad->joining = NULL;
	}
	released = held && !ad->held ? ad->refused : NULL;
	spin_unlock_irqrestore(&ad->lock, flags);

	if (free)
		blk_mq_free_request(free);
	/* The block layer does not run the queue after a merge. */
	if (released)
		ac_run_after_hold(released);
	return merged;
}

bool ac_bio_merge(struct request_queue *q, struct bio *bio,
		  unsigned int nr_segs)
{
	struct ac_disk *ad = ac_disk_of(q);

	return READ_ONCE(ad->core.queued) && ac_try_bio_merge(ad, bio, nr_segs);
}

int ac_request_merge(struct request_queue *q, struct request **rq,
		     struct bio *bio)
{
	struct ac_disk *ad = ac_disk_of(q);
	struct request *next;

	lockdep_assert_held(&ad->lock);

	next = elv_rb_find(&ad->by_sector[bio_data_dir(bio)], bio_end_sector(bio));
	if (!next || !elv_bio_merge_ok(next, bio))
		return ELEVATOR_NO_MERGE;
	*rq = next;
	return ELEVATOR_FRONT_MERGE;
}

static void ac_grow(struct ac_disk *ad, struct request *rq,
		    struct ac_request *absorbed, u8 gained)
{
	struct ac_request *req = &ac_entry_of(ad, rq)->req;

	lockdep_assert_held(&ad->lock);

	if (ad->joining)
		gained |= ac_flags_gained(rq, ad->joining->bi_opf);
	ac_core_merge(&ad->core, req, absorbed, blk_rq_pos(rq), blk_rq_sectors(rq));
	if (gained) {
		ac_core_promote(&ad->core, req, gained, ad->now);
		ac_clear_held(ad);
	}
	ac_trace(merge, ad, req, absorbed, gained);
}

void ac_request_merged(struct request_queue *q, struct request *rq,
		       enum elv_merge type)
{
	struct ac_disk *ad = ac_disk_of(q);

	if (type == ELEVATOR_FRONT_MERGE) {
		elv_rb_del(ac_tree_of(ad, rq), rq);
		elv_rb_add(ac_tree_of(ad, rq), rq);
		ad->front_merges++;
	} else {
		ad->back_merges++;
	}
	ac_grow(ad, rq, NULL, 0);
}

void ac_requests_merged(struct request_queue *q, struct request *rq,
			struct request *next)
{
	struct ac_disk *ad = ac_disk_of(q);
	struct ac_request *absorbed = &ac_entry_of(ad, next)->req;
	u8 gained = ac_flags_gained(rq, next->cmd_flags);

	if (absorbed->state == AC_QUEUED) {
		gained |= absorbed->flags & AC_FLAGS_AWAITED;
		ac_merge_untrack(ad, next);
	} else {
		/* One that is absorbed as it arrives never reaches the policy. */
		ad->core.stats.inserted++;
		ad->core.stats.merged++;
		gained |= ac_flags_gained_from(rq, next->bio);
		absorbed = NULL;
	}
	ac_grow(ad, rq, absorbed, gained);
}
