// SPDX-License-Identifier: GPL-2.0-only
/*
 * The drive's timing, event by event. Events are handled late and in bulk:
 * nothing outside can see one until the controller's latency has passed.
 */
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/slab.h>

#include "flash.h"

static void flash_occupy(struct flash_model *m, struct flash_lane *lane,
			 struct flash_request *req, u64 command_ns, u64 ns_per_mib)
{
	lane->free = max(lane->free, m->now) + command_ns +
		flash_transfer_ns(req->end - req->sector, ns_per_mib);
	req->at = lane->free;
	list_add_tail(&req->node, &lane->requests);
}

static void flash_send_out(struct flash_model *m, struct flash_request *req)
{
	flash_occupy(m, &m->link, req, m->cfg->read_command_ns, m->cfg->link_ns_per_mib);
}

static void flash_send_in(struct flash_model *m, struct flash_request *req)
{
	const struct flash_config *cfg = m->cfg;

	flash_occupy(m, cfg->write_link_ns_per_mib ? &m->write_link : &m->link, req,
		     cfg->write_command_ns, cfg->write_link_ns_per_mib ?: cfg->link_ns_per_mib);
}

static void flash_read_pages(struct flash_model *m, struct flash_request *req)
{
	u64 sector, end;

	for (sector = req->sector; sector < req->end; sector = end) {
		int die;

		end = req->end;
		die = flash_ftl_locate(&m->ftl, sector, &end);
		if (die == FLASH_NO_DIE)
			continue;
		req->unwritten = false;
		flash_read_page(m, &m->dies[die], req, end - sector);
	}
	if (!--req->pending)
		flash_send_out(m, req);
}

static void flash_start_request(struct flash_model *m, struct flash_request *req)
{
	switch (req->kind) {
	case FLASH_READ:
		m->counters.reads++;
		flash_read_pages(m, req);
		break;
	case FLASH_WRITE:
		m->counters.writes++;
		flash_send_in(m, req);
		break;
	case FLASH_FLUSH:
		m->counters.flushes++;
		flash_send_in(m, req);
		break;
	case FLASH_DISCARD:
		m->counters.discards++;
		flash_occupy(m, &m->link, req, m->cfg->discard_command_ns,
			     m->cfg->discard_ns_per_mib);
		m->write_link.free = max(m->write_link.free, req->at);
		break;
	}
}

static struct flash_request *flash_pop(struct list_head *requests)
{
	struct flash_request *req = list_first_entry(requests, struct flash_request, node);

	list_del(&req->node);
	return req;
}

static void flash_report(struct flash_model *m, struct flash_request *req)
{
	req->at = m->now + m->cfg->latency_ns;
	list_add_tail(&req->node, &m->done);
}

/* Ends @req and passes its slot on. */
static void flash_complete(struct flash_model *m, struct flash_request *req)
{
	flash_report(m, req);
	if (list_empty(&m->queued))
		m->free_slots++;
	else
		flash_start_request(m, flash_pop(&m->queued));
}

/* One thing that @req waited for is done. */
void flash_release(struct flash_model *m, struct flash_request *req)
{
	if (--req->pending)
		return;
	if (req->kind == FLASH_READ)
		flash_send_out(m, req);
	else
		flash_complete(m, req);
}

static void flash_take_slot(struct flash_model *m, struct flash_request *req)
{
	if (!m->free_slots) {
		list_add_tail(&req->node, &m->queued);
		return;
	}
	m->free_slots--;
	flash_start_request(m, req);
}

static void flash_wait_for_caps(struct flash_model *m, struct flash_request *req)
{
	const struct flash_config *cfg = m->cfg;
	u64 spent = max(m->cap_requests, m->cap_mib);

	req->at = max(m->now + cfg->cap_burst_ns, spent) - cfg->cap_burst_ns;
	m->cap_requests = max(m->cap_requests, req->at) + cfg->cap_ns_per_request;
	if (req->kind != FLASH_DISCARD)
		m->cap_mib = max(m->cap_mib, req->at) +
			flash_transfer_ns(req->end - req->sector, cfg->cap_ns_per_mib);
	list_add_tail(&req->node, &m->capped);
}

static void flash_step_link(struct flash_model *m, struct flash_lane *link)
{
	struct flash_request *req = flash_pop(&link->requests);

	switch (req->kind) {
	case FLASH_WRITE:
		req->copies = flash_random_copies(&m->cost, req->sector, req->end);
		list_add_tail(&req->node, &m->stalled);
		flash_admit_writes(m);
		break;
	case FLASH_FLUSH:
		flash_drain(m, req);
		flash_release(m, req);
		break;
	case FLASH_READ:
	case FLASH_DISCARD:
		flash_complete(m, req);
		break;
	}
}

