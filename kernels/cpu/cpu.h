/* The CPU back end's context, shared with the loops that are compiled for each model. */
#ifndef HEDDLE_KERNELS_CPU_CPU_H
#define HEDDLE_KERNELS_CPU_CPU_H

#include "kernels/backend.h"
#include "kernels/timewarp/call.h"

#include <heddle/prefetch.h>

/* A large step is split into *shards*: the events of neighbouring LPs, few enough for the cache. */
enum { HD_MAX_SHARDS = 1024 };

/* How many events a step of `count` lets wait at once to be merged in. Past that it ends early and
 * its rest is sorted again, so the bound grows with the step, which spreads that cost. */
static inline size_t hd_most_waiting(size_t count) {
    enum { LEAST = 512, MOST = 32768 };
    return count < LEAST ? LEAST : count < MOST ? count : MOST;
}

enum { HD_MERGES_PER_WAITING = 128 }; /* bounds the events that it merges in all */

typedef struct {
    hd_store *store;
    const struct hd_cpu_kernels *kernels;
    hd_scratch outbox;  /* sends, until they are filed */
    hd_scratch sorting; /* see hd_sort_shard */
    hd_scratch shards, merging;
    hd_buffer paused;      /* cells, until the shard ends */
    size_t outbox_slack;   /* bytes of sends that are filed together */
    size_t record_reserve; /* the most that one handler's records take */
    size_t entry_bytes;    /* the most that one entry of the history takes */
    size_t cell_bytes;     /* of the largest kind */
    hd_step *step;         /* the one that is running */
    double step_low;       /* the time of its earliest event */

    /* For measuring loads: */
    uint64_t clock_countdown, longest_cycles;
    uint64_t sampled; /* events from which a sample was taken */
    bool in_slice;    /* that sample is running */
} hd_cpu;

/* A loop over events that are in order and free of twins. */
typedef hd_status hd_cpu_loop(hd_cpu *cpu, const hd_event *const *sorted, size_t count);

typedef struct hd_cpu_kernels {
    /* Puts events into the store's bags. */
    hd_status (*file)(hd_store *store, const char *events, size_t bytes);
    /* Consumes `input`, dealing its events into bags by (LP >> shift) & mask. */
    hd_status (*split)(hd_store *store, hd_bag *input, hd_bag *shards, uint32_t shift,
                       uint32_t mask);
    hd_cpu_loop *run;
    hd_cpu_loop *run_in_order; /* also runs what they send, up to the limit */
    hd_cpu_loop *put_back;     /* files them again without running them */
    /* Starts or rewinds a range of LPs. */
    hd_status (*visit)(hd_cpu *cpu, const hd_step *step);
} hd_cpu_kernels;

/* Orders a closed bag's events and annihilates twins. The list lasts until the next call; it is
 * NULL on failure. A few entries past its end may be read, so that fetching ahead needs no check.
 */
enum { HD_READABLE_PAST_LIST = 96 };
const hd_event **hd_sort_shard(hd_cpu *cpu, const hd_bag *shard, size_t *count);

/* The back end's functions for messages. */
hd_status hd_cpu_pack_events(void *context, hd_event_pack *packs, size_t count, hd_bag *events);
hd_status hd_cpu_pack_blocks(void *context, hd_block_pack *packs, size_t count, double gvt);
hd_status hd_cpu_pack_loads(void *context, const hd_load_request *request, void **message);
hd_status hd_cpu_unpack_blocks(void *context, const hd_block_pack *pack, char *entries);

/* Each event's hd_draw_first, with the widest vector instructions that the processor has. The
 * arrays are written in multiples of 16. */
enum { HD_DRAW_GROUP = 64 };
typedef struct {
    _Alignas(64) uint64_t words[HD_DRAW_GROUP];
    _Alignas(64) double exponentials[HD_DRAW_GROUP];
} hd_draws;
void hd_draw_group(uint64_t seed, const hd_event *const *events, size_t count, hd_draws *draws);

#endif
