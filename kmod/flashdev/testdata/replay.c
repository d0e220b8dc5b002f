// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs the driver's model as its timer would. Reads a struct flash_config's
 * numbers in order, a count, and that many "TIME SECTOR SECTORS KIND DURABLE".
 * Prints "INDEX TIME" for each completion, and then the counters.
 */
#include <stdio.h>

#include "flash.h"

static struct flash_model model;
static struct flash_request *requests;

static u64 read_number(void)
{
	u64 number;

	if (scanf("%llu", &number) != 1)
		exit(2);
	return number;
}

static void run_until(u64 limit)
{
	struct flash_request *req, *next;
	struct list_head completed;
	u64 wake;

	while ((wake = flash_model_wake(&model)) <= limit) {
		INIT_LIST_HEAD(&completed);
		flash_model_reap(&model, wake, &completed);
		list_for_each_entry_safe(req, next, &completed, node)
			printf("%td %llu\n", req - requests, wake);
	}
}

int main(void)
{
	struct flash_counters *c = &model.counters;
	struct flash_config cfg = {};
	u64 count, i;

	for (i = offsetof(struct flash_config, sectors); i < sizeof(cfg); i += sizeof(u64))
		*(u64 *)((char *)&cfg + i) = read_number();
	count = read_number();
	requests = calloc(count, sizeof(*requests));
	if (!requests || flash_model_init(&model, &cfg, cfg.queue_depth))
		return 1;

	for (i = 0; i < count; i++) {
		u64 now = read_number();

		requests[i].sector = read_number();
		requests[i].end = requests[i].sector + read_number();
		requests[i].kind = read_number();
		requests[i].durable = read_number();
		run_until(now);
		flash_model_submit(&model, now, &requests[i]);
	}
	run_until(FLASH_NEVER - 1);
	printf("{%llu %llu %llu %llu %llu %llu %llu %llu %llu %llu %llu}\n", c->reads, c->writes,
	       c->page_reads, c->page_programs, c->read_conflicts,
	       c->program_conflicts, c->page_copies, c->erases,
	       c->flushes, c->discards, c->suspensions);
	flash_model_exit(&model);
	free(requests);
	return 0;
}
