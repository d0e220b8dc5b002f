// SPDX-License-Identifier: GPL-2.0-only
/* A disk's data. Zeros take no memory, so a disk can be larger than it. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/highmem.h>
#include <linux/mm.h>

#include "store.h"

/* ->queue_rq() may not sleep. A request that finds no memory is tried again. */
#define FLASH_GFP	(GFP_ATOMIC | __GFP_NOWARN)

/*
 * Unrolled, since an emulated CPU running memchr_inv() is slower than a fast
 * drive. @len is whole sectors.
 */
static bool flash_is_zero(const u64 *data, size_t len)
{
	const u64 *end = data + len / sizeof(*data);

	for (; data < end; data += 8)
		if (data[0] | data[1] | data[2] | data[3] |
		    data[4] | data[5] | data[6] | data[7])
			return false;
	return true;
}

static blk_status_t flash_add_page(struct xarray *store, pgoff_t index, gfp_t zero,
				   struct page **page)
{
	/* Any further, and the OOM killer would answer in our place. */
	if (si_mem_available() < totalram_pages() / 16) {
		pr_err_once("the disks' data fills the memory: give the guest more\n");
		return BLK_STS_NOSPC;
	}
	*page = alloc_page(FLASH_GFP | zero);
	if (!*page)
		return BLK_STS_RESOURCE;
	if (xa_is_err(__xa_store(store, index, *page, FLASH_GFP))) {
		__free_page(*page);
		return BLK_STS_RESOURCE;
	}
	return BLK_STS_OK;
}

static blk_status_t flash_store_write(struct xarray *store, u64 pos, const void *data,
				      size_t len)
{
	pgoff_t index = pos >> PAGE_SHIFT;
	struct page *page = xa_load(store, index);
	bool whole = len == PAGE_SIZE;
	blk_status_t status;

	if ((whole || !page) && flash_is_zero(data, len)) {
		if (page)
			__free_page(__xa_erase(store, index));
		return BLK_STS_OK;
	}
	if (!page) {
		status = flash_add_page(store, index, whole ? 0 : __GFP_ZERO, &page);
		if (status)
			return status;
	}
	memcpy_to_page(page, offset_in_page(pos), data, len);
	return BLK_STS_OK;
}

static void flash_store_read(struct xarray *store, u64 pos, void *data, size_t len)
{
	struct page *page = xa_load(store, pos >> PAGE_SHIFT);

	if (page)
		memcpy_from_page(data, page, offset_in_page(pos), len);
	else
		memset(data, 0, len);
}

static blk_status_t flash_store_segment(struct xarray *store, u64 pos,
					struct bio_vec *bvec, bool write)
{
	void *data = bvec_kmap_local(bvec);
	blk_status_t status = BLK_STS_OK;
	size_t done, len;

	xa_lock(store);
	for (done = 0; done < bvec->bv_len && !status; done += len) {
		len = min_t(size_t, bvec->bv_len - done, PAGE_SIZE - offset_in_page(pos + done));
		if (write)
			status = flash_store_write(store, pos + done, data + done, len);
		else
			flash_store_read(store, pos + done, data + done, len);
	}
	xa_unlock(store);
	kunmap_local(data);
	if (!write)
		flush_dcache_page(bvec->bv_page);
	return status;
}

/* Drops the pages from @first to @last. */
static void flash_store_drop(struct xarray *store, pgoff_t first, pgoff_t last)
{
	unsigned long index;
	struct page *page;

	xa_lock(store);
	xa_for_each_range(store, index, page, first, last)
		__free_page(__xa_erase(store, index));
	xa_unlock(store);
}

/* Does to the data what @rq asks. Doing so twice is harmless. */
blk_status_t flash_store_transfer(struct xarray *store, struct request *rq)
{
	u64 pos = (u64)blk_rq_pos(rq) << SECTOR_SHIFT;
	struct req_iterator iter;
	struct bio_vec bvec;
	blk_status_t status;

	if (req_op(rq) == REQ_OP_DISCARD) {
		pgoff_t first = (pos + PAGE_SIZE - 1) >> PAGE_SHIFT;
		pgoff_t end = (pos + blk_rq_bytes(rq)) >> PAGE_SHIFT;

		if (first < end)
			flash_store_drop(store, first, end - 1);
		return BLK_STS_OK;
	}
	rq_for_each_segment(bvec, rq, iter) {
		status = flash_store_segment(store, pos, &bvec, req_op(rq) == REQ_OP_WRITE);
		if (status)
			return status;
		pos += bvec.bv_len;
	}
	return BLK_STS_OK;
}

void flash_store_exit(struct xarray *store)
{
	flash_store_drop(store, 0, ULONG_MAX);
	xa_destroy(store);
}
