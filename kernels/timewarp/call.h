/* Calling a handler on an LP. Every back end does it this way, the reference included. */
#ifndef HEDDLE_KERNELS_TIMEWARP_CALL_H
#define HEDDLE_KERNELS_TIMEWARP_CALL_H

#include "kernels/store/cell.h"

/* Each event has a stream of random numbers of its own, named by its LP, its sender and this. No
 * event has the start handler's. */
HD_INLINE uint64_t hd_stream_of(const hd_event *event) { return hd_sequence(event); }
#define HD_START_STREAM (HD_MAX_SEQUENCE + 1)

HD_DEVICE_INLINE hd_first_draw hd_draw_for(uint64_t seed, const hd_event *event) {
    return hd_draw_first(seed, event->to, event->from, hd_stream_of(event));
}

/* For `event`, or for the start handler if that is NULL. */
HD_DEVICE_INLINE hd_first_draw hd_draw_for_call(const hd_world *world, hd_lp_id id,
                                                const hd_event *event) {
    return hd_draw_first(world->seed, id, event ? event->from : id,
                         event ? hd_stream_of(event) : HD_START_STREAM);
}

/* Where an LP's sequence numbers start. See HD_TIES_RANKED. */
HD_INLINE uint64_t hd_first_sequence(const hd_world *world, hd_lp_id id) {
    if (!(world->tie_order & HD_TIES_RANDOM)) return world->tie_order;
    uint64_t hash = hd_mix(hd_mix(hd_mix(0, world->seed), id), 0);
    return world->tie_order | hash % (HD_TIES_RANDOM / 2);
}

/* Readies `lp` for `event`, or for the start handler if that is NULL. The caller adds outlets. */
HD_DEVICE_INLINE void hd_lp_open(hd_lp *lp, const hd_world *world, hd_site site, hd_lp_id self,
                                 const hd_event *event, hd_first_draw draw, uint32_t event_bytes) {
    const hd_kind_layout *kind = &world->kinds[site.kind];
    lp->world = world;
    lp->state = (char *)(site.cell + 1);
    lp->storage = site.storage;
    lp->storage_bytes = site.storage_bytes;
    lp->journal = NULL;
    lp->starting = !event;
    lp->cause = event;
    lp->now = event ? event->time : 0;
    lp->self = self;
    lp->from = event ? event->from : self;
    lp->kind = site.kind;
    lp->depth = event ? hd_depth(event) : 0;
    lp->event_bytes = event_bytes;
    lp->anti = 0;
    lp->sends_left = event ? kind->max_sends : kind->max_start_sends;
    lp->records_left = kind->max_records;
    lp->records_made = 0;
    lp->journal_left = kind->max_journal;
    lp->sent = event ? site.cell->sent : hd_first_sequence(world, self);
    lp->work = 1;
    lp->effects = 0;
    lp->fault.code = HD_FAULT_NONE;
    lp->fault.subject = 0;
    lp->fault.value = 0;
    lp->stream = event ? hd_stream_of(event) : HD_START_STREAM;
    lp->words = draw.words;
    lp->spare_words = 0;
    lp->words_left = 2;
    lp->block = 0;
    lp->exponential = draw.exponential;
    lp->has_exponential = true;
}

/* The most that one call of a handler may add to its storage. */
HD_INLINE uint32_t hd_growth_bound(const hd_world *world, uint32_t kind, bool starting) {
    return starting ? world->growth[kind].max_start_growth : world->growth[kind].max_growth;
}

/* A trace covers this much of an LP's storage at each event. The state digest covers all of it. */
enum { HD_TRACED_STORAGE_BYTES = 4096 };

/* Unrolled, this would take registers from every GPU run, traced or not. */
HD_DEVICE_INLINE uint64_t hd_trace_words(uint64_t hash, const void *words, size_t bytes) {
#ifdef __CUDA_ARCH__
#pragma unroll 1
#endif
    for (size_t i = 0; i < bytes / 8; i++) hash = hd_mix(hash, ((const hd_word *)words)[i]);
    return hash;
}

/* Record slots that one call of a handler may need: the model's, a fault and a trace entry. */
HD_INLINE uint32_t hd_record_room(const hd_kind_layout *kind) { return kind->max_records + 2; }

/* Writes the handler's outcome to the cell, and a fault or trace entry to the records. */
HD_DEVICE_INLINE void hd_lp_close(hd_lp *lp, hd_cell *cell, bool traced) {
    cell->sent = lp->sent;
    cell->now = lp->starting ? -1 : lp->now;
    if (!lp->starting) cell->digest = hd_digest_event(cell->digest, lp->cause, lp->event_bytes);
    if (HD_UNLIKELY(traced) && !lp->starting) {
        size_t stored = lp->storage_bytes < HD_TRACED_STORAGE_BYTES
                            ? lp->storage_bytes
                            : (size_t)HD_TRACED_STORAGE_BYTES;
        uint64_t output =
            hd_trace_words(lp->effects, cell + 1, hd_state_bytes(&lp->world->kinds[lp->kind]));
        output = hd_trace_words(output, lp->storage, stored);
        hd_word *hashes = (hd_word *)hd_lp_record(lp, HD_RECORD_TRACE);
        hashes[0] = cell->digest;
        hashes[1] = lp->fault.code ? 0 : output; /* see hd_lp_scrap */
    }
    if (HD_UNLIKELY(lp->fault.code)) {
        cell->sent |= HD_CELL_HALTED;
        *(hd_fault *)hd_lp_record(lp, HD_RECORD_FAULT) = lp->fault;
    }
}

#endif
