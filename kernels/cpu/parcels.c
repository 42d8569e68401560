/* Packing and unpacking what CPU devices send each other. */
#include "kernels/cpu/cpu.h"
#include "kernels/survey.h"

#include <stdlib.h>

static char *new_parcel(const hd_store *store, size_t bytes) {
    char *parcel = malloc(bytes + 1);
    if (!parcel) (void)hd_out_of_memory(store->memory.error);
    return parcel;
}

void *hd_cpu_pack_events(void *context, const hd_chunk *chunks, size_t bytes) {
    char *parcel = new_parcel(((hd_cpu *)context)->store, bytes);
    for (size_t at = 0; parcel && at < bytes; at += chunks->bytes, chunks = chunks->next)
        memcpy(parcel + at, chunks->data, chunks->bytes);
    return parcel;
}

void *hd_cpu_pack_block(void *context, const hd_block_span *block, double gvt, size_t *bytes) {
    const hd_store *store = ((hd_cpu *)context)->store;
    const hd_world *world = &store->view.world;
    *bytes = block->bytes;
    for (hd_lp_id id = block->first; id < block->end; id++)
        *bytes += hd_live_history_bytes(hd_site_of(world, &block->place, id).cell, gvt,
                                        store->event_bytes);
    char *parcel = new_parcel(store, *bytes);
    if (!parcel) return NULL;
    memcpy(parcel, block->address, block->bytes);
    hd_place copy = hd_place_moved(block->place, block->address, parcel);
    uint64_t offset = 0;
    for (hd_lp_id id = block->first; id < block->end; id++) {
        hd_cell *cell = hd_site_of(world, &copy, id).cell;
        uint64_t size = hd_live_history_bytes(cell, gvt, store->event_bytes);
        hd_pack_history(cell, gvt, store->event_bytes, parcel + block->bytes, offset);
        offset += size;
    }
    return parcel;
}

void hd_cpu_unpack_block(void *context, const hd_block_span *block, const void *parcel,
                         size_t bytes, char *entries) {
    const hd_store *store = ((hd_cpu *)context)->store;
    memcpy(block->address, parcel, block->bytes);
    if (bytes == block->bytes) return;
    memcpy(entries, (const char *)parcel + block->bytes, bytes - block->bytes);
    for (hd_lp_id id = block->first; id < block->end; id++)
        hd_unpack_history(hd_site_of(&store->view.world, &block->place, id).cell,
                          store->event_bytes, entries);
}

static void survey(hd_store *store, const hd_load_request *request) {
    const hd_view *view = &store->view;
    for (const hd_bag *bag = store->bags;
         request->survey_events && bag < store->bags + HD_CALENDAR_BAGS; bag++)
        for (const hd_chunk *chunk = bag->first; chunk; chunk = chunk->next)
            for (size_t at = 0; at < hd_chunk_bytes(bag, chunk); at += store->event_bytes)
                hd_survey_event(view, (const hd_event *)(chunk->data + at), request->horizon);
    for (uint32_t i = 0; i < request->count; i++) {
        uint64_t id = (uint64_t)request->blocks[i] * request->block_lps,
                 end = id + request->block_lps;
        for (; id < end && id < view->world.lp_count; id++)
            hd_survey_lp(view, (hd_lp_id)id, request->gvt, store->event_bytes);
    }
}

void *hd_cpu_pack_loads(void *context, const hd_load_request *request) {
    hd_store *store = ((hd_cpu *)context)->store;
    hd_block_load *loads = (hd_block_load *)new_parcel(store, request->count * sizeof *loads);
    if (loads && request->survey) survey(store, request);
    for (uint32_t i = 0; loads && i < request->count; i++)
        hd_take_load(store->view.activity, request->blocks[i], &loads[i]);
    return loads;
}
