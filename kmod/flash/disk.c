// SPDX-License-Identifier: GPL-2.0-only
/*
 * The blk-mq driver around the model. Disks come and go by writes to "add"
 * and "remove" in /sys/module/ac_flash/parameters.
 */
#include <linux/blk-mq.h>
#include <linux/blkdev.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/sizes.h>

#include "flash.h"
#include "store.h"

/* What NVMe and SATA drives commonly take in one command. */
#define FLASH_MAX_DISCARD_SECTORS	(SZ_2G >> SECTOR_SHIFT)

struct flash_disk {
	struct list_head node;
	struct flash_config cfg;
	struct blk_mq_tag_set tag_set;
	struct gendisk *gendisk;
	struct xarray store;		/* the data, if it is kept */

	spinlock_t lock;		/* guards what follows */
	struct flash_model model;
	struct hrtimer timer;
	u64 armed;			/* when the timer fires */
};

static LIST_HEAD(flash_disks);
static DEFINE_MUTEX(flash_disks_lock);

static void flash_arm(struct flash_disk *disk)
{
	u64 wake = flash_model_wake(&disk->model);

	lockdep_assert_held(&disk->lock);
	if (wake < disk->armed) {
		disk->armed = wake;
		hrtimer_start(&disk->timer, ns_to_ktime(wake), HRTIMER_MODE_ABS);
	}
}

static void flash_end_request(struct flash_disk *disk, struct flash_request *req)
{
	struct request *rq = blk_mq_rq_from_pdu(req);
	struct bio *bio;

	if (req->unwritten && !disk->cfg.store) {
		__rq_for_each_bio(bio, rq)
			zero_fill_bio(bio);
	}
	blk_mq_end_request(rq, BLK_STS_OK);
}

static enum hrtimer_restart flash_timer_fn(struct hrtimer *timer)
{
	struct flash_disk *disk = container_of(timer, struct flash_disk, timer);
	struct flash_request *req, *next;
	LIST_HEAD(completed);
	unsigned long flags;

	spin_lock_irqsave(&disk->lock, flags);
	flash_model_reap(&disk->model, ktime_get_ns(), &completed);
	disk->armed = FLASH_NEVER;
	flash_arm(disk);
	spin_unlock_irqrestore(&disk->lock, flags);

	list_for_each_entry_safe(req, next, &completed, node)
		flash_end_request(disk, req);
	return HRTIMER_NORESTART;
}

static blk_status_t flash_prepare(struct flash_request *req, struct request *rq)
{
	switch (req_op(rq)) {
	case REQ_OP_READ:
		req->kind = FLASH_READ;
		break;
	case REQ_OP_WRITE:
		req->kind = FLASH_WRITE;
		break;
	case REQ_OP_FLUSH:
		req->kind = FLASH_FLUSH;
		break;
	case REQ_OP_DISCARD:
		req->kind = FLASH_DISCARD;
		break;
	default:
		return BLK_STS_NOTSUPP;
	}
	req->sector = blk_rq_pos(rq);
	req->end = req->sector + blk_rq_sectors(rq);
	req->durable = req->kind == FLASH_FLUSH || (rq->cmd_flags & REQ_FUA);
	return BLK_STS_OK;
}

static blk_status_t flash_queue_rq(struct blk_mq_hw_ctx *hctx,
				   const struct blk_mq_queue_data *bd)
{
	struct flash_disk *disk = hctx->queue->queuedata;
	struct request *rq = bd->rq;
	struct flash_request *req = blk_mq_rq_to_pdu(rq);
	blk_status_t status;
	unsigned long flags;

	status = flash_prepare(req, rq);
	if (!status && disk->cfg.store && req->kind != FLASH_FLUSH)
		status = flash_store_transfer(&disk->store, rq);
	if (status)
		return status;
	blk_mq_start_request(rq);

	spin_lock_irqsave(&disk->lock, flags);
	flash_model_submit(&disk->model, ktime_get_ns(), req);
	flash_arm(disk);
	spin_unlock_irqrestore(&disk->lock, flags);
	return BLK_STS_OK;
}

