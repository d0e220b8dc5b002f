// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs the policy core from several threads, each standing for a hardware queue,
 * and prints the requests per second and the lock acquisitions per request.
 *
 * Usage: threads THREADS REQUESTS lease|core
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "ac_core.h"

#define MAX_THREADS	256

static struct ac_core core;
static pthread_spinlock_t lock __attribute__((aligned(64)));
static u64 acquisitions, core_now;
static long requests;
static bool use_lease;

static u64 clock_now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000ULL + t.tv_nsec;
}

static u64 enter(u64 now)
{
	pthread_spin_lock(&lock);
	acquisitions++;
	core_now = max(core_now, now);
	return core_now;
}

/* The drive is instant, and a thread may serve another's request, as in blk-mq. */
static void go_through_core(struct ac_request *own, u64 now)
{
	struct ac_request *req;
	bool served;
	u64 wake;

	ac_core_insert(&core, own, enter(now));
	pthread_spin_unlock(&lock);
	do {
		req = ac_core_dispatch(&core, enter(now), &wake);
		pthread_spin_unlock(&lock);
		now = enter(now);
		if (req)
			ac_core_complete(&core, req, now);
		served = own->state == AC_ABSENT;
		pthread_spin_unlock(&lock);
	} while (!served);
}

static void *submit(void *thread)
{
	struct ac_request *req = aligned_alloc(64, 128);

	for (long i = 0; i < requests; i++) {
		u64 now = clock_now();

		*req = (struct ac_request){ .sectors = 8, .flow = (long)thread + 1, .owner = 1 };
		if (!use_lease || !ac_core_passes(&core, req, 1, now))
			go_through_core(req, now);
	}
	free(req);
	return NULL;
}

int main(int argc, char **argv)
{
	const u64 setting[AC_SETTINGS] = {
		AC_POLICY_ADAPTIVE, 8, AC_MAPPING_NONE, 16384, 8, 2, 50,
		500000, 4000000, 2000000, 16000000, 1 << 30,
	};
	pthread_t threads[MAX_THREADS];
	long count;
	u64 start;

	if (argc != 4 || (count = atol(argv[1])) > MAX_THREADS)
		return 2;
	requests = atol(argv[2]);
	use_lease = !strcmp(argv[3], "lease");
	ac_core_init(&core, setting);
	pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE);

	start = clock_now();
	for (long i = 0; i < count; i++)
		pthread_create(&threads[i], NULL, submit, (void *)i);
	for (long i = 0; i < count; i++)
		pthread_join(threads[i], NULL);
	printf("%f %f\n", 1e9 * count * requests / (clock_now() - start),
	       (double)acquisitions / (count * requests));
	return core.queued || core.in_flight;
}
