/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The fast path: under the core's lease, a request waits only in a FIFO of its own
 * hardware queue. docs/fast-path.md says why no ordering with the core is needed.
 */
#ifndef AC_BYPASS_H
#define AC_BYPASS_H

#include <linux/atomic.h>
#include <linux/list.h>
#include <linux/spinlock.h>

#include "ac_request.h"

#define AC_BUCKET_BITS	8

/* There is one for each hardware queue. */
struct ac_bypass {
	/* Never taken in an interrupt, nor under the disk's lock. */
	spinlock_t lock;
	struct list_head fifo;
	u32 waiting;
	u64 passed[AC_DIRECTIONS];
	/* Completions change these without the lock. */
	atomic64_t completed;
	atomic64_t requeued;
	/* Flows are told apart by a hash of their names. */
	atomic_t outstanding[1 << AC_BUCKET_BITS];
	u8 run[1 << AC_BUCKET_BITS];
} ____cacheline_aligned_in_smp;

/* The sums over all hardware queues. */
struct ac_bypass_stats {
	u64 passed[AC_DIRECTIONS];
	u64 waiting;
	u64 completed;
	u64 requeued;
};

#endif /* AC_BYPASS_H */
