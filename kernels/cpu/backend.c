/* The back end for one CPU thread. */
#include "base/system.h"
#include "kernels/cpu/cpu.h"

#include <stdlib.h>

/* A shard's events, with their cells and their sort keys, should fit the second-level cache. */
enum { SHARD_BYTES = 48 << 10 };

/* Splitting copies every event, which does not pay while the whole step fits that cache. */
enum { MOST_UNSPLIT_BYTES = 384 << 10 };

/* Sends are filed a page at a time, while they are still in the first-level cache. */
enum { OUTBOX_SLACK = 4096 };

/* An event that is rolled back has run in vain. Undoing it runs the handler again, restores the LP
 * twice, and files the event and its anti-events. */
enum { UNDO_COST = 4 };

static void *cpu_allocate(void *context, size_t bytes) {
    (void)context;
    void *address;
    size_t alignment = bytes >= HD_HUGE_PAGE_BYTES ? HD_HUGE_PAGE_BYTES : HD_CACHE_LINE;
    if (posix_memalign(&address, alignment, bytes) != 0) return NULL;
    hd_prefer_huge_pages(address, bytes);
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
    hd_scratch_free(&cpu->store->memory, &cpu->shards);
    hd_scratch_free(&cpu->store->memory, &cpu->merging);
    hd_buffer_free(&cpu->paused);
    free(cpu);
}

static hd_status cpu_open(hd_store *store, const hd_kernels *kernels, uint32_t ordinal) {
    (void)ordinal;
    store->memory.allocate = cpu_allocate;
    store->memory.release = cpu_release;
    hd_cpu *cpu = malloc(sizeof *cpu);
    if (!cpu) return hd_out_of_memory(store->error);
    store->context = cpu;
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
        if (kind->cell_bytes > cpu->cell_bytes) cpu->cell_bytes = kind->cell_bytes;
        if (record_bytes > cpu->record_reserve) cpu->record_reserve = record_bytes;
    }
    size_t outbox_bytes = OUTBOX_SLACK + (sends + 1) * store->event_bytes;
    return hd_scratch_reserve(&store->memory, &cpu->outbox, outbox_bytes) ? HD_OK : HD_FAILED;
}

static hd_status cpu_enter(void *context) {
    (void)context;
    return HD_OK;
}

static hd_status cpu_copy(void *context, void *to, const void *from, size_t bytes) {
    (void)context;
    if (from) memcpy(to, from, bytes);
    else memset(to, 0, bytes);
    return HD_OK;
}

static void unpause_lps(hd_cpu *cpu) {
    hd_cell **paused = (hd_cell **)cpu->paused.data;
    for (size_t i = 0; i < cpu->paused.size / sizeof(hd_cell *); i++)
        paused[i]->sent &= ~HD_CELL_PAUSED;
    cpu->paused.size = 0;
}

/* Sorts the events, hands them to `loop`, and frees them. */
static hd_status process_shard(hd_cpu *cpu, hd_bag *shard, hd_cpu_loop *loop) {
    hd_store *store = cpu->store;
    hd_bag_close(shard);
    size_t count = shard->bytes / store->event_bytes;
    if (count > UINT32_MAX)
        return hd_error_set(store->error, HD_FAILED, "over 2^32 events meet in one step");
    const hd_event **sorted = hd_sort_shard(cpu, shard, &count);
    if (!sorted) return HD_FAILED;
    HD_TRY(loop(cpu, sorted, count));
    unpause_lps(cpu);
    hd_bag_clear(&store->pool, shard);
    return HD_OK;
}

static hd_status process_in_shards(hd_cpu *cpu, hd_bag *input, hd_cpu_loop *loop) {
    hd_store *store = cpu->store;
    if (input->bytes <= MOST_UNSPLIT_BYTES) return process_shard(cpu, input, loop);
    uint32_t bits = hd_top_bit(input->bytes / SHARD_BYTES);
    uint32_t lp_bits = store->local_lps > 1 ? hd_top_bit(store->local_lps - 1) + 1 : 0;
    if (bits > hd_top_bit(HD_MAX_SHARDS)) bits = hd_top_bit(HD_MAX_SHARDS);
    uint32_t count = 1u << bits, shift = lp_bits > bits ? lp_bits - bits : 0;
    hd_bag *shards = hd_scratch_reserve(&store->memory, &cpu->shards, count * sizeof *shards);
    if (!shards) return HD_FAILED;
    for (uint32_t i = 0; i < count; i++) shards[i] = hd_bag_empty();
    HD_TRY(cpu->kernels->split(store, input, shards, shift, count - 1));
    for (uint32_t i = 0; i < count; i++)
        if (!hd_bag_is_empty(&shards[i])) HD_TRY(process_shard(cpu, &shards[i], loop));
    return HD_OK;
}

static hd_status run_in_order(hd_cpu *cpu, hd_step *step) {
    size_t event_bytes = cpu->store->event_bytes;
    size_t heap_bytes = hd_most_waiting(step->input.bytes / event_bytes) * event_bytes;
    if (!hd_scratch_reserve(&cpu->store->memory, &cpu->merging, heap_bytes)) return HD_FAILED;
    return process_shard(cpu, &step->input, cpu->kernels->run_in_order);
}

static hd_status refile(hd_cpu *cpu, hd_bag *input) {
    for (hd_chunk *chunk = input->first; chunk; chunk = hd_chunk_release(&cpu->store->pool, chunk))
        HD_TRY(cpu->kernels->file(cpu->store, chunk->data, chunk->bytes));
    return HD_OK;
}

static hd_status cpu_step(void *context, hd_step *step) {
    hd_cpu *cpu = context;
    cpu->step = step;
    cpu->step_low = step->input.low.time;
    switch (step->kind) {
    case HD_STEP_RUN: return process_in_shards(cpu, &step->input, cpu->kernels->run);
    case HD_STEP_MERGE: return process_shard(cpu, &step->input, cpu->kernels->run);
    case HD_STEP_IN_ORDER: return run_in_order(cpu, step);
    case HD_STEP_REFILE: return refile(cpu, &step->input);
    case HD_STEP_ANNIHILATE: return process_in_shards(cpu, &step->input, cpu->kernels->put_back);
    default: return cpu->kernels->visit(cpu, step);
    }
}

static void cpu_free_message(void *context, void *message) {
    (void)context;
    free(message);
}

static hd_status cpu_accept_events(void *context, void *message, size_t bytes, hd_moment low) {
    (void)low;
    hd_cpu *cpu = context;
    hd_status status = cpu->kernels->file(cpu->store, message, bytes);
    free(message);
    return status;
}

const hd_backend hd_cpu_backend = {
    .name = "cpu",
    .step_cost = 6,
    .undo_cost = UNDO_COST,
    .least_chunk = 8,
    .most_chunk = 256,
    .host_memory = true,
    .merges_short_sends = true,
    .count = cpu_count,
    .describe = cpu_describe,
    .open = cpu_open,
    .close = cpu_close,
    .enter = cpu_enter,
    .write = cpu_copy,
    .read = cpu_copy,
    .step = cpu_step,
    .pack_events = hd_cpu_pack_events,
    .pack_blocks = hd_cpu_pack_blocks,
    .pack_loads = hd_cpu_pack_loads,
    .free_message = cpu_free_message,
    .accept_events = cpu_accept_events,
    .unpack_blocks = hd_cpu_unpack_blocks,
};
