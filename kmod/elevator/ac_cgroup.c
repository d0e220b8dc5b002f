// SPDX-License-Identifier: GPL-2.0-only
/* Turns io.weight and ionice levels into the shares that the core is given. */
#include <linux/sysfs.h>
#include <linux/uaccess.h>

#include "ac_disk.h"

/* Nothing tells us of a new weight, so it is read again this often. */
#define AC_REREAD		(100 * NSEC_PER_MSEC)
/* Weighing compares every pair of owners, so it is not done for each request. */
#define AC_REWEIGH		(4 * NSEC_PER_MSEC)
/* Levels weigh 8 to 1, as under bfq. The usual one equals a usual cgroup. */
#define AC_LEVEL_WEIGHT(level)	((8 - (level)) * AC_USUAL_WEIGHT / 4)

#if defined(CONFIG_BLK_CGROUP) && defined(AC_OFFSET_IOC_CGRP_DFL_WEIGHT)
/* io.cost owns the file io.weight, and keeps its value whether or not it is on. */
#define AC_WEIGHT_SHIFT		16

static int ac_io_cost_policy __ro_after_init = -1;

static const u32 *ac_stored_weight(const struct cgroup_subsys_state *css, int policy)
{
	void *const *data = (const void *)css + AC_OFFSET_BLKCG_CPD;
	const void *own = READ_ONCE(data[policy]);

	return own ? own + AC_OFFSET_IOC_CGRP_DFL_WEIGHT : NULL;
}

/*
 * The policy's number is not exported. But the root's weight cannot be changed,
 * and no other policy keeps that value. Those may be modules, and on their way out.
 */
void __init ac_cgroup_probe(void)
{
	int policy;

	for (policy = 0; policy < AC_SIZE_BLKCG_CPD / sizeof(void *); policy++) {
		const u32 *stored = ac_stored_weight(blkcg_root_css, policy);
		u32 weight;

		if (stored && !copy_from_kernel_nofault(&weight, stored, sizeof(weight)) &&
		    weight == AC_USUAL_WEIGHT << AC_WEIGHT_SHIFT) {
			ac_io_cost_policy = policy;
			return;
		}
	}
	pr_info("ac-iosched: cannot find io.weight in this kernel, so all cgroups weigh the same\n");
}

static u16 ac_weight_of(const struct cgroup_subsys_state *css)
{
	const u32 *stored = ac_io_cost_policy < 0 ? NULL :
						    ac_stored_weight(css, ac_io_cost_policy);

	if (!stored)
		return AC_USUAL_WEIGHT;
	return clamp_t(u32, READ_ONCE(*stored) >> AC_WEIGHT_SHIFT,
		       CGROUP_WEIGHT_MIN, CGROUP_WEIGHT_MAX);
}
#else
void __init ac_cgroup_probe(void)
{
}

static u16 ac_weight_of(const struct cgroup_subsys_state *css)
{
	return AC_USUAL_WEIGHT;
}
#endif

/* The request's bio holds its cgroup, and that holds all above it. */
static void ac_read_lineage(struct ac_lineage *lineage, struct request *rq, u32 owner)
{
	const struct cgroup_subsys_state *own = ac_css_of(rq), *css;
	u32 depth = 0, last;

	for (css = own; css && ac_css_parent(css); css = ac_css_parent(css))
		depth++;
	last = min_t(u32, depth, AC_MAX_STEPS - 1);
	for (css = own; depth; css = ac_css_parent(css), depth--) {
		if (css != own && depth >= last)
			continue;
		lineage->node[min(depth, last) - 1] = ac_cgroup_number(css) << AC_CGROUP_SHIFT;
		lineage->weight[min(depth, last) - 1] = ac_weight_of(css);
	}
	lineage->node[last] = owner;
	lineage->weight[last] = AC_LEVEL_WEIGHT(owner & AC_OWNER_LEVEL);
	lineage->steps = last + 1;
	lineage->owner = owner;
	lineage->inode = ac_css_inode(own);
}

static u32 ac_common_steps(const struct ac_lineage *a, const struct ac_lineage *b)
{
	u32 step = 0;

	while (step < min(a->steps, b->steps) && a->node[step] == b->node[step])
		step++;
	return step;
}

