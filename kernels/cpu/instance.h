/* The CPU's loops with one model's handlers inlined. A generated file includes this after the
 * handlers, and defines HD_MODEL_SYMBOL. */
#include "kernels/cpu/worker.h"

#include "kernels/advance.h"

static void hd_cpu_split(hd_store *store, hd_bag *input, hd_bag *tiles, uint32_t shift,
                         uint32_t mask) {
    for (hd_chunk *chunk = input->first; chunk; chunk = hd_chunk_release(&store->pool, chunk)) {
        const char *ahead = chunk->next ? chunk->next->data : chunk->data;
        for (const char *at = chunk->data, *end = at + chunk->bytes; at < end;
             at += HD_EVENT_BYTES, ahead += HD_EVENT_BYTES) {
            __builtin_prefetch(ahead);
            hd_bag *tile = &tiles[((const hd_event *)at)->to >> shift & mask];
            if (HD_UNLIKELY(tile->cursor == tile->end) && !hd_bag_extend(&store->pool, tile)) break;
            char *slot = tile->cursor;
            tile->cursor = slot + HD_EVENT_BYTES;
            __builtin_prefetch(slot + 128, 1);
            memcpy(slot, at, HD_EVENT_BYTES);
        }
    }
    *input = hd_bag_empty();
}

/* Cells are fetched this many events ahead, one at a time: a burst of prefetches is dropped. */
enum { HD_AHEAD = 16 };

HD_INLINE void hd_cpu_prefetch(const hd_cell *cell) {
    __builtin_prefetch(cell, 1);
    __builtin_prefetch((const void *)((uintptr_t)cell + sizeof(hd_cell)), 1);
}

HD_INLINE hd_site hd_cpu_site(const hd_view *view, hd_lp_id id) {
    return hd_site_of(&view->world, &view->places[hd_block_of(&view->routes, id)], id);
}

/* Draws the random numbers of the next batch of the `count` events, and finds their cells and
 * those of HD_AHEAD more. */
HD_INLINE void hd_cpu_prepare(const hd_view *view, const hd_event *const *sorted, size_t count,
                              hd_cell **cells, hd_draws *draws) {
    size_t known = count < HD_DRAW_BATCH + HD_AHEAD ? count : HD_DRAW_BATCH + HD_AHEAD;
    for (size_t i = 0; i < known; i++) {
        hd_lp_id id = sorted[i]->to;
        const hd_place *place = &view->places[hd_block_of(&view->routes, id)];
        cells[i] = place->cells ? hd_site_of(&view->world, place, id).cell : NULL;
    }
    for (size_t i = known; i < known + HD_AHEAD && i < HD_DRAW_BATCH + HD_AHEAD; i++)
        cells[i] = cells[0];
    hd_draw_batch(view->world.seed, sorted, count < HD_DRAW_BATCH ? count : HD_DRAW_BATCH, draws);
}

#include "kernels/cpu/in_order.h"

/* A straggler, an anti-event, a tie, an event that needs a new segment of history, or one whose
 * LP is paused, halted or not here. */
__attribute__((noinline, flatten)) static void
hd_cpu_run_unusual(hd_worker *worker, const hd_event *event, hd_first_draw draw) {
    const hd_view *view = worker->view;
    const hd_place *place = &view->places[hd_block_of(&view->routes, event->to)];
    hd_cell *cell = place->cells ? hd_site_of(&view->world, place, event->to).cell : NULL;
    if (cell && cell->sent & HD_CELL_PAUSED) {
        hd_worker_defer(worker, event);
    } else if (hd_advance(worker, event, draw) && cell) {
        cell->sent |= HD_CELL_PAUSED;
        if (!hd_buffer_append(&worker->cpu->paused, &cell, sizeof(hd_cell *)))
            (void)hd_out_of_memory(worker->cpu->store->memory.error);
    }
}

/* One flat loop over events in time order: neighbours belong to different LPs, so the processor
 * overlaps them and has no per-LP loop to mispredict. */
HD_INLINE void hd_cpu_run_flat(hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                               bool logged, bool observed) {
    hd_worker worker;
    if (!hd_worker_open(&worker, cpu)) return;
    const hd_view *view = worker.view;
    hd_draws draws;
    hd_cell *cells[HD_DRAW_BATCH + HD_AHEAD];
    for (size_t batch; count; sorted += batch, count -= batch) {
        batch = count < HD_DRAW_BATCH ? count : HD_DRAW_BATCH;
        hd_cpu_prepare(view, sorted, count, cells, &draws);
        for (size_t i = 0; i < batch; i++) {
            const hd_event *event = sorted[i];
            hd_first_draw draw = {draws.exponentials[i], draws.words[i]};
            hd_cell *cell = cells[i];
            hd_cpu_prefetch(cells[i + HD_AHEAD]);
            /* Without history there is nothing to roll back, and a tie is no straggler. */
            if (HD_UNLIKELY(
                    !cell || (event->tag & HD_TAG_ANTI) | (cell->sent & HD_CELL_FLAGS) ||
                    (event->time <= cell->now && cell->history) ||
                    (logged && !hd_history_has_room(&cpu->store->history, cpu->entry_bytes)))) {
                hd_worker copy = worker; /* so that `worker` can stay in registers */
                hd_cpu_run_unusual(&copy, event, draw);
                worker = copy;
                if (cpu->store->memory.error->status) return;
                continue;
            }
            hd_site site = hd_cpu_site(view, event->to);
            site.cell = cell;
            if (!hd_execute(&worker, site, event, draw, logged, observed, false)) return;
        }
    }
    hd_worker_close(&worker);
}

