// SPDX-License-Identifier: GPL-2.0-only
/*
 * Copies one disk's block and ac events into a ring that user space has mapped.
 *
 * The ring is an array of fixed slots rather than a BPF_MAP_TYPE_RINGBUF, which
 * takes a lock and two helper calls for each of a request's six events. Here a
 * writer claims a position with one atomic add, so the order of the slots is
 * the order in which the tracepoints fired. Only a kernel that lacks that add
 * gets a BPF_MAP_TYPE_RINGBUF, the queue.
 */
#include "kernel.h"

/* The numbers of package tracefile. */
enum { INSERT = 1, MERGE, ISSUE, REQUEUE, COMPLETE, AC };
enum { OP_READ, OP_WRITE, OP_FLUSH, OP_DISCARD, OP_WRITE_ZEROES, OP_PASSTHROUGH, OP_OTHER };
enum { MARK_PARTIAL = 1, MARK_ERROR = 2, MARK_SPECIAL = 4, MARK_BUSY = 8 };
#define DRIVER_TAG	(1U << 31)

/* The numbers of ac_event.h. */
enum { FLAG_WRITE = 1, FLAG_SYNC = 2, FLAG_READ_AHEAD = 4, FLAG_NO_DATA = 8 };
#define EVENT_DISPATCH	2
#define TAG_BITS	16

/* Go's tracefile.Record. */
struct slot {
	/* A struct ac_event. Block events use its fields of the same meaning. */
	u64 seq;
	u64 now;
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

	u8 source;
	u8 op;
	u8 marks;
	u32 task;
	u64 stamp;	/* position + 1, once the slot is filled */
};

/* The head has a cache line to itself, as every CPU writes it. */
struct ring_state {
	u64 head;
	u64 lost;
	u64 unused[6];
	u64 limit;	/* user space has made room up to here; 0 until it starts */
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);	/* set when loading */
	__type(key, u32);
	__type(value, struct slot);
} slots SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1);	/* set when loading */
} queue SEC(".maps");

/* A section is a map that can be mapped, and that needs no lookup. */
struct ring_state ring SEC(".data.ring");

const volatile u32 slot_mask;
const volatile u32 target_dev;
/* The verifier knows these, and drops the code that they rule out. */
const volatile _Bool queued;
const volatile _Bool request_is_second;

static __always_inline struct slot *claim(u64 *position)
{
	u64 limit = READ_ONCE(ring.limit);
	struct slot *slot;
	u32 index;

	if (queued) {
		*position = 0;
		if (!limit)
			return 0;
		slot = bpf_ringbuf_reserve(&queue, sizeof(*slot), 0);
		if (!slot)
			__sync_fetch_and_add(&ring.lost, 1);
		return slot;
	}

	/* The limit leaves spare slots for writers that pass this test together. */
	if (READ_ONCE(ring.head) >= limit) {
		if (limit)
			__sync_fetch_and_add(&ring.lost, 1);
		return 0;
	}
	*position = __sync_fetch_and_add(&ring.head, 1);
	index = *position & slot_mask;
	return bpf_map_lookup_elem(&slots, &index);
}

/* An exchange, so that the slot's other fields are visible first. */
static __always_inline void publish(struct slot *slot, u64 position)
{
	if (queued)
		bpf_ringbuf_submit(slot, BPF_RB_NO_WAKEUP);
	else
		__sync_lock_test_and_set(&slot->stamp, position + 1);
}

static __always_inline int is_target(const struct request *rq)
{
	const struct gendisk *disk =
		kernel_has_field(rq->q->disk) ? rq->q->disk : rq->rq_disk;

	return disk && (disk->major << MINORBITS | disk->first_minor) == target_dev;
}

