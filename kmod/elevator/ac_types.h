/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that the policy core takes from its surroundings, so that the same files
 * compile in the kernel and, for the differential tests, in user space.
 */
#ifndef AC_TYPES_H
#define AC_TYPES_H

#ifdef __KERNEL__

#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/types.h>

#else

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef unsigned long long u64;

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

#ifndef __always_inline
#define __always_inline	inline
#endif
#define noinline
#define unlikely(test)	(test)
#define BIT_ULL(n)	(1ULL << (n))
#define __ffs64(word)	((unsigned int)__builtin_ctzll(word))
#define min(a, b)	((a) < (b) ? (a) : (b))
#define max(a, b)	((a) > (b) ? (a) : (b))
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define container_of(ptr, type, member) \
	((type *)((char *)(ptr) - offsetof(type, member)))

#endif

#endif /* AC_TYPES_H */
