// SPDX-License-Identifier: GPL-2.0-only
/* Reads a disk's description: "NAME key=value ...". Omitted values are 0. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/ctype.h>
#include <linux/kernel.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "flash.h"

/* Leaves room to multiply any time by any size. */
#define FLASH_MAX_NS	(1ULL << 41)

#define FLASH_KEY(field, min, max) \
	{ #field, offsetof(struct flash_config, field), min, max }

static const struct flash_key {
	const char *name;
	size_t offset;
	u64 min, max;
} flash_keys[] = {
	FLASH_KEY(sectors, 2048, 1ULL << 41),
	FLASH_KEY(queue_depth, 1, 4096),
	FLASH_KEY(hardware_queues, 1, 64),
	FLASH_KEY(store, 0, 1),
	FLASH_KEY(channels, 1, FLASH_MAX_CHANNELS),
	FLASH_KEY(dies, 1, FLASH_MAX_DIES),
	FLASH_KEY(page_sectors, FLASH_UNIT, 1 << 11),
	FLASH_KEY(stripe_sectors, FLASH_UNIT, 1 << 21),
	FLASH_KEY(mapping, 0, FLASH_WRITE_ORDER),
	FLASH_KEY(fill, 0, FLASH_RANDOM),
	FLASH_KEY(read_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(program_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(erase_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(channel_ns_per_mib, 0, FLASH_MAX_NS),
	FLASH_KEY(link_ns_per_mib, 0, FLASH_MAX_NS),
	FLASH_KEY(read_command_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(write_command_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(latency_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(buffer_sectors, 0, 1 << 21),
	FLASH_KEY(reads_first, 0, 1),
	FLASH_KEY(copy_percent, 0, 9900),
	FLASH_KEY(block_pages, 0, 1 << 16),
	FLASH_KEY(write_link_ns_per_mib, 0, FLASH_MAX_NS),
	FLASH_KEY(slots, 0, 4096),
	FLASH_KEY(cap_ns_per_request, 0, FLASH_MAX_NS),
	FLASH_KEY(cap_ns_per_mib, 0, FLASH_MAX_NS),
	FLASH_KEY(cap_burst_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(discard_command_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(discard_ns_per_mib, 0, FLASH_MAX_NS >> 10),
	FLASH_KEY(volatile_cache, 0, 1),
	FLASH_KEY(program_suspend_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(erase_suspend_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(slc_sectors, 0, 1ULL << 31),
	FLASH_KEY(slc_program_ns, 0, FLASH_MAX_NS),
	FLASH_KEY(slc_idle_ns, 0, FLASH_MAX_NS << 6),
	FLASH_KEY(slc_ns_per_mib, 0, FLASH_MAX_NS),
	FLASH_KEY(random_copy_sectors, 0, 1 << 15),
	FLASH_KEY(burst_sectors, 0, 1ULL << 31),
	FLASH_KEY(burst_pages, 0, 1000),
	FLASH_KEY(noise_percent, 0, 100),
	FLASH_KEY(seed, 0, U64_MAX),
};

static u64 *flash_value(struct flash_config *cfg, const struct flash_key *key)
{
	return (void *)cfg + key->offset;
}

static int flash_parse_name(struct flash_config *cfg, const char *name)
{
	const char *c = name;

	while (isascii(*c) && isalnum(*c))
		c++;
	if (*c || strscpy(cfg->name, name, sizeof(cfg->name)) <= 0) {
		pr_err("a name is 1 to %d letters and digits\n", FLASH_NAME_LEN - 1);
		return -EINVAL;
	}
	return 0;
}

static int flash_parse_pair(struct flash_config *cfg, char *pair)
{
	const char *name = strsep(&pair, "=");
	const struct flash_key *key;

	for (key = flash_keys; key < flash_keys + ARRAY_SIZE(flash_keys); key++)
		if (!strcmp(key->name, name) && pair &&
		    !kstrtou64(pair, 10, flash_value(cfg, key)))
			return 0;
	pr_err("%s: \"%s\" is not a known key with a number\n", cfg->name, name);
	return -EINVAL;
}

static int flash_check(struct flash_config *cfg)
{
	const struct flash_key *key;

	for (key = flash_keys; key < flash_keys + ARRAY_SIZE(flash_keys); key++) {
		u64 value = *flash_value(cfg, key);

		if (value < key->min || value > key->max) {
			pr_err("%s: %s must be %llu to %llu\n", cfg->name,
			       key->name, key->min, key->max);
			return -EINVAL;
		}
	}
	if ((cfg->sectors | cfg->page_sectors | cfg->stripe_sectors) % FLASH_UNIT) {
		pr_err("%s: sizes must be multiples of 4 KiB\n", cfg->name);
		return -EINVAL;
	}
	if ((u32)cfg->dies % (u32)cfg->channels) {
		pr_err("%s: dies must be a multiple of channels\n", cfg->name);
		return -EINVAL;
	}
	/* Any smaller, and half-filled pages could take all of it for ever. */
	if (cfg->buffer_sectors &&
	    cfg->buffer_sectors < (cfg->dies + 1) * cfg->page_sectors) {
		pr_err("%s: the buffer must hold more pages than there are dies\n",
		       cfg->name);
		return -EINVAL;
	}
	if ((cfg->program_suspend_ns || cfg->erase_suspend_ns) && !cfg->reads_first) {
		pr_err("%s: suspension needs reads_first\n", cfg->name);
		return -EINVAL;
	}
	return 0;
}

int flash_parse_config(struct flash_config *cfg, const char *text)
{
	char **words;
	int count, i, err;

	words = argv_split(GFP_KERNEL, text, &count);
	if (!words)
		return -ENOMEM;
	err = flash_parse_name(cfg, count ? words[0] : "");
	for (i = 1; !err && i < count; i++)
		err = flash_parse_pair(cfg, words[i]);
	argv_free(words);
	return err ?: flash_check(cfg);
}
