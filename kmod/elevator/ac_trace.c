// SPDX-License-Identifier: GPL-2.0-only
/* Numbers and fires the scheduler's events. */
#include "ac_disk.h"

#define CREATE_TRACE_POINTS
#include "ac_trace.h"

static void ac_emit(void *disk, struct ac_event *event)
{
	struct ac_disk *ad = disk;

	lockdep_assert_held(&ad->lock);

	event->seq = ad->next_seq++;
	event->now = ad->now;
	trace_ac_event(ad->devt, event, ad->queue);
}

/* For INSERT and PASS. */
void ac_trace_arrival(struct ac_disk *ad, enum ac_event_kind kind,
		      const struct ac_request *req, u8 run)
{
	ac_emit(ad, &(struct ac_event){
		.kind = kind,
		.id = req->id,
		.other = req->flow,
		.value = req->owner,
		.sector = req->sector,
		.sectors = req->sectors,
		.flags = req->flags,
		.priority = req->priority,
		.group = run,
	});
}

void ac_trace_merge(struct ac_disk *ad, const struct ac_request *req,
		    const struct ac_request *absorbed, u8 gained)
{
	ac_emit(ad, &(struct ac_event){
		.kind = absorbed ? AC_EVENT_MERGE : AC_EVENT_GROW,
		.id = req->id,
		.other = absorbed ? absorbed->id : 0,
		.sector = req->sector,
		.sectors = req->sectors,
		.flags = gained,
	});
}

void ac_trace_drain(struct ac_disk *ad, const struct ac_request *req)
{
	ac_emit(ad, &(struct ac_event){
		.kind = AC_EVENT_DRAIN,
		.sectors = req->sectors,
		.flags = req->flags,
	});
}

void ac_trace_share(struct ac_disk *ad, u32 slot, u32 share)
{
	ac_emit(ad, &(struct ac_event){
		.kind = AC_EVENT_WEIGH,
		.group = slot,
		.value = share,
	});
}

void ac_trace_value(struct ac_disk *ad, enum ac_event_kind kind, u32 id,
		    u32 other, u64 value)
{
	ac_emit(ad, &(struct ac_event){
		.kind = kind,
		.id = id,
		.other = other,
		.value = value,
	});
}

/* The elevator's sysfs lock keeps out other snapshots, and changes of settings. */
void ac_trace_snapshot(struct ac_disk *ad)
{
	struct ac_bypass_stats unused;
	bool ended;

	might_sleep();
	if (!trace_ac_event_enabled())
		return;
	/* Wait for those who are passing a request and have not seen the recorder. */
	ac_bypass_sum(ad, &unused);

	do {
		spin_lock_irq(&ad->lock);
		ac_tick(ad, ktime_get_ns());
		if (!ac_in_snapshot(&ad->core))
			ac_snapshot_begin(&ad->core, ac_emit, ad);
		ended = ac_snapshot_step(&ad->core, ac_emit, ad);
		spin_unlock_irq(&ad->lock);
		cond_resched();
	} while (!ended);
}
