// SPDX-License-Identifier: GPL-2.0-only
/* How the adaptive policy spreads work over a drive of several groups. */
#include "ac_core.h"

/* Flash programs several times slower than it reads. */
#define AC_WRITE_WEIGHT		4
/* So many requests of a lane compete: enough to find most groups among them. */
#define AC_LOOK_AHEAD		64

#define ac_for_each_in_span(group, left, core, req, span)		\
	for (group = (req)->group, left = (span); left;			\
	     group = group + 1 < (core)->groups ? group + 1 : 0, left--)

/* Over how many groups, from its own on, a request is spread. */
static u32 ac_span_of(const struct ac_core *core, const struct ac_request *req)
{
	u32 stripe = core->group_sectors, end;

	if (core->setting[AC_SET_MAPPING] != AC_MAPPING_STRIPED)
		return 1;
	end = req->sector - div64_u64(req->sector, stripe) * stripe + req->size;
	return min((end + stripe - 1) / stripe, core->groups);
}

void ac_groups_count(struct ac_core *core, const struct ac_request *req, int sign)
{
	u32 span = ac_span_of(core, req), group, left;
	u64 share = req->size / span;

	if (ac_direction_of(req->class) == AC_WRITE)
		share *= AC_WRITE_WEIGHT;
	ac_for_each_in_span(group, left, core, req, span)
		core->adaptive.work[group].flying += sign * share;
}

void ac_groups_occupy(struct ac_core *core, const struct ac_request *req,
		      u64 cost, u64 now)
{
	struct ac_adaptive *ap = &core->adaptive;
	u32 span = ac_span_of(core, req), group, left;
	/* It errs on the short side, so that an estimated backlog drains. */
	u64 takes = div64_u64((cost - cost / 16) * core->groups, span);
	u64 latest = now + ac_pacer_lag_limit(&ap->pacer);

	ac_for_each_in_span(group, left, core, req, span) {
		u64 done = max(ap->work[group].busy_until, now) + takes;

		ap->work[group].busy_until = min(done, latest);
	}
}

struct ac_request *ac_groups_choose(const struct ac_core *core,
				    const struct ac_link *lane, u64 now)
{
	u64 least_busy = ~0ULL, least_flying = ~0ULL;
	struct ac_request *best = NULL;
	u32 left = AC_LOOK_AHEAD;
	struct ac_link *link;

	ac_list_for_each(link, lane) {
		struct ac_request *req = ac_request_of(link, by_age);
		const struct ac_group_work *work = &core->adaptive.work[req->group];
		u64 busy = ac_less(work->busy_until, now);

		if (busy < least_busy ||
		    (busy == least_busy && work->flying < least_flying)) {
			best = req;
			least_busy = busy;
			least_flying = work->flying;
		}
		if (!--left || !(least_busy | least_flying))
			break;
	}
	return best;
}
