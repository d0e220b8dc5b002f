// SPDX-License-Identifier: GPL-2.0-only
/* The write buffer, and the requests that wait for it to fill or drain. */
#include <linux/minmax.h>

#include "flash.h"

/* Places up to a page of a write, unless the buffer is full. */
static bool flash_write_piece(struct flash_model *m, struct flash_request *req)
{
	const struct flash_config *cfg = m->cfg;
	u64 end = flash_ftl_piece_end(&m->ftl, req->sector, req->end);
	int index = m->next_die;
	struct flash_die *die;
	u32 sectors;

	if (cfg->mapping == FLASH_WRITE_ORDER)
		end = min(end, req->sector + cfg->page_sectors - m->dies[index].open);
	else
		index = flash_ftl_home(&m->ftl, req->sector);
	die = &m->dies[index];
	sectors = end - req->sector;
	if (cfg->buffer_sectors && sectors > m->buffer_free)
		return false;
	flash_ftl_record(&m->ftl, req->sector, end, index);
	req->sector = end;

	if (!cfg->buffer_sectors) {
		flash_program_page(m, die, req, sectors);
		return true;
	}
	m->buffer_free -= sectors;
	die->open += sectors;
	if (die->open >= cfg->page_sectors) {
		die->open -= cfg->page_sectors;
		flash_program_page(m, die, NULL, cfg->page_sectors);
	}
	return true;
}

/* Makes @req wait for all that the buffer holds. Part of a page costs a program. */
void flash_drain(struct flash_model *m, struct flash_request *req)
{
	struct flash_die *die;

	if (!m->cfg->buffer_sectors)
		return;
	for (die = m->dies; die < m->dies + m->cfg->dies; die++) {
		if (die->open)
			flash_program_page(m, die, NULL, die->open);
		die->open = 0;
	}
	if (!m->programs)
		return;
	req->pending += m->programs;
	req->order = m->order;
	list_add_tail(&req->node, &m->draining);
}

/* Hands waiting writes to the flash, in order, while there is room. */
void flash_admit_writes(struct flash_model *m)
{
	struct flash_request *req, *next;

	list_for_each_entry_safe(req, next, &m->stalled, node) {
		m->cost.fresh += req->copies;
		req->copies = 0;
		while (req->sector < req->end)
			if (!flash_write_piece(m, req))
				return;
		list_del(&req->node);
		if (req->durable)
			flash_drain(m, req);
		flash_release(m, req);
	}
}

/* @op's page is on the flash. */
void flash_programmed(struct flash_model *m, const struct flash_op *op)
{
	struct flash_request *req, *next;

	m->programs--;
	m->cost.last_program = m->now;
	if (op->req) {
		flash_release(m, op->req);
		return;
	}
	list_for_each_entry_safe(req, next, &m->draining, node) {
		if (op->order > req->order)
			continue;
		if (req->pending == 1)
			list_del(&req->node);
		flash_release(m, req);
	}
	m->buffer_free += op->sectors;
	flash_admit_writes(m);
}
