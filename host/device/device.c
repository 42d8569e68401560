/* Opening and closing a device, and joining its parts. */
#include "host/device/device.h"

#include "host/net/stack.h"
#include "host/output/sums.h"
#include "kernels/annex.h"

static hd_status keep_transport_moving(void *owner) {
    hd_endpoint *endpoint = ((hd_device *)owner)->endpoint;
    bool congested;
    return endpoint ? endpoint->transport->progress(endpoint, &congested) : HD_OK;
}

static hd_status pause_transport(void *owner) {
    hd_endpoint *endpoint = ((hd_device *)owner)->endpoint;
    return endpoint ? hd_endpoint_pause(endpoint) : HD_OK;
}

static void resume_transport(void *owner) {
    hd_endpoint *endpoint = ((hd_device *)owner)->endpoint;
    if (endpoint) hd_endpoint_resume(endpoint);
}

/* Every bag in use has a partly filled chunk. Those should hold little of the memory, however few
 * events there are, and less still under a limit. */
static size_t events_per_chunk(const hd_plan *plan) {
    enum { EXPECTED_CHUNKS = 1024, SMALLER_UNDER_A_LIMIT = 8, USUAL_EVENT_BYTES = 64 };
    const hd_backend *backend = plan->backend;
    double events = plan->expected_events / plan->devices /
                    (plan->settings->memory_limit ? SMALLER_UNDER_A_LIMIT : 1);
    size_t chunk = backend->least_chunk,
           most_bytes = (size_t)backend->most_chunk * USUAL_EVENT_BYTES;
    while (chunk < backend->most_chunk && (double)chunk * EXPECTED_CHUNKS <= events &&
           chunk * hd_plan_event_bytes(plan) < most_bytes)
        chunk *= 2;
    return chunk;
}

static hd_status open_store(hd_device *device) {
    const hd_plan *plan = device->plan;
    uint64_t limit = plan->settings->memory_limit;
    hd_store_shape shape = {
        .world = &plan->setup->world,
        .event_bytes = hd_plan_event_bytes(plan),
        .events_per_chunk = events_per_chunk(plan),
        .block_lps = plan->block_lps,
        .self = device->index,
        .devices = plan->devices,
        .memory_limit = limit && limit < plan->memory ? limit : plan->memory,
        .budget = plan->backend->host_memory ? &device->services->budget : NULL,
        .hooks = {device, keep_transport_moving, pause_transport, resume_transport}};
    HD_TRY(hd_store_init(&device->store, &shape, &device->error));
    device->store.backend = plan->backend;
    return plan->backend->open(&device->store, plan->setup->model->kernels,
                               plan->first_gpu + device->index % plan->local_devices);
}

/* A checker of device code may define this, to hear of an allocation on which threads race
 * harmlessly. The test GPU does. */
__attribute__((weak)) void hd_annotate_benign_races(const void *allocation);

/* A CPU reads the model's parameters and tables where they are. A GPU needs copies. */
static hd_status share_world(hd_store *store, const hd_setup *setup) {
    hd_world *world = &store->view.world;
    world->scrap = hd_device_keep(store, NULL, setup->scrap_bytes);
    if (store->backend->host_memory) return store->error->status;
    if (hd_annotate_benign_races && world->scrap) hd_annotate_benign_races(world->scrap);
    world->params = hd_device_keep(store, setup->params.data, setup->params.bytes);
    for (int i = 0; i < HD_MAX_TABLES; i++)
        if (setup->tables[i].data)
            world->tables[i] = hd_device_keep(store, setup->tables[i].data, setup->tables[i].bytes);
    if (world->storage_offsets)
        world->storage_offsets =
            hd_device_keep(store, setup->storage_offsets.data, setup->storage_offsets.size);
    return store->error->status;
}

