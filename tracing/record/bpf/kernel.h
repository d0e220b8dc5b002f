/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that the recorder needs of the kernel, so that the objects do not depend
 * on the host's headers. CO-RE fills in offsets and enum values when they load.
 */
#ifndef KERNEL_H
#define KERNEL_H

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;

#define SEC(name)		__attribute__((section(name), used))
#define __always_inline		inline __attribute__((always_inline))
#define __relocated		__attribute__((preserve_access_index))
#define __uint(name, value)	int (*name)[value]
#define __type(name, type)	typeof(type) *name
#define READ_ONCE(x)		(*(const volatile typeof(x) *)&(x))

#define BPF_MAP_TYPE_ARRAY	2
#define BPF_MAP_TYPE_RINGBUF	27
#define BPF_F_MMAPABLE		(1U << 10)
#define BPF_RB_NO_WAKEUP	1

static void *(*const bpf_map_lookup_elem)(void *map, const void *key) = (void *)1;
static u64 (*const bpf_ktime_get_ns)(void) = (void *)5;
static u64 (*const bpf_get_current_pid_tgid)(void) = (void *)14;
static long (*const bpf_probe_read_kernel)(void *to, u32 size, const void *from) = (void *)113;
static void *(*const bpf_ringbuf_reserve)(void *map, u64 size, u64 flags) = (void *)131;
static void (*const bpf_ringbuf_submit)(void *data, u64 flags) = (void *)132;

#define SECTOR_SHIFT		9
#define MINORBITS		20
#define REQ_OP_MASK		0xff
#define IOPRIO_CLASS_SHIFT	13

enum req_flag_bits { __REQ_SYNC, __REQ_FUA, __REQ_PREFLUSH, __REQ_RAHEAD };

enum req_op {
	REQ_OP_FLUSH,
	REQ_OP_DISCARD,
	REQ_OP_WRITE_ZEROES,
	REQ_OP_ZONE_APPEND,
	REQ_OP_DRV_IN,
	REQ_OP_DRV_OUT,
};

/* The name that enum req_op had. The suffix is not compared. */
enum req_opf {
	REQ_OP_FLUSH___old,
	REQ_OP_DISCARD___old,
	REQ_OP_WRITE_ZEROES___old,
	REQ_OP_ZONE_APPEND___old,
	REQ_OP_DRV_IN___old,
	REQ_OP_DRV_OUT___old,
};

#define kernel_has_field(field)	__builtin_preserve_field_info(field, 2)
#define kernel_has_value(type, name) \
	__builtin_preserve_enum_value(*(typeof(type) *)name, 0)

/* The value that an enumerator has in the running kernel. */
#define kernel_value(type, name) \
	__builtin_preserve_enum_value(*(typeof(type) *)name, 1)

struct gendisk {
	int major;
	int first_minor;
} __relocated;

struct request_queue {
	struct gendisk *disk;
} __relocated;

struct blk_mq_hw_ctx {
	unsigned int dispatch_busy;
	unsigned int queue_num;
} __relocated;

struct bio {
	unsigned short bi_ioprio;
} __relocated;

struct request {
	struct request_queue *q;
	struct blk_mq_hw_ctx *mq_hctx;
	unsigned int cmd_flags;
	int tag;
	int internal_tag;
	unsigned int __data_len;
	u64 __sector;
	struct bio *bio;
	struct gendisk *rq_disk;
	void *end_io;
} __relocated;

#endif /* KERNEL_H */
