/* The order of a store's bags: which comes first, and when far events move into the ring. */
#ifndef HEDDLE_HOST_CALENDAR_H
#define HEDDLE_HOST_CALENDAR_H

#include "kernels/store.h"

HD_BEGIN_C

/* The bag with the earliest event, or HD_CALENDAR_BAGS. */
static inline uint32_t hd_calendar_first(const hd_store *store) {
    uint32_t start = (uint32_t)(store->view.routes.base % HD_RING_BAGS);
    uint32_t bag = hd_store_next(store, start, HD_RING_BAGS);
    if (bag < HD_RING_BAGS) return bag;
    bag = hd_store_next(store, 0, start);
    return bag < start ? bag : hd_store_next(store, HD_BAG_FAR, HD_CALENDAR_BAGS);
}

static inline hd_moment hd_calendar_low(const hd_store *store) {
    uint32_t first = hd_calendar_first(store);
    return first < HD_CALENDAR_BAGS ? store->bags[first].low : hd_never();
}

/* The end of a ring bag's span, give or take rounding. Safety never rests on it. */
static inline double hd_calendar_edge(const hd_routes *routes, uint32_t bag, double width) {
    uint64_t tick = routes->base + (bag - routes->base) % HD_RING_BAGS;
    return routes->origin + (double)(int64_t)(tick + 1) * width;
}

/* These change the routes, and add to `stale` the events that must then be filed again. */

/* Turns the ring so that `low` lies in its second quarter, which leaves room for stragglers. */
void hd_calendar_turn(hd_store *store, double low, hd_bag *stale);

/* Starts afresh around `low`, with ticks of `width`. */
void hd_calendar_rebuild(hd_store *store, double low, double width, hd_bag *stale);

void hd_calendar_take_all(hd_store *store, hd_bag *into);

HD_END_C
#endif
