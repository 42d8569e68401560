/* One device's end of a transport. Nothing here blocks, and messages may arrive in any order. */
#ifndef HEDDLE_HOST_NET_NET_H
#define HEDDLE_HOST_NET_NET_H

#include "gvt/tally.h"
#include <heddle/status.h>

HD_BEGIN_C

/* The first three carry a back end's parcel; the others carry memory from malloc. */
typedef enum {
    HD_MESSAGE_EVENTS,
    HD_MESSAGE_BLOCK,
    HD_MESSAGE_LOADS,
    HD_MESSAGE_RECORDS,
    HD_MESSAGE_TRAFFIC,
    HD_MESSAGE_MAPPING
} hd_message_kind;

static inline bool hd_carries_parcel(uint32_t kind) { return kind <= HD_MESSAGE_LOADS; }

typedef struct {
    uint32_t kind, from, to;
    uint32_t tag;      /* the GVT algorithm's */
    uint32_t mappings; /* decisions of the balancer that the sender had applied */
    uint32_t block;    /* which one, for HD_MESSAGE_BLOCK */
    double latest;     /* no entry in that block's history is later */
    uint64_t bytes;
    hd_moment low;
} hd_envelope;

typedef struct {
    hd_envelope envelope;
    void *data;
} hd_message;

/* What a device just did, for a transport that models time. */
typedef struct {
    uint64_t steps, events, work, undone, refiled;
    uint64_t decided; /* blocks that a strategy placed */
    uint64_t lps;     /* on the device */
} hd_effort;

typedef struct hd_net hd_net;

typedef struct {
    /* Takes over the data, also on failure. */
    void (*send)(hd_net *net, const hd_message *message);
    bool (*receive)(hd_net *net, hd_message *message);
    /* Every device takes part in every reduction, one at a time. */
    void (*reduce_begin)(hd_net *net, const hd_tally *tally);
    bool (*reduce_end)(hd_net *net, hd_tally *total);
    /* Moves things along; returns whether the device should hold back further sends. */
    bool (*progress)(hd_net *net);
    /* Seconds, measured or modelled. */
    double (*now)(hd_net *net);

    /* The rest may be NULL. */
    void (*charge)(hd_net *net, const hd_effort *effort);
    /* Polled by a device that has stopped, until nothing of the transport is under way. */
    bool (*rest)(hd_net *net);
    /* Waits until no device of this process has a transfer under way, or lets them go on. */
    bool (*pause)(hd_net *net, bool pause);
} hd_net_ops;

struct hd_net {
    const hd_net_ops *ops;
    hd_error *error; /* the device's */
};

HD_END_C
#endif
