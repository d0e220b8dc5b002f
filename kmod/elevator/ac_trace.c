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

/* For INSERT, GROW and MERGE. */
void ac_trace_request(struct ac_disk *ad, enum ac_event_kind kind,
		      const struct ac_request *req, u32 other, u8 flags)
{
	ac_emit(ad, &(struct ac_event){
		.kind = kind,
		.id = req->id,
		.other = other,
		.sector = req->sector,
		.sectors = req->sectors,
		.flags = flags,
		.priority = kind == AC_EVENT_INSERT ? req->priority : 0,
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
	bool ended;

	might_sleep();
	if (!trace_ac_event_enabled())
		return;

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