static u64 flash_first_at(const struct list_head *requests)
{
	return list_empty(requests) ? FLASH_NEVER :
		list_first_entry(requests, struct flash_request, node)->at;
}

static u64 flash_next_event(const struct flash_model *m)
{
	u64 next = flash_first_at(&m->link.requests);

	next = min(next, flash_first_at(&m->write_link.requests));
	next = min(next, flash_first_at(&m->capped));
	if (list_empty(&m->agenda))
		return next;
	return min(next, list_first_entry(&m->agenda, struct flash_die, node)->step_end);
}

static void flash_advance(struct flash_model *m, u64 now)
{
	while ((m->now = flash_next_event(m)) <= now) {
		if (m->now == flash_first_at(&m->link.requests))
			flash_step_link(m, &m->link);
		else if (m->now == flash_first_at(&m->write_link.requests))
			flash_step_link(m, &m->write_link);
		else if (m->now == flash_first_at(&m->capped))
			flash_take_slot(m, flash_pop(&m->capped));
		else
			flash_step_die(m);
	}
	m->now = now;
}

/* Starts @req, whose sector, end, kind and durable are set. @now must not go back. */
void flash_model_submit(struct flash_model *m, u64 now, struct flash_request *req)
{
	const struct flash_config *cfg = m->cfg;

	flash_advance(m, now);
	m->in_flight++;
	req->pending = 1;
	req->durable = req->durable && cfg->volatile_cache;
	req->unwritten = req->kind == FLASH_READ;
	if (req->kind == FLASH_FLUSH && !req->durable)
		flash_report(m, req);
	else if (cfg->cap_ns_per_request || cfg->cap_ns_per_mib)
		flash_wait_for_caps(m, req);
	else
		flash_take_slot(m, req);
}

/* Moves the requests that have ended by @now to @completed. */
void flash_model_reap(struct flash_model *m, u64 now, struct list_head *completed)
{
	flash_advance(m, now);
	while (flash_first_at(&m->done) <= now) {
		list_move_tail(m->done.next, completed);
		m->in_flight--;
	}
}

/* The earliest time at which a request can end. */
u64 flash_model_wake(const struct flash_model *m)
{
	if (!m->in_flight || !list_empty(&m->done))
		return flash_first_at(&m->done);
	return flash_next_event(m) + m->cfg->latency_ns;
}

/* @m must be zeroed, and needs flash_model_exit() even if this fails. */
int flash_model_init(struct flash_model *m, const struct flash_config *cfg,
		     unsigned int max_requests)
{
	/* A request has an operation for each unit, or drains one from each die. */
	size_t per_request = max(FLASH_MAX_SECTORS / FLASH_UNIT + 1, (int)cfg->dies);
	size_t max_ops = max_requests * per_request +
			 div_u64(cfg->buffer_sectors, cfg->page_sectors);
	u32 i;

	m->cfg = cfg;
	m->seed = flash_mix(cfg->seed);
	m->buffer_free = cfg->buffer_sectors;
	m->free_slots = cfg->slots ?: max_requests;
	flash_cost_init(&m->cost, cfg);
	INIT_LIST_HEAD(&m->agenda);
	INIT_LIST_HEAD(&m->capped);
	INIT_LIST_HEAD(&m->queued);
	INIT_LIST_HEAD(&m->link.requests);
	INIT_LIST_HEAD(&m->write_link.requests);
	INIT_LIST_HEAD(&m->stalled);
	INIT_LIST_HEAD(&m->draining);
	INIT_LIST_HEAD(&m->done);
	INIT_LIST_HEAD(&m->free_ops);

	m->ops = kvmalloc_array(max_ops, sizeof(*m->ops), GFP_KERNEL | __GFP_NOWARN);
	m->unused_ops = m->ops;
	m->dies = kcalloc(cfg->dies, sizeof(*m->dies), GFP_KERNEL);
	if (!m->ops || !m->dies)
		return -ENOMEM;
	for (i = 0; i < cfg->dies; i++) {
		struct flash_die *die = &m->dies[i];

		INIT_LIST_HEAD(&die->reads);
		INIT_LIST_HEAD(&die->programs);
		die->channel_free = &m->channel_free[i % (u32)cfg->channels];
		/* Staggered, so that erases come at their steady rate at once. */
		die->block_used = div_u64(i * cfg->block_pages, cfg->dies);
	}
	return flash_ftl_init(&m->ftl, cfg);
}

void flash_model_exit(struct flash_model *m)
{
	flash_ftl_exit(&m->ftl);
	kfree(m->dies);
	kvfree(m->ops);
}
