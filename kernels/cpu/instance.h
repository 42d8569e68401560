/* The CPU's loops with one model's handlers inlined. A generated file includes this after the
 * handlers, and defines HD_MODEL_SYMBOL. */
#include "kernels/cpu/worker.h"

#include "kernels/timewarp/advance.h"

#include "kernels/cpu/in_order.h"
#include "kernels/cpu/merging.h"
#include "kernels/cpu/prepare.h"
#include "kernels/cpu/unusual.h"

static hd_status hd_cpu_split(hd_store *store, hd_bag *input, hd_bag *shards, uint32_t shift,
                              uint32_t mask) {
    for (hd_chunk *chunk = input->first; chunk; chunk = hd_chunk_release(&store->pool, chunk)) {
        const char *ahead = chunk->next ? chunk->next->data : chunk->data;
        for (const char *at = chunk->data, *end = at + chunk->bytes; at < end;
             at += HD_EVENT_BYTES, ahead += HD_EVENT_BYTES) {
            __builtin_prefetch(ahead);
            hd_bag *shard = &shards[((const hd_event *)at)->to >> shift & mask];
            if (HD_UNLIKELY(shard->cursor == shard->end))
                HD_TRY(hd_bag_extend(&store->pool, shard));
            char *slot = shard->cursor;
            shard->cursor = slot + HD_EVENT_BYTES;
            __builtin_prefetch(slot + HD_APPEND_AHEAD, 1);
            memcpy(slot, at, HD_EVENT_BYTES);
        }
    }
    *input = hd_bag_empty();
    return HD_OK;
}

/* One flat loop over events in time order: neighbours belong to different LPs, so the processor
 * overlaps them and has no per-LP loop to mispredict. */
HD_INLINE hd_status hd_cpu_run_flat(hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                                    bool logged, bool observed) {
    hd_worker worker;
    HD_TRY(hd_worker_open(&worker, cpu));
    const hd_view *view = worker.view;
    hd_draws draws;
    hd_cell *cells[HD_PREPARED];
    for (size_t group; count; sorted += group, count -= group) {
        group = count < HD_DRAW_GROUP ? count : HD_DRAW_GROUP;
        hd_cpu_prepare(cpu, sorted, count, cells, &draws);
        for (size_t i = 0; i < group; i++) {
            const hd_event *event = sorted[i];
            hd_first_draw draw = {draws.exponentials[i], draws.words[i]};
            hd_cell *cell = cells[i];
            hd_cpu_fetch_ahead(sorted + i, cells + i);
            if (hd_cpu_is_unusual(cpu, cell, event, logged)) {
                hd_worker copy = worker; /* so that `worker` can stay in registers */
                HD_TRY(hd_cpu_run_unusual(&copy, event, draw));
                worker = copy;
                continue;
            }
            hd_site site = hd_local_site(view, event->to);
            site.cell = cell;
            if (!hd_execute(&worker, site, event, draw, logged, observed, false)) return HD_FAILED;
        }
    }
    return hd_worker_close(&worker);
}

#define HD_CPU_LOOP(name, logged, observed)                                                        \
    __attribute__((noinline, flatten)) static hd_status name(                                      \
        hd_cpu *cpu, const hd_event *const *sorted, size_t count) {                                \
        return hd_cpu_run_flat(cpu, sorted, count, logged, observed);                              \
    }
HD_CPU_LOOP(hd_cpu_run_safe, false, false)
HD_CPU_LOOP(hd_cpu_run_logged, true, false)
HD_CPU_LOOP(hd_cpu_run_safe_observed, false, true)
HD_CPU_LOOP(hd_cpu_run_logged_observed, true, true)

/* Observing every event would cost a third of the speed. Where a sample will do, one slice of the
 * list is observed and timed, and stands for all of it. */
