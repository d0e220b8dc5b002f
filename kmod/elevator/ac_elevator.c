// SPDX-License-Identifier: GPL-2.0-only
/*
 * ac: an I/O scheduler that exploits the parallelism inside an SSD.
 *
 * This file carries requests between blk-mq and the policy core, which serves
 * all hardware queues of a disk, since they share its channels.
 */
#include <linux/module.h>
#include <linux/slab.h>

#include "ac_config.h"
#include "ac_disk.h"

void ac_set(struct ac_disk *ad, enum ac_setting setting, u64 value)
{
	lockdep_assert_held(&ad->lock);

	if (ad->core.setting[setting] == value)
		return;
	ac_core_set(&ad->core, setting, value);
	ac_trace(value, ad, AC_EVENT_SET, 0, setting, value);
}

/* For callers with no request of their own to keep the queue alive. */
void ac_release_held(struct ac_disk *ad)
{
	struct request_queue *q = ad->queue;
	struct blk_mq_hw_ctx *run;
	unsigned long flags;

	spin_lock_irqsave(&ad->lock, flags);
	run = ac_clear_held(ad);
	spin_unlock_irqrestore(&ad->lock, flags);

	if (run && percpu_ref_tryget(&q->q_usage_counter)) {
		ac_run_after_hold(run);
		percpu_ref_put(&q->q_usage_counter);
	}
}

static enum hrtimer_restart ac_release_timer_fn(struct hrtimer *timer)
{
	ac_release_held(container_of(timer, struct ac_disk, release_timer));
	return HRTIMER_NORESTART;
}

static void ac_hold_until(struct ac_disk *ad, struct blk_mq_hw_ctx *hctx, u64 wake)
{
	struct hrtimer *timer = &ad->release_timer;

	lockdep_assert_held(&ad->lock);

	WRITE_ONCE(ad->held, true);
	ad->refused = hctx;
	/* Firing early costs one more refusal, which is less than rearming. */
	if (!hrtimer_is_queued(timer) || wake < hrtimer_get_expires(timer))
		hrtimer_start(timer, ns_to_ktime(wake), HRTIMER_MODE_ABS);
}

static __always_inline void ac_land(struct ac_disk *ad, struct ac_request *req,
				    enum ac_outcome outcome)
{
	lockdep_assert_held(&ad->lock);

	if (outcome == AC_SERVED)
		ac_core_complete(&ad->core, req, ad->now);
	else if (outcome == AC_FAILED)
		ac_core_fail(&ad->core, req);
	else
		ac_core_requeue(&ad->core, req);
	ac_trace(value, ad, outcome == AC_HANDED_BACK ? AC_EVENT_REQUEUE : AC_EVENT_COMPLETE,
		 req->id, outcome == AC_FAILED, 0);
}

static __always_inline void ac_note_origin(struct ac_disk *ad, struct request *rq)
{
	struct ac_entry *entry = ac_entry_of(ad, rq);

	ac_describe_origin(&entry->req, rq);
	entry->submitter = current->pid;
}

static void ac_insert_one(struct ac_disk *ad, struct request *rq, bool at_head,
			  struct list_head *free)
{
	struct ac_entry *entry = ac_entry_of(ad, rq);
	struct ac_request *req = &entry->req;

	ac_tick(ad, ac_made_at(rq));
	/* Not every kernel tells us of every requeue, but the tag is here again. */
	if (unlikely(req->state == AC_IN_FLIGHT))
		ac_land(ad, req, AC_HANDED_BACK);
	else if (unlikely(req->state == AC_PASSED))
		ac_bypass_land(ad, entry, AC_HANDED_BACK, 0);
	if (!at_head && ad->core.queued && ac_merge_on_insert(ad, rq, free))
		return;

	ac_announce_insert(rq);
	entry->rq = rq;
	req->id = ac_id_of(rq);
	req->sector = blk_rq_pos(rq);
	ac_describe(req, rq);
	if (at_head)
		req->flags |= AC_FLAG_AT_HEAD;
	ac_core_insert(&ad->core, req, ad->now);
	ac_trace(arrival, ad, AC_EVENT_INSERT, req, 0);
	ac_note_submitter(ad, entry);
	if (unlikely(req->charge & AC_OWNED)) {
		atomic_set(&ad->gates[ac_owner_slot(req)].plugged, 0);
		ac_cgroup_follow(ad, rq);
	}

	if (!at_head)
		ac_merge_track(ad, rq);
}

