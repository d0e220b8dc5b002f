// SPDX-License-Identifier: GPL-2.0-only
/* Takes requests past the core, with no lock or store that is the whole disk's. */
#include <linux/hash.h>
#include <linux/slab.h>

#include "ac_disk.h"

/* With so many left from earlier, the drive is full, and order begins to matter. */
#define AC_BACKLOG	8

int ac_bypass_init(struct ac_disk *ad)
{
	struct request_queue *q = ad->queue;
	unsigned int i;

	ad->bypass = ac_zalloc_frozen(array_size(q->nr_hw_queues, sizeof(*ad->bypass)),
				      0, q->node);
	if (!ad->bypass)
		return -ENOMEM;
	ad->hw_queues = q->nr_hw_queues;
	for (i = 0; i < ad->hw_queues; i++) {
		spin_lock_init(&ad->bypass[i].lock);
		INIT_LIST_HEAD(&ad->bypass[i].fifo);
	}
	return 0;
}

/* A recorder gets the very answer that the core's state gives at its place in the trace. */
static noinline bool ac_pass_traced(struct ac_disk *ad, struct request *rq, u32 run)
{
	struct ac_request *req = &ac_entry_of(ad, rq)->req;
	unsigned long flags;
	bool passes;

	spin_lock_irqsave(&ad->lock, flags);
	passes = ac_core_passes(&ad->core, req, run, ac_tick(ad, ac_made_at(rq)));
	if (passes) {
		req->id = ac_id_of(rq);
		req->sector = blk_rq_pos(rq);
		ac_announce_insert(rq);
		ac_trace_arrival(ad, AC_EVENT_PASS, req, run);
	}
	spin_unlock_irqrestore(&ad->lock, flags);
	return passes;
}

static __always_inline bool ac_pass(struct ac_disk *ad, struct ac_bypass *bypass,
				    struct request *rq)
{
	struct ac_entry *entry = ac_entry_of(ad, rq);
	struct ac_request *req = &entry->req;
	u32 bucket, run = 0;

	/* It was requeued without our knowledge, which the slow path mends. */
	if (unlikely(req->state != AC_ABSENT))
		return false;
	ac_describe_origin(req, rq);
	ac_describe(req, rq);

	bucket = hash_32(req->flow, AC_BUCKET_BITS);
	if (req->sectors <= AC_SMALL_SECTORS &&
	    atomic_read(&bypass->outstanding[bucket]) < AC_SHALLOW_DEPTH)
		run = min_t(u32, bypass->run[bucket] + 1, AC_DEEP_MEMORY);
	bypass->run[bucket] = run;

	if (trace_ac_event_enabled()) {
		if (!ac_pass_traced(ad, rq, run))
			return false;
	} else {
		/* A stale or torn answer only sends one request the other way. */
		if (!data_race(ac_core_passes(&ad->core, req, run, ac_made_at(rq))))
			return false;
		ac_announce_insert(rq);
	}

	req->state = AC_PASSED;
	entry->bypass = bypass;
	entry->bucket = bucket;
	entry->bulk = READ_ONCE(ad->core.lease.granted) == AC_DEEP_BULK;
	atomic_inc(&bypass->outstanding[bucket]);
	bypass->passed[rq_data_dir(rq)]++;
	bypass->waiting++;
	list_move_tail(&rq->queuelist, &bypass->fifo);
	return true;
}

/* The first request that may not pass goes to the core, with all after it. */
void ac_bypass_insert(struct ac_disk *ad, struct blk_mq_hw_ctx *hctx,
		      struct list_head *list)
{
	struct ac_bypass *bypass = &ad->bypass[hctx->queue_num];
	struct request *rq, *next;

	spin_lock(&bypass->lock);
	if (bypass->waiting < AC_BACKLOG && (AC_RUNS_EVERY_HW_QUEUE || ad->hw_queues == 1))
		list_for_each_entry_safe(rq, next, list, queuelist)
			if (!ac_pass(ad, bypass, rq))
				break;
	spin_unlock(&bypass->lock);
	if (unlikely(!list_empty(list)))
		ac_insert_into_core(ad, list, false);
}

/* If a light request has ended the lease, the meter needs all of the drive's work. */
void ac_bypass_drained(struct ac_disk *ad, struct ac_request *req, u64 now)
{
	unsigned long flags;

	if (now >= data_race(ad->core.adaptive.pacer.until))
		return;
	spin_lock_irqsave(&ad->lock, flags);
	ac_core_drained(&ad->core, req->sectors, req->flags, ac_tick(ad, now));
	ac_trace(drain, ad, req);
	spin_unlock_irqrestore(&ad->lock, flags);
}

/* Once this returns, whoever passes a request sees all that the caller did before. */
void ac_bypass_sum(struct ac_disk *ad, struct ac_bypass_stats *sum)
{
	unsigned int i;

	memset(sum, 0, sizeof(*sum));
	for (i = 0; i < ad->hw_queues; i++) {
		struct ac_bypass *bypass = &ad->bypass[i];

		spin_lock(&bypass->lock);
		sum->passed[AC_READ] += bypass->passed[AC_READ];
		sum->passed[AC_WRITE] += bypass->passed[AC_WRITE];
		sum->waiting += bypass->waiting;
		sum->completed += atomic64_read(&bypass->completed);
		sum->requeued += atomic64_read(&bypass->requeued);
		spin_unlock(&bypass->lock);
	}
}
