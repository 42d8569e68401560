#include "kernels/store/calendar.h"

enum { PAGE = 1 << HD_PAGE_BITS };

/* Beyond this many ticks from time 0, a double cannot tell one edge from the next. */
#define MOST_EXACT_TICKS 0x1p52

static void take_range(hd_store *store, uint32_t first, uint32_t end, hd_bag *into) {
    while ((first = hd_store_next(store, first, end)) < end) hd_store_take(store, first, into);
}

uint64_t hd_calendar_bytes(const hd_store *store) {
    uint64_t bytes = 0;
    for (uint32_t bag = 0; (bag = hd_store_next(store, bag, HD_CALENDAR_BAGS)) < HD_CALENDAR_BAGS;
         bag++)
        bytes += hd_bag_bytes(&store->bags[bag]);
    return bytes;
}

void hd_calendar_take_all(hd_store *store, hd_bag *into) {
    take_range(store, 0, HD_CALENDAR_BAGS, into);
}

/* The ring starts a page before `low`, which leaves room for stragglers. Edges fall on multiples of
 * the width, so that all devices cut time alike. */
static void lay_out_ticks(hd_calendar *calendar, double low, double tick_width) {
    double ticks_before = floor(low / tick_width);
    calendar->tick_width = tick_width;
    calendar->store->view.routes.ticks = (hd_ticks){
        .origin = ticks_before < MOST_EXACT_TICKS ? (ticks_before - PAGE) * tick_width : low,
        .ticks_per_time = 1 / tick_width};
}

/* The first width is a guess, so the first rebuild need not be earned. */
void hd_calendar_init(hd_calendar *calendar, hd_store *store, double low, double tick_width) {
    *calendar = (hd_calendar){.store = store, .credit = INFINITY};
    lay_out_ticks(calendar, low, tick_width);
}

void hd_calendar_note_window(hd_calendar *calendar, double window, double cost) {
    double remembered = hd_calendar_size(calendar) / 2;
    calendar->cost_of_windows = fmin(calendar->cost_of_windows, remembered) + cost;
    calendar->log_window +=
        (log2(window) - calendar->log_window) * cost / calendar->cost_of_windows;
}

/* Ticks that are a little too fine cost little, and can wait. Far finer ones spread the sends over
 * more bags than the cache holds, send most of them to the ladder, or cut steps short. */
static double patience_with_fine_ticks(const hd_calendar *calendar, const hd_calendar_wish *wish) {
    const double least = 0.25, most = 2;
    if (wish->window >= hd_calendar_widest_step(calendar)) return least;
    double excess = wish->window / (wish->most_ticks * calendar->tick_width);
    return fmax(most / (excess * excess), least);
}

/* Moves the ring on until `tick` is in its second page. The ladder's bags up to the one that holds
 * the new first far page change their meaning; those after it keep theirs. */
static void turn_ring(hd_store *store, uint64_t tick, hd_bag *stale) {
    hd_ticks *ticks = &store->view.routes.ticks;
    uint64_t first = (tick / PAGE - 1) * PAGE;
    take_range(store, HD_BAG_LADDER, hd_bag_of_tick(ticks, first + HD_RING_BAGS) + 1, stale);
    ticks->first = first;
}

/* A rebuild moves every event, so it waits until about as many have been handled. */
static bool rebuilding_pays(const hd_calendar *calendar, const hd_calendar_wish *wish,
                            uint64_t tick) {
    const hd_ticks *ticks = &calendar->store->view.routes.ticks;
    bool too_coarse =
        wish->window < calendar->tick_width || tick < ticks->first || wish->low < ticks->origin;
    bool too_fine = wish->window > wish->most_ticks * calendar->tick_width;
    if (!too_coarse && !too_fine) return false;
    double patience = too_coarse ? 1 : patience_with_fine_ticks(calendar, wish);
    return calendar->credit >= patience * hd_calendar_size(calendar);
}

void hd_calendar_tend(hd_calendar *calendar, const hd_calendar_wish *wish, hd_bag *stale) {
    const hd_ticks *ticks = &calendar->store->view.routes.ticks;
    uint64_t tick = hd_tick_of(ticks, wish->low);
    bool out_of_ticks = (double)(int64_t)tick >= HD_LAST_TICK;
    if (out_of_ticks || rebuilding_pays(calendar, wish, tick)) {
        calendar->credit = 0;
        lay_out_ticks(calendar, wish->low, wish->window / wish->ticks);
        hd_calendar_take_all(calendar->store, stale);
    } else if (tick >= ticks->first + HD_RING_BAGS / 2) {
        turn_ring(calendar->store, tick, stale);
    }
}
