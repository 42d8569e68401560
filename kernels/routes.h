/* Which bag an event belongs in: a calendar bucket, or the outbox for another device. */
#ifndef HEDDLE_KERNELS_ROUTES_H
#define HEDDLE_KERNELS_ROUTES_H

#include <heddle/detail/event.h>

/* Time is cut into ticks. A ring has a bag for each of the next ticks; beyond it, pages of ticks
 * sit on rungs that are each 16 times coarser than the last, so that bag order is time order. */
enum {
    HD_RING_BAGS = 1024,
    HD_PAGE_BITS = 8,
    HD_RUNG_BITS = 4,
    HD_BAG_FAR = HD_RING_BAGS,
    HD_CALENDAR_BAGS = HD_BAG_FAR + 256,
    HD_BAG_PARKED = HD_CALENDAR_BAGS, /* waiting for its twin or its block */
    HD_BAG_HELD, /* throttled; plus the tick, so that a release passes over few events */
    HD_HELD_BAGS = 64,
    HD_BAG_OUT = HD_BAG_HELD + HD_HELD_BAGS /* plus the device */
};

#define HD_LAST_TICK 0x1p62

typedef struct {
    double origin, ticks_per_time;
    uint64_t base;       /* the ring's first tick, which also takes all earlier ones */
    double hold_from;    /* remote events from this time on are held */
    uint64_t never_held; /* unless their tag has this bit */
    const uint16_t *owners;
    uint64_t block_multiplier;
    uint32_t block_shift, self, devices;
} hd_routes;

HD_INLINE uint32_t hd_block_of(const hd_routes *routes, hd_lp_id id) {
    return (uint32_t)(id * routes->block_multiplier >> routes->block_shift);
}

HD_INLINE uint64_t hd_tick_of(const hd_routes *routes, double time) {
    double ticks = (time - routes->origin) * routes->ticks_per_time;
    int64_t tick = (int64_t)(ticks < HD_LAST_TICK ? (ticks > 0 ? ticks : 0) : HD_LAST_TICK);
    return (uint64_t)tick;
}

HD_INLINE uint32_t hd_bag_of_tick(const hd_routes *routes, uint64_t tick) {
    if (!HD_UNLIKELY(tick - routes->base >= HD_RING_BAGS)) return (uint32_t)tick % HD_RING_BAGS;
    if (tick < routes->base) return (uint32_t)routes->base % HD_RING_BAGS;
    uint64_t page = tick >> HD_PAGE_BITS, first = (routes->base + HD_RING_BAGS) >> HD_PAGE_BITS;
    uint32_t rung = hd_top_bit((page ^ first) | 1) / HD_RUNG_BITS;
    return HD_BAG_FAR + (rung << HD_RUNG_BITS) + ((uint32_t)(page >> rung * HD_RUNG_BITS) & 15);
}

HD_INLINE uint32_t hd_bag_of(const hd_routes *routes, const hd_event *event, bool alone) {
    uint64_t tick = hd_tick_of(routes, event->time);
    uint32_t near = hd_bag_of_tick(routes, tick);
    if (alone) return near;
    uint32_t owner = routes->owners[hd_block_of(routes, event->to)];
    uint32_t away =
        HD_UNLIKELY(event->time >= routes->hold_from) && !(event->tag & routes->never_held)
            ? HD_BAG_HELD + (uint32_t)(tick % HD_HELD_BAGS)
            : HD_BAG_OUT + owner;
    uint32_t local = 0u - (owner == routes->self); /* a branch here would be a coin toss */
    return (near & local) | (away & ~local);
}

#endif