#define OP(name)	(kernel_has_value(enum req_op, REQ_OP_##name) ?	\
			 kernel_value(enum req_op, REQ_OP_##name) :	\
			 kernel_value(enum req_opf, REQ_OP_##name##___old))
#define REQ(name)	(1U << kernel_value(enum req_flag_bits, __REQ_##name))

static __always_inline u8 op_of(u32 op)
{
	/* These two are 0 and 1 in every kernel. */
	if (op <= OP_WRITE)
		return op;
	if (op == OP(ZONE_APPEND))
		return OP_WRITE;
	if (op == OP(FLUSH))
		return OP_FLUSH;
	if (op == OP(DISCARD))
		return OP_DISCARD;
	if (op == OP(WRITE_ZEROES))
		return OP_WRITE_ZEROES;
	if (op == OP(DRV_IN) || op == OP(DRV_OUT))
		return OP_PASSTHROUGH;
	return OP_OTHER;
}

static __always_inline u8 flags_of(u32 cmd_flags, u8 op)
{
	u8 flags = cmd_flags & 1 ? FLAG_WRITE : 0;

	if (op == OP_READ || cmd_flags & (REQ(SYNC) | REQ(FUA) | REQ(PREFLUSH)))
		flags |= FLAG_SYNC;
	if (cmd_flags & REQ(RAHEAD))
		flags |= FLAG_READ_AHEAD;
	if (op > OP_WRITE)
		flags |= FLAG_NO_DATA;
	return flags;
}

static __always_inline u8 priority_of(const struct request *rq)
{
	const struct bio *bio = rq->bio;
	u32 class = bio ? bio->bi_ioprio >> IOPRIO_CLASS_SHIFT : 0;

	/* Realtime is 1 and idle is 3; we call them 1 and 2. */
	return class == 1 || class == 3 ? (class + 1) / 2 : 0;
}

static __always_inline int record(const struct request *rq, u8 source,
				  u32 bytes, u8 marks)
{
	const struct blk_mq_hw_ctx *hctx;
	struct slot *slot;
	u32 cmd_flags;
	u64 position;
	int tag;
	u8 op;

	if (!is_target(rq))
		return 0;
	slot = claim(&position);
	if (!slot)
		return 0;

	slot->now = bpf_ktime_get_ns();
	if (source == ISSUE)
		slot->task = bpf_get_current_pid_tgid();

	hctx = rq->mq_hctx;
	tag = rq->internal_tag;
	slot->id = hctx->queue_num << TAG_BITS |
		   (tag >= 0 ? tag : DRIVER_TAG | (u16)rq->tag);
	slot->sector = rq->__sector;
	slot->sectors = bytes >> SECTOR_SHIFT;
	slot->priority = source == INSERT || (source == ISSUE && tag < 0) ?
				 priority_of(rq) : 0;
	slot->source = source;

	cmd_flags = rq->cmd_flags;
	slot->op = op = op_of(cmd_flags & REQ_OP_MASK);
	slot->flags = source == COMPLETE ? 0 : flags_of(cmd_flags, op);
	if (source >= ISSUE && (rq->end_io || cmd_flags & REQ(FUA)))
		marks |= MARK_SPECIAL;
	if (source == ISSUE && hctx->dispatch_busy)
		marks |= MARK_BUSY;
	slot->marks = marks;
	publish(slot, position);
	return 0;
}

static __always_inline const struct request *request_of(u64 *args)
{
	u64 rq = args[0];

	/* Volatile, since the verifier wants each offset to be a constant. */
	if (request_is_second)
		rq = READ_ONCE(args[1]);
	return (void *)rq;
}

#define RECORD(name, source)						\
SEC("tp_btf/block_rq_" #name)						\
int on_##name(u64 *args)						\
{									\
	const struct request *rq = request_of(args);			\
									\
	return record(rq, source, rq->__data_len, 0);			\
}

RECORD(insert, INSERT)
RECORD(merge, MERGE)
RECORD(issue, ISSUE)
RECORD(requeue, REQUEUE)

SEC("tp_btf/block_rq_complete")
int on_complete(u64 *args)
{
	const struct request *rq = (void *)args[0];
	u32 bytes = args[2];
	u8 marks = (u8)args[1] ? MARK_ERROR : 0;

	if (bytes < rq->__data_len)
		marks |= MARK_PARTIAL;
	return record(rq, COMPLETE, bytes, marks);
}

/* By name, with untyped arguments: a module need not have BTF. */
SEC("raw_tp/ac_event")
int on_ac_event(u64 *args)
{
	struct slot *slot;
	u64 position;

	if ((u32)args[0] != target_dev)
		return 0;
	slot = claim(&position);
	if (!slot)
		return 0;

	bpf_probe_read_kernel(slot, __builtin_offsetof(struct slot, stamp), (void *)args[1]);
	slot->source = AC;
	if (slot->kind == EVENT_DISPATCH)
		slot->task = bpf_get_current_pid_tgid();
	publish(slot, position);
	return 0;
}

char __license[] SEC("license") = "GPL";
