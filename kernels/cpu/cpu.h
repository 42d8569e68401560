/* The CPU back end's context, shared with the loops that are compiled for each model. */
#ifndef HEDDLE_KERNELS_CPU_CPU_H
#define HEDDLE_KERNELS_CPU_CPU_H

#include "kernels/backend.h"

enum { HD_MAX_TILES = 1024 };

/* How many events a step of `count` lets wait at once to be merged in. Past that it ends early and
 * its rest is sorted again, so the bound grows with the step, which spreads that cost. */
static inline size_t hd_most_waiting(size_t count) {
    return count < 512 ? 512 : count < 32768 ? count : 32768;
}

enum { HD_MERGES_PER_WAITING = 128 }; /* bounds the events that it merges in all */

typedef struct {
    hd_store *store;
    const struct hd_cpu_kernels *kernels;
    hd_scratch outbox;  /* sends, until they are filed */
    hd_scratch sorting; /* see hd_sort_tile */
    hd_scratch tiles, merging;
    hd_buffer paused; /* cells, until the tile ends */
    size_t outbox_slack, record_reserve, entry_bytes;
    uint64_t clock_countdown, longest_ticks;
    uint64_t sampled; /* events from which a sample was taken */
    bool in_slice;    /* that sample is running */
} hd_cpu;

typedef struct hd_cpu_kernels {
    /* Puts events into the store's bags. */
    void (*file)(hd_store *store, const char *events, size_t bytes);
    /* Consumes `input`, dealing its events into bags by (LP >> shift) & mask. */
    void (*split)(hd_store *store, hd_bag *input, hd_bag *tiles, uint32_t shift, uint32_t mask);
    /* Runs events that are in order and free of twins. */
    void (*run)(hd_cpu *cpu, const hd_event *const *sorted, size_t count);
    void (*run_in_order)(hd_cpu *cpu, const hd_event *const *sorted, size_t count);
    /* Starts or rewinds a range of LPs. */
    void (*visit)(hd_cpu *cpu, const hd_step *step);
} hd_cpu_kernels;

/* Orders a closed bag's events and cancels twins. The list lasts until the next call; it is NULL
 * if memory ran out. */
const hd_event **hd_sort_tile(hd_cpu *cpu, const hd_bag *tile, size_t *count);

/* The back end's functions for parcels. */
void *hd_cpu_pack_events(void *context, const hd_chunk *chunks, size_t bytes);
void *hd_cpu_pack_block(void *context, const hd_block_span *block, double gvt, size_t *bytes);
void *hd_cpu_pack_loads(void *context, const hd_load_request *request);
void hd_cpu_unpack_block(void *context, const hd_block_span *block, const void *parcel,
                         size_t bytes, char *entries);

/* Each event's hd_draw_first, with the widest vector instructions that the processor has. The
 * arrays are written in multiples of 16. */
enum { HD_DRAW_BATCH = 64 };
typedef struct {
    _Alignas(64) uint64_t words[HD_DRAW_BATCH];
    _Alignas(64) double exponentials[HD_DRAW_BATCH];
} hd_draws;
void hd_draw_batch(uint64_t seed, const hd_event *const *events, size_t count, hd_draws *draws);

#endif