static const struct blk_mq_ops flash_mq_ops = {
	.queue_rq	= flash_queue_rq,
};

static const struct block_device_operations flash_fops = {
	.owner		= THIS_MODULE,
};

static ssize_t flash_counters_show(struct device *dev,
				   struct device_attribute *attr, char *page)
{
	struct flash_disk *disk = dev_to_disk(dev)->private_data;
	struct flash_counters c;

	spin_lock_irq(&disk->lock);
	c = disk->model.counters;
	spin_unlock_irq(&disk->lock);

	return sysfs_emit(page,
			  "reads %llu\nwrites %llu\n"
			  "page_reads %llu\npage_programs %llu\n"
			  "read_conflicts %llu\nprogram_conflicts %llu\n"
			  "page_copies %llu\nerases %llu\n"
			  "flushes %llu\ndiscards %llu\nsuspensions %llu\n",
			  c.reads, c.writes, c.page_reads, c.page_programs,
			  c.read_conflicts, c.program_conflicts,
			  c.page_copies, c.erases,
			  c.flushes, c.discards, c.suspensions);
}
static DEVICE_ATTR_RO(flash_counters);

static struct attribute *flash_attrs[] = {
	&dev_attr_flash_counters.attr,
	NULL,
};
ATTRIBUTE_GROUPS(flash);

static void flash_init_timer(struct hrtimer *timer)
{
#ifdef HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, flash_timer_fn, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	timer->function = flash_timer_fn;
#endif
}

static int flash_alloc_tag_set(struct flash_disk *disk)
{
	struct blk_mq_tag_set *set = &disk->tag_set;

	set->ops = &flash_mq_ops;
	set->nr_hw_queues = disk->cfg.hardware_queues;
	set->queue_depth = disk->cfg.queue_depth;
	set->numa_node = NUMA_NO_NODE;
	set->cmd_size = sizeof(struct flash_request);
#ifdef HAVE_SHOULD_MERGE
	set->flags = BLK_MQ_F_SHOULD_MERGE;
#endif
	return blk_mq_alloc_tag_set(set);
}

static struct gendisk *flash_alloc_gendisk(struct flash_disk *disk)
{
	u32 max_discard = disk->cfg.discard_command_ns ? FLASH_MAX_DISCARD_SECTORS : 0;
	u32 granularity = max_discard ? FLASH_UNIT << SECTOR_SHIFT : 0;
	struct gendisk *gendisk;
#ifdef HAVE_ALLOC_DISK_LIMITS
	struct queue_limits limits = {
		.max_hw_sectors		= FLASH_MAX_SECTORS,
		.max_hw_discard_sectors	= max_discard,
		.discard_granularity	= granularity,
#ifdef HAVE_QUEUE_FEATURES
		.features		= disk->cfg.volatile_cache ?
					  BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA : 0,
#endif
	};

	gendisk = blk_mq_alloc_disk(&disk->tag_set, &limits, disk);
#else
	gendisk = blk_mq_alloc_disk(&disk->tag_set, disk);
	if (!IS_ERR(gendisk)) {
		blk_queue_max_hw_sectors(gendisk->queue, FLASH_MAX_SECTORS);
		blk_queue_max_discard_sectors(gendisk->queue, max_discard);
		gendisk->queue->limits.discard_granularity = granularity;
	}
#endif
#ifndef HAVE_QUEUE_FEATURES
	if (!IS_ERR(gendisk) && disk->cfg.volatile_cache)
		blk_queue_write_cache(gendisk->queue, true, true);
#endif
	return gendisk;
}

