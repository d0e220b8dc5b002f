/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between kernels is settled here, by features that actool
 * finds in the kernel's BTF and never by version.
 *
 * ac_abi.h is generated. It defines the types and declares the functions that
 * gen/abi/known.go lists, as far as the block layer keeps them private, and sets
 * each AC_HAVE_* below to 0 or 1. AC_OFFSET_* and AC_SIZE_* place the members of
 * private structs that a kernel may lack.
 *
 * ac_config.h is generated too. It has AC_BUILD_ID, a string, and
 * AC_DEFAULT_SETTINGS, an initializer for an array indexed by enum ac_setting.
 * Kbuild links every .c file here, with -I$(src) for the tracepoint's header.
 */
#ifndef AC_COMPAT_H
#define AC_COMPAT_H

#include <linux/blk-cgroup.h>
#include <linux/blk-mq.h>
#include <linux/blkdev.h>
#include <linux/cgroup.h>
#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/mm.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <trace/events/block.h>

#include "ac_abi.h"

#if !AC_HAVE_BLK_OPF
#define blk_opf_t	unsigned int
#endif

/*
 * Each hardware queue has a FIFO of its own, so blk-mq must run them all. It has
 * done so always, then for schedulers that asked, then unless a flag was set. The
 * flag is as old as blk_opf_t. For a short while, the way to ask was private.
 */
#if AC_HAVE_BLK_OPF || defined(QUEUE_FLAG_SQ_SCHED)
#define AC_RUNS_EVERY_HW_QUEUE		1
#define ac_run_every_hw_queue(q)	blk_queue_flag_clear(QUEUE_FLAG_SQ_SCHED, q)
#else
#define AC_RUNS_EVERY_HW_QUEUE		AC_HAVE_PUBLIC_ELEVATOR
#define ac_run_every_hw_queue(q)	do { } while (0)
#endif

/*
 * Any hardware queue can take what the core has held. But a refusal once put off
 * the pending runs of all of them, so that each then needs a new one.
 */
static inline void ac_run_after_hold(struct blk_mq_hw_ctx *hctx)
{
#if AC_HAVE_BLK_OPF
	blk_mq_run_hw_queue(hctx, true);
#else
	blk_mq_run_hw_queues(hctx->queue, true);
#endif
}

/* Kernels as old as RHEL 8's can have preemption off in limit_depth. */
#define AC_LIMIT_DEPTH_MAY_SLEEP	AC_HAVE_BIO_MERGE_SEGMENTS

#ifdef ELEVATOR_F_MQ_AWARE
#define AC_ELEVATOR_FEATURES		.elevator_features = ELEVATOR_F_MQ_AWARE,
#else
#define AC_ELEVATOR_FEATURES
#endif

/* A bio's way to its cgroup became private. A blkcg begins with its css. */
#if defined(CONFIG_BLK_CGROUP) && defined(AC_OFFSET_BLKCG_GQ_BLKCG)
static inline struct cgroup_subsys_state *ac_css_of(struct request *rq)
{
	void *blkg = rq->bio ? rq->bio->bi_blkg : NULL;

	if (!blkg || !cgroup_subsys_on_dfl(io_cgrp_subsys))
		return NULL;
	return *(struct cgroup_subsys_state **)(blkg + AC_OFFSET_BLKCG_GQ_BLKCG);
}

static inline u64 ac_css_inode(const struct cgroup_subsys_state *css)
{
	return css ? cgroup_ino(css->cgroup) : 1;
}
#else
#define ac_css_of(rq)		((struct cgroup_subsys_state *)NULL)
#define ac_css_inode(css)	1
#endif

#ifdef CONFIG_CGROUPS
#define ac_css_parent(css)	((css)->parent)
#define ac_css_serial(css)	((css)->serial_nr)
#else
#define ac_css_parent(css)	NULL
#define ac_css_serial(css)	0
#endif

/*
 * Allocates while the queue is frozen, when reclaim might need this very disk.
 * gfp is 0 or __GFP_NOFAIL. In kernels older than blk_opf_t, kvmalloc turns to
 * vmalloc only for plain GFP_KERNEL.
 */
static inline void *ac_zalloc_frozen(size_t size, gfp_t gfp, int node)
{
#if AC_HAVE_BLK_OPF
	return kvzalloc_node(size, GFP_NOIO | gfp, node);
#else
	unsigned int scope = memalloc_noio_save();
	void *memory;

	while (!(memory = kvzalloc_node(size, GFP_KERNEL, node)) && gfp)
		msleep(20);
	memalloc_noio_restore(scope);
	return memory;
#endif
}

/*
 * A queue once knew its disk only as its parent in sysfs, which holds still
 * under the sysfs_lock of init_sched. It can outlive that disk and get another,
 * so later on only a request can tell.
 */
static inline struct gendisk *ac_gendisk(struct request_queue *q)
{
#if AC_HAVE_QUEUE_DISK
	return q->disk;
#else
	if (!blk_queue_registered(q))
		return NULL;
	return dev_to_disk(kobj_to_dev(q->kobj.parent));
#endif
}

static inline sector_t ac_capacity(struct request_queue *q,
				   struct list_head *requests,
				   sector_t otherwise)
{
#if AC_HAVE_QUEUE_DISK
	return get_capacity(q->disk);
#else
	struct request *rq =
		list_first_entry_or_null(requests, struct request, queuelist);

	return rq && rq->rq_disk ? get_capacity(rq->rq_disk) : otherwise;
#endif
}

