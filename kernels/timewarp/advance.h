/* Time Warp for one LP: execute, undo, roll back. The CPU and the GPU run this same code.
 *
 * It is compiled once for each model, after the handlers and after a back end's `hd_worker`: a
 * struct with `view` and `counts`, and the hd_worker_* functions that hand out room. Nothing is
 * changed before its room is reserved, so a full buffer only puts work off. */
#ifndef HEDDLE_KERNELS_TIMEWARP_ADVANCE_H
#define HEDDLE_KERNELS_TIMEWARP_ADVANCE_H

#include "base/running.h"
#include "kernels/store/view.h"
#include "kernels/timewarp/annihilate.h"
#include "kernels/timewarp/call.h"
#include "kernels/timewarp/grow.h"
#include "kernels/timewarp/migrate.h"

HD_DEVICE_INLINE void hd_handle(hd_lp *lp, const hd_event *event) {
    hd_mark_running(event);
    hd_model_handle(lp, event);
    hd_mark_running(NULL);
}

/* On a CPU only the plain loops inline the handler: each copy of a large one costs many seconds of
 * compiling. */
#ifdef __CUDACC__
#define hd_handle_out_of_line hd_model_handle
#else
__attribute__((noinline, flatten)) static void hd_handle_out_of_line(hd_lp *lp,
                                                                     const hd_event *event) {
    hd_handle(lp, event);
}
#endif

HD_DEVICE_INLINE hd_event *hd_entry_event(hd_entry *entry) { return (hd_event *)(entry + 1); }

HD_DEVICE_INLINE hd_cell *hd_entry_cell(hd_entry *entry) {
    return hd_cell_before(entry, HD_EVENT_BYTES);
}

/* A pair of blocks that finds no slot in this many is not counted. */
enum { HD_TRAFFIC_PROBES = 32 };

/* Counts an event towards its block's load, and towards the traffic from its sender's block. */
HD_DEVICE_INLINE void hd_observe(hd_worker *worker, const hd_event *event, uint64_t work,
                                 uint64_t started) {
    const hd_view *view = worker->view;
    uint32_t block = hd_block_of(&view->routes, event->to);
    hd_block_activity *activity = &view->activity[block];
    hd_worker_add(&activity->executed, 1);
    hd_worker_add(&activity->work, work);
    hd_worker_add(&activity->cycles, hd_worker_cycles_since(worker, started));
    hd_worker_raise(&activity->latest, hd_bits_of(event->time));
    if (!view->traffic) return;
    hd_counter pair = 1 + ((uint64_t)hd_block_of(&view->routes, event->from) << 32 | block);
    uint32_t slot = (uint32_t)hd_mix(0, pair);
    for (uint32_t probe = 0; probe < HD_TRAFFIC_PROBES; probe++) {
        hd_block_traffic *traffic = &view->traffic[(slot + probe) & view->traffic_mask];
        if (!hd_worker_occupy(&traffic->pair, pair)) continue;
        hd_worker_add(&traffic->events, 1);
        return;
    }
}

/* Counts an event for --count-events. Its LP's cell is as it was before the event. */
HD_DEVICE_INLINE void hd_profile_event(const hd_view *view, const hd_cell *cell,
                                       const hd_event *event, bool undone) {
    if (!view->profile) return;
    hd_profile_row *type = &view->profile->types[hd_type(event)];
    hd_profile_row *block =
        (hd_profile_row *)(view->profile + 1) + hd_block_of(&view->routes, event->to);
    hd_worker_add(undone ? &type->undone : &type->executed, 1);
    hd_worker_add(undone ? &block->undone : &block->executed, 1);
    if (event->time == cell->now) hd_worker_add(&view->profile->ties, undone ? ~0ull : 1);
}

/* Runs the start handler of an LP whose cell and storage are zero. */
HD_DEVICE_INLINE void hd_start(hd_worker *worker, hd_lp_id id) {
    const hd_view *view = worker->view;
    hd_site site = hd_with_grown_storage(view, hd_local_site(view, id), id);
    hd_lp lp;
    hd_lp_open(&lp, &view->world, site, id, NULL, hd_draw_for_call(&view->world, id, NULL),
               HD_EVENT_BYTES);
    hd_allow_growth(&lp);
    hd_worker_lend(worker, &lp);
    hd_event start = hd_start_of(id);
    hd_mark_running(&start);
    hd_model_start(&lp);
    hd_mark_running(NULL);
    hd_lp_close(&lp, site.cell, false);
    hd_worker_reclaim(worker, &lp);
}

