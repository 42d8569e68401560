/* Opening and closing a device. */
#include "host/device.h"
#include "host/calendar.h"

#include <stdlib.h>

void *hd_device_keep(hd_device *device, const void *data, size_t bytes) {
    hd_bytes *kept = hd_buffer_room(&device->copies, sizeof *kept);
    if (!kept) (void)hd_out_of_memory(&device->error);
    if (!kept || device->error.status) return NULL;
    *kept = (hd_bytes){hd_memory_allocate(&device->store.memory, bytes + 8), bytes + 8};
    if (!kept->data) return NULL;
    device->copies.size += sizeof *kept;
    device->backend->write(device->context, kept->data, data, bytes);
    return kept->data;
}

static void copy_world(hd_device *device) {
    const hd_setup *setup = &device->job->setup;
    hd_view *view = &device->store.view;
    size_t blocks = device->job->block_count;
    view->world.scrap = hd_device_keep(device, NULL, setup->scrap_bytes);
    if (device->backend->host_memory) return;
    view->world.params = hd_device_keep(device, setup->params.data, setup->params.bytes);
    for (int i = 0; i < HD_MAX_TABLES; i++)
        if (setup->tables[i].data)
            view->world.tables[i] =
                hd_device_keep(device, setup->tables[i].data, setup->tables[i].bytes);
    if (view->world.storage_offsets)
        view->world.storage_offsets =
            hd_device_keep(device, setup->storage_offsets.data, setup->storage_offsets.size);
    view->routes.owners = hd_device_keep(device, device->owners, blocks * sizeof(uint16_t));
    view->places = hd_device_keep(device, NULL, blocks * sizeof(hd_place));
}

/* Partly filled chunks should hold little of the memory, however few events there are, and less
 * still under a limit. */
static void size_chunks(hd_device *device) {
    const hd_job *job = device->job;
    hd_store *store = &device->store;
    double events =
        job->setup.expected_events / job->devices / (job->settings.memory_limit ? 8 : 1);
    size_t chunk = device->backend->least_chunk;
    while (chunk < device->backend->most_chunk && (double)chunk * 1024 <= events &&
           chunk * store->event_bytes < device->backend->most_chunk * (size_t)64)
        chunk *= 2;
    store->pool = (hd_pool){.memory = &store->memory, .chunk_bytes = chunk * store->event_bytes};
    store->history = (hd_history){.memory = &store->memory, .segment_bytes = chunk * 256};
}

static void progress_net(void *owner) {
    hd_net *net = ((hd_device *)owner)->net;
    if (net) net->ops->progress(net);
}

static bool pause_net(void *owner, bool pause) {
    hd_net *net = ((hd_device *)owner)->net;
    if (!net || !net->ops->pause || net->ops->pause(net, pause) || !pause) return true;
    hd_device *device = owner;
    device->bystander = device->error.status == HD_OK || device->bystander;
    hd_error_record(&device->error, HD_FAILED, "another device failed");
    return false;
}

static hd_status open_store(hd_device *device) {
    hd_job *job = device->job;
    hd_store *store = &device->store;
    uint32_t bits = job->block_lps > 1 ? hd_top_bit(job->block_lps - 1) + 1 : 0;
    store->view = (hd_view){.world = job->setup.world, .places = device->places};
    store->view.routes = (hd_routes){.hold_from = INFINITY,
                                     .owners = device->owners,
                                     .block_multiplier = (1ull << (31 + bits)) / job->block_lps + 1,
                                     .block_shift = 31 + bits,
                                     .self = device->index,
                                     .devices = job->devices};
    bool shared = device->backend->host_memory;
    uint64_t limit = job->settings.memory_limit;
    store->memory =
        (hd_memory){.budget = shared ? &job->budget : NULL,
                    .error = &device->error,
                    .limit = limit && limit < job->budget.limit ? limit : job->budget.limit};
    store->event_bytes = job->setup.model->kernels->event_bytes;
    store->bag_count = HD_BAG_OUT + job->devices;
    store->inbox = hd_never();
    store->while_waiting = progress_net;
    store->pause_traffic = pause_net;
    store->owner = device;
    store->bags = malloc(store->bag_count * sizeof *store->bags);
    store->occupied = calloc(store->bag_count / 64 + 1, sizeof *store->occupied);
    if (!store->bags || !store->occupied || !device->places)
        return hd_out_of_memory(&device->error);
    for (uint32_t i = 0; i < store->bag_count; i++) store->bags[i] = hd_bag_empty();
    size_chunks(device);
    return HD_OK;
}

hd_status hd_device_open(hd_device *device, hd_job *job, uint32_t index) {
    const hd_settings *settings = &job->settings;
    *device = (hd_device){.job = job,
                          .backend = job->backend,
                          .index = index,
                          .owners = job->owners,
                          .places = calloc(job->block_count, sizeof(hd_place)),
                          .credit = INFINITY,
                          .sample_stride = 1};
    HD_TRY(open_store(device));
    device->context = device->backend->open(&device->store, job->setup.model->kernels,
                                            job->first_ordinal + index % job->local_devices);
    device->store.memory.context = device->context;
    if (!device->context) return device->error.status;
    copy_world(device);
    HD_TRY(device->error.status);
    HD_TRY(hd_blocks_create(device));
    hd_steer_init(&device->steer, settings->window, job->setup.world.lookahead, job->step_cost,
                  job->setup.expected_events / job->devices / 64);
    device->width = device->steer.window;
    hd_bag none = hd_bag_empty();
    hd_calendar_rebuild(&device->store, isfinite(job->outcome.reached) ? job->outcome.reached : 0,
                        device->width, &none);
    hd_gvt_init(&device->gvt, job->algorithm, (hd_trigger)settings->gvt_trigger,
                fmax(settings->gvt_interval, 0), settings->gvt_async);
    hd_throttle_init(&device->throttle, settings->throttle);
    return hd_migration_open(device);
}

void hd_device_close(hd_device *device) {
    hd_store *store = &device->store;
    if (device->context) {
        for (hd_message message; hd_mailbox_take(&device->migration.early, &message);)
            hd_device_discard(device, &message);
        const hd_region *regions = (const hd_region *)device->regions.data;
        for (size_t i = 0; i < device->regions.size / sizeof *regions; i++)
            hd_memory_release(&store->memory, regions[i].data, regions[i].bytes);
        const hd_bytes *copies = (const hd_bytes *)device->copies.data;
        for (size_t i = 0; i < device->copies.size / sizeof *copies; i++)
            hd_memory_release(&store->memory, copies[i].data, copies[i].bytes);
        hd_history_fini(&store->history);
        hd_pool_fini(&store->pool);
        device->backend->close(device->context);
    }
    if (device->job && device->owners != device->job->owners) free(device->owners);
    free(device->places);
    free(store->bags);
    free(store->occupied);
    hd_buffer_free(&store->records);
    hd_buffer_free(&device->migration.early.messages);
    hd_buffer_free(&device->regions);
    hd_buffer_free(&device->copies);
}
