// The arguments of the kernels that are compiled for each model.
#pragma once

#include "kernels/backend.h"

// Marks an outbox slot that holds no event.
constexpr hd_lp_id HD_NO_EVENT = UINT32_MAX;

// Threads add to one of several copies, so that their atomics do not queue at one address.
constexpr unsigned HD_STRIPES = 32;

HD_INLINE uint32_t hd_stripe_of(uint64_t thread) { return (uint32_t)(thread / 32 % HD_STRIPES); }

// An LP with this many events in a step is hot: the step lasts as long as its one thread does.
constexpr uint32_t HD_LONG_BATCH = 128;

struct hd_gpu_stripe {
    hd_counts counts;
    hd_counter latest; // bits of the latest time in the history
};

// Slots that threads share. A thread reserves its worst case first and returns what it left.
struct hd_gpu_share {
    hd_counter used, reserved, refused;
};

struct hd_gpu_summary {
    hd_gpu_stripe stripes[HD_STRIPES];
    hd_gpu_share events, records, history;
    hd_counter longest_batch; // 0 if none is long
};

struct hd_gpu_run {
    hd_view view;
    hd_gpu_summary *summary;
    const uint32_t *keys;    // sorted: the LP above `time_bits` of time
    const hd_event **sorted; // the events in that order
    char *own_slots;         // one for each event: its first send, or itself if it is put back
    char *shared_slots, *records, *history;
    uint64_t event_room, record_room, history_room; // slots, slots and bytes
    uint32_t entry_stride; // if not 0, event i has the ith entry of the history
    uint32_t count, time_bits;
    uint32_t lp_threads; // if not 0, there is a thread for each LP rather than for each event
    hd_lp_id first;
    hd_step_kind kind;
};
