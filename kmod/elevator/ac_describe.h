/* SPDX-License-Identifier: GPL-2.0-only */
/* What the policy core is told of a request and of the task that made it. */
#ifndef AC_DESCRIBE_H
#define AC_DESCRIBE_H

#include <linux/ioprio.h>
#include <linux/sched.h>

#include "ac_cgroup.h"
#include "ac_core.h"

#define AC_REQ_URGENT	(REQ_META | REQ_PRIO | REQ_SWAP)

static inline bool ac_is_async(blk_opf_t opf)
{
	return op_is_write(opf) ? !op_is_sync(opf) : !!(opf & REQ_RAHEAD);
}

/* The flags that a request gains when a bio with these joins it. */
static inline u8 ac_flags_gained(struct request *rq, blk_opf_t opf)
{
	if (opf & AC_REQ_URGENT)
		return AC_FLAG_URGENT;
	return ac_is_async(rq->cmd_flags) && !ac_is_async(opf) ? AC_FLAG_JOINED : 0;
}

/* The block layer keeps a request's own flags whatever it merges into it. */
static inline u8 ac_flags_gained_from(struct request *rq, struct bio *bio)
{
	u8 flags = 0;

	for_each_bio(bio)
		flags |= ac_flags_gained(rq, bio->bi_opf);
	return flags;
}

static inline u8 ac_flags_of(struct request *rq)
{
	u8 flags = 0;

	if (op_is_write(rq->cmd_flags))
		flags |= AC_FLAG_WRITE;
	if (op_is_sync(rq->cmd_flags))
		flags |= AC_FLAG_SYNC;
	if (rq->cmd_flags & REQ_RAHEAD)
		flags |= AC_FLAG_READ_AHEAD;
	/* The block layer puts off every flush until a write of a flush sequence ends. */
	if ((rq->cmd_flags & AC_REQ_URGENT) || (rq->rq_flags & RQF_FLUSH_SEQ))
		flags |= AC_FLAG_URGENT;
	if (req_op(rq) != REQ_OP_READ && req_op(rq) != REQ_OP_WRITE &&
	    req_op(rq) != REQ_OP_ZONE_APPEND)
		flags |= AC_FLAG_NO_DATA;
	if (rq->bio != rq->biotail)
		flags |= ac_flags_gained_from(rq, rq->bio);
	return flags;
}

static inline enum ac_priority ac_priority_of(struct request *rq)
{
	switch (IOPRIO_PRIO_CLASS(req_get_ioprio(rq))) {
	case IOPRIO_CLASS_RT:
		return AC_PRIORITY_REALTIME;
	case IOPRIO_CLASS_IDLE:
		return AC_PRIORITY_IDLE;
	default:
		return AC_PRIORITY_BEST_EFFORT;
	}
}

/*
 * Names the flow of a request that the current task submits. Kernel threads and
 * io_uring's workers submit for others, and any of a pool may be the one. There
 * the request's shape has to stand in for the task that wanted it, and a few bits
 * of its cgroup.
 */
static inline u32 ac_current_flow(blk_opf_t opf, unsigned int sectors, u32 owner)
{
	u32 process, shape;

	if (likely(!(current->flags & (PF_KTHREAD | PF_IO_WORKER))))
		return current->pid;
	process = current->flags & PF_WQ_WORKER ? 0 : current->tgid;
	shape = owner >> AC_CGROUP_SHIFT << 4 | 8 | op_is_write(opf) << 2 | ac_is_async(opf) << 1 |
		(sectors <= AC_SMALL_SECTORS);
	return shape * PID_MAX_LIMIT + process;
}

/* Only the submitter can tell this part. */
static inline void ac_describe_origin(struct ac_request *req, struct request *rq)
{
	req->owner = ac_owner_of(rq);
	req->flow = ac_current_flow(rq->cmd_flags, blk_rq_sectors(rq), req->owner);
}

static inline void ac_describe(struct ac_request *req, struct request *rq)
{
	req->sectors = blk_rq_sectors(rq);
	req->flags = ac_flags_of(rq);
	req->priority = ac_priority_of(rq);
}

/* A request's name is its hardware queue's number above its scheduler tag. */
static inline u32 ac_id_of(struct request *rq)
{
	return rq->mq_hctx->queue_num << 16 | rq->internal_tag;
}

/* The block layer read the clock when it made the request. */
static inline u64 ac_made_at(struct request *rq)
{
	return rq->start_time_ns ?: ktime_get_ns();
}

#endif /* AC_DESCRIBE_H */
