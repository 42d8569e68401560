/* What a message costs, as a function of its size. */
#ifndef HEDDLE_MODELS_REPLAY_COSTS_H
#define HEDDLE_MODELS_REPLAY_COSTS_H

#include <heddle/detail/portable.h>

/* In nanoseconds. From the start of a send to the end of its receive takes flight + receive. */
typedef struct {
    double bytes;
    double send;    /* of the sender's CPU */
    double flight;  /* from the start of the send until the message arrives */
    double receive; /* of the receiver's CPU */
    double gap;     /* until the sender's NIC can start another message */
} replay_cost;

enum { REPLAY_MOST_SIZES = 128 };

typedef struct {
    uint64_t count;                       /* at least 2 */
    replay_cost sizes[REPLAY_MOST_SIZES]; /* by rising size */
} replay_cost_table;

HD_INLINE double replay_between(double low, double high, double share) {
    return low + (high - low) * share;
}

/* Interpolates between the listed sizes. Above the largest, costs are proportional to the size. */
HD_INLINE replay_cost replay_cost_of(const replay_cost_table *table, double bytes) {
    replay_cost low = {0, 0, 0, 0, 0}, high = table->sizes[table->count - 1];
    if (bytes <= table->sizes[0].bytes) return table->sizes[0];
    if (bytes < high.bytes) {
        uint64_t above = 1;
        while (table->sizes[above].bytes < bytes) above++;
        low = table->sizes[above - 1];
        high = table->sizes[above];
    }
    double share = (bytes - low.bytes) / (high.bytes - low.bytes);
    replay_cost cost = {bytes, replay_between(low.send, high.send, share),
                        replay_between(low.flight, high.flight, share),
                        replay_between(low.receive, high.receive, share),
                        replay_between(low.gap, high.gap, share)};
    return cost;
}

/* A replay's machine in brief, without contention. The MPI emulator keeps its ranks' clocks by it.
 */
typedef struct {
    replay_cost_table costs;
    double cpu_speed;
    double eager_limit;                  /* a larger send waits for its receive */
    double node_ranks, node_memory_gb_s; /* so many ranks share this bandwidth; 0 if unknown */
    bool cpu_waits_for_nic;              /* as in LogGOPS */
    bool shares_cores;                   /* messages within a core are then free */
} replay_sketch;

/* Where a rank of the program runs. */
typedef struct {
    uint32_t core, node;
} replay_seat;

#endif
