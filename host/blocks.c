/* Where a device keeps its blocks of LPs. A block is its cells and then its storage. */
#include "host/device.h"

static size_t cell_bytes(const hd_job *job, uint32_t block) {
    const hd_world *world = &job->setup.world;
    return hd_cells_before(world, hd_block_first(job, block + 1)) -
           hd_cells_before(world, hd_block_first(job, block));
}

size_t hd_block_bytes(const hd_job *job, uint32_t block) {
    const hd_world *world = &job->setup.world;
    return cell_bytes(job, block) + hd_storage_before(world, hd_block_first(job, block + 1)) -
           hd_storage_before(world, hd_block_first(job, block));
}

hd_place hd_block_place(const hd_job *job, uint32_t block, const void *image) {
    const hd_world *world = &job->setup.world;
    hd_lp_id first = hd_block_first(job, block);
    uintptr_t address = (uintptr_t)image + 1;
    return (hd_place){address - hd_cells_before(world, first),
                      address + cell_bytes(job, block) - hd_storage_before(world, first)};
}

char *hd_block_address(const hd_device *device, uint32_t block) {
    const hd_job *job = device->job;
    return (char *)(device->places[block].cells - 1 +
                    hd_cells_before(&job->setup.world, hd_block_first(job, block)));
}

static uint32_t lps_in(const hd_job *job, uint32_t block) {
    return hd_block_first(job, block + 1) - hd_block_first(job, block);
}

static void publish(hd_device *device, uint32_t first, uint32_t end) {
    if (device->backend->host_memory || first == end) return;
    device->backend->write(device->context, (hd_place *)device->store.view.places + first,
                           device->places + first, (end - first) * sizeof(hd_place));
}

char *hd_blocks_add(hd_device *device, uint32_t first, uint32_t end) {
    hd_region *region = hd_buffer_room(&device->regions, sizeof *region);
    if (!region) {
        (void)hd_out_of_memory(&device->error);
        return NULL;
    }
    *region = (hd_region){.blocks = end - first};
    for (uint32_t block = first; block < end; block++)
        region->bytes += hd_block_bytes(device->job, block);
    char *at = region->data = hd_memory_allocate(&device->store.memory, region->bytes);
    if (!at) return NULL;
    device->regions.size += sizeof *region;
    for (uint32_t block = first; block < end; at += hd_block_bytes(device->job, block++)) {
        device->places[block] = hd_block_place(device->job, block, at);
        device->store.local_lps += lps_in(device->job, block);
    }
    publish(device, first, end);
    return region->data;
}

void hd_blocks_remove(hd_device *device, uint32_t block) {
    uintptr_t address = (uintptr_t)hd_block_address(device, block);
    device->places[block] = (hd_place){0};
    device->store.local_lps -= lps_in(device->job, block);
    publish(device, block, block + 1);
    hd_region *region = (hd_region *)device->regions.data;
    while (address - (uintptr_t)region->data >= region->bytes) region++;
    if (--region->blocks) return;
    hd_memory_release(&device->store.memory, region->data, region->bytes);
    device->regions.size -= sizeof *region;
    *region = *(hd_region *)(device->regions.data + device->regions.size);
}

/* Advances `first` to the next run of blocks that this device owns, and returns the run's end. */
static uint32_t next_run(const hd_device *device, uint32_t *first) {
    uint32_t count = device->job->block_count;
    while (*first < count && device->owners[*first] != device->index) ++*first;
    uint32_t end = *first;
    while (end < count && device->owners[end] == device->index) end++;
    return end;
}

hd_status hd_blocks_create(hd_device *device) {
    for (uint32_t first = 0, end; (end = next_run(device, &first)) > first; first = end) {
        char *data = hd_blocks_add(device, first, end);
        if (!data) break;
        char *last = hd_block_address(device, end - 1) + hd_block_bytes(device->job, end - 1);
        device->backend->write(device->context, data, NULL, (size_t)(last - data));
    }
    return device->error.status;
}

void hd_blocks_visit(hd_device *device, hd_step_kind kind) {
    for (uint32_t first = 0, end; (end = next_run(device, &first)) > first; first = end) {
        hd_step step = {kind, hd_bag_empty(), hd_block_first(device->job, first),
                        hd_block_first(device->job, end)};
        if (!device->error.status) device->backend->step(device->context, &step);
    }
}
