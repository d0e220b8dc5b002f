/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef AC_FLASH_STORE_H
#define AC_FLASH_STORE_H

#include <linux/blk-mq.h>
#include <linux/xarray.h>

/* @store holds a disk's pages by their index. An absent page reads as zeros. */
blk_status_t flash_store_transfer(struct xarray *store, struct request *rq);
void flash_store_exit(struct xarray *store);

#endif /* AC_FLASH_STORE_H */
