/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between kernels is settled here, by features that actool
 * finds in the kernel's BTF and never by version.
 *
 * ac_abi.h is generated. It defines the block layer's private enum elv_merge
 * and struct elevator_mq_ops, elevator_type, elevator_queue, elv_fs_entry and
 * blk_mq_alloc_data; declares the private functions elv_register,
 * elv_unregister, elv_bio_merge_ok, elv_rqhash_add, elv_rqhash_del, elv_rb_add,
 * elv_rb_del, elv_rb_find, elv_rb_former_request, elv_rb_latter_request,
 * blk_mq_sched_try_merge, blk_mq_sched_try_insert_merge and, where it is needed,
 * elevator_alloc; and sets each AC_HAVE_* below to 0 or 1.
 *
 * ac_config.h is generated too. It has AC_BUILD_ID, a string, and
 * AC_DEFAULT_SETTINGS, an initializer for an array indexed by enum ac_setting.
 * Kbuild links every .c file here, with -I$(src) for the tracepoint's header.
 */
#ifndef AC_COMPAT_H
#define AC_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/blkdev.h>
#include <linux/hrtimer.h>

#include "ac_abi.h"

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
