/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The owners of requests, and their places in the cgroup tree. All is kept by
 * value, so no cgroup is pinned and none need tell us that it has gone.
 */
#ifndef AC_CGROUP_H
#define AC_CGROUP_H

#include <linux/ioprio.h>

#include "ac_compat.h"
#include "ac_shares.h"

/* An owner's name is its cgroup's number above these bits. */
#define AC_OWNER_LEVEL		0x07
#define AC_OWNER_KERNEL		0x08
#define AC_OWNER_NAMED		0x10
#define AC_CGROUP_SHIFT		5

#define AC_USUAL_LEVEL		4
#define AC_USUAL_WEIGHT		100
/* Of a deeper tree, the top levels and the owner's own cgroup count. */
#define AC_MAX_STEPS		10

/* The way from the root to an owner: its cgroups, and last the owner itself. */
struct ac_lineage {
	u32 owner;
	u32 steps;
	u64 read_at;
	u64 inode;
	u32 node[AC_MAX_STEPS];
	u16 weight[AC_MAX_STEPS];
};

struct ac_tree {
	u64 weighed;		/* the set of owners whose shares are up to date */
	u64 weighed_at;
	struct ac_lineage slot[AC_OWNER_SLOTS];
};

/* The root, which is also all that cgroup v1 shows us, is number 0. */
static inline u32 ac_cgroup_number(const struct cgroup_subsys_state *css)
{
	return css && ac_css_parent(css) ? ac_css_serial(css) : 0;
}

/* The root's kernel threads, such as a journal's, do not pay for its tasks' debts. */
static inline u32 ac_owner_of(struct request *rq)
{
	u32 owner = ac_cgroup_number(ac_css_of(rq)) << AC_CGROUP_SHIFT;
	u16 ioprio = req_get_ioprio(rq);

	if (!owner && (current->flags & (PF_KTHREAD | PF_WQ_WORKER)) == PF_KTHREAD)
		owner = AC_OWNER_KERNEL;
	if (IOPRIO_PRIO_CLASS(ioprio) == IOPRIO_CLASS_BE)
		return owner | AC_OWNER_NAMED | (ioprio & AC_OWNER_LEVEL);
	return owner | AC_OWNER_NAMED | AC_USUAL_LEVEL;
}

#endif /* AC_CGROUP_H */
