/* A step for a CPU device that is alone. Its events are in one sorted list, so those that they
 * send into the step's own span can be merged in as it goes. Execution is then strictly in order:
 * it needs no history and never rolls back, whatever the lookahead. Part of instance.h. */
#ifndef HEDDLE_KERNELS_CPU_IN_ORDER_H
#define HEDDLE_KERNELS_CPU_IN_ORDER_H

#include "kernels/cpu/merger.h"
#include "kernels/cpu/prepare.h"

/* Nothing can be undone here, so the step ends in time for a stop among the new records. */
HD_INLINE void hd_merge_heed_stops(hd_merger *merger, const hd_worker *worker, const char *first) {
    for (const char *at = first; at < worker->records; at += worker->view->world.record_bytes) {
        const hd_record_head *record = (const hd_record_head *)at;
        if (record->type != HD_RECORD_STOP) continue;
        merger->limit = hd_earlier(merger->limit, hd_moment_at(*(const double *)(record + 1)));
        hd_merge_set_gate(merger);
    }
}

/* Runs one event and merges in what it sends. False if there was no room. */
HD_INLINE bool hd_merge_execute(hd_worker *worker, hd_merger *merger, hd_site site,
                                const hd_event *event, hd_first_draw draw, bool observed) {
    if (!hd_worker_reserve(worker, NULL, 0)) return false;
    const char *sent = worker->out, *recorded = worker->records;
    hd_execute(worker, site, event, draw, false, observed,
               HD_UNLIKELY(site.cell->sent & HD_CELL_HALTED));
    if (HD_MODEL_STOPS) hd_merge_heed_stops(merger, worker, recorded);
    hd_merge_new_sends(worker, merger, sent, false);
    return true;
}

/* Runs the events that still wait after the sorted ones, up to the limit. */
__attribute__((noinline, flatten)) static void hd_merge_rest(hd_worker *worker, hd_merger *merger) {
    const hd_view *view = worker->view;
    hd_whole_event merged;
    const hd_event *event = &merged.head;
    while (hd_merge_take(merger, NULL, &merged) &&
           hd_merge_execute(worker, merger, hd_local_site(view, event->to), event,
                            hd_draw_for(view->world.seed, event), true)) {
    }
}

/* Runs the sorted events, and the waiting ones between them. Both kinds pass through one copy of
 * the handler. Returns how many of the sorted events it ran. */
HD_INLINE size_t hd_merge_sorted(hd_worker *worker, hd_merger *merger,
                                 const hd_event *const *sorted, size_t count, bool observed) {
    const hd_view *view = worker->view;
    hd_draws draws;
    hd_cell *cells[HD_PREPARED];
    hd_whole_event merged;
    for (size_t done = 0; done < count; done += HD_DRAW_GROUP) {
        size_t group = count - done < HD_DRAW_GROUP ? count - done : HD_DRAW_GROUP;
        hd_cpu_prepare(worker->cpu, sorted + done, count - done, cells, &draws);
        for (size_t i = 0; i < group;) {
            const hd_event *event = sorted[done + i];
            hd_first_draw draw = {draws.exponentials[i], draws.words[i]};
            hd_cell *cell = cells[i];
            hd_cpu_fetch_ahead(sorted + done + i, cells + i);
            bool past_gate = HD_UNLIKELY(event->time >= merger->gate);
            if (past_gate && hd_merge_take(merger, event, &merged)) {
                event = &merged.head;
                draw = hd_draw_for(view->world.seed, event);
                cell = hd_local_site(view, event->to).cell;
            } else if (past_gate && !hd_before(hd_moment_of(event), merger->limit)) {
                return done + i;
            } else {
                i++;
            }
            hd_site site = hd_local_site(view, event->to);
            site.cell = cell;
            if (!hd_merge_execute(worker, merger, site, event, draw, observed)) return done + i;
        }
    }
    return count;
}

HD_INLINE hd_status hd_run_alone(hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                                 bool observed) {
    hd_worker worker;
    HD_TRY(hd_worker_open(&worker, cpu));
    hd_moment limit = worker.view->limit;
    hd_merger merger = {.heap = cpu->merging.data,
                        .room = hd_most_waiting(count),
                        .most_merges = HD_MERGES_PER_WAITING * hd_most_waiting(count),
                        .limit = limit,
                        .gate = limit.time};
    size_t next = hd_merge_sorted(&worker, &merger, sorted, count, observed);
    hd_worker rest = worker;
    if (next == count) hd_merge_rest(&rest, &merger);
    HD_TRY(cpu->store->error->status);
    while (next < count) hd_worker_defer(&rest, sorted[next++]);
    hd_merge_defer_waiting(&rest, &merger);
    cpu->step->most_merged = (uint32_t)merger.most_waiting;
    return hd_worker_close(&rest);
}

__attribute__((noinline, flatten)) static hd_status
hd_cpu_run_in_order(hd_cpu *cpu, const hd_event *const *sorted, size_t count) {
    const hd_view *view = &cpu->store->view;
    if (view->world.traced || view->activity) return hd_run_alone(cpu, sorted, count, true);
    return hd_run_alone(cpu, sorted, count, false);
}

#endif
