// SPDX-License-Identifier: GPL-2.0-only
/* The dies: what each does next, and for how long. */
#include <linux/math64.h>
#include <linux/minmax.h>

#include "flash.h"

static u64 flash_add_noise(struct flash_model *m, u64 ns)
{
	u64 spread;

	if (!m->cfg->noise_percent)
		return ns;
	spread = div_u64(ns * m->cfg->noise_percent, 100);
	return ns - spread + ((spread * (flash_mix(++m->seed) >> 48)) >> 15);
}

/* Returns when @op's data has crossed the die's channel. */
static u64 flash_use_channel(struct flash_model *m, struct flash_die *die,
			     const struct flash_op *op)
{
	*die->channel_free = max(*die->channel_free, m->now) +
		flash_transfer_ns(op->sectors, m->cfg->channel_ns_per_mib);
	return *die->channel_free;
}

static void flash_schedule(struct flash_model *m, struct flash_die *die,
			   enum flash_die_state state, u64 end)
{
	struct list_head *pos;

	die->state = state;
	die->step_end = end;
	/* Most steps end after all the others. */
	list_for_each_prev(pos, &m->agenda)
		if (list_entry(pos, struct flash_die, node)->step_end <= end)
			break;
	list_add(&die->node, pos);
}

static u64 flash_first_order(const struct list_head *queue)
{
	return list_empty(queue) ? U64_MAX :
		list_first_entry(queue, struct flash_op, node)->order;
}

static void flash_take_op(struct flash_model *m, struct list_head *queue,
			  struct flash_op *to)
{
	struct flash_op *op = list_first_entry(queue, struct flash_op, node);

	*to = *op;
	list_move(&op->node, &m->free_ops);
}

/* Collection is paid for right after the program that was charged with it. */
static void flash_start_die(struct flash_model *m, struct flash_die *die)
{
	const struct flash_config *cfg = m->cfg;
	bool erase = cfg->block_pages && die->block_used >= cfg->block_pages;
	bool copy = die->copy_debt >= FLASH_WHOLE_PAGE;
	bool read = !list_empty(&die->reads);
	enum flash_die_state state;
	u64 start = m->now, ns;

	if (read && !cfg->reads_first)
		read = !erase && !copy &&
		       flash_first_order(&die->reads) < flash_first_order(&die->programs);

	if (read) {
		flash_take_op(m, &die->reads, &die->read);
		state = FLASH_SENSING;
		ns = cfg->read_ns;
	} else if (die->suspended != FLASH_IDLE) {
		flash_schedule(m, die, die->suspended, start + die->remaining);
		die->suspended = FLASH_IDLE;
		return;
	} else if (erase) {
		die->block_used = 0;
		m->counters.erases++;
		state = FLASH_ERASING;
		ns = cfg->erase_ns;
	} else if (copy) {
		die->copy_debt -= FLASH_WHOLE_PAGE;
		die->block_used++;
		m->counters.page_copies++;
		state = FLASH_COPYING;
		ns = cfg->read_ns + cfg->program_ns;
	} else if (!list_empty(&die->programs)) {
		flash_take_op(m, &die->programs, &die->program);
		die->copy_debt += die->program.copies;
		die->block_used++;
		state = FLASH_PROGRAMMING;
		start = flash_use_channel(m, die, &die->program);
		ns = die->program.cached ? cfg->slc_program_ns : cfg->program_ns;
	} else {
		die->state = FLASH_IDLE;
		return;
	}
	flash_schedule(m, die, state, start + flash_add_noise(m, ns));
}

/* Sets the die's work aside, if the drive can and it would not end sooner. */
static void flash_suspend(struct flash_model *m, struct flash_die *die)
{
	u64 delay = 0, at;

	if (die->state == FLASH_ERASING)
		delay = m->cfg->erase_suspend_ns;
	else if (die->state == FLASH_PROGRAMMING || die->state == FLASH_COPYING)
		delay = m->cfg->program_suspend_ns;
	if (!delay)
		return;
	at = m->now + flash_add_noise(m, delay);
	if (at >= die->step_end)
		return;
	m->counters.suspensions++;
	die->suspended = die->state;
	die->remaining = die->step_end - at;
	list_del(&die->node);
	flash_schedule(m, die, FLASH_SUSPENDING, at);
}

static struct flash_op *flash_enqueue(struct flash_model *m, struct list_head *queue,
				      struct flash_request *req, u32 sectors)
{
	struct flash_op *op;

	op = list_first_entry_or_null(&m->free_ops, struct flash_op, node);
	if (op)
		list_del(&op->node);
	else
		op = m->unused_ops++;
	*op = (struct flash_op){ .req = req, .sectors = sectors, .order = ++m->order };
	list_add_tail(&op->node, queue);
	if (req)
		req->pending++;
	return op;
}

void flash_read_page(struct flash_model *m, struct flash_die *die,
		     struct flash_request *req, u32 sectors)
{
	m->counters.page_reads++;
	flash_enqueue(m, &die->reads, req, sectors);
	if (die->state == FLASH_IDLE) {
		flash_start_die(m, die);
	} else {
		m->counters.read_conflicts++;
		flash_suspend(m, die);
	}
}

void flash_program_page(struct flash_model *m, struct flash_die *die,
			struct flash_request *req, u32 sectors)
{
	struct flash_op *op = flash_enqueue(m, &die->programs, req, sectors);

	m->counters.page_programs++;
	if (!m->programs++)
		flash_slc_rest(&m->cost, m->now);
	op->cached = flash_slc_take(&m->cost);
	op->copies = flash_charge_copies(&m->cost, op->cached);
	if (die->state == FLASH_IDLE)
		flash_start_die(m, die);
	else
		m->counters.program_conflicts++;
	if (++m->next_die == m->cfg->dies)
		m->next_die = 0;
}

/* Ends what the first die on the agenda was doing. */
void flash_step_die(struct flash_model *m)
{
	struct flash_die *die = list_first_entry(&m->agenda, struct flash_die, node);
	enum flash_die_state state = die->state;
	struct flash_op done = state == FLASH_SENDING ? die->read : die->program;

	list_del(&die->node);
	if (state == FLASH_SENSING) {
		flash_schedule(m, die, FLASH_SENDING, flash_use_channel(m, die, &die->read));
		return;
	}
	flash_start_die(m, die);
	if (state == FLASH_SENDING)
		flash_release(m, done.req);
	else if (state == FLASH_PROGRAMMING)
		flash_programmed(m, &done);
}
