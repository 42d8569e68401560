/* A rank's step is a chain of look-ups in its storage and in the trace, each of which would miss
 * the cache. This asks for all of them at once, before the event runs. */
#ifndef HEDDLE_MODELS_REPLAY_PREFETCH_H
#define HEDDLE_MODELS_REPLAY_PREFETCH_H

#include "matching.h"

#include <heddle/prefetch.h>

HD_DEVICE_INLINE void replay_prefetch_lines(const void *first, uint32_t lines) {
    for (uint32_t line = 0; line < lines; line++)
        hd_prefetch((const void *)((uintptr_t)first + line * HD_CACHE_LINE));
}

HD_DEVICE_INLINE void replay_prefetch_for_receive(replay_matcher m, const replay_op *receive) {
    replay_envelope wanted = {receive->peer, receive->tag};
    hd_prefetch(replay_bucket_of(m, wanted));
}

HD_DEVICE_INLINE void replay_prefetch_for_arrival(replay_matcher m, const replay_message *message) {
    replay_prefetch_lines(&m.at->letters[fifo_next_to_take(&m.state->letters) - 1], 2);
    hd_prefetch(replay_bucket_of(m, replay_envelope_of(message, 0)));
}

/* Operations tend to be done in the order of their places, so their count points to the next. */
HD_HANDLER void replay_prefetch(const hd_lp *lp, const hd_event *event) {
    if (hd_kind_of(lp) != 0) return;
    const replay_rank *ranks = hd_table(lp, REPLAY_RANK_TABLE);
    const replay_op *ops = hd_table(lp, REPLAY_OP_TABLE);
    const uint32_t *edges = hd_table(lp, REPLAY_EDGE_TABLE);
    const replay_rank *rank = &ranks[hd_self(lp)];
    replay_state *state = hd_state(lp);
    replay_storage at = replay_storage_of(hd_params(lp), rank, hd_storage(lp));
    replay_matcher matcher = {NULL, rank, state, &at};
    const replay_op *next = &ops[rank->first_op + state->done];

    replay_prefetch_lines(at.cpu, 3); /* the clocks and the queues */
    replay_prefetch_lines(&at.progress[state->done], 2);
    replay_prefetch_lines(next + 1, 2);
    if (hd_type(event) == REPLAY_MESSAGE) replay_prefetch_for_arrival(matcher, hd_payload(event));
    hd_prefetch(&edges[next->first_edge]);
    if (next->kind == REPLAY_RECEIVE) replay_prefetch_for_receive(matcher, next);
}

#endif
