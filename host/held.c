/* The remote events that throttling holds at their sender. */
#include "host/calendar.h"
#include "host/device.h"

static uint32_t next_held(const hd_store *store, uint32_t bag) {
    return hd_store_next(store, bag, HD_BAG_OUT);
}

static uint64_t held_bytes(const hd_store *store) {
    uint64_t bytes = 0;
    for (uint32_t bag = HD_BAG_HELD; (bag = next_held(store, bag)) < HD_BAG_OUT; bag++)
        bytes += hd_bag_bytes(&store->bags[bag]);
    return bytes;
}

/* Every bag with an event before `time` is sifted at once, so twins meet even if the ticks have
 * changed. An anti-event that is left has a twin elsewhere, and goes after it. */
static void sift_before(hd_device *device, double time) {
    hd_store *store = &device->store;
    hd_bag due = hd_bag_empty();
    for (uint32_t bag = HD_BAG_HELD; (bag = next_held(store, bag)) < HD_BAG_OUT; bag++)
        if (store->bags[bag].low.time < time) hd_store_take(store, bag, &due);
    if (!due.first) return;
    store->view.routes.never_held = HD_TAG_ANTI;
    hd_device_sift(device, &due);
    store->view.routes.never_held = 0;
    device->arrivals = true;
}

static void move_cut_off(hd_device *device, double from) {
    enum { FEW = 256 };
    hd_store *store = &device->store;
    store->view.routes.hold_from = from;
    uint64_t fresh = (held_bytes(store) - device->held_bytes) / store->event_bytes;
    device->stats.held += fresh;
    device->unsifted += fresh;
    /* Twins that wait to be due take memory, and GVT has to stop at each pair. So everything is
     * sifted whenever enough is new to pay for that. */
    bool all = fresh && 2 * device->unsifted + FEW >= device->held_bytes / store->event_bytes;
    if (all) device->unsifted = 0;
    sift_before(device, all ? INFINITY : from);
    device->held_bytes = held_bytes(store);
}

void hd_device_throttle(hd_device *device) {
    const hd_store *store = &device->store;
    double from = hd_throttle_update(&device->throttle, &device->gvt, hd_calendar_low(store).time,
                                     device->stats.remote, store->counts.remote_anti);
    move_cut_off(device, hd_before(device->gvt.value, device->stop) ? from : INFINITY);
}

void hd_device_release(hd_device *device) { move_cut_off(device, INFINITY); }
