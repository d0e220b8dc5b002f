/* SPDX-License-Identifier: GPL-2.0-only */
/* As much of the kernel as the model needs to run in user space. */
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

typedef uint8_t u8;
typedef uint32_t u32;
typedef unsigned long long u64;

#define U64_MAX				(~0ULL)
#define min(a, b)			((a) < (b) ? (a) : (b))
#define max(a, b)			((a) > (b) ? (a) : (b))
#define div_u64(n, d)			((u64)(n) / (u32)(d))
#define div64_u64(n, d)			((n) / (d))
#define do_div(n, d)			({ u32 rest = (n) % (d); (n) /= (d); rest; })
#define kcalloc(n, size, gfp)		calloc(n, size)
#define kvzalloc(size, gfp)		calloc(1, size)
#define kvmalloc_array(n, size, gfp)	malloc((n) * (size))
#define kfree				free
#define kvfree				free

struct list_head {
	struct list_head *next, *prev;
};

static inline void list_add(struct list_head *node, struct list_head *after)
{
	*node = (struct list_head){ after->next, after };
	node->next->prev = node;
	after->next = node;
}

static inline void list_del(struct list_head *node)
{
	node->prev->next = node->next;
	node->next->prev = node->prev;
}

static inline void list_move(struct list_head *node, struct list_head *after)
{
	list_del(node);
	list_add(node, after);
}

#define INIT_LIST_HEAD(h)		((h)->next = (h)->prev = (h))
#define list_empty(h)			((h)->next == (h))
#define list_add_tail(n, h)		list_add(n, (h)->prev)
#define list_move_tail(n, h)		list_move(n, (h)->prev)
#define list_entry(n, type, f)		((type *)((char *)(n) - offsetof(type, f)))
#define list_first_entry(h, type, f)	list_entry((h)->next, type, f)
#define list_for_each_prev(n, h)	for (n = (h)->prev; n != (h); n = n->prev)
#define list_first_entry_or_null(h, type, f) \
	(list_empty(h) ? NULL : list_first_entry(h, type, f))
#define list_for_each_entry_safe(e, after, h, f)			\
	for (e = list_first_entry(h, typeof(*e), f);			\
	     &e->f != (h) && (after = list_first_entry(&e->f, typeof(*e), f)); \
	     e = after)