#define ac_for_each_slot(slot, set, rest) \
	for (rest = (set); rest && (slot = __ffs64(rest), true); rest &= rest - 1)

/*
 * At each step, an owner's node shares with the siblings under which others
 * compete. Another owner stands for its nodes from its step in first on.
 */
static u32 ac_share_of(const struct ac_tree *tree, u32 slot, const u8 *first)
{
	const struct ac_lineage *own = &tree->slot[slot];
	u32 siblings[AC_MAX_STEPS] = {}, other, step;
	u64 share = AC_WHOLE_SHARE, rest;

	ac_for_each_slot(other, tree->weighed, rest) {
		step = ac_common_steps(own, &tree->slot[other]);
		if (step >= first[other] && step < min(own->steps, tree->slot[other].steps))
			siblings[step] += tree->slot[other].weight[step];
	}
	for (step = 0; step < own->steps; step++)
		share = div_u64(share * own->weight[step], own->weight[step] + siblings[step]);
	return max_t(u32, share, 1);
}

static void ac_reweigh(struct ac_disk *ad)
{
	const struct ac_shares *shares = &ad->core.adaptive.shares;
	struct ac_tree *tree = &ad->tree;
	u8 first[AC_OWNER_SLOTS] = {};
	u64 rest, earlier;
	u32 slot, other;

	tree->weighed = shares->competing;
	tree->weighed_at = ad->now;
	ac_for_each_slot(slot, tree->weighed, rest)
		ac_for_each_slot(other, tree->weighed & (BIT_ULL(slot) - 1), earlier)
			first[slot] = max_t(u32, first[slot],
					    ac_common_steps(&tree->slot[slot], &tree->slot[other]));

	ac_for_each_slot(slot, tree->weighed, rest) {
		u32 share = ac_share_of(tree, slot, first);

		if (share == shares->slot[slot].share)
			continue;
		ac_core_weigh(&ad->core, slot, share);
		ac_trace(share, ad, slot, share);
	}
}

/* Follows the insertion of a request that the core has booked to its owner. */
void ac_cgroup_follow(struct ac_disk *ad, struct request *rq)
{
	const struct ac_shares *shares = &ad->core.adaptive.shares;
	const struct ac_entry *entry = ac_entry_of(ad, rq);
	u32 slot = ac_owner_slot(&entry->req), owner = entry->req.owner;
	struct ac_tree *tree = &ad->tree;
	struct ac_lineage *lineage = &tree->slot[slot];

	lockdep_assert_held(&ad->lock);

	if (shares->slot[slot].name == owner &&
	    (lineage->owner != owner || ad->now - lineage->read_at >= AC_REREAD)) {
		ac_read_lineage(lineage, rq, owner);
		lineage->read_at = ad->now;
		tree->weighed = 0;
	}
	if (ac_contested(shares) && tree->weighed != shares->competing &&
	    ad->now - tree->weighed_at >= AC_REWEIGH)
		ac_reweigh(ad);
}

bool ac_sharing(const struct ac_disk *ad)
{
	const struct ac_shares *shares = &ad->core.adaptive.shares;

	return !ac_is_paper(&ad->core) && ac_contested(shares) && ktime_get_ns() < shares->until;
}

/* The owners in one cgroup make one line. */
int ac_print_shares(const struct ac_disk *ad, char *page)
{
	const struct ac_shares *shares = &ad->core.adaptive.shares;
	u64 left = ac_sharing(ad) ? shares->competing : 0, rest;
	int len = 0;
	u32 slot;

	while (left) {
		const struct ac_lineage *own = &ad->tree.slot[__ffs64(left)];
		u64 share = 0, used = 0;

		ac_for_each_slot(slot, left, rest) {
			if (ad->tree.slot[slot].inode != own->inode)
				continue;
			share += shares->slot[slot].share;
			used += shares->slot[slot].used_ns;
			left &= ~BIT_ULL(slot);
		}
		len += sysfs_emit_at(page, len, "%llu %u %llu %llu\n", own->inode,
				     own->steps > 1 ? own->weight[own->steps - 2] : AC_USUAL_WEIGHT,
				     min_t(u64, share, AC_WHOLE_SHARE) * 1000000 / AC_WHOLE_SHARE, used);
	}
	return len;
}
