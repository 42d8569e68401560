/* What a CPU does for a group of events before it runs them, so that the waits overlap. */
#ifndef HEDDLE_KERNELS_CPU_PREPARE_H
#define HEDDLE_KERNELS_CPU_PREPARE_H

#include "kernels/cpu/cpu.h"

/* Cells are fetched this many events ahead, one at a time: a burst of prefetches is dropped. */
enum { HD_AHEAD = 16, HD_PREPARED = HD_DRAW_GROUP + HD_AHEAD };
_Static_assert(HD_PREPARED + HD_AHEAD <= (int)HD_READABLE_PAST_LIST,
               "hd_cpu_fetch_ahead reads there");

/* How many of a sorted list's events precede `moment`. */
HD_INLINE size_t hd_count_before(const hd_event *const *sorted, size_t count, hd_moment moment) {
    if (!count || hd_before(hd_moment_of(sorted[count - 1]), moment)) return count;
    size_t before = 0;
    while (hd_before(hd_moment_of(sorted[before]), moment)) before++;
    return before;
}

/* See <heddle/prefetch.h>. */
HD_INLINE void hd_cpu_let_model_prefetch(const hd_view *view, const hd_event *event) {
#ifdef HD_PREFETCHER
    hd_lp lp;
    hd_lp_open(&lp, &view->world, hd_local_site(view, event->to), event->to, event,
               (hd_first_draw){0}, HD_EVENT_BYTES);
    HD_PREFETCHER(&lp, event);
#else
    (void)view, (void)event;
#endif
}

/* While the first of the events runs: the cell of a later one, and an event of the next group. */
HD_INLINE void hd_cpu_fetch_ahead(const hd_event *const *sorted, hd_cell *const *cells) {
    __builtin_prefetch(cells[HD_AHEAD], 1);
    __builtin_prefetch((const void *)((uintptr_t)cells[HD_AHEAD] + sizeof(hd_cell)), 1);
    __builtin_prefetch(sorted[HD_PREPARED + HD_AHEAD]);
    if ((size_t)HD_EVENT_BYTES > sizeof(hd_event))
        __builtin_prefetch((const void *)((uintptr_t)sorted[HD_PREPARED] + HD_EVENT_BYTES - 1));
}

/* A cell is NULL if its LP is not here. Most models have one kind, and their loop is shorter. */
HD_INLINE void hd_cpu_find_cells(const hd_view *view, const hd_event *const *sorted, size_t count,
                                 hd_cell **cells) {
    const hd_routes routes = view->routes;
    const hd_block_base *bases = view->bases;
    const uint64_t cell_bytes = view->world.kinds[0].cell_bytes;
    const bool one_kind = view->world.kind_count == 1;
    for (size_t i = 0; i < count; i++) {
        hd_lp_id id = sorted[i]->to;
        const hd_block_base *base = &bases[hd_block_of(&routes, id)];
        hd_cell *cell =
            one_kind ? hd_cell_at(base, id * cell_bytes) : hd_site_of(&view->world, base, id).cell;
        cells[i] = HD_UNLIKELY(!hd_block_is_here(base)) ? NULL : cell;
    }
}

/* hd_cpu_fetch_ahead brings only the start of a cell. */
HD_INLINE void hd_cpu_fetch_large_cells(const hd_cpu *cpu, hd_cell *const *cells, size_t count) {
    enum { MOST_BYTES = 3 * HD_CACHE_LINE };
    if (cpu->cell_bytes <= HD_CACHE_LINE) return;
    size_t last = (cpu->cell_bytes < MOST_BYTES ? cpu->cell_bytes : MOST_BYTES) - 1;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch((const void *)((uintptr_t)cells[i] + HD_CACHE_LINE), 1);
        __builtin_prefetch((const void *)((uintptr_t)cells[i] + last), 1);
    }
}

/* Draws the random numbers of the next group of the `count` events, and finds their cells and
 * those of HD_AHEAD more. The model prefetches for the whole group in one short loop, so that the
 * misses of its own look-ups overlap too. */
HD_INLINE void hd_cpu_prepare(const hd_cpu *cpu, const hd_event *const *sorted, size_t count,
                              hd_cell **cells, hd_draws *draws) {
    const hd_view *view = &cpu->store->view;
    size_t group = count < HD_DRAW_GROUP ? count : HD_DRAW_GROUP;
    size_t known = count < HD_PREPARED ? count : HD_PREPARED;
    hd_cpu_find_cells(view, sorted, known, cells);
    for (size_t i = known; i < group + HD_AHEAD; i++) cells[i] = cells[0];
    hd_cpu_fetch_large_cells(cpu, cells, group);
    for (size_t i = 0; i < group; i++)
        if (cells[i]) hd_cpu_let_model_prefetch(view, sorted[i]);
    hd_draw_group(view->world.seed, sorted, group, draws);
}

#endif
