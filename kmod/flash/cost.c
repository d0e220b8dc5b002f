// SPDX-License-Identifier: GPL-2.0-only
/* What a program costs: the SLC cache, and the collection that follows it. */
#include <linux/math64.h>
#include <linux/minmax.h>

#include "flash.h"

void flash_cost_init(struct flash_cost *cost, const struct flash_config *cfg)
{
	cost->cfg = cfg;
	cost->slc_pages = div_u64(cfg->slc_sectors, cfg->page_sectors);
	cost->burst_at = div_u64(cfg->burst_sectors, cfg->page_sectors) * FLASH_WHOLE_PAGE;
}

/* Gives back what the cache recovered since the last program ended. */
void flash_slc_rest(struct flash_cost *cost, u64 now)
{
	const struct flash_config *cfg = cost->cfg;
	u64 page_ns = flash_transfer_ns(cfg->page_sectors, cfg->slc_ns_per_mib);
	u64 start = cost->last_program + cfg->slc_idle_ns;

	if (page_ns && now > start)
		cost->slc_used -= min(cost->slc_used, div64_u64(now - start, page_ns));
}

bool flash_slc_take(struct flash_cost *cost)
{
	if (cost->slc_used == cost->slc_pages)
		return false;
	cost->slc_used++;
	return true;
}

/* What a write costs for not continuing a stream. */
u32 flash_random_copies(struct flash_cost *cost, u64 sector, u64 end)
{
	const struct flash_config *cfg = cost->cfg;
	bool continues;
	int i = 0;

	if (!cfg->random_copy_sectors)
		return 0;
	while (i < FLASH_STREAMS - 1 && cost->ends[i] != sector)
		i++;
	continues = cost->ends[i] == sector;
	for (; i; i--)
		cost->ends[i] = cost->ends[i - 1];
	cost->ends[0] = end;
	if (continues)
		return 0;
	return div_u64(cfg->random_copy_sectors * FLASH_WHOLE_PAGE, cfg->page_sectors);
}

/* The copies that follow the next program. */
u64 flash_charge_copies(struct flash_cost *cost, bool cached)
{
	u64 copies = cost->fresh + (cached ? 0 : cost->cfg->copy_percent);

	cost->fresh = 0;
	if (!cost->burst_at)
		return copies;
	cost->owed += copies;
	if (!cost->bursting && cost->owed < cost->burst_at)
		return 0;
	copies = min(cost->owed, copies + cost->cfg->burst_pages * FLASH_WHOLE_PAGE);
	cost->owed -= copies;
	cost->bursting = cost->owed;
	return copies;
}