static void ac_insert_list(struct ac_disk *ad, struct list_head *list,
			   bool staged, bool at_head, struct list_head *free)
{
	sector_t capacity = ac_capacity(ad->queue, list,
					ad->core.setting[AC_SET_CAPACITY]);

	lockdep_assert_held(&ad->lock);

	/* Nothing tells a scheduler that its disk was resized. */
	if (unlikely(capacity != ad->core.setting[AC_SET_CAPACITY]) &&
	    !ac_in_snapshot(&ad->core))
		ac_set(ad, AC_SET_CAPACITY, capacity);

	while (!list_empty(list)) {
		struct request *rq = list_first_entry(list, struct request, queuelist);

		list_del_init(&rq->queuelist);
		if (!staged)
			ac_note_origin(ad, rq);
		ac_insert_one(ad, rq, at_head, free);
	}
	ac_clear_held(ad);
}

static noinline void ac_stage(struct ac_disk *ad, struct list_head *list)
{
	unsigned long flags;
	struct request *rq;

	list_for_each_entry(rq, list, queuelist)
		ac_note_origin(ad, rq);
	spin_lock_irqsave(&ad->staging_lock, flags);
	list_splice_tail_init(list, &ad->staged);
	spin_unlock_irqrestore(&ad->staging_lock, flags);
}

static noinline void ac_insert_staged(struct ac_disk *ad, struct list_head *free)
{
	LIST_HEAD(list);

	spin_lock(&ad->staging_lock);
	list_splice_init(&ad->staged, &list);
	spin_unlock(&ad->staging_lock);
	ac_insert_list(ad, &list, true, false, free);
}

/* Freeing a request calls back into the scheduler, so drop the lock first. */
static noinline void ac_free_merged(struct list_head *free)
{
	struct request *rq, *next;

	list_for_each_entry_safe(rq, next, free, queuelist) {
		list_del_init(&rq->queuelist);
		blk_mq_free_request(rq);
	}
}

noinline void ac_insert_into_core(struct ac_disk *ad, struct list_head *list, bool at_head)
{
	unsigned long flags;
	LIST_HEAD(free);

	if (at_head) {
		spin_lock_irqsave(&ad->lock, flags);
	} else if (!spin_trylock_irqsave(&ad->lock, flags)) {
		ac_stage(ad, list);
		return;
	}

	if (unlikely(!list_empty(&ad->staged)))
		ac_insert_staged(ad, &free);
	ac_insert_list(ad, list, false, at_head, &free);
	spin_unlock_irqrestore(&ad->lock, flags);

	if (!list_empty(&free))
		ac_free_merged(&free);
}

static void ac_insert_requests(struct blk_mq_hw_ctx *hctx,
			       struct list_head *list, ac_insert_flags_t how)
{
	struct ac_disk *ad = ac_disk_of(hctx->queue);
	bool at_head = how & AC_INSERT_AT_HEAD;

	/* A staged request has yet to end the lease, and must not be passed for ever. */
	if (READ_ONCE(ad->core.lease.granted) && !at_head && list_empty(&ad->staged))
		ac_bypass_insert(ad, hctx, list);
	else
		ac_insert_into_core(ad, list, at_head);
}

/* Whoever starts a freeze runs the queue next, and then waits for every request. */
static bool ac_freezing(struct ac_disk *ad)
{
	return percpu_ref_is_dying(&ad->queue->q_usage_counter);
}

static __always_inline bool ac_core_has_work(struct ac_disk *ad)
{
	/*
	 * Staged requests that are on their way into the core show in neither
	 * place, but whoever is moving them goes on to run the queue.
	 */
	return (READ_ONCE(ad->core.queued) &&
		(!READ_ONCE(ad->held) || ac_freezing(ad))) ||
	       !list_empty(&ad->staged);
}

static bool ac_has_work(struct blk_mq_hw_ctx *hctx)
{
	struct ac_disk *ad = ac_disk_of(hctx->queue);

	return ac_bypass_waits(ad, hctx) || ac_core_has_work(ad);
}

static __always_inline struct ac_request *ac_ask_core(struct ac_disk *ad, u64 *wake)
{
	struct ac_request *req = ac_core_dispatch(&ad->core, ad->now, wake);

	ac_trace(value, ad, AC_EVENT_DISPATCH, req ? req->id : AC_NO_REQUEST, 0,
		 *wake);
	return req;
}

static noinline struct request *ac_dispatch_from_core(struct ac_disk *ad,
						      struct blk_mq_hw_ctx *hctx)
{
	struct request *rq = NULL;
	struct ac_request *req;
	unsigned long flags;
	LIST_HEAD(free);
	u64 wake;

	if (!spin_trylock_irqsave(&ad->lock, flags)) {
		/*
		 * Do not line up behind another dispatcher. It has yet to look
		 * at the queues, so it will see all that we would, and blk-mq
		 * keeps it coming back while there is work.
		 */
		if (test_and_set_bit(0, &ad->dispatcher))
			return NULL;
		spin_lock_irqsave(&ad->lock, flags);
		clear_bit(0, &ad->dispatcher);
		/* Pairs with test_and_set_bit() in those who turned back. */
		smp_mb__after_atomic();
	}