/* A GPU gets several copies of the sums, as far as they are small. */
static hd_status open_statistics(hd_store *store, const hd_setup *setup) {
    enum { MOST_COPIES = 32, MOST_BYTES_OF_COPIES = 1 << 20 };
    hd_world *world = &store->view.world;
    if (!world->statistic_count) return HD_OK;
    uint32_t copies = store->backend->host_memory ? 1 : MOST_COPIES;
    while (copies > 1 && copies * hd_sum_bytes(setup) > MOST_BYTES_OF_COPIES) copies /= 2;
    world->sum_copy_mask = copies - 1;
    world->sums = hd_device_keep(store, NULL, copies * hd_sum_bytes(setup));
    world->statistics = hd_device_keep(store, setup->statistics,
                                       world->statistic_count * sizeof *setup->statistics);
    return store->error->status;
}

/* Events are counted where loads are measured, so that other runs pay nothing for it. */
static hd_status open_profile(hd_store *store, const hd_plan *plan) {
    hd_view *view = &store->view;
    if (!plan->settings->profile) return HD_OK;
    if (!view->activity)
        view->activity = hd_device_keep(store, NULL, plan->block_count * sizeof *view->activity);
    view->sampled = false;
    view->profile = hd_device_keep(store, NULL, hd_plan_profile_bytes(plan));
    return store->error->status;
}

hd_status hd_device_open(hd_device *device, const hd_plan *plan, hd_services *services,
                         hd_network *network, uint32_t index) {
    *device = (hd_device){.plan = plan, .services = services, .index = index};
    hd_store *store = &device->store;
    HD_TRY(open_store(device));
    HD_TRY(share_world(store, plan->setup));
    HD_TRY(open_statistics(store, plan->setup));
    if (plan->setup->grows) HD_TRY(hd_annexes_open(store));
    HD_TRY(hd_blocks_open(&device->blocks, plan, store));
    HD_TRY(hd_gvt_init(&device->gvt, &plan->gvt, &device->error));
    hd_stepper_init(&device->stepper, plan, store, &device->gvt);
    device->migration = (hd_migration){.plan = plan,
                                       .gvt = &device->gvt,
                                       .blocks = &device->blocks,
                                       .exchange = &device->exchange,
                                       .stepper = &device->stepper,
                                       .balancer = index == 0 ? &services->balancer : NULL};
    HD_TRY(hd_migration_open(&device->migration));
    HD_TRY(open_profile(store, plan));
    HD_TRY(hd_stack_attach(network, index, store->context, &device->error, &device->endpoint));
    device->exchange = (hd_exchange){
        .store = store, .gvt = &device->gvt, .endpoint = device->endpoint, .sink = &services->sink};
    hd_throttle_init(&device->exchange.throttle, plan->settings->throttle);
    return HD_OK;
}

hd_status hd_device_enter(hd_device *device) {
    hd_store *store = &device->store;
    return store->context ? store->backend->enter(store->context) : HD_OK;
}

void hd_device_close(hd_device *device) {
    hd_store *store = &device->store;
    hd_device_enter(device);
    hd_stack_detach(device->endpoint);
    device->endpoint = NULL;
    hd_migration_close(&device->migration);
    hd_exchange_fini(&device->exchange);
    hd_gvt_fini(&device->gvt);
    hd_blocks_close(&device->blocks);
    hd_annexes_close(store);
    hd_store_fini(store);
    if (store->context) store->backend->close(store->context);
}

void hd_device_read_stats(const hd_device *device, hd_device_stats *stats) {
    const hd_store *store = &device->store;
    *stats = (hd_device_stats){.counts = store->counts,
                               .steps = device->stepper.steps,
                               .remote = device->exchange.remote_events,
                               .held = device->exchange.held.total,
                               .messages = device->exchange.messages,
                               .rounds = device->gvt.rounds,
                               .reductions = device->gvt.reductions,
                               .peak_memory = store->memory.peak,
                               .lps = store->local_lps,
                               .blocked_seconds = device->recorder.blocked_seconds,
                               .window = hd_stepper_window(&device->stepper),
                               .drained = hd_calendar_first(store) == HD_CALENDAR_BAGS,
                               .timeline = device->recorder.timeline};
}