static hd_status hd_cpu_run_sampled(hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                                    hd_cpu_loop *plain, hd_cpu_loop *observed) {
    const hd_view *view = &cpu->store->view;
    size_t slice = (cpu->sampled % HD_CLOCK_EVERY + count) / HD_CLOCK_EVERY;
    size_t first = slice ? hd_mix(0, cpu->sampled) % (count - slice + 1) : count;
    size_t end = first + slice;
    cpu->sampled += count;
    if (first) HD_TRY(plain(cpu, sorted, first));
    cpu->in_slice = true;
    if (slice) HD_TRY(observed(cpu, sorted + first, slice));
    cpu->in_slice = false;
    for (size_t i = first; i < end; i++)
        view->activity[hd_block_of(&view->routes, sorted[i]->to)].executed += HD_CLOCK_EVERY - 1;
    return end < count ? plain(cpu, sorted + end, count - end) : HD_OK;
}

static hd_status hd_cpu_run_part(hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                                 hd_cpu_loop *plain, hd_cpu_loop *observed) {
    const hd_view *view = &cpu->store->view;
    if (!count) return HD_OK;
    if (hd_cpu_samples(view)) return hd_cpu_run_sampled(cpu, sorted, count, plain, observed);
    return (view->world.traced || view->activity ? observed : plain)(cpu, sorted, count);
}

static hd_status hd_cpu_put_back(hd_cpu *cpu, const hd_event *const *sorted, size_t count) {
    hd_worker worker;
    HD_TRY(hd_worker_open(&worker, cpu));
    for (size_t i = 0; i < count; i++) hd_worker_put_back(&worker, sorted[i]);
    return hd_worker_close(&worker);
}

/* The list is in order of time: first what is safe, then what needs history, then what must wait.
 */
static hd_status hd_cpu_run(hd_cpu *cpu, const hd_event *const *sorted, size_t count) {
    const hd_view *view = &cpu->store->view;
    size_t due = hd_count_before(sorted, count, view->limit);
    bool merges = due && cpu->step->kind == HD_STEP_MERGE;
    if (merges || hd_short_sends_may_cut_in(&view->world, sorted, due)) {
        HD_TRY(hd_cpu_run_and_merge(cpu, sorted, due));
    } else {
        size_t safe = hd_count_before(sorted, due, view->safe);
        HD_TRY(hd_cpu_run_part(cpu, sorted, safe, hd_cpu_run_safe, hd_cpu_run_safe_observed));
        HD_TRY(hd_cpu_run_part(cpu, sorted + safe, due - safe, hd_cpu_run_logged,
                               hd_cpu_run_logged_observed));
    }
    if (due == count) return HD_OK;
    cpu->store->counts.deferred += count - due;
    return hd_cpu_put_back(cpu, sorted + due, count - due);
}

static hd_status hd_cpu_visit(hd_cpu *cpu, const hd_step *step) {
    hd_worker worker;
    HD_TRY(hd_worker_open(&worker, cpu));
    for (hd_lp_id id = step->first; id < step->end; id++) {
        if (!hd_worker_reserve(&worker, NULL, 0)) return HD_FAILED;
        if (step->kind == HD_STEP_START) hd_start(&worker, id);
        else if (!hd_rewind(&worker, id)) return HD_FAILED;
    }
    return hd_worker_close(&worker);
}

static void hd_plain_start(hd_lp *lp) { hd_model_start(lp); }

static const hd_cpu_kernels hd_cpu_loops = {
    .file = hd_cpu_file,
    .split = hd_cpu_split,
    .run = hd_cpu_run,
    .run_in_order = hd_cpu_run_in_order,
    .put_back = hd_cpu_put_back,
    .visit = hd_cpu_visit,
};

extern const hd_gpu_kernels HD_MODEL_SYMBOL(_gpu_kernels);

const hd_kernels HD_MODEL_SYMBOL(_kernels) = {
    .event_bytes = HD_EVENT_BYTES,
    .start = hd_plain_start,
    .handle = hd_handle_out_of_line,
    .cpu = &hd_cpu_loops,
    .gpu = &HD_MODEL_SYMBOL(_gpu_kernels),
    .features = HD_MODEL_FEATURES,
};
