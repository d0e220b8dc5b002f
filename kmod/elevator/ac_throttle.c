// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps owners that are held for their share from taking all the tags. A shallow
 * depth cannot do that: it stays in force while its task sleeps, and the tags are
 * handed out in turn. So the task waits before it asks, as it does for io.cost.
 */
#include "ac_disk.h"

/* The hints can be stale, so a sleeper looks again by itself, and gives up in the end. */
#define AC_THROTTLE_NAP		(HZ / 50)
#define AC_THROTTLE_NAPS	10

void ac_throttle_init(struct ac_disk *ad)
{
	u32 slot;

	for (slot = 0; slot < AC_OWNER_SLOTS; slot++)
		init_waitqueue_head(&ad->gates[slot].sleepers);
}

static bool ac_hoards(const struct ac_disk *ad, u32 slot, u32 plugged)
{
	return data_race(!ac_is_paper(&ad->core) &&
			 ac_owner_hoards(&ad->core.adaptive.shares, slot, plugged,
					 ad->tags->depth / 4));
}

/* Returns false if the caller should have waited, and may not. */
bool ac_throttle(struct ac_disk *ad, u32 slot, bool may_sleep)
{
	struct ac_gate *gate = &ad->gates[slot];
	int naps = AC_THROTTLE_NAPS;
	DEFINE_WAIT(wait);

	if (!ac_hoards(ad, slot, atomic_fetch_inc(&gate->plugged)))
		return true;
	if (!may_sleep)
		return false;

	/* The first nap also submits what the task has plugged, if it has. */
	prepare_to_wait_exclusive(&gate->sleepers, &wait, TASK_UNINTERRUPTIBLE);
	do {
		io_schedule_timeout(ac_hoards(ad, slot, 0) ? AC_THROTTLE_NAP : 1);
		prepare_to_wait_exclusive(&gate->sleepers, &wait, TASK_UNINTERRUPTIBLE);
	} while (--naps && ac_hoards(ad, slot, 0));
	finish_wait(&gate->sleepers, &wait);
	atomic_set(&gate->plugged, 1);
	return true;
}

/* One of an owner's requests has been dispatched. */
void ac_throttle_wake(struct ac_disk *ad, u32 slot)
{
	struct ac_gate *gate = &ad->gates[slot];

	lockdep_assert_held(&ad->lock);

	if (!wq_has_sleeper(&gate->sleepers) || ac_hoards(ad, slot, 0))
		return;
	if (ac_contested(&ad->core.adaptive.shares) && ad->core.adaptive.shares.slot[slot].waiting)
		wake_up(&gate->sleepers);
	else
		wake_up_all(&gate->sleepers);
}