/* The bitmap was behind a pointer, by which hardware queues shared it. */
static inline struct sbitmap_queue *ac_sched_bitmap(struct blk_mq_hw_ctx *hctx)
{
#if AC_HAVE_EMBEDDED_TAGS
	return &hctx->sched_tags->bitmap_tags;
#else
	return hctx->sched_tags->bitmap_tags;
#endif
}

/*
 * The plain name once belonged to a wrapper that also returned the CPU. BTF can
 * lack the functions of lib/, so the compiler tells which it is.
 */
int __sbitmap_queue_get_shallow(struct sbitmap_queue *sbq, unsigned int depth);
#define ac_get_shallow(sbq, depth)					\
	_Generic(&sbitmap_queue_get_shallow,				\
		 int (*)(struct sbitmap_queue *, unsigned int):		\
			sbitmap_queue_get_shallow,			\
		 default: __sbitmap_queue_get_shallow)(sbq, depth)

/* Modules could not always fire block_rq_insert themselves. */
#if AC_HAVE_INSERT_TRACEPOINT
#define ac_announce_insert(rq)	trace_block_rq_insert(rq)
#else
#define ac_announce_insert(rq)	blk_mq_sched_request_inserted(rq)
#endif

/* The core once freed absorbed requests itself, under the scheduler's lock. */
#if AC_HAVE_INSERT_MERGE_LIST
#define ac_try_insert_merge(q, rq, free) \
	blk_mq_sched_try_insert_merge(q, rq, free)
#else
#define ac_try_insert_merge(q, rq, free) \
	blk_mq_sched_try_insert_merge(q, rq)
#endif

/* RHEL 8's bio_merge takes a hardware queue, and no count of segments. */
#if AC_HAVE_BIO_MERGE_SEGMENTS
#define AC_BIO_MERGE_HOOK(fn)	fn
#define ac_sched_try_merge(q, bio, nr_segs, free) \
	blk_mq_sched_try_merge(q, bio, nr_segs, free)
#else
#define AC_BIO_MERGE_HOOK(fn)	fn##_on_hctx
#define ac_sched_try_merge(q, bio, nr_segs, free) \
	blk_mq_sched_try_merge(q, bio, free)

bool ac_bio_merge(struct request_queue *q, struct bio *bio,
		  unsigned int nr_segs);

static inline bool ac_bio_merge_on_hctx(struct blk_mq_hw_ctx *hctx,
					struct bio *bio)
{
	return ac_bio_merge(hctx->queue, bio, 0);
}
#endif

/* insert_requests took a bool before it took flags. */
#if AC_HAVE_INSERT_FLAGS
typedef unsigned int ac_insert_flags_t;
#else
typedef bool ac_insert_flags_t;
#endif
/* BLK_MQ_INSERT_AT_HEAD, a private macro that BTF cannot show; also true. */
#define AC_INSERT_AT_HEAD	0x01

/* The core now allocates the elevator_queue that init_sched once had to. */
#if AC_HAVE_INIT_SCHED_QUEUE
typedef struct elevator_queue ac_init_arg_t;

static inline struct elevator_queue *ac_elevator_queue(struct request_queue *q,
						       ac_init_arg_t *eq)
{
	return eq;
}
#else
typedef struct elevator_type ac_init_arg_t;

static inline struct elevator_queue *ac_elevator_queue(struct request_queue *q,
						       ac_init_arg_t *type)
{
	return elevator_alloc(q, type);
}
#endif

/* depth_updated came once for each hardware queue before it took the queue. */
#if AC_HAVE_DEPTH_UPDATED_QUEUE
typedef struct request_queue ac_depth_arg_t;
#define ac_depth_queue(q)	(q)
#else
typedef struct blk_mq_hw_ctx ac_depth_arg_t;
#define ac_depth_queue(hctx)	((hctx)->queue)
#endif

/* The depth for all but sync reads became queue/async_depth. */
static inline void ac_init_async_depth(struct request_queue *q,
				       unsigned int depth)
{
#if AC_HAVE_QUEUE_ASYNC_DEPTH
	q->async_depth = depth;
#endif
}

static inline unsigned int ac_async_depth(struct request_queue *q,
					  unsigned int otherwise)
{
#if AC_HAVE_QUEUE_ASYNC_DEPTH
	return q->async_depth;
#else
	return otherwise;
#endif
}

/* Before zone write plugging, keeping a zone's writes in order was our job. */
static inline bool ac_must_order_writes(struct request_queue *q)
{
	return !AC_HAVE_ZONE_WRITE_PLUGS && blk_queue_is_zoned(q);
}

/* requeue_request and finish_request once came only after a prepare_request. */
#ifdef RQF_ELVPRIV
#define AC_REQUEUE_NEEDS_PREPARE	1
#else
#define AC_REQUEUE_NEEDS_PREPARE	0
#endif

/* prepare_request was once given a bio too. */
#if AC_HAVE_PREPARE_WITHOUT_BIO
#define AC_PREPARE_PARAMETERS	struct request *rq
#else
#define AC_PREPARE_PARAMETERS	struct request *rq, struct bio *bio
#endif

/* RHEL 8 has no io_uring. */
#ifndef PF_IO_WORKER
#define PF_IO_WORKER	0
#endif

/* elevator_type.elevator_attrs became const. */
#if AC_HAVE_CONST_ELEVATOR_ATTRS
#define AC_ATTRS_CONST	const
#else
#define AC_ATTRS_CONST
#endif

/* hrtimer_setup replaced hrtimer_init. */
static inline void ac_hrtimer_setup(struct hrtimer *timer,
				    enum hrtimer_restart (*fn)(struct hrtimer *))
{
#if AC_HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, fn, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	timer->function = fn;
#endif
}

#endif /* AC_COMPAT_H */