	ac_tick(ad, ktime_get_ns());
	if (unlikely(!list_empty(&ad->staged)))
		ac_insert_staged(ad, &free);

	req = ac_ask_core(ad, &wake);
	if (unlikely(wake) && ac_freezing(ad)) {
		ac_core_release(&ad->core);
		ac_trace(value, ad, AC_EVENT_RELEASE, 0, 0, 0);
		req = ac_ask_core(ad, &wake);
	}
	if (req) {
		rq = container_of(req, struct ac_entry, req)->rq;
		ac_merge_untrack(ad, rq);
		ac_clear_held(ad);
		rq->rq_flags |= RQF_STARTED;
		if (unlikely(req->charge & AC_OWNED))
			ac_throttle_wake(ad, ac_owner_slot(req));
	} else if (wake) {
		ac_hold_until(ad, hctx, wake);
	}
	spin_unlock_irqrestore(&ad->lock, flags);

	if (!list_empty(&free))
		ac_free_merged(&free);
	return rq;
}

/* The FIFO is the older, and it cannot keep the core waiting: an insertion ends the lease. */
static struct request *ac_dispatch_request(struct blk_mq_hw_ctx *hctx)
{
	struct ac_disk *ad = ac_disk_of(hctx->queue);
	struct request *rq = ac_bypass_waits(ad, hctx) ? ac_bypass_take(ad, hctx) : NULL;

	return rq || !ac_core_has_work(ad) ? rq : ac_dispatch_from_core(ad, hctx);
}

static void ac_unlock_and_run(struct ac_disk *ad, unsigned long flags)
	__releases(&ad->lock)
{
	struct blk_mq_hw_ctx *run = ac_clear_held(ad);

	spin_unlock_irqrestore(&ad->lock, flags);
	if (run)
		ac_run_after_hold(run);
}

static noinline void ac_back_to_core(struct ac_disk *ad, struct ac_request *req,
				     enum ac_outcome outcome, u64 now)
{
	unsigned long flags;

	spin_lock_irqsave(&ad->lock, flags);
	ac_tick(ad, now ?: ktime_get_ns());
	if (outcome == AC_SERVED)
		ac_effect_served(ad, req);
	ac_land(ad, req, outcome);
	if (ad->held && ac_core_still_holds(&ad->core, req, ad->now))
		spin_unlock_irqrestore(&ad->lock, flags);
	else
		ac_unlock_and_run(ad, flags);
}

/*
 * The hooks that end here also come for requests that we never saw, twice for one
 * request, and for requeued ones that were reissued behind our back.
 */
static __always_inline void ac_request_back(struct request *rq,
					    enum ac_outcome outcome, u64 now)
{
	struct ac_disk *ad = ac_disk_of(rq->q);
	struct ac_entry *entry = ac_entry_of(ad, rq);

	/* Only the owner of the tag, which is our caller, changes this. */
	if (entry->req.state == AC_PASSED)
		ac_bypass_land(ad, entry, outcome, now);
	else if (entry->req.state == AC_IN_FLIGHT)
		ac_back_to_core(ad, &entry->req, outcome, now);
}

/*
 * A flush never passes through a scheduler, but the request that asked for it
 * ends here: either it was never dispatched, or it came in at the head once its
 * flush was done.
 */
static noinline void ac_note_flush(struct request *rq, u64 now)
{
	struct ac_disk *ad = ac_disk_of(rq->q);
	u64 took = ac_less(now, rq->start_time_ns);
	unsigned long flags;

	if (req_op(rq) != REQ_OP_WRITE || !op_is_sync(rq->cmd_flags) ||
	    !rq->start_time_ns)
		return;
	if ((rq->rq_flags & RQF_STARTED) &&
	    !(ac_entry_of(ad, rq)->req.flags & AC_FLAG_AT_HEAD))
		return;
	spin_lock_irqsave(&ad->lock, flags);
	ac_core_flushed(&ad->core, took, ac_tick(ad, now));
	ac_trace(value, ad, AC_EVENT_FLUSH, 0, 0, took);
	ac_effect_waited(ad, took);
	ac_unlock_and_run(ad, flags);
}

static noinline void ac_completed_oddly(struct request *rq, u64 now)
{
	if (rq->rq_flags & (RQF_TIMED_OUT | RQF_FAILED)) {
		ac_request_back(rq, AC_FAILED, now);
		return;
	}
	ac_note_flush(rq, now);
	ac_request_back(rq, AC_SERVED, now);
}

static void ac_completed_request(struct request *rq, u64 now)
{
	const req_flags_t telling = RQF_STARTED | RQF_FLUSH_SEQ | RQF_TIMED_OUT | RQF_FAILED;

	if (likely((rq->rq_flags & telling) == RQF_STARTED))
		ac_request_back(rq, AC_SERVED, now);
	else
		ac_completed_oddly(rq, now);
}

