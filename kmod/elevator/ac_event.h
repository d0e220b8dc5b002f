/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The record that the ac_event tracepoint hands to BPF programs. Stored traces
 * hold these numbers, so they never change: new ones go at the end.
 */
#ifndef AC_EVENT_H
#define AC_EVENT_H

#include "ac_types.h"

/* Rises with every change that could make the core decide otherwise. */
#define AC_RULES_REVISION	2

/* A request is named by (hardware queue number << 16) | scheduler tag. */
#define AC_NO_REQUEST	0xffffffffU

enum ac_event_kind {
	/* id, sector, sectors, flags, priority, with other its flow and value its owner */
	AC_EVENT_INSERT = 1,
	/* id; or AC_NO_REQUEST, with value the time to ask again or 0 */
	AC_EVENT_DISPATCH,
	/* id, which now covers sector and sectors, and has gained flags */
	AC_EVENT_GROW,
	/* as GROW, for id having absorbed other */
	AC_EVENT_MERGE,
	/* id, which has ended; other is 1 if its time says nothing of the drive */
	AC_EVENT_COMPLETE,
	/* id, which came back unserved and no longer counts as in flight */
	AC_EVENT_REQUEUE,
	/* other is an enum ac_setting, value its new value */
	AC_EVENT_SET,
	/*
	 * A snapshot is BEGIN, a SET for every setting, QUEUED for each waiting
	 * request in arrival order, IN_FLIGHT for each dispatched one in
	 * dispatch order, STATE for each variable of the policy, and END.
	 * BEGIN's value is AC_RULES_REVISION. Other events can come between the
	 * requests. One that moves a request voids that request's record.
	 */
	AC_EVENT_SNAPSHOT_BEGIN,
	/* as INSERT, with value its deadline, other its charge, group and class */
	AC_EVENT_QUEUED,
	/* as QUEUED, with value its dispatch time */
	AC_EVENT_IN_FLIGHT,
	/* other numbers the policy's variable, group its element, value is it */
	AC_EVENT_STATE,
	AC_EVENT_SNAPSHOT_END,
	/* The disk has left this scheduler. */
	AC_EVENT_EXIT,
	/* The queue is being frozen, so nothing that waits may be held. */
	AC_EVENT_RELEASE,
	/* A flush of the drive's cache has ended; value is how long it took. */
	AC_EVENT_FLUSH,
	/* as INSERT, for a request that passes under a lease, with group its run */
	AC_EVENT_PASS,
	/* sectors and flags of a bulk request that passed, and has been served */
	AC_EVENT_DRAIN,
	/* group is an owner's slot, value its new share */
	AC_EVENT_WEIGH,
};

enum ac_setting {
	AC_SET_POLICY,		/* enum ac_policy */
	AC_SET_CHANNELS,
	AC_SET_MAPPING,		/* enum ac_mapping */
	AC_SET_STRIPE_BYTES,
	AC_SET_BATCH,
	AC_SET_WRITES_STARVED,
	AC_SET_READ_BIAS,
	AC_SET_SYNC_READ_US,
	AC_SET_ASYNC_READ_US,
	AC_SET_SYNC_WRITE_US,
	AC_SET_ASYNC_WRITE_US,
	AC_SET_CAPACITY,	/* sectors */
	AC_SETTINGS,
};

enum ac_policy { AC_POLICY_PAPER, AC_POLICY_ADAPTIVE };

enum ac_mapping { AC_MAPPING_LINEAR, AC_MAPPING_STRIPED, AC_MAPPING_NONE };

enum ac_class {
	AC_SYNC_READ,
	AC_ASYNC_READ,
	AC_SYNC_WRITE,
	AC_ASYNC_WRITE,
	AC_CLASSES,
};

enum ac_priority {
	AC_PRIORITY_BEST_EFFORT,
	AC_PRIORITY_REALTIME,
	AC_PRIORITY_IDLE,
	AC_PRIORITIES,
};

/* What the kernel said of a request; its class follows from these. */
#define AC_FLAG_WRITE		0x01	/* op_is_write() */
#define AC_FLAG_SYNC		0x02	/* op_is_sync() */
#define AC_FLAG_READ_AHEAD	0x04	/* REQ_RAHEAD */
#define AC_FLAG_NO_DATA		0x08	/* discard, write-zeroes and the like */
#define AC_FLAG_AT_HEAD		0x10	/* inserted at the head */
#define AC_FLAG_URGENT		0x20	/* REQ_META, REQ_PRIO or REQ_SWAP */
#define AC_FLAG_JOINED		0x40	/* async, but a sync bio has joined it */
#define AC_FLAGS_AWAITED	(AC_FLAG_URGENT | AC_FLAG_JOINED)

/* Fields that a kind does not name are 0. */
struct ac_event {
	u64 seq;	/* counts this disk's events, with no gaps */
	u64 now;	/* the policy's clock: monotonic nanoseconds */
	u64 sector;
	u64 value;
	u32 id;
	u32 other;
	u32 sectors;
	u8 kind;
	u8 flags;
	u8 priority;
	u8 class;
	u8 group;
	u8 reserved[7];
};

#endif /* AC_EVENT_H */
