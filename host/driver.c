/* A run on devices, from the first event or a checkpoint to the results. */
#include "host/harvest.h"

static void start_lps(hd_crew *crew, hd_device *device) {
    (void)crew;
    hd_blocks_visit(device, HD_STEP_START);
}

static void restore_blocks(hd_device *device) {
    const hd_job *job = device->job;
    hd_buffer image = {0};
    for (uint32_t block = 0; block < job->block_count && !device->error.status; block++) {
        if (device->owners[block] != device->index) continue;
        size_t bytes = hd_block_bytes(job, block);
        if (!hd_buffer_room(&image, bytes)) {
            (void)hd_out_of_memory(&device->error);
            break;
        }
        hd_place place = hd_block_place(job, block, image.data);
        for (hd_lp_id id = hd_block_first(job, block); id < hd_block_first(job, block + 1); id++)
            hd_checkpoint_read_lp(job, id, hd_site_of(&job->setup.world, &place, id));
        device->backend->write(device->context, hd_block_address(device, block), image.data, bytes);
    }
    hd_buffer_free(&image);
}

/* Each device takes an equal slice of the events, and routes them like any others. */
static void restore(hd_crew *crew, hd_device *device) {
    const hd_job *job = crew->job;
    hd_store *store = &device->store;
    restore_blocks(device);
    uint64_t count = job->resumed.event_count;
    const char *at =
        job->resumed.events + count * device->index / job->devices * store->event_bytes;
    const char *end =
        job->resumed.events + count * (device->index + 1) / job->devices * store->event_bytes;
    hd_bag events = hd_bag_empty();
    for (size_t bytes; at < end && hd_bag_extend(&store->pool, &events); at += bytes) {
        bytes = (size_t)(end - at) < store->pool.chunk_bytes ? (size_t)(end - at)
                                                             : store->pool.chunk_bytes;
        device->backend->write(device->context, events.cursor, at, bytes);
        events.cursor += bytes;
    }
    hd_bag_close(&events);
    if (!device->error.status) hd_device_refile(device, &events);
}

static hd_status write_checkpoint(hd_crew *crew) {
    hd_job *job = crew->job;
    hd_checkpoint_writer writer;
    bool root = job->rank.rank == 0;
    if (root) hd_checkpoint_begin(&writer, job, crew->devices[0].owners);
    if (hd_harvest_lps(crew, hd_checkpoint_add_lp, &writer) == HD_OK)
        hd_harvest_events(crew, hd_checkpoint_add_events, &writer);
    if (root) hd_checkpoint_end(&writer);
    return hd_crew_check(crew);
}

static void collect(void *user, hd_lp_id id, hd_site site) {
    const hd_setup *setup = user;
    setup->model->collect(setup->self, id, site.cell + 1, site.storage);
}

static hd_status drive(hd_crew *crew, hd_job *job) {
    hd_outcome *outcome = &job->outcome;
    HD_TRY(hd_crew_open(crew, job));
    HD_TRY(hd_crew_each(crew, job->resumed.data ? restore : start_lps));
    hd_checkpoint_close(&job->resumed);
    const hd_device *first = &crew->devices[0];
    do {
        HD_TRY(hd_crew_run(
            crew, hd_checkpoint_next_stop(job, fmax(first->gvt.value.time, outcome->reached))));
        HD_TRY(hd_harvest_outcome(crew));
        if (job->settings.checkpoint) HD_TRY(write_checkpoint(crew));
    } while (outcome->partial && !first->interrupted);
    return job->setup.model->collect ? hd_harvest_lps(crew, collect, &job->setup) : HD_OK;
}

hd_status hd_driver_run(hd_job *job) {
    hd_crew crew;
    hd_status status = drive(&crew, job);
    hd_crew_close(&crew);
    return status;
}
