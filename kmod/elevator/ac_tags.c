// SPDX-License-Identifier: GPL-2.0-only
/* Scheduler tags: an entry for each, and some kept free for light requests. */
#include <linux/sbitmap.h>
#include <linux/slab.h>

#include "ac_disk.h"

static bool ac_shallow_is_per_word __ro_after_init;

/*
 * A shallow depth limits each word of the tag bitmap in some kernels and the
 * whole of it in others. No type shows which, so try it on a bitmap of our own.
 */
int __init ac_tags_probe(void)
{
	const unsigned int word_shift = 2, words = 4, shallow = 4;
	struct sbitmap_queue *sbq;
	unsigned int taken = 0;
	int err;

	sbq = kzalloc(sizeof(*sbq), GFP_KERNEL);
	if (!sbq)
		return -ENOMEM;
	err = sbitmap_queue_init_node(sbq, words << word_shift, word_shift,
				      false, GFP_KERNEL, NUMA_NO_NODE);
	if (!err) {
		sbitmap_queue_min_shallow_depth(sbq, shallow);
		while (ac_get_shallow(sbq, shallow) >= 0)
			taken++;
		ac_shallow_is_per_word = taken > shallow;
		sbitmap_queue_free(sbq);
	}
	kfree(sbq);
	return err;
}

/* A quarter is enough to keep free, and leaves the others a choice of groups. */
static unsigned int ac_three_quarters(unsigned int depth)
{
	return max(depth * 3 / 4, 1U);
}

/*
 * Some kernels call depth_updated before they set q->nr_requests, or resize
 * shared tags only after it. So all that is read here is the tags themselves,
 * and only when a request is allocated.
 */
static unsigned int ac_full_depth(const struct ac_disk *ad)
{
	const struct sbitmap *tags = ad->tags;

	return ac_shallow_is_per_word ? min(tags->depth, 1U << tags->shift) :
					tags->depth;
}

static unsigned int ac_shallow_depth(const struct ac_disk *ad)
{
	unsigned int depth = ac_three_quarters(ac_full_depth(ad));

	return ac_shallow_is_per_word ? depth : ac_async_depth(ad->queue, depth);
}

static void ac_adopt_tags(struct ac_disk *ad)
{
	struct blk_mq_hw_ctx *hctx;
	unsigned long i;

	queue_for_each_hw_ctx(ad->queue, hctx, i) {
		struct sbitmap_queue *tags = ac_sched_bitmap(hctx);

		/* Held requests free no tags, so each freed one wakes a waiter. */
		sbitmap_queue_min_shallow_depth(tags, 1);
		/* Some kernels do not resize the tags of a queue without CPUs. */
		if (!i || hctx->nr_ctx)
			ad->tags = &tags->sb;
	}
}

/* The queue is frozen, so no entry is in use, and reclaim must not do I/O. */
static int ac_fit_entries(struct ac_disk *ad, gfp_t gfp)
{
	struct request_queue *q = ad->queue;
	struct blk_mq_tags *first = NULL;
	struct blk_mq_hw_ctx *hctx;
	struct ac_entry *entries;
	unsigned int tags = 0;
	bool shared = true;
	unsigned long i;

	/* BLK_MQ_F_TAG_HCTX_SHARED did not always extend to a scheduler's tags. */
	queue_for_each_hw_ctx(q, hctx, i) {
		first = first ?: hctx->sched_tags;
		shared &= hctx->sched_tags == first;
		tags = max(tags, hctx->sched_tags->nr_tags);
	}
	if (tags <= ad->tags_per_hctx)
		return 0;

	entries = ac_zalloc_frozen(array3_size(shared ? 1 : q->nr_hw_queues, tags,
					       sizeof(*entries)), gfp, q->node);
	if (!entries)
		return -ENOMEM;
	kvfree(ad->entries);
	ad->entries = entries;
	ad->tags_per_hctx = tags;
	ad->hctx_stride = shared ? 0 : tags;
	return 0;
}

int ac_tags_init(struct ac_disk *ad)
{
	struct request_queue *q = ad->queue;
	int err = ac_fit_entries(ad, 0);

	if (err)
		return err;
	ac_init_async_depth(q, ac_three_quarters(q->nr_requests));
	ac_adopt_tags(ad);
	return 0;
}

void ac_depth_updated(ac_depth_arg_t *arg)
{
	struct ac_disk *ad = ac_disk_of(ac_depth_queue(arg));

	/* The new tags exist already, and this hook has no way to refuse. */
	ac_fit_entries(ad, __GFP_NOFAIL);
	ac_adopt_tags(ad);
}

/* These two are only hints, so they are read without the lock. */
static struct ac_submitter ac_caller(const struct ac_disk *ad)
{
	struct ac_submitter last = data_race(ad->submitters[(u32)current->pid % AC_SUBMITTERS]);

	return last.pid == current->pid ? last : (struct ac_submitter){};
}

static bool ac_caller_is_heavy(const struct ac_disk *ad, blk_opf_t opf, u32 owner)
{
	const struct ac_flows *flows = &ad->core.adaptive.flows;
	u32 slot = data_race(ac_flow_find(flows, ac_current_flow(opf, UINT_MAX, owner)));

	if (slot == AC_FLOW_SLOTS || !data_race(ac_flow_heavy(flows, slot)))
		return false;
	/* A lone read or discard hoards nothing, and light writers would starve it. */
	return (opf & REQ_OP_MASK) == REQ_OP_WRITE ||
	       data_race(flows->slot[slot].outstanding);
}

static bool ac_is_sync_read(blk_opf_t opf)
{
	return !op_is_write(opf) && !(opf & REQ_RAHEAD);
}

static noinline void ac_ration(struct ac_disk *ad, blk_opf_t opf,
			       struct blk_mq_alloc_data *data)
{
	struct ac_submitter caller = ac_caller(ad);
	bool adaptive, favoured;
	unsigned int depth;

	if (unlikely(caller.charge & AC_OWNED) && ac_tier_in(caller.charge) == AC_BULK &&
	    !(opf & AC_REQ_URGENT) &&
	    !ac_throttle(ad, ac_slot_in(caller.charge),
			 AC_LIMIT_DEPTH_MAY_SLEEP && !(data->flags & BLK_MQ_REQ_NOWAIT))) {
		data->shallow_depth = max(ac_shallow_depth(ad) / 4, 1U);
		return;
	}

	adaptive = data_race(!ac_is_paper(&ad->core));
	favoured = adaptive &&
		   ((opf & AC_REQ_URGENT) || !ac_caller_is_heavy(ad, opf, caller.owner));
	if (ac_is_sync_read(opf) && (favoured || !adaptive))
		return;

	depth = ac_shallow_depth(ad);
	/* Held bulk work must not keep light requests from being queued. */
	if (op_is_write(opf) && !op_is_sync(opf))
		depth = favoured ? depth : ac_three_quarters(depth);
	else if (favoured)
		depth = (depth + ac_full_depth(ad)) / 2;
	data->shallow_depth = depth;
}

void ac_limit_depth(blk_opf_t opf, struct blk_mq_alloc_data *data)
{
	struct ac_disk *ad = ac_disk_of(data->q);
	u64 lease = READ_ONCE(ad->core.lease.granted);

	/* While nothing waits, tags come back as fast as the drive works. */
	if (lease) {
		if (!op_is_sync(opf) && lease != AC_SHALLOW)
			data->shallow_depth = ac_shallow_depth(ad);
	} else if (!ac_is_sync_read(opf) || READ_ONCE(ad->core.queued)) {
		ac_ration(ad, opf, data);
	}
}
