// SPDX-License-Identifier: GPL-2.0-only
/* The adaptive policy's variables in a snapshot. */
#include "ac_core.h"

static void ac_emit_words(ac_emit_fn *emit, void *context, u32 variable,
			  const void *words, u32 count)
{
	u64 word;
	u32 i;

	for (i = 0; i < count; i++) {
		memcpy(&word, words + i * sizeof(word), sizeof(word));
		ac_emit_state(emit, context, variable, i, word);
	}
}

static void ac_emit_shares(const struct ac_shares *shares, ac_emit_fn *emit,
			   void *context)
{
	u32 i;

	ac_emit_words(emit, context, AC_ADAPTIVE_SHARES, shares, AC_SHARES_WORDS);
	for (i = 0; i < AC_OWNER_SLOTS; i++) {
		const struct ac_owner *owner = &shares->slot[i];

		ac_emit_state(emit, context, AC_ADAPTIVE_OWNER_NAME, i,
			      (u64)owner->share << 32 | owner->name);
		ac_emit_state(emit, context, AC_ADAPTIVE_OWNER_VTIME, i, owner->vtime);
		ac_emit_state(emit, context, AC_ADAPTIVE_OWNER_LIGHT_VTIME, i,
			      owner->light_vtime);
		ac_emit_state(emit, context, AC_ADAPTIVE_OWNER_GREEDY_UNTIL, i,
			      owner->greedy_until);
		ac_emit_state(emit, context, AC_ADAPTIVE_OWNER_STREAK, i, owner->streak);
	}
}

void ac_adaptive_snapshot(const struct ac_core *core, ac_emit_fn *emit,
			  void *context)
{
	const struct ac_adaptive *ap = &core->adaptive;
	const struct ac_flows *flows = &ap->flows;
	u32 i;

	ac_emit_state(emit, context, AC_ADAPTIVE_SINCE_CHECK, 0, ap->since_check);
	ac_emit_state(emit, context, AC_ADAPTIVE_READS_IN_A_ROW, 0,
		      ap->reads_in_a_row);
	ac_emit_state(emit, context, AC_ADAPTIVE_READS_IN_A_ROW, 1,
		      ap->light_reads_in_a_row);
	ac_emit_state(emit, context, AC_ADAPTIVE_TURN, 0, ap->turn);
	ac_emit_state(emit, context, AC_ADAPTIVE_TURN, 1, ap->turn_size);
	ac_emit_state(emit, context, AC_ADAPTIVE_RELEASED, 0, ap->released);
	for (i = 0; i < AC_TIERS; i++) {
		ac_emit_state(emit, context, AC_ADAPTIVE_PASSED, i, ap->passed[i]);
		ac_emit_state(emit, context, AC_ADAPTIVE_ACTIVE_UNTIL, i,
			      ap->active_until[i]);
	}
	for (i = 0; i < core->groups; i++)
		ac_emit_state(emit, context, AC_ADAPTIVE_BUSY_UNTIL, i,
			      ap->work[i].busy_until);
	ac_emit_state(emit, context, AC_ADAPTIVE_TRAFFIC, 0, flows->traffic);
	ac_emit_state(emit, context, AC_ADAPTIVE_TRAFFIC, 1, ap->sampled);
	for (i = 0; i < AC_FLOW_SLOTS; i++) {
		ac_emit_state(emit, context, AC_ADAPTIVE_FLOW_NAME, i,
			      (u64)flows->slot[i].deep << 32 | flows->slot[i].name);
		ac_emit_state(emit, context, AC_ADAPTIVE_FLOW_PAID_AT, i,
			      flows->slot[i].paid_at);
	}

	ac_emit_words(emit, context, AC_ADAPTIVE_PACER, &ap->pacer, AC_PACER_WORDS);
	ac_emit_words(emit, context, AC_ADAPTIVE_LEASE, &core->lease,
		      sizeof(core->lease) / sizeof(u64));
	ac_emit_shares(&ap->shares, emit, context);
}
