#include "host/harvest.h"

#include "host/calendar.h"

#include <stdlib.h>

/* A block's bytes in host memory: where they are, or copied to `buffer`. NULL on failure. */
static const char *image_of(hd_device *device, uint32_t block, hd_buffer *buffer, bool copy) {
    const char *address = hd_block_address(device, block);
    if (device->backend->host_memory && !copy) return address;
    size_t bytes = hd_block_bytes(device->job, block);
    buffer->size = 0;
    if (!hd_buffer_room(buffer, bytes)) (void)hd_out_of_memory(&device->error);
    else device->backend->read(device->context, buffer->data, address, bytes);
    if (device->error.status) return NULL;
    buffer->size = bytes;
    return buffer->data;
}

static void visit_block(const hd_job *job, uint32_t block, const char *image,
                        void (*visit)(void *user, hd_lp_id id, hd_site site), void *user) {
    hd_place place = hd_block_place(job, block, image);
    for (hd_lp_id id = hd_block_first(job, block); id < hd_block_first(job, block + 1); id++)
        visit(user, id, hd_site_of(&job->setup.world, &place, id));
}

hd_status hd_harvest_lps(hd_crew *crew, void (*visit)(void *user, hd_lp_id id, hd_site site),
                         void *user) {
    hd_job *job = crew->job;
    hd_buffer buffer = {0};
    for (uint32_t block = 0; block < job->block_count; block++) {
        uint32_t owner = crew->devices[0].owners[block], rank = owner / job->local_devices;
        hd_device *device = hd_crew_device(crew, owner);
        const char *image = device ? image_of(device, block, &buffer, rank != 0) : NULL;
        if (hd_ranks_fetch(job->ranks, rank, &buffer, &job->error) == HD_OK && rank != 0)
            image = buffer.size ? buffer.data : NULL;
        if (job->rank.rank == 0 && image) visit_block(job, block, image, visit, user);
    }
    hd_buffer_free(&buffer);
    return hd_crew_check(crew);
}

/* Where a pass over a device's calendar has got to. */
typedef struct {
    uint32_t bag;
    const hd_chunk *chunk;
} bookmark;

static void read_events(hd_device *device, bookmark *mark, hd_buffer *buffer) {
    const hd_bag *bags = device->store.bags;
    while (buffer->size < 16 << 20 && !device->error.status) {
        while (!mark->chunk && ++mark->bag < HD_CALENDAR_BAGS) mark->chunk = bags[mark->bag].first;
        if (!mark->chunk) return;
        size_t bytes = hd_chunk_bytes(&bags[mark->bag], mark->chunk);
        void *room = hd_buffer_room(buffer, bytes);
        if (!room) (void)hd_out_of_memory(&device->error);
        else device->backend->read(device->context, room, mark->chunk->data, bytes);
        if (!device->error.status) buffer->size += bytes;
        mark->chunk = mark->chunk->next;
    }
}

hd_status hd_harvest_events(hd_crew *crew,
                            void (*visit)(void *user, const void *events, size_t bytes),
                            void *user) {
    hd_job *job = crew->job;
    hd_buffer buffer = {0};
    for (uint32_t index = 0; index < job->devices; index++) {
        hd_device *device = hd_crew_device(crew, index);
        bookmark mark = {0, device ? device->store.bags[0].first : NULL};
        while (device || job->rank.rank == 0) {
            buffer.size = 0;
            if (device) read_events(device, &mark, &buffer);
            hd_status status =
                hd_ranks_fetch(job->ranks, index / job->local_devices, &buffer, &job->error);
            if (status == HD_OK && !buffer.size) break;
            if (job->rank.rank == 0) visit(user, buffer.data, buffer.size);
        }
    }
    hd_buffer_free(&buffer);
    return hd_crew_check(crew);
}

static void add_digest(void *user, hd_lp_id id, hd_site site) {
    *(uint64_t *)user += hd_digest_lp(id, site.cell->digest);
}

static void close_books(hd_crew *crew, hd_device *device) {
    hd_store *store = &device->store;
    hd_device_stats *stats = &device->stats;
    stats->peak_memory = store->memory.peak;
    /* An event and its anti-event beyond the end are not "events left". */
    if (crew->rolled_back) {
        hd_bag events = hd_bag_empty();
        for (uint32_t bag = 0;
             (bag = hd_store_next(store, bag, HD_CALENDAR_BAGS)) < HD_CALENDAR_BAGS; bag++) {
            hd_store_take(store, bag, &events);
            hd_device_sift(device, &events);
        }
    }
    stats->drained = hd_calendar_first(store) == HD_CALENDAR_BAGS;
    stats->counts = store->counts;
    stats->rounds = device->gvt.rounds;
    stats->reductions = device->gvt.reductions;
    stats->lps = store->local_lps;
    stats->window = device->steer.window;
    stats->digest = 0;
    hd_buffer buffer = {0};
    for (uint32_t block = 0; block < crew->job->block_count; block++) {
        const char *image =
            device->owners[block] == device->index ? image_of(device, block, &buffer, false) : NULL;
        if (image) visit_block(crew->job, block, image, add_digest, &stats->digest);
    }
    hd_buffer_free(&buffer);
}

hd_status hd_harvest_outcome(hd_crew *crew) {
    hd_job *job = crew->job;
    hd_outcome *outcome = &job->outcome;
    crew->rolled_back = job->rank.count > 1;
    for (uint32_t i = 0; i < job->local_devices; i++)
        crew->rolled_back |= crew->devices[i].store.counts.undone > 0;
    hd_device_stats *local = calloc(job->local_devices + 1ull, sizeof *local);
    if (!outcome->devices)
        outcome->devices = calloc(job->rank.rank ? 1 : job->devices + 1ull, sizeof *local);
    if (!local || !outcome->devices) (void)hd_out_of_memory(&job->error);
    hd_status status = hd_crew_each(crew, close_books);
    if (status != HD_OK || !local || !outcome->devices) {
        free(local);
        return status;
    }
    for (uint32_t i = 0; i < job->local_devices; i++) local[i] = crew->devices[i].stats;
    hd_ranks_gather(job->ranks, local, job->local_devices * sizeof *local, outcome->devices);
    free(local);
    uint64_t totals[4] = {0, outcome->committed_before, outcome->executed_before, true};
    for (uint32_t i = 0; job->rank.rank == 0 && i < job->devices; i++) {
        const hd_device_stats *stats = &outcome->devices[i];
        totals[0] += stats->digest;
        totals[1] += stats->counts.executed - stats->counts.undone;
        totals[2] += stats->counts.executed;
        totals[3] &= stats->drained;
    }
    hd_ranks_broadcast(job->ranks, totals, sizeof totals);
    outcome->digest = totals[0];
    outcome->committed = totals[1];
    outcome->executed = totals[2];
    outcome->drained = totals[3];
    outcome->reached = crew->devices[0].stop.time;
    outcome->partial = crew->devices[0].gvt.value.time < job->setup.end && !outcome->drained;
    return HD_OK;
}