#define HD_CPU_LOOP(name, logged, observed)                                                        \
    __attribute__((noinline, flatten)) static void name(                                           \
        hd_cpu *cpu, const hd_event *const *sorted, size_t count) {                                \
        hd_cpu_run_flat(cpu, sorted, count, logged, observed);                                     \
    }
HD_CPU_LOOP(hd_cpu_run_safe, false, false)
HD_CPU_LOOP(hd_cpu_run_logged, true, false)
HD_CPU_LOOP(hd_cpu_run_safe_observed, false, true)
HD_CPU_LOOP(hd_cpu_run_logged_observed, true, true)

HD_INLINE size_t hd_count_before(const hd_event *const *sorted, size_t count, hd_moment moment) {
    if (!count || hd_before(hd_moment_of(sorted[count - 1]), moment)) return count;
    size_t before = 0;
    while (hd_before(hd_moment_of(sorted[before]), moment)) before++;
    return before;
}

typedef void hd_cpu_loop(hd_cpu *cpu, const hd_event *const *sorted, size_t count);

/* Observing every event would cost a third of the speed. Where a sample will do, one slice of the
 * list is observed and timed, and stands for all of it. */
static void hd_cpu_run_part(hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                            hd_cpu_loop *plain, hd_cpu_loop *observed) {
    const hd_view *view = &cpu->store->view;
    if (!count) return;
    if (!hd_cpu_samples(view)) {
        (view->world.traced || view->activity ? observed : plain)(cpu, sorted, count);
        return;
    }
    size_t slice = (cpu->sampled % HD_CLOCK_EVERY + count) / HD_CLOCK_EVERY;
    size_t first = slice ? hd_mix(0, cpu->sampled) % (count - slice + 1) : count;
    size_t end = first + slice;
    cpu->sampled += count;
    if (first) plain(cpu, sorted, first);
    cpu->in_slice = true;
    if (slice) observed(cpu, sorted + first, slice);
    cpu->in_slice = false;
    for (size_t i = first; i < end; i++)
        view->activity[hd_block_of(&view->routes, sorted[i]->to)].executed += HD_CLOCK_EVERY - 1;
    if (end < count) plain(cpu, sorted + end, count - end);
}

static void hd_cpu_run(hd_cpu *cpu, const hd_event *const *sorted, size_t count) {
    const hd_view *view = &cpu->store->view;
    size_t due = hd_count_before(sorted, count, view->limit);
    size_t safe = hd_count_before(sorted, due, view->safe);
    hd_cpu_run_part(cpu, sorted, safe, hd_cpu_run_safe, hd_cpu_run_safe_observed);
    hd_cpu_run_part(cpu, sorted + safe, due - safe, hd_cpu_run_logged, hd_cpu_run_logged_observed);
    hd_worker worker;
    if (due == count || !hd_worker_open(&worker, cpu)) return;
    for (size_t i = due; i < count; i++) hd_worker_defer(&worker, sorted[i]);
    hd_worker_close(&worker);
}

static void hd_cpu_visit(hd_cpu *cpu, const hd_step *step) {
    hd_worker worker;
    if (!hd_worker_open(&worker, cpu)) return;
    for (hd_lp_id id = step->first; id < step->end; id++) {
        if (!hd_worker_reserve(&worker, NULL, 0)) return;
        if (step->kind == HD_STEP_START) hd_start(&worker, id);
        else if (!hd_rewind(&worker, id)) return;
    }
    hd_worker_close(&worker);
}

static void hd_plain_start(hd_lp *lp) { hd_model_start(lp); }

static const hd_cpu_kernels hd_cpu_loops = {hd_cpu_file, hd_cpu_split, hd_cpu_run,
                                            hd_cpu_run_in_order, hd_cpu_visit};

extern const hd_gpu_kernels HD_MODEL_SYMBOL(_gpu_kernels);
const hd_kernels HD_MODEL_SYMBOL(_kernels) = {HD_EVENT_BYTES, hd_plain_start, hd_handle_apart,
                                              &hd_cpu_loops, &HD_MODEL_SYMBOL(_gpu_kernels)};
