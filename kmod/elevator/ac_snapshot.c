// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reports the core's whole state in steps of bounded length. Between them
 * requests may come and go, but not merge, and no setting may change.
 */
#include "ac_core.h"

/* With the policy's variables, a step then has under 800 records. */
#define AC_REQUESTS_PER_STEP	128

void ac_snapshot_begin(struct ac_core *core, ac_emit_fn *emit, void *context)
{
	u32 setting;

	core->last_queued = &core->arrivals;
	core->last_in_flight = &core->departures;
	emit(context, &(struct ac_event){
		.kind = AC_EVENT_SNAPSHOT_BEGIN,
		.value = AC_RULES_REVISION,
	});
	for (setting = 0; setting < AC_SETTINGS; setting++)
		emit(context, &(struct ac_event){
			.kind = AC_EVENT_SET,
			.other = setting,
			.value = core->setting[setting],
		});
}

/* Moves a cursor to the next request and reports that, if there is one. */
static bool ac_report_next(struct ac_link **cursor, const struct ac_link *list,
			   ac_emit_fn *emit, void *context)
{
	struct ac_request *req;
	bool queued;

	if ((*cursor)->next == list)
		return false;
	*cursor = (*cursor)->next;
	req = ac_request_of(*cursor, order);
	queued = req->state == AC_QUEUED;
	emit(context, &(struct ac_event){
		.kind = queued ? AC_EVENT_QUEUED : AC_EVENT_IN_FLIGHT,
		.id = req->id,
		.sector = req->sector,
		.sectors = req->sectors,
		.flags = req->flags,
		.priority = req->priority,
		.class = req->class,
		.group = req->group,
		.value = queued ? req->deadline : req->dispatched_at,
		.other = req->charge,
	});
	return true;
}

bool ac_snapshot_step(struct ac_core *core, ac_emit_fn *emit, void *context)
{
	u32 left = AC_REQUESTS_PER_STEP;

	while (ac_report_next(&core->last_queued, &core->arrivals, emit, context) ||
	       ac_report_next(&core->last_in_flight, &core->departures, emit, context))
		if (!--left)
			return false;

	if (ac_is_paper(core))
		ac_paper_snapshot(core, emit, context);
	else
		ac_adaptive_snapshot(core, emit, context);
	emit(context, &(struct ac_event){ .kind = AC_EVENT_SNAPSHOT_END });
	core->last_queued = NULL;
	core->last_in_flight = NULL;
	return true;
}