static int flash_add_gendisk(struct flash_disk *disk)
{
	struct gendisk *gendisk = flash_alloc_gendisk(disk);
	int err;

	if (IS_ERR(gendisk))
		return PTR_ERR(gendisk);
#ifdef QUEUE_FLAG_NONROT
	blk_queue_flag_set(QUEUE_FLAG_NONROT, gendisk->queue);
#endif
	/* With no data there is no partition table, and a scan would count. */
	if (!disk->cfg.store)
		gendisk->flags |= GENHD_FL_NO_PART;
	gendisk->fops = &flash_fops;
	gendisk->private_data = disk;
	strscpy(gendisk->disk_name, disk->cfg.name, sizeof(gendisk->disk_name));
	set_capacity(gendisk, disk->cfg.sectors);

	err = device_add_disk(NULL, gendisk, flash_groups);
	if (err)
		put_disk(gendisk);
	else
		disk->gendisk = gendisk;
	return err;
}

static int flash_start(struct flash_disk *disk)
{
	struct blk_mq_tag_set *set = &disk->tag_set;
	int err;

	spin_lock_init(&disk->lock);
	xa_init(&disk->store);
	flash_init_timer(&disk->timer);
	disk->armed = FLASH_NEVER;

	err = flash_alloc_tag_set(disk);
	if (err)
		return err;
	err = flash_model_init(&disk->model, &disk->cfg,
			       set->nr_hw_queues * set->queue_depth);
	if (err)
		goto out_model;
	err = flash_add_gendisk(disk);
	if (err)
		goto out_model;
	list_add(&disk->node, &flash_disks);
	return 0;

out_model:
	flash_model_exit(&disk->model);
	blk_mq_free_tag_set(set);
	return err;
}

static void flash_destroy(struct flash_disk *disk)
{
	list_del(&disk->node);
	del_gendisk(disk->gendisk);	/* waits for the requests in flight */
	hrtimer_cancel(&disk->timer);
	put_disk(disk->gendisk);
	blk_mq_free_tag_set(&disk->tag_set);
	flash_model_exit(&disk->model);
	flash_store_exit(&disk->store);
	kfree(disk);
}

static struct flash_disk *flash_find(const char *name)
{
	struct flash_disk *disk;

	lockdep_assert_held(&flash_disks_lock);
	list_for_each_entry(disk, &flash_disks, node)
		if (sysfs_streq(disk->cfg.name, name))
			return disk;
	return NULL;
}

static int flash_add(const char *text, const struct kernel_param *param)
{
	struct flash_disk *disk = kzalloc(sizeof(*disk), GFP_KERNEL);
	int err;

	if (!disk)
		return -ENOMEM;
	err = flash_parse_config(&disk->cfg, text);
	if (err)
		goto out;

	mutex_lock(&flash_disks_lock);
	/* Nothing would clean up after a load that fails, or after the exit. */
	if (THIS_MODULE->state != MODULE_STATE_LIVE)
		err = -EBUSY;
	else if (flash_find(disk->cfg.name))
		err = -EEXIST;
	else
		err = flash_start(disk);
	mutex_unlock(&flash_disks_lock);
out:
	if (err)
		kfree(disk);
	return err;
}

static int flash_remove(const char *name, const struct kernel_param *param)
{
	struct flash_disk *disk;
	int err = 0;

	mutex_lock(&flash_disks_lock);
	disk = flash_find(name);
	if (disk)
		flash_destroy(disk);
	else
		err = -ENODEV;
	mutex_unlock(&flash_disks_lock);
	return err;
}

static const struct kernel_param_ops flash_add_ops = { .set = flash_add };
module_param_cb(add, &flash_add_ops, NULL, 0200);
MODULE_PARM_DESC(add, "Once loaded, write \"NAME key=value ...\" to create a disk");

static const struct kernel_param_ops flash_remove_ops = { .set = flash_remove };
module_param_cb(remove, &flash_remove_ops, NULL, 0200);
MODULE_PARM_DESC(remove, "Write a disk's name to remove it");

static void __exit flash_exit(void)
{
	struct flash_disk *disk, *next;

	mutex_lock(&flash_disks_lock);
	list_for_each_entry_safe(disk, next, &flash_disks, node)
		flash_destroy(disk);
	mutex_unlock(&flash_disks_lock);
}
module_exit(flash_exit);

MODULE_DESCRIPTION("Emulated SSD with channels, dies, a write buffer and garbage collection");
MODULE_LICENSE("GPL");
