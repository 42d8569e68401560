// A step on the GPU: group the events by LP, run each LP's share in a thread, file what they send.
#include "kernels/cuda/gpu.cuh"

#include <algorithm>

namespace {

constexpr uint32_t MOST_PARTS = 256;        // of a step
constexpr uint32_t DENSE_ENTRY_BYTES = 256; // up to this, every event of a step gets an entry

// A key is the LP above a few bits of time, which spare the LP's thread most of its sorting.
struct make_keys {
    hd_gpu_chunks chunks;
    uint32_t *keys;
    uint64_t *events;
    double low, scale;
    uint64_t time_bits;

    __device__ void operator()(uint64_t thread) const {
        uint32_t index;
        const hd_event *event = chunks.find(thread, &index);
        if (!event) return;
        double position = (event->time - low) * scale, last = (double)((1u << time_bits) - 1);
        keys[index] = event->to << time_bits | (uint32_t)(position < last ? position : last);
        events[index] = (uintptr_t)event;
    }
};

// Radix passes take 8 bits each, so time gets what the last pass has left. Crowded LPs get more,
// and so does a hot one, whose thread then has to order only a few events at a time.
uint32_t choose_time_bits(const hd_gpu *gpu, uint32_t lp_bits, uint64_t events) {
    uint64_t lps = gpu->store->local_lps, longest = std::min(gpu->longest_batch, events);
    uint32_t wanted = events > 8 * lps ? hd_top_bit(events / (lps + 1) + 1) + 2 : 0;
    if (longest >= HD_LONG_BATCH) wanted = std::max(wanted, hd_top_bit(longest) - 2);
    return std::min((lp_bits + wanted + 7) / 8 * 8, 32u) - lp_bits;
}

// Among crowded LPs few threads of a warp have a first event. That wastes nothing until there are
// enough LPs to fill the GPU with whole warps.
bool wants_lp_threads(const hd_store *store, uint64_t events) {
    return store->local_lps >= HD_THREADS_AT_ONCE / 16 && events >= 8ull * store->local_lps &&
           events >= store->view.world.lp_count;
}

bool group(hd_gpu *gpu, const hd_step &step, hd_gpu_run *run) {
    const hd_store *store = gpu->store;
    uint32_t count = run->count, lp_bits = hd_top_bit((store->view.world.lp_count - 1) | 1) + 1;
    run->time_bits = choose_time_bits(gpu, lp_bits, count);
    run->lp_threads = wants_lp_threads(store, count) ? store->view.world.lp_count : 0;
    int bits = (int)(lp_bits + run->time_bits);
    size_t padded = (count + 63ull) / 64 * 64, scratch_bytes = 0;
    auto *work = hd_gpu_reserve<uint64_t>(gpu, &gpu->sorting, 3 * padded);
    if (!work) return false;
    uint64_t *events[2] = {work, work + padded};
    uint32_t *keys[2] = {(uint32_t *)(work + 2 * padded), (uint32_t *)(work + 2 * padded) + padded};
    if (!HD_CUDA(gpu,
                 hd_sort_pairs(nullptr, &scratch_bytes, keys, events, count, bits, gpu->stream)))
        return false;
    char *scratch = hd_gpu_reserve<char>(gpu, &gpu->scratch, scratch_bytes);
    double low = step.input.low.time, scale = (double)(1u << run->time_bits) / (step.high - low);
    hd_gpu_chunks chunks = hd_gpu_list(gpu, step.input.first, step.input.bytes);
    make_keys make = {
        chunks, keys[0], events[0], low, scale > 0 && scale < 1e300 ? scale : 0, run->time_bits};
    auto sort = [&] {
        return hd_sort_pairs(scratch, &scratch_bytes, keys, events, count, bits, gpu->stream);
    };
    if (!hd_gpu_launch(gpu, chunks.threads, make) ||
        (count && !hd_gpu_start(gpu, "a sort", count, sort)))
        return false;
    run->keys = keys[0];
    run->sorted = (const hd_event **)events[0];
    return true;
}

// Room for `each` slots for a few threads at once, and for a share of the events.
uint64_t shared_room(double scale, uint64_t events, uint32_t each, double typical) {
    double worst = (double)events * each;
    return each + (uint64_t)(scale * (std::min(worst, 64.0 * each) +
                                      std::min(worst, (double)events * typical)));
}

// Every running thread holds its worst case at the same time, however little it then uses.
uint64_t room_to_reserve(const hd_store *store, uint64_t events, uint32_t each, size_t slot_bytes) {
    uint64_t threads = std::min<uint64_t>({events, store->local_lps, HD_THREADS_AT_ONCE});
    return each ? std::min<uint64_t>(threads * each, store->memory.limit / 64 / slot_bytes) : 0;
}

bool reserve_history(hd_gpu *gpu, const hd_step &step, hd_gpu_run *run) {
    hd_store *store = gpu->store;
    const hd_view &view = store->view;
    bool unsafe = step.high > view.safe.time || !hd_before(step.input.low, view.safe);
    if (!unsafe || !hd_before(view.safe, view.limit)) return true;
    uint64_t worst = (uint64_t)run->count * gpu->entry_bytes,
             allowed = hd_history_allowance(&store->history) / 8 * 8;
    bool dense = gpu->entry_bytes <= DENSE_ENTRY_BYTES && worst <= allowed;
    auto likely = (uint64_t)(gpu->history_scale *
                             ((double)run->count * DENSE_ENTRY_BYTES + 8.0 * gpu->entry_bytes));
    run->history_room = dense ? worst : std::min({worst, likely / 8 * 8, allowed});
    run->entry_stride = dense ? gpu->entry_bytes : 0;
    if (!hd_history_reserve(&store->history, run->history_room)) return false;
    run->history = store->history.cursor;
    return true;
}

void keep_history(hd_gpu *gpu, const hd_gpu_run &run) {
    hd_history *history = &gpu->store->history;
    hd_counter logged = 0;
    for (const hd_gpu_stripe &stripe : gpu->report->stripes) {
        logged += stripe.counts.logged;
        if (stripe.counts.logged)
            history->latest = std::max(history->latest, hd_double_of(stripe.latest));
    }
    if (!logged) return;
    history->cursor += run.entry_stride
                           ? run.history_room
                           : std::min<uint64_t>(gpu->report->history.used, run.history_room);
}

void fetch_records(hd_gpu *gpu) {
    hd_store *store = gpu->store;
    size_t bytes = gpu->report->records.used * store->view.world.record_bytes;
    if (!bytes) return;
    void *room = hd_buffer_room(&store->records, bytes);
    if (!room) (void)hd_out_of_memory(store->memory.error);
    else hd_gpu_read(gpu, room, gpu->records.data, bytes);
    if (hd_gpu_ok(gpu)) store->records.size += bytes;
}

// A few refusals in a large step cost less than more memory would.
bool adapt(double *scale, const hd_gpu_share &share, uint64_t threads) {
    if (share.refused * 64 > threads && *scale < 1e9) *scale *= 2;
    return share.refused > 0;
}

// Launches the model's kernel and files its sends. Returns whether any thread was refused room.
bool execute(hd_gpu *gpu, hd_gpu_run *run, uint64_t own_slots, hd_bag *spent) {
    hd_store *store = gpu->store;
    uint64_t faults = 2ull * std::min(run->count, store->local_lps);
    run->view = store->view;
    run->summary = (hd_gpu_summary *)gpu->summary.data;
    run->records = hd_gpu_reserve<char>(
        gpu, &gpu->records, (run->record_room + faults) * store->view.world.record_bytes);
    hd_gpu_outbox outbox = hd_gpu_open_outbox(gpu, own_slots, run->event_room);
    if (!outbox.slots) return false;
    run->own_slots = outbox.slots;
    run->shared_slots = outbox.slots + outbox.fixed * store->event_bytes;
    auto launch = [&] { return (cudaError_t)gpu->kernels->launch(gpu->stream, run); };
    if ((run->count &&
         !hd_gpu_start(gpu, "the model's kernel", run->kind == HD_STEP_RUN, launch)) ||
        !hd_gpu_file(gpu, outbox, spent))
        return false;
    gpu->longest_batch = gpu->report->longest_batch;
    keep_history(gpu, *run);
    fetch_records(gpu);
    bool refused = adapt(&gpu->event_scale, gpu->report->events, run->count);
    refused |= adapt(&gpu->record_scale, gpu->report->records, run->count);
    return (run->history && adapt(&gpu->history_scale, gpu->report->history, run->count)) ||
           refused;
}

hd_gpu_run plan(const hd_gpu *gpu, hd_step_kind kind, uint64_t count) {
    const hd_store *store = gpu->store;
    hd_gpu_run run = {};
    run.kind = kind;
    run.count = (uint32_t)count;
    const hd_world &world = store->view.world;
    double undone = store->history.bytes ? 0.25 : 0;
    uint32_t sends = gpu->most_sends, records = gpu->most_records + world.traced;
    run.event_room = shared_room(gpu->event_scale, count, sends + 1, undone + (sends > 1)) +
                     room_to_reserve(store, count, sends > 1 ? sends : 0, store->event_bytes);
    run.record_room = shared_room(gpu->record_scale, count, records, 1) +
                      room_to_reserve(store, count, records, world.record_bytes);
    return run;
}

// Starting, rewinding and refiling can be cut into parts, whose outbox takes little of the memory.
uint64_t slice_events(const hd_store *store) {
    return std::clamp<uint64_t>(store->memory.limit / 64 / store->event_bytes, 256, 1 << 22);
}

void refile(hd_gpu *gpu, hd_bag *input, hd_bag *parts = nullptr, uint32_t part_count = 0) {
    hd_store *store = gpu->store;
    uint64_t most = slice_events(store) * store->event_bytes;
    do {
        hd_bag slice = hd_bag_empty();
        for (slice.first = input->first; input->first && slice.bytes < most;
             input->first = input->first->next) {
            slice.last = input->first;
            slice.bytes += slice.last->bytes;
        }
        if (slice.last) slice.last->next = nullptr;
        if (!input->first) *input = hd_bag_empty();
        hd_gpu_outbox outbox = hd_gpu_open_outbox(gpu, slice.bytes / store->event_bytes, 0);
        outbox.parts = parts;
        outbox.part_count = part_count;
        if (!outbox.slots || !hd_gpu_gather(gpu, outbox.slots, slice.first, slice.bytes) ||
            !hd_gpu_file(gpu, outbox, &slice))
            return;
    } while (input->first);
}

void visit(hd_gpu *gpu, const hd_step &step) {
    bool starting = step.kind == HD_STEP_START;
    uint64_t slice =
        slice_events(gpu->store) /
            (starting ? std::max(gpu->most_start_sends, 4 * (gpu->most_records + 2)) : 8) +
        1;
    for (uint64_t first = step.first; first < step.end && hd_gpu_ok(gpu);) {
        hd_gpu_run run = plan(gpu, step.kind, std::min<uint64_t>(slice, step.end - first));
        run.first = (hd_lp_id)first;
        if (starting) {
            run.event_room = (uint64_t)run.count * gpu->most_start_sends;
            run.record_room = (uint64_t)run.count * gpu->most_records;
        }
        if (!execute(gpu, &run, 0, nullptr)) first += slice;
    }
}

void run_whole(hd_gpu *gpu, hd_step *step) {
    uint64_t count = step->input.bytes / gpu->store->event_bytes;
    if (count > INT32_MAX)
        hd_error_record(gpu->store->memory.error, HD_FAILED, "over 2^31 events meet in one step");
    hd_gpu_run run = plan(gpu, HD_STEP_RUN, count);
    if (group(gpu, *step, &run) && reserve_history(gpu, *step, &run))
        execute(gpu, &run, count, &step->input);
}

// How many events the sort, the outbox and its tickets can afford, with room to spare.
uint64_t affordable_events(const hd_gpu *gpu) {
    const hd_store *store = gpu->store;
    uint64_t held = gpu->sorting.bytes + gpu->outbox.bytes + gpu->tickets.bytes;
    uint64_t each = 2 * (24 + (store->event_bytes + 8ull) * (gpu->most_sends > 1 ? 2 : 1));
    return std::clamp<uint64_t>((held + hd_memory_room(&store->memory) / 2) / each,
                                slice_events(store), 1 << 30);
}

// Each LP's events stay together, and a step never runs what it sends, so the result is the same.
void run_in_parts(hd_gpu *gpu, hd_step *step, uint32_t count) {
    hd_bag parts[MOST_PARTS], none = hd_bag_empty();
    std::fill_n(parts, count, none);
    if (gpu->inbox_events) refile(gpu, &none); // or they would join the step
    refile(gpu, &step->input, parts, count);
    for (hd_bag *part = parts; part < parts + count && hd_gpu_ok(gpu); part++) {
        hd_bag_move(&step->input, part);
        if (step->input.first) run_whole(gpu, step);
    }
}

} // namespace

void hd_gpu_step(void *context, hd_step *step) {
    auto *gpu = static_cast<hd_gpu *>(context);
    if (step->kind == HD_STEP_REFILE) return refile(gpu, &step->input);
    if (step->kind != HD_STEP_RUN) return visit(gpu, *step);
    uint64_t parts = step->input.bytes / gpu->store->event_bytes / affordable_events(gpu) + 1;
    if (parts == 1) run_whole(gpu, step);
    else run_in_parts(gpu, step, (uint32_t)std::min<uint64_t>(parts, MOST_PARTS));
}
