/* Where an LP lives, and how a handler is called on it. Shared by every back end. */
#ifndef HEDDLE_KERNELS_CELL_H
#define HEDDLE_KERNELS_CELL_H

#include <heddle/handler.h>

struct hd_entry;

/* The engine's fields of an LP. The model's state follows. */
typedef struct {
    double now; /* of the last event executed; -1 before the first */
    uint64_t digest;
    uint64_t sent;            /* with the flags below */
    struct hd_entry *history; /* of the last event; NULL if that was safe; dangling below GVT */
} hd_cell;

#define HD_CELL_HALTED (1ull << 63) /* met a fault: later events do nothing */
#define HD_CELL_PAUSED (1ull << 62) /* takes no more events in this step */
#define HD_CELL_FLAGS (HD_CELL_HALTED | HD_CELL_PAUSED)

/* What it takes to undo one event. The event, the cell before it and the journal follow. */
typedef struct hd_entry {
    uint32_t journal_bytes, fixed_bytes;
} hd_entry;

/* The most that an entry can take. */
HD_INLINE uint32_t hd_entry_bytes(const hd_kind_layout *kind, uint32_t event_bytes) {
    return (uint32_t)sizeof(hd_entry) + event_bytes + kind->cell_bytes + kind->max_journal;
}

typedef struct {
    hd_cell *cell;
    char *storage;
    uint64_t storage_bytes;
    uint32_t kind;
} hd_site;

HD_INLINE uint32_t hd_kind_index(const hd_world *world, hd_lp_id id) {
    uint32_t kind = 0;
    while (kind + 1 < world->kind_count && id >= world->kinds[kind + 1].first) kind++;
    return kind;
}

/* Offsets as if all LPs lay in a row; `id` may be the LP count. */
HD_INLINE uint64_t hd_cell_offset(const hd_kind_layout *kind, hd_lp_id id) {
    return kind->cell_offset + (uint64_t)(id - kind->first) * kind->cell_bytes;
}

HD_INLINE uint64_t hd_storage_offset(const hd_world *world, const hd_kind_layout *kind,
                                     hd_lp_id id) {
    if (world->storage_offsets) return world->storage_offsets[id];
    return kind->storage_offset + (id - kind->first) * kind->storage_bytes;
}

/* A block's addresses less its first LP's offsets, plus one so that zero can mean "not here". */
typedef struct {
    uintptr_t cells, storage;
} hd_place;

HD_INLINE hd_site hd_site_of(const hd_world *world, const hd_place *place, hd_lp_id id) {
    hd_site site;
    site.kind = hd_kind_index(world, id);
    const hd_kind_layout *kind = &world->kinds[site.kind];
    uint64_t offset = hd_storage_offset(world, kind, id);
    site.cell = (hd_cell *)(place->cells - 1 + hd_cell_offset(kind, id));
    site.storage = (char *)(place->storage - 1 + offset);
    site.storage_bytes = hd_storage_offset(world, kind, id + 1) - offset;
    return site;
}

HD_INLINE uint64_t hd_stream_of(const hd_event *event) { return hd_sequence(event); }
#define HD_START_STREAM (HD_MAX_SEQUENCE + 1)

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
    lp->sent = site.cell->sent;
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

/* Record slots that one call of a handler may need: the model's, a fault and a trace entry. */
HD_INLINE uint32_t hd_record_room(const hd_kind_layout *kind) { return kind->max_records + 2; }

/* Writes the handler's outcome to the cell, and a fault or trace entry to the records. */
HD_DEVICE_INLINE void hd_lp_close(hd_lp *lp, hd_cell *cell, bool traced) {
    cell->sent = lp->sent;
    cell->now = lp->starting ? -1 : lp->now;
    if (!lp->starting) cell->digest = hd_digest_event(cell->digest, lp->cause, lp->event_bytes);
    if (HD_UNLIKELY(traced) && !lp->starting) {
        uint64_t output = lp->effects;
        for (size_t i = sizeof *cell / 8; i < lp->world->kinds[lp->kind].cell_bytes / 8; i++)
            output = hd_mix(output, ((const hd_word *)cell)[i]);
        hd_word *hashes = (hd_word *)hd_lp_record(lp, HD_RECORD_TRACE);
        hashes[0] = cell->digest;
        hashes[1] = output;
    }
    if (HD_UNLIKELY(lp->fault.code)) {
        cell->sent |= HD_CELL_HALTED;
        *(hd_fault *)hd_lp_record(lp, HD_RECORD_FAULT) = lp->fault;
    }
}

#endif
