/* What the per-LP code sees of its device. A GPU gets it by value, as a kernel argument. */
#ifndef HEDDLE_KERNELS_VIEW_H
#define HEDDLE_KERNELS_VIEW_H

#include "base/moment.h"
#include "kernels/cell.h"
#include "kernels/routes.h"

typedef unsigned long long hd_counter;

/* Totals for the run. */
typedef struct {
    hd_counter executed, work;
    hd_counter logged;      /* executed with history */
    hd_counter undone;      /* rolled back */
    hd_counter undone_away; /* of those, for an event from another device */
    hd_counter deferred;    /* taken and put back */
    hd_counter remote_anti; /* anti-events routed to other devices */
} hd_counts;

/* What a block did since the last balancing round, and where it stands. */
typedef struct {
    hd_counter executed, undone, work, ticks;
    hd_counter latest; /* bits of the latest time that it reached */
} hd_block_activity;

/* Events between two blocks: a slot of an open hash table. */
typedef struct {
    hd_counter pair; /* 1 + (sender << 32 | receiver); 0 if free */
    hd_counter events;
} hd_block_traffic;

typedef struct {
    hd_world world;
    hd_routes routes;
    const hd_place *places;
    hd_block_activity *activity; /* NULL unless loads are measured */
    hd_block_traffic *traffic;   /* NULL unless traffic is too */
    uint32_t traffic_mask;
    hd_moment safe;  /* events before this keep no history */
    hd_moment limit; /* events from this on are put back */
} hd_view;

#endif
