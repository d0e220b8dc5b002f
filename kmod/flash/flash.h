/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An emulated SSD. docs/emulated-ssd.md has the rules, and gen/ssd the same
 * model in Go. Times are nanoseconds; addresses and sizes are sectors.
 */
#ifndef AC_FLASH_H
#define AC_FLASH_H

#include <linux/limits.h>
#include <linux/list.h>
#include <linux/types.h>

#define FLASH_NAME_LEN		16
#define FLASH_MAX_CHANNELS	64
/* One more than a die's number must fit a byte of the address table. */
#define FLASH_MAX_DIES		255
/* The largest read or write, which bounds the pool of page operations. */
#define FLASH_MAX_SECTORS	1024
/* The grain of the address table: 4 KiB. */
#define FLASH_UNIT		8
#define FLASH_SECTORS_PER_MIB	2048
/* Collection is counted in hundredths of a page. */
#define FLASH_WHOLE_PAGE	100
/* How many sequential writers a drive tells apart. */
#define FLASH_STREAMS		8
#define FLASH_NO_DIE		(-1)
#define FLASH_NEVER		U64_MAX

enum flash_mapping { FLASH_LINEAR, FLASH_STRIPED, FLASH_WRITE_ORDER };
enum flash_fill { FLASH_EMPTY, FLASH_SEQUENTIAL, FLASH_RANDOM };

/* Every number is a u64, so that one table can parse them all. */
struct flash_config {
	char name[FLASH_NAME_LEN];
	u64 sectors, queue_depth, hardware_queues, store;
	u64 channels, dies, page_sectors, stripe_sectors, mapping, fill;
	u64 read_ns, program_ns, erase_ns, channel_ns_per_mib, link_ns_per_mib;
	u64 read_command_ns, write_command_ns, latency_ns;
	u64 buffer_sectors, reads_first, copy_percent, block_pages;
	u64 write_link_ns_per_mib, slots;
	u64 cap_ns_per_request, cap_ns_per_mib, cap_burst_ns;
	u64 discard_command_ns, discard_ns_per_mib;
	u64 volatile_cache, program_suspend_ns, erase_suspend_ns;
	u64 slc_sectors, slc_program_ns, slc_idle_ns, slc_ns_per_mib;
	u64 random_copy_sectors, burst_sectors, burst_pages;
	u64 noise_percent, seed;
};

int flash_parse_config(struct flash_config *cfg, const char *text);

/* Knows which die holds an address. Die d is on channel d % channels. */
struct flash_ftl {
	const struct flash_config *cfg;
	/* One more than the die of each unit written; NULL if not needed. */
	u8 *written;
};

int flash_ftl_init(struct flash_ftl *ftl, const struct flash_config *cfg);
void flash_ftl_exit(struct flash_ftl *ftl);
int flash_ftl_home(const struct flash_ftl *ftl, u64 sector);
u64 flash_ftl_piece_end(const struct flash_ftl *ftl, u64 sector, u64 end);
int flash_ftl_locate(const struct flash_ftl *ftl, u64 sector, u64 *end);
void flash_ftl_record(struct flash_ftl *ftl, u64 sector, u64 end, int die);

/* The SplitMix64 generator's output for a step. */
static inline u64 flash_mix(u64 x)
{
	x *= 0x9e3779b97f4a7c15ULL;
	x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
	return x ^ (x >> 31);
}

static inline u64 flash_transfer_ns(u64 sectors, u64 ns_per_mib)
{
	return sectors * ns_per_mib / FLASH_SECTORS_PER_MIB;
}

/* What the next program costs: the SLC cache and garbage collection. */
struct flash_cost {
	const struct flash_config *cfg;
	u64 slc_pages, slc_used;
	u64 last_program;		/* when it ended */
	u64 ends[FLASH_STREAMS];	/* of recent writes, the latest first */
	u64 fresh;			/* copies for random writes since the last program */
	u64 owed, burst_at;		/* copies put off, and how many start a burst */
	bool bursting;
};

void flash_cost_init(struct flash_cost *cost, const struct flash_config *cfg);
void flash_slc_rest(struct flash_cost *cost, u64 now);
bool flash_slc_take(struct flash_cost *cost);
u32 flash_random_copies(struct flash_cost *cost, u64 sector, u64 end);
u64 flash_charge_copies(struct flash_cost *cost, bool cached);

