/* The back end for one CPU thread. */
#include "base/system.h"
#include "kernels/cpu/cpu.h"

#include <stdlib.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, TILE_BYTES = 48 << 10, OUTBOX_SLACK = 4096 };

static void *cpu_allocate(void *context, size_t bytes) {
    (void)context;
    void *address;
    if (posix_memalign(&address, bytes >= HUGE_PAGE ? HUGE_PAGE : 64, bytes) != 0) return NULL;
    if (bytes >= HUGE_PAGE) madvise(address, bytes / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    return address;
}

static void cpu_release(void *context, void *address, size_t bytes) {
    (void)context, (void)bytes;
    free(address);
}

static uint32_t cpu_count(hd_error *error) {
    (void)error;
    return hd_core_count();
}

static void cpu_describe(uint32_t ordinal, hd_device_info *info) {
    (void)ordinal;
    hd_processor_name(info->name, sizeof info->name);
    info->memory = hd_available_memory();
}

static void cpu_close(void *context) {
    hd_cpu *cpu = context;
    hd_scratch_free(&cpu->store->memory, &cpu->outbox);
    hd_scratch_free(&cpu->store->memory, &cpu->sorting);
    hd_scratch_free(&cpu->store->memory, &cpu->tiles);
    hd_scratch_free(&cpu->store->memory, &cpu->merging);
    hd_buffer_free(&cpu->paused);
    free(cpu);
}

static void *cpu_open(hd_store *store, const hd_kernels *kernels, uint32_t ordinal) {
    (void)ordinal;
    store->memory.allocate = cpu_allocate;
    store->memory.release = cpu_release;
    hd_cpu *cpu = malloc(sizeof *cpu);
    if (!cpu) {
        (void)hd_out_of_memory(store->memory.error);
        return NULL;
    }
    *cpu = (hd_cpu){.store = store, .kernels = kernels->cpu, .outbox_slack = OUTBOX_SLACK};
    const hd_world *world = &store->view.world;
    size_t sends = 0;
    for (const hd_kind_layout *kind = world->kinds; kind < world->kinds + world->kind_count;
         kind++) {
        size_t record_bytes = (size_t)hd_record_room(kind) * world->record_bytes;
        if (kind->max_sends > sends) sends = kind->max_sends;
        if (kind->max_start_sends > sends) sends = kind->max_start_sends;
        if (hd_entry_bytes(kind, store->event_bytes) > cpu->entry_bytes)
            cpu->entry_bytes = hd_entry_bytes(kind, store->event_bytes);
        if (record_bytes > cpu->record_reserve) cpu->record_reserve = record_bytes;
    }
    size_t outbox_bytes = OUTBOX_SLACK + (sends + 1) * store->event_bytes;
    if (hd_scratch_reserve(&store->memory, &cpu->outbox, outbox_bytes)) return cpu;
    cpu_close(cpu);
    return NULL;
}

static void cpu_enter(void *context) { (void)context; }

static void cpu_copy(void *context, void *to, const void *from, size_t bytes) {
    (void)context;
    if (from) memcpy(to, from, bytes);
    else memset(to, 0, bytes);
}

static void run_tile(hd_cpu *cpu, hd_bag *tile, bool in_order) {
    hd_bag_close(tile);
    size_t count = tile->bytes / cpu->store->event_bytes;
    if (count > UINT32_MAX)
        hd_error_record(cpu->store->memory.error, HD_FAILED, "over 2^32 events meet in one tile");
    const hd_event **sorted =
        cpu->store->memory.error->status ? NULL : hd_sort_tile(cpu, tile, &count);
    if (sorted) (in_order ? cpu->kernels->run_in_order : cpu->kernels->run)(cpu, sorted, count);
    hd_cell **paused = (hd_cell **)cpu->paused.data;
    for (size_t i = 0; i < cpu->paused.size / sizeof(hd_cell *); i++)
        paused[i]->sent &= ~HD_CELL_PAUSED;
    cpu->paused.size = 0;
    hd_bag_clear(&cpu->store->pool, tile);
}

/* Splits a large step into tiles of neighbouring LPs, whose events and cells fit the cache. */
static void run(hd_cpu *cpu, hd_bag *input) {
    hd_store *store = cpu->store;
    if (input->bytes < 2 * (uint64_t)TILE_BYTES) {
        run_tile(cpu, input, false);
        return;
    }
    uint32_t bits = hd_top_bit(input->bytes / TILE_BYTES);
    uint32_t lp_bits = store->local_lps > 1 ? hd_top_bit(store->local_lps - 1) + 1 : 0;
    if (bits > hd_top_bit(HD_MAX_TILES)) bits = hd_top_bit(HD_MAX_TILES);
    uint32_t count = 1u << bits;
    hd_bag *tiles = hd_scratch_reserve(&store->memory, &cpu->tiles, count * sizeof *tiles);
    if (!tiles) return;
    for (uint32_t i = 0; i < count; i++) tiles[i] = hd_bag_empty();
    cpu->kernels->split(store, input, tiles, lp_bits > bits ? lp_bits - bits : 0, count - 1);
    for (uint32_t i = 0; i < count; i++)
        if (tiles[i].first) run_tile(cpu, &tiles[i], false);
}

static void cpu_step(void *context, hd_step *step) {
    hd_cpu *cpu = context;
    if (step->kind == HD_STEP_RUN) {
        run(cpu, &step->input);
    } else if (step->kind == HD_STEP_IN_ORDER) {
        size_t size = cpu->store->event_bytes,
               bytes = hd_most_waiting(step->input.bytes / size) * size;
        if (hd_scratch_reserve(&cpu->store->memory, &cpu->merging, bytes))
            run_tile(cpu, &step->input, true);
    } else if (step->kind == HD_STEP_REFILE) {
        hd_pool *pool = &cpu->store->pool;
        for (hd_chunk *chunk = step->input.first; chunk; chunk = hd_chunk_release(pool, chunk))
            cpu->kernels->file(cpu->store, chunk->data, chunk->bytes);
    } else {
        cpu->kernels->visit(cpu, step);
    }
}

static void cpu_accept(void *context, void *parcel, size_t bytes, hd_moment low) {
    (void)low;
    hd_cpu *cpu = context;
    cpu->kernels->file(cpu->store, parcel, bytes);
    free(parcel);
}

const hd_backend hd_cpu_backend = {
    .name = "cpu",
    .step_cost = 6,
    .least_chunk = 8,
    .most_chunk = 256,
    .host_memory = true,
    .count = cpu_count,
    .describe = cpu_describe,
    .open = cpu_open,
    .close = cpu_close,
    .enter = cpu_enter,
    .write = cpu_copy,
    .read = cpu_copy,
    .step = cpu_step,
    .pack_events = hd_cpu_pack_events,
    .pack_block = hd_cpu_pack_block,
    .pack_loads = hd_cpu_pack_loads,
    .parcel_free = cpu_release,
    .accept = cpu_accept,
    .unpack_block = hd_cpu_unpack_block,
};
