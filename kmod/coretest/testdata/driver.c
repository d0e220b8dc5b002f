// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs the policy core on the events that come in on standard input. An episode
 * is a SET for every setting, any events, and EXIT. These get a reply:
 *
 *   DISPATCH		the core's decision
 *   PASS		the same, with value 1 if the request may pass
 *   SET		the same, with value 1 if the core takes the value
 *   SNAPSHOT_BEGIN	the snapshot, then the cells of both matrices
 *   EXIT		the same
 *
 * A SNAPSHOT_BEGIN whose other is 1 only begins a snapshot. Each SNAPSHOT_END
 * then takes one step of it, if one is left, and is answered by an empty event.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>

#include "ac_core.h"

#define MAX_IDS		512
/* An episode takes milliseconds; this ends one that loops. */
#define CPU_SECONDS	5

static struct ac_core *core;
/* Each has its own allocation, so that ASan sees a use after it has left. */
static struct ac_request *requests[MAX_IDS];

static void reply(void *unused, struct ac_event *e)
{
	fwrite(e, sizeof(*e), 1, stdout);
}

static void receive(struct ac_event *e)
{
	if (fread(e, sizeof(*e), 1, stdin) != 1)
		exit(0);
}

static void forget(u32 id)
{
	free(requests[id]);
	requests[id] = NULL;
}

static void insert(const struct ac_event *e)
{
	struct ac_request *req = malloc(sizeof(*req));

	/* In the kernel it holds whatever the last owner of the tag left. */
	memset(req, 0xa5, sizeof(*req));
	req->id = e->id;
	req->sector = e->sector;
	req->sectors = e->sectors;
	req->flags = e->flags;
	req->priority = e->priority;
	req->flow = e->other;
	req->owner = e->value;
	requests[e->id] = req;
	ac_core_insert(core, req, e->now);
}

static void pass(const struct ac_event *e)
{
	struct ac_request req = {
		.sectors = e->sectors, .flags = e->flags, .priority = e->priority,
		.flow = e->other, .owner = e->value,
	};

	reply(NULL, &(struct ac_event){
		.kind = AC_EVENT_PASS, .value = ac_core_passes(core, &req, e->group, e->now) });
}

static bool dispatch(const struct ac_event *e)
{
	struct ac_event decision = { .kind = AC_EVENT_DISPATCH };
	struct ac_request *req = ac_core_dispatch(core, e->now, &decision.value);

	decision.id = req ? req->id : AC_NO_REQUEST;
	reply(NULL, &decision);
	return decision.id == e->id;
}

static void merge(const struct ac_event *e)
{
	bool absorbs = e->kind == AC_EVENT_MERGE;

	ac_core_merge(core, requests[e->id], absorbs ? requests[e->other] : NULL,
		      e->sector, e->sectors);
	if (absorbs)
		forget(e->other);
	if (e->flags)
		ac_core_promote(core, requests[e->id], e->flags, e->now);
}

static void set(const struct ac_event *e)
{
	bool valid = ac_setting_valid(e->other, e->value);

	if (valid)
		ac_core_set(core, e->other, e->value);
	reply(NULL, &(struct ac_event){
		.kind = AC_EVENT_SET, .other = e->other, .value = valid });
}

static void snapshot(void)
{
	const struct ac_stats *stats = &core->stats;

	assert(stats->inserted == stats->dispatched + stats->merged + core->queued);
	assert(stats->dispatched == stats->completed + stats->requeued + core->in_flight);

	ac_snapshot_begin(core, reply, NULL);
	while (!ac_snapshot_step(core, reply, NULL))
		;
	for (u32 dir = 0; dir < AC_DIRECTIONS; dir++)
		for (u32 group = 0; group < core->groups; group++)
			reply(NULL, &(struct ac_event){
				.kind = AC_EVENT_STATE,
				.group = group,
				.other = ac_core_flag(core, dir, group),
				.value = core->group_queued[dir][group],
			});
}

/* Returns false once the events that follow can no longer make sense. */
static bool apply(const struct ac_event *e)
{
	switch (e->kind) {
	case AC_EVENT_INSERT:
		insert(e);
		break;
	case AC_EVENT_DISPATCH:
		return dispatch(e);
	case AC_EVENT_GROW:
	case AC_EVENT_MERGE:
		merge(e);
		break;
	case AC_EVENT_COMPLETE:
		if (e->other)
			ac_core_fail(core, requests[e->id]);
		else
			ac_core_complete(core, requests[e->id], e->now);
		forget(e->id);
		break;
	case AC_EVENT_REQUEUE:
		ac_core_requeue(core, requests[e->id]);
		forget(e->id);
		break;
	case AC_EVENT_RELEASE:
		ac_core_release(core);
		break;
	case AC_EVENT_FLUSH:
		ac_core_flushed(core, e->value, e->now);
		break;
	case AC_EVENT_PASS:
		pass(e);
		break;
	case AC_EVENT_DRAIN:
		ac_core_drained(core, e->sectors, e->flags, e->now);
		break;
	case AC_EVENT_WEIGH:
		ac_core_weigh(core, e->group, e->value);
		break;
	case AC_EVENT_SET:
		set(e);
		break;
	case AC_EVENT_SNAPSHOT_BEGIN:
		if (e->other)
			ac_snapshot_begin(core, reply, NULL);
		else
			snapshot();
		break;
	case AC_EVENT_SNAPSHOT_END:
		if (ac_in_snapshot(core))
			ac_snapshot_step(core, reply, NULL);
		reply(NULL, &(struct ac_event){});
		break;
	default:
		abort();
	}
	return true;
}

static void run_episode(void)
{
	struct itimerval limit = { .it_value.tv_sec = CPU_SECONDS };
	u64 setting[AC_SETTINGS];
	bool in_step = true;
	struct ac_event e;

	for (u32 i = 0; i < AC_SETTINGS; i++) {
		receive(&e);
		setting[i] = e.value;
	}
	setitimer(ITIMER_VIRTUAL, &limit, NULL);
	core = malloc(sizeof(*core));
	ac_core_init(core, setting);

	for (receive(&e); e.kind != AC_EVENT_EXIT; receive(&e))
		in_step = in_step && apply(&e);
	reply(NULL, &e);
	fflush(stdout);

	for (u32 id = 0; id < MAX_IDS; id++)
		forget(id);
	free(core);
}

int main(void)
{
	static char in[1 << 16], out[1 << 16];

	setvbuf(stdin, in, _IOFBF, sizeof(in));
	setvbuf(stdout, out, _IOFBF, sizeof(out));
	for (;;)
		run_episode();
}
