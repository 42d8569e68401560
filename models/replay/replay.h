/* The host side of `replay`. */
#ifndef HEDDLE_MODELS_REPLAY_REPLAY_H
#define HEDDLE_MODELS_REPLAY_REPLAY_H

#include "../network/network.h"
#include "rank.h"
#include "trace.h"

/* What the ranks' final states add up to. */
#define REPLAY_TOO_LATE_TEXT                                                                       \
    "the replay passes its limit of 2^52 ns (52 days); look for a duration in the wrong unit"

typedef struct {
    replay_mark finish;
    uint64_t messages, collective_messages;
    double bytes, collective_bytes, computing, overhead, busiest_rank;
    double first_ranks[64]; /* their finish times */
    uint64_t blocked, posted, unexpected;
    uint64_t complaints;
    char complaint[720];
} replay_outcome;

typedef struct {
    hd_output *timeline, *path;
    replay_span *spans; /* by id, while the critical path is wanted */
} replay_files;

typedef struct {
    char *path, *loggops, *placement, *timeline, *critical_path, *save_trace;
    replay_selection selection;
    int model;
    double cpu_speed, latency_scale, bandwidth_scale, hop_latency, corner_latency;
    uint64_t ranks_per_node;
    net_options network;

    const replay_trace *lent; /* takes the place of a file; it must outlive the run */
    replay_trace trace;       /* freed once the engine has its copy, unless it is to be saved */
    hd_output *saved;
    replay_params params;
    replay_rank *ranks;
    uint64_t ops, cpus_used;
    double measured_ns;
    char skipped[256];
    replay_files files;
    replay_outcome outcome;
    net_usage usage;
} replay;

extern const hd_model replay_model;

/* Sets the network's parameters and each rank's node from the options. */
hd_status replay_build_machine(replay *model, hd_setup *setup);

/* Sizes the LPs for a trace, and hands both to the engine. */
hd_status replay_lay_out(replay *model, const replay_trace *trace, hd_setup *setup);

void replay_collect_rank(replay *model, uint32_t rank, const replay_state *state,
                         const void *storage);
hd_status replay_report(const replay *model, hd_report *report, hd_error *error);

hd_status replay_files_open(replay *model, hd_setup *setup);
void replay_files_begin(const replay_files *files, uint32_t ranks);
void replay_files_add(replay_files *files, const replay_span *span);
void replay_files_end(replay_files *files, uint32_t last_span);

#endif
