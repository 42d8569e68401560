/* A CPU's step that merges in what it sends, on a device that may also be rolled back. Part of
 * instance.h. There are two reasons to merge:
 *
 * - In an HD_STEP_MERGE, any send to this device within the step's span runs in its turn, so that
 *   the device never rolls itself back.
 * - In a model with a lookahead between LPs, nothing can come from another LP below the safe
 *   horizon. But an LP's own *short* sends can fall among the events that it has yet to run.
 *
 * Invariant: no event runs while an earlier one that its LP sent itself waits elsewhere. Such a
 * send is in the heap; or it lies at or past the merger's limit, where nothing runs; or its LP is
 * paused.
 *
 * Invariant: the heap never holds an anti-event. It could come out before a twin that is there too,
 * and would then be parked to wait for a message that never comes. */
#ifndef HEDDLE_KERNELS_CPU_MERGING_H
#define HEDDLE_KERNELS_CPU_MERGING_H

#include "kernels/cpu/merger.h"
#include "kernels/cpu/prepare.h"
#include "kernels/cpu/unusual.h"

/* They cannot where the whole list lies within the lookahead of any send, and the plain loops are
 * faster. Without such a lookahead, merging also saves a step for each link of a chain. */
HD_INLINE bool hd_short_sends_may_cut_in(const hd_world *world, const hd_event *const *sorted,
                                         size_t count) {
    return hd_has_short_sends(world) && count &&
           sorted[count - 1]->time >= sorted[0]->time + world->lookahead;
}

/* Deals with any one event. An ordinary one whose LP does not pause has undone nothing. So the room
 * that is reserved here was enough, and its sends are still in the outbox. */
__attribute__((noinline)) static hd_status hd_advance_and_merge(hd_worker *worker,
                                                                hd_merger *merger,
                                                                const hd_event *event,
                                                                hd_first_draw draw) {
    if (!hd_worker_reserve(worker, NULL, 0)) return HD_FAILED;
    const char *sent = worker->out;
    HD_TRY(hd_cpu_run_unusual(worker, event, draw));
    const hd_cell *cell = hd_cpu_find_cell(worker->view, event->to);
    bool may_have_undone = event->tag & HD_TAG_ANTI || !cell || cell->sent & HD_CELL_PAUSED;
    if (!may_have_undone) hd_merge_new_sends(worker, merger, sent, merger->own_sends_only);
    return HD_OK;
}

/* Runs the waiting events that precede `next`, or all of them if that is NULL; but none from the
 * limit on. */
__attribute__((noinline, flatten)) static hd_status
hd_run_merged(hd_worker *worker, hd_merger *merger, const hd_event *next) {
    for (hd_whole_event merged; hd_merge_take(merger, next, &merged);)
        HD_TRY(hd_advance_and_merge(worker, merger, &merged.head,
                                    hd_draw_for(worker->view->world.seed, &merged.head)));
    return HD_OK;
}

/* For an event that is unusual, observed, or not before the merger's gate. */
__attribute__((noinline)) static hd_status
hd_run_in_turn(hd_worker *worker, hd_merger *merger, const hd_event *event, hd_first_draw draw) {
    if (event->time >= merger->gate) HD_TRY(hd_run_merged(worker, merger, event));
    if (hd_before(hd_moment_of(event), merger->limit))
        return hd_advance_and_merge(worker, merger, event, draw);
    hd_worker_defer(worker, event);
    return HD_OK;
}

/* Merging goes on to the end of the step's span, and past it while that is safe. The span's end is
 * only known give or take rounding, so the last event counts too. */
HD_INLINE hd_moment hd_merge_limit(const hd_cpu *cpu, const hd_event *last) {
    const hd_view *view = &cpu->store->view;
    hd_moment span =
        hd_later(hd_moment_at(cpu->step->high), hd_moment_after(hd_moment_of(last), 0));
    return hd_earlier(view->limit, hd_later(span, view->safe));
}

__attribute__((noinline, flatten)) static hd_status
hd_cpu_run_and_merge(hd_cpu *cpu, const hd_event *const *sorted, size_t count) {
    hd_merger merger = {.room = hd_most_waiting(count),
                        .most_merges = HD_MERGES_PER_WAITING * hd_most_waiting(count),
                        .limit = hd_merge_limit(cpu, sorted[count - 1]),
                        .routes = &cpu->store->view.routes,
                        .own_sends_only = cpu->step->kind != HD_STEP_MERGE};
    if (!merger.own_sends_only) merger.most_merges = cpu->step->most_merges;
    merger.heap =
        hd_scratch_reserve(&cpu->store->memory, &cpu->merging, merger.room * HD_EVENT_BYTES);
    if (!merger.heap) return HD_FAILED;
    hd_merge_set_gate(&merger);
    hd_worker worker;
    HD_TRY(hd_worker_open(&worker, cpu));
    const hd_view *view = worker.view;
    const bool observed = view->world.traced || view->activity;
    const hd_event *const *first_unsafe = sorted + hd_count_before(sorted, count, view->safe);
    hd_draws draws;
    hd_cell *cells[HD_PREPARED];
    for (size_t group; count; sorted += group, count -= group) {
        group = count < HD_DRAW_GROUP ? count : HD_DRAW_GROUP;
        hd_cpu_prepare(cpu, sorted, count, cells, &draws);
        for (size_t i = 0; i < group; i++) {
            const hd_event *event = sorted[i];
            hd_first_draw draw = {draws.exponentials[i], draws.words[i]};
            hd_cpu_fetch_ahead(sorted + i, cells + i);
            bool logged = sorted + i >= first_unsafe;
            if (HD_UNLIKELY(observed || event->time >= merger.gate) ||
                hd_cpu_is_unusual(cpu, cells[i], event, logged)) {
                hd_worker copy = worker; /* so that `worker` can stay in registers */
                HD_TRY(hd_run_in_turn(&copy, &merger, event, draw));
                worker = copy;
                continue;
            }
            if (!hd_worker_reserve(&worker, NULL, 0)) return HD_FAILED;
            const char *sent = worker.out;
            hd_site site = hd_local_site(view, event->to);
            site.cell = cells[i];
            hd_execute(&worker, site, event, draw, logged, false, false);
            hd_merge_new_sends(&worker, &merger, sent, merger.own_sends_only);
        }
    }
    hd_worker rest = worker;
    HD_TRY(hd_run_merged(&rest, &merger, NULL));
    hd_merge_defer_waiting(&rest, &merger);
    cpu->step->most_merged = (uint32_t)merger.most_waiting;
    cpu->step->reached = merger.limit.time;
    return hd_worker_close(&rest);
}

#endif
