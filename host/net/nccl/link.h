/* One GPU's end of the NCCL transport.
 *
 * NCCL cannot probe, and every rank must issue the same calls, so GPUs talk in numbered rounds on
 * a stream of their own. In a round every rank shares its control record and sends each peer a
 * note: the parcel that it offers, and the size of a buffer that it holds ready. Where an offer
 * fits the buffer, both sides know it, and the parcel travels in the next round. */
#ifndef HEDDLE_HOST_NET_NCCL_LINK_H
#define HEDDLE_HOST_NET_NCCL_LINK_H

#include "host/net/gpu_transport.h"
#include "host/net/mailbox.h"

#include <cuda_runtime.h>
#include <nccl.h>
#include <pthread.h>
#include <stdatomic.h>

typedef struct {
    hd_tally tally;
    uint32_t contributing, resting;
} hd_control;

typedef struct {
    hd_envelope offer;
    uint64_t offering, capacity;
} hd_note;

typedef struct {
    hd_mailbox queue;
    hd_message outgoing, incoming; /* agreed on; `data` is NULL if there is none */
    void *spare;
    size_t spare_bytes, wanted_bytes;
} hd_peer;

/* A call that may synchronise a GPU must not run while any GPU of this process is in a round:
 * that round could be waiting for the caller. The team's lock guards the three counters. */
struct hd_gpu_team {
    ncclUniqueId id;
    hd_fabric *fabric;
    uint32_t count, local_count;
    pthread_mutex_t lock;
    uint32_t pausing;   /* threads that want no new round */
    uint64_t latest;    /* the highest round that any has begun */
    uint64_t completed; /* rounds, summed over the devices here */
};

typedef struct {
    hd_net net;
    hd_gpu_team *team;
    hd_gpu_member member;
    uint32_t count; /* of GPUs */
    ncclComm_t comm;
    cudaStream_t stream;
    cudaEvent_t packed; /* on the step stream, after the last parcel was filled */

    /* Own control record, notes out, everyone's control records, notes in. */
    char *pinned, *on_gpu;
    size_t half_bytes;

    hd_peer *peers;
    hd_mailbox arrived;
    uint64_t round, queued_bytes, queued;
    hd_control control;
    hd_tally total;
    bool in_round, awake, reduced;

    /* For the thread that connects, which may outlive the team; see connect.c. */
    ncclUniqueId id;
    int ordinal;
    hd_error dial_error;
    atomic_bool giving_up, dialled;
    bool abandoned; /* that thread still has the link, so it is never freed */
} hd_link;

/* Both record a failure in the device's error and return whether the call succeeded. */
bool hd_link_cuda(hd_link *link, cudaError_t result, const char *call);
bool hd_link_nccl(hd_link *link, ncclResult_t result, const char *call);

#define CUDA(call) hd_link_cuda(link, call, #call)
#define NCCL(call) hd_link_nccl(link, call, #call)

/* The two halves of a round, and whether they have ended well. False also means failure. */
bool hd_link_share_controls(hd_link *link);
bool hd_link_exchange(hd_link *link);
bool hd_link_is_idle(hd_link *link);

void hd_link_connect(hd_net *net);

extern const hd_net_ops hd_link_ops;

#endif