/* False if there was no room. `logged` keeps what a rollback needs; `observed` heeds tracing and
 * load measurement; `halted` says that the LP has met a fault. */
HD_DEVICE_INLINE bool hd_execute(hd_worker *worker, hd_site site, const hd_event *event,
                                 hd_first_draw draw, bool logged, bool observed, bool halted) {
    const hd_view *view = worker->view;
    const hd_kind_layout *kind = &view->world.kinds[site.kind];
    uint32_t fixed_bytes = (uint32_t)sizeof(hd_entry) + HD_EVENT_BYTES + kind->cell_bytes;
    if (!hd_make_room_to_grow(worker, site, event->to)) return false;
    site = hd_with_grown_storage(view, site, event->to);
    hd_entry *entry = NULL;
    if (logged && !(entry = hd_worker_entry(worker, fixed_bytes + kind->max_journal))) return false;
    if (!hd_worker_reserve(worker, kind, 0)) return false;
    uint64_t started = 0;
    if (observed && view->activity) {
        hd_profile_event(view, site.cell, event, false);
        started = hd_worker_cycles(worker);
    }
    hd_lp lp;
    hd_lp_open(&lp, &view->world, site, event->to, event, draw, HD_EVENT_BYTES);
    hd_allow_growth(&lp);
    if (logged) {
        hd_copy_words(hd_entry_event(entry), event, HD_EVENT_BYTES);
        hd_copy_words(hd_entry_cell(entry), site.cell, sizeof(hd_cell));
        hd_copy_words(hd_entry_cell(entry) + 1, site.cell + 1, hd_state_bytes(kind));
        lp.journal = (char *)entry + fixed_bytes;
    }
    hd_worker_lend(worker, &lp);
    if (halted) {
        site.cell->now = event->time;
    } else {
        if (observed) hd_handle_out_of_line(&lp, event);
        if (!observed) hd_handle(&lp, event);
        hd_lp_close(&lp, site.cell, observed && view->world.traced);
    }
    hd_worker_reclaim(worker, &lp);
    site.cell->history = entry;
    if (logged) {
        entry->fixed_bytes = fixed_bytes;
        entry->journal_bytes = kind->max_journal - lp.journal_left;
        hd_worker_keep(worker, entry, event->time);
        worker->counts.logged++;
    }
    worker->counts.executed++;
    worker->counts.work += lp.work;
    if (observed && view->activity) hd_observe(worker, event, lp.work, started);
    return true;
}

/* Plays the journal backwards, and puts the cell back. Each edit is the old bytes and then a word
 * with their offset and length. */
HD_DEVICE_INLINE void hd_restore(hd_site site, hd_entry *entry, uint32_t journal_bytes) {
    const char *journal = (const char *)entry + entry->fixed_bytes;
    for (const char *top = journal + journal_bytes; top > journal;) {
        uint64_t edit = *(const hd_word *)(top - 8), bytes = (uint32_t)edit;
        top -= HD_ROUND8(bytes) + 8;
        memcpy(site.storage + (edit >> 32), top, bytes);
    }
    hd_copy_words(site.cell, hd_entry_cell(entry),
                  entry->fixed_bytes - sizeof *entry - HD_EVENT_BYTES);
}

/* Undoes the LP's last event. Sends are not logged: running the event again from the restored
 * state yields their anti-events. The event is pending again, unless `cancelled`. */
HD_DEVICE_INLINE bool hd_undo(hd_worker *worker, hd_site site, bool cancelled) {
    const hd_view *view = worker->view;
    if (!hd_worker_reserve(worker, &view->world.kinds[site.kind], 1)) return false;
    hd_entry *entry = site.cell->history;
    const hd_event *event = hd_entry_event(entry);
    hd_restore(hd_with_grown_storage(view, site, event->to), entry, entry->journal_bytes);
    site = hd_with_grown_storage(view, site, event->to); /* at the size that it had before */
    hd_lp lp;
    hd_lp_open(&lp, &view->world, site, event->to, event, hd_draw_for(view->world.seed, event),
               HD_EVENT_BYTES);
    hd_allow_growth(&lp);
    lp.anti = HD_TAG_ANTI;
    lp.journal = (char *)entry + entry->fixed_bytes;
    lp.journal_left = entry->journal_bytes;
    hd_worker_lend_for_undo(worker, &lp);
    if (!(site.cell->sent & HD_CELL_HALTED)) {
        hd_handle_out_of_line(&lp, event);
        hd_lp_close(&lp, site.cell, view->world.traced);
        hd_restore(site, entry, entry->journal_bytes - lp.journal_left);
    }
    if (!cancelled)
        hd_copy_words(hd_outlet_claim(&lp.events, HD_EVENT_BYTES), event, HD_EVENT_BYTES);
    hd_worker_reclaim_from_undo(worker, &lp);
    worker->counts.undone++;
    if (view->activity) {
        hd_profile_event(view, site.cell, event, true);
        hd_worker_add(&view->activity[hd_block_of(&view->routes, event->to)].undone, 1);
    }
    return true;
}

