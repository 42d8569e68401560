/* A step for a CPU device that is alone. Its events are in one sorted list, so those that they
 * send into the step's own span can be merged in as it goes. Execution is then strictly in order:
 * it needs no history and never rolls back, whatever the lookahead. Part of instance.h. */
#ifndef HEDDLE_KERNELS_CPU_IN_ORDER_H
#define HEDDLE_KERNELS_CPU_IN_ORDER_H

typedef struct {
    hd_event head;
    hd_word payload[(HD_EVENT_BYTES - sizeof(hd_event)) / 8];
} hd_whole_event;

HD_INLINE void hd_merge_push(hd_whole_event *heap, size_t hole, const hd_event *event) {
    for (; hole && hd_precedes(event, &heap[(hole - 1) / 2].head); hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    memcpy(&heap[hole], event, HD_EVENT_BYTES);
}

/* `count` is what remains. */
HD_INLINE void hd_merge_pop(hd_whole_event *heap, size_t count) {
    size_t hole = 0;
    for (size_t child; (child = 2 * hole + 1) < count; hole = child) {
        child += child + 1 < count && hd_precedes(&heap[child + 1].head, &heap[child].head);
        if (!hd_precedes(&heap[child].head, &heap[count].head)) break;
        heap[hole] = heap[child];
    }
    if (count) heap[hole] = heap[count];
}

HD_INLINE void hd_cpu_run_merging(hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                                  bool observed) {
    hd_worker worker;
    if (!hd_worker_open(&worker, cpu)) return;
    const hd_view *view = worker.view;
    hd_whole_event *heap = cpu->merging.data, merged;
    hd_moment limit = view->limit;
    hd_draws draws;
    hd_cell *cells[HD_DRAW_BATCH + HD_AHEAD];
    size_t next = 0, waiting = 0, merges = 0, most_waiting = 0;
    while (next < count || waiting) {
        bool merging = waiting && (next == count || hd_precedes(&heap->head, sorted[next]));
        const hd_event *event = merging ? &heap->head : sorted[next];
        if (HD_UNLIKELY(event->time >= limit.time) && !hd_before(hd_moment_of(event), limit)) break;
        hd_first_draw draw;
        if (merging) {
            merged = *heap;
            event = &merged.head;
            hd_merge_pop(heap, --waiting);
            draw = hd_draw_for(&view->world, event);
        } else {
            size_t lane = next % HD_DRAW_BATCH;
            if (lane == 0) hd_cpu_prepare(view, sorted + next, count - next, cells, &draws);
            hd_cpu_prefetch(cells[lane + HD_AHEAD]);
            draw = (hd_first_draw){draws.exponentials[lane], draws.words[lane]};
            next++;
        }
        hd_site site = hd_site_of(&view->world,
                                  &view->places[hd_block_of(&view->routes, event->to)], event->to);
        if (!hd_worker_reserve(&worker, NULL, 0)) return;
        char *sent = worker.out;
        hd_execute(&worker, site, event, draw, false, observed,
                   HD_UNLIKELY(site.cell->sent & HD_CELL_HALTED));
        for (char *at = worker.out; at > sent;) {
            const hd_event *child = (const hd_event *)(at -= HD_EVENT_BYTES);
            if (child->time > limit.time || !hd_before(hd_moment_of(child), limit)) continue;
            /* A step that could go on and on ends at this event instead. */
            if (HD_UNLIKELY(waiting == HD_MOST_WAITING || ++merges > HD_MOST_MERGES)) {
                limit = hd_moment_of(child);
                continue;
            }
            hd_merge_push(heap, waiting++, child);
            most_waiting = waiting > most_waiting ? waiting : most_waiting;
            worker.out -= HD_EVENT_BYTES;
            if (at != worker.out) memcpy(at, worker.out, HD_EVENT_BYTES);
        }
    }
    while (next < count) hd_worker_defer(&worker, sorted[next++]);
    while (waiting) hd_worker_defer(&worker, &heap[--waiting].head);
    cpu->store->most_merged = (uint32_t)most_waiting;
    hd_worker_close(&worker);
}

__attribute__((noinline, flatten)) static void
hd_cpu_run_in_order(hd_cpu *cpu, const hd_event *const *sorted, size_t count) {
    const hd_view *view = &cpu->store->view;
    if (view->world.traced || view->activity) hd_cpu_run_merging(cpu, sorted, count, true);
    else hd_cpu_run_merging(cpu, sorted, count, false);
}

#endif