enum flash_kind { FLASH_READ, FLASH_WRITE, FLASH_FLUSH, FLASH_DISCARD };

struct flash_request {
	struct list_head node;
	u64 sector, end;	/* the part not yet handed to the flash */
	u64 at;			/* when it leaves its lane, then when it completes */
	u64 order;		/* the last operation that a durable one waits for */
	unsigned int pending;	/* page operations, and one until all are issued */
	u32 copies;		/* owed for a random write, until it is admitted */
	enum flash_kind kind;
	bool durable;		/* a flush or FUA: waits for a volatile buffer */
	bool unwritten;		/* a read that never reached the flash */
};

/* A conflict is a page operation that found its die busy. */
struct flash_counters {
	u64 reads, writes, page_reads, page_programs;
	u64 read_conflicts, program_conflicts, page_copies, erases;
	u64 flushes, discards, suspensions;
};

enum flash_die_state {
	FLASH_IDLE,
	FLASH_SENSING,
	FLASH_SENDING,
	FLASH_PROGRAMMING,
	FLASH_COPYING,
	FLASH_ERASING,
	FLASH_SUSPENDING,
};

/* A page read or a page program. */
struct flash_op {
	struct list_head node;
	struct flash_request *req;	/* NULL for a program from the buffer */
	u64 order;
	u64 copies;			/* that follow a program */
	u32 sectors;
	bool cached;			/* a program into the SLC cache */
};

/* Does one thing at a time, and shares its channel with its neighbours. */
struct flash_die {
	struct list_head node;
	u64 step_end;
	enum flash_die_state state;
	enum flash_die_state suspended;	/* the work set aside for reads, or idle */
	u64 remaining;			/* of that work */
	struct list_head reads, programs;
	struct flash_op read, program;	/* in progress */
	u64 *channel_free;
	u64 copy_debt;
	u32 open;			/* buffered sectors short of a page */
	u32 block_used;			/* pages programmed since the last erase */
};

/* Requests that leave in order, each at its own time. */
struct flash_lane {
	struct list_head requests;
	u64 free;			/* when the last one leaves */
};

/* Has no clock and no lock: the caller brings both. */
struct flash_model {
	const struct flash_config *cfg;
	struct flash_ftl ftl;
	struct flash_cost cost;
	struct flash_counters counters;
	u64 now, seed, order;

	struct flash_die *dies;
	struct list_head agenda;	/* busy dies, by the end of their step */
	unsigned int next_die;		/* where write order puts the next page */
	u64 channel_free[FLASH_MAX_CHANNELS];

	struct list_head capped;	/* requests that wait for the caps */
	u64 cap_requests, cap_mib;	/* until when each cap is spent */
	struct list_head queued;	/* requests that wait for a slot */
	unsigned int free_slots;
	struct flash_lane link, write_link;

	u64 buffer_free;
	unsigned int programs;		/* pages that wait for a die or are on one */
	struct list_head stalled;	/* writes that wait for the buffer */
	struct list_head draining;	/* durable requests that wait for programs */

	struct list_head done;		/* requests, by completion time */
	unsigned int in_flight;

	struct flash_op *ops, *unused_ops;
	struct list_head free_ops;
};

/* Between the parts of the model: die.c, buffer.c and model.c. */
void flash_read_page(struct flash_model *m, struct flash_die *die,
		     struct flash_request *req, u32 sectors);
void flash_program_page(struct flash_model *m, struct flash_die *die,
			struct flash_request *req, u32 sectors);
void flash_step_die(struct flash_model *m);
void flash_admit_writes(struct flash_model *m);
void flash_drain(struct flash_model *m, struct flash_request *req);
void flash_programmed(struct flash_model *m, const struct flash_op *op);
void flash_release(struct flash_model *m, struct flash_request *req);

int flash_model_init(struct flash_model *m, const struct flash_config *cfg,
		     unsigned int max_requests);
void flash_model_exit(struct flash_model *m);
void flash_model_submit(struct flash_model *m, u64 now, struct flash_request *req);
void flash_model_reap(struct flash_model *m, u64 now, struct list_head *completed);
u64 flash_model_wake(const struct flash_model *m);

#endif /* AC_FLASH_H */
