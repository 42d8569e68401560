#include "host/calendar.h"

enum { PAGE = 1 << HD_PAGE_BITS };

static void take_range(hd_store *store, uint32_t first, uint32_t end, hd_bag *into) {
    while ((first = hd_store_next(store, first, end)) < end) hd_store_take(store, first, into);
}

void hd_calendar_take_all(hd_store *store, hd_bag *into) {
    take_range(store, 0, HD_CALENDAR_BAGS, into);
}

/* Far bags after the one that holds the new first far page keep their meaning. */
void hd_calendar_turn(hd_store *store, double low, hd_bag *stale) {
    hd_routes *routes = &store->view.routes;
    uint64_t base = (hd_tick_of(routes, low) / PAGE - 1) * PAGE;
    take_range(store, HD_BAG_FAR, hd_bag_of_tick(routes, base + HD_RING_BAGS) + 1, stale);
    routes->base = base;
}

/* Edges fall on multiples of the width, so that all devices cut time alike. */
void hd_calendar_rebuild(hd_store *store, double low, double width, hd_bag *stale) {
    hd_routes *routes = &store->view.routes;
    double ticks = floor(low / width);
    routes->origin = ticks < 0x1p52 ? (ticks - PAGE) * width : low;
    routes->ticks_per_time = 1 / width;
    routes->base = 0;
    hd_calendar_take_all(store, stale);
}