/* Catches a request that is freed without having been ended. */
static void ac_finish_request(struct request *rq)
{
	ac_request_back(rq, AC_FAILED, 0);
}

static void ac_requeue_request(struct request *rq)
{
	ac_request_back(rq, AC_HANDED_BACK, 0);
}

static void __maybe_unused ac_prepare_request(AC_PREPARE_PARAMETERS)
{
}

static void ac_free_disk(struct ac_disk *ad)
{
	kvfree(ad->bypass);
	kvfree(ad->entries);
	kvfree(ad);
}

static int ac_init_sched(struct request_queue *q, ac_init_arg_t *arg)
{
	u64 setting[AC_SETTINGS] = AC_DEFAULT_SETTINGS;
	struct gendisk *disk = ac_gendisk(q);
	struct elevator_queue *eq;
	struct ac_disk *ad;

	if (!disk)
		return -ENODEV;
	if (ac_must_order_writes(q)) {
		pr_err("ac-iosched: %s is zoned, and this kernel needs mq-deadline to order its writes\n",
		       disk->disk_name);
		return -EINVAL;
	}

	ad = ac_zalloc_frozen(sizeof(*ad), 0, q->node);
	if (!ad)
		return -ENOMEM;
	ad->queue = q;
	ad->devt = disk_devt(disk);
	spin_lock_init(&ad->lock);
	spin_lock_init(&ad->staging_lock);
	INIT_LIST_HEAD(&ad->staged);
	ac_throttle_init(ad);
	ac_hrtimer_setup(&ad->release_timer, ac_release_timer_fn);
	setting[AC_SET_CAPACITY] = get_capacity(disk);
	ac_core_init(&ad->core, setting);

	eq = ac_tags_init(ad) || ac_bypass_init(ad) ? NULL : ac_elevator_queue(q, arg);
	if (!eq) {
		ac_free_disk(ad);
		return -ENOMEM;
	}
	eq->elevator_data = ad;
	q->elevator = eq;
	ac_run_every_hw_queue(q);

	ac_trace_snapshot(ad);
	return 0;
}

static void ac_exit_sched(struct elevator_queue *eq)
{
	struct ac_disk *ad = eq->elevator_data;

	hrtimer_cancel(&ad->release_timer);

	spin_lock_irq(&ad->lock);
	WARN_ONCE(ad->core.queued || ad->core.in_flight || !list_empty(&ad->staged),
		  "ac-iosched: leaving with %u queued and %u in flight\n",
		  ad->core.queued, ad->core.in_flight);
	ac_tick(ad, ktime_get_ns());
	ac_trace(value, ad, AC_EVENT_EXIT, 0, 0, 0);
	spin_unlock_irq(&ad->lock);

	ac_free_disk(ad);
}

static struct elevator_type ac_elevator = {
	.ops = {
		.init_sched		= ac_init_sched,
		.exit_sched		= ac_exit_sched,
		.depth_updated		= ac_depth_updated,
		.limit_depth		= ac_limit_depth,
#if AC_REQUEUE_NEEDS_PREPARE
		.prepare_request	= ac_prepare_request,
#endif
		.bio_merge		= AC_BIO_MERGE_HOOK(ac_bio_merge),
		.request_merge		= ac_request_merge,
		.request_merged		= ac_request_merged,
		.requests_merged	= ac_requests_merged,
		.former_request		= elv_rb_former_request,
		.next_request		= elv_rb_latter_request,
		.insert_requests	= ac_insert_requests,
		.has_work		= ac_has_work,
		.dispatch_request	= ac_dispatch_request,
		.requeue_request	= ac_requeue_request,
		.completed_request	= ac_completed_request,
		.finish_request		= ac_finish_request,
	},
	.elevator_attrs	= ac_attrs,
	.elevator_name	= "ac",
	.elevator_owner	= THIS_MODULE,
	AC_ELEVATOR_FEATURES
};

static unsigned int rules_revision = AC_RULES_REVISION;
module_param(rules_revision, uint, 0444);
MODULE_PARM_DESC(rules_revision, "The revision of the policies' rules (read only)");

static int __init ac_init(void)
{
	if (rules_revision != AC_RULES_REVISION)
		return -EINVAL;
	ac_cgroup_probe();
	return ac_tags_probe() ?: elv_register(&ac_elevator);
}

static void __exit ac_exit(void)
{
	elv_unregister(&ac_elevator);
}

module_init(ac_init);
module_exit(ac_exit);

MODULE_DESCRIPTION("I/O scheduler that exploits the parallelism inside an SSD");
MODULE_LICENSE("GPL");
MODULE_VERSION(AC_BUILD_ID);