typedef enum { HD_NEXT_RUN, HD_NEXT_DEFER, HD_NEXT_PARK, HD_NEXT_DONE } hd_next;

/* Undoes what must come after `event`, and its twin if it is an anti-event. Sets `*pause` if
 * events went back to the calendar: the LP must not pass them in this step. */
HD_DEVICE_INLINE hd_next hd_roll_back(hd_worker *worker, hd_site site, const hd_event *event,
                                      bool *pause) {
    const hd_routes *routes = &worker->view->routes;
    bool anti = event->tag & HD_TAG_ANTI;
    bool by_reach = event->time < worker->view->window_start ||
                    routes->owners[hd_block_of(routes, event->from)] != routes->self;
    while (site.cell->now >= event->time && site.cell->history) {
        const hd_event *last = hd_entry_event(site.cell->history);
        if (anti ? hd_precedes(last, event) : !hd_precedes(event, last)) break;
        bool twin = anti && hd_are_twins(last, event, HD_EVENT_BYTES);
        if (!hd_undo(worker, site, twin)) return HD_NEXT_DEFER;
        worker->counts.undone_by_reach += by_reach;
        /* The anti-event of a short send may be for an event that would run next, as safe. */
        *pause |= !twin || hd_has_short_sends(&worker->view->world);
        if (twin) return HD_NEXT_DONE;
    }
    return anti ? HD_NEXT_PARK : HD_NEXT_RUN;
}

/* Deals with any one event. An LP gets a step's events in order, with twins cancelled. Returns
 * whether the LP must pause; the caller then defers the rest of its events. */
HD_DEVICE_INLINE bool hd_advance_at(hd_worker *worker, hd_site site, const hd_event *event,
                                    hd_first_draw draw) {
    const hd_view *view = worker->view;
    bool pause = false;
    hd_next next = HD_NEXT_RUN;
    if (HD_UNLIKELY(event->time <= site.cell->now || event->tag & HD_TAG_ANTI))
        next = hd_roll_back(worker, site, event, &pause);
    bool halted = site.cell->sent & HD_CELL_HALTED;
    if (next == HD_NEXT_RUN &&
        !hd_execute(worker, site, event, draw, !hd_before(hd_moment_of(event), view->safe), true,
                    halted))
        next = HD_NEXT_DEFER;
    if (next == HD_NEXT_PARK) hd_worker_park(worker, event);
    if (next == HD_NEXT_DEFER) hd_worker_defer(worker, event);
    /* Pausing at a new fault bounds the faults of a step, so that they need no reservation. */
    return pause || next == HD_NEXT_DEFER || (!halted && site.cell->sent & HD_CELL_HALTED);
}

/* Likewise, but finds the LP first. An event whose block is not here waits for it. */
HD_DEVICE_INLINE bool hd_advance(hd_worker *worker, const hd_event *event, hd_first_draw draw) {
    const hd_view *view = worker->view;
    const hd_block_base *base = hd_base_of(view, event->to);
    if (hd_block_is_here(base))
        return hd_advance_at(worker, hd_site_of(&view->world, base, event->to), event, draw);
    hd_worker_park(worker, event);
    return false;
}

/* Undoes an LP's events from the view's limit on; false if room ran out first. */
HD_DEVICE_INLINE bool hd_rewind(hd_worker *worker, hd_lp_id id) {
    const hd_view *view = worker->view;
    hd_site site = hd_local_site(view, id);
    while (site.cell->now >= view->limit.time && site.cell->history &&
           !hd_before(hd_moment_of(hd_entry_event(site.cell->history)), view->limit))
        if (!hd_undo(worker, site, false)) return false;
    return true;
}

#endif
