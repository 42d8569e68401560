/* The rounds of the NCCL transport. link.h describes them. */
#include "host/net/nccl/link.h"
#include "kernels/cuda/parcel.h"

#include <time.h>

enum { QUEUED_PER_PEER = 4, MOST_QUEUED_BYTES = 256 << 20, LEAST_BUFFER = 64 << 10 };

/* The two halves of the exchange area have the same layout on the host and on the GPU. */
static hd_control *controls(const hd_link *link, char *area, bool in) {
    return (hd_control *)(area + in * link->half_bytes);
}

static hd_note *notes(const hd_link *link, char *area, bool in) {
    return (hd_note *)(controls(link, area, in) + (in ? link->count : 1));
}

static bool failed(const hd_link *link) {
    return link->net.error->status || hd_fabric_aborted(link->team->fabric);
}

static bool exchange_with(hd_link *link, int to) {
    const hd_peer *peer = &link->peers[to];
    ncclComm_t comm = link->comm;
    cudaStream_t stream = link->stream;
    hd_note *out = notes(link, link->on_gpu, false) + to,
            *in = notes(link, link->on_gpu, true) + to;
    const hd_message *sent = &peer->outgoing, *received = &peer->incoming;
    return NCCL(ncclSend(out, sizeof *out, ncclUint8, to, comm, stream)) &&
           NCCL(ncclRecv(in, sizeof *in, ncclUint8, to, comm, stream)) &&
           (!sent->data || !sent->envelope.bytes ||
            NCCL(ncclSend(sent->data, sent->envelope.bytes, ncclUint8, to, comm, stream))) &&
           (!received->data || !received->envelope.bytes ||
            NCCL(ncclRecv(received->data, received->envelope.bytes, ncclUint8, to, comm, stream)));
}

bool hd_link_share_controls(hd_link *link) {
    return NCCL(ncclAllGather(link->on_gpu, controls(link, link->on_gpu, true), sizeof(hd_control),
                              ncclUint8, link->comm, link->stream));
}

bool hd_link_exchange(hd_link *link) {
    if (!NCCL(ncclGroupStart())) return false;
    bool ok = true;
    for (uint32_t to = 0; ok && to < link->count; to++)
        ok = to == link->member.index || exchange_with(link, (int)to);
    return NCCL(ncclGroupEnd()) && ok;
}

/* Polls, because after an error a round may never finish. */
bool hd_link_is_idle(hd_link *link) {
    cudaError_t state = cudaStreamQuery(link->stream);
    if (state != cudaErrorNotReady) return hd_link_cuda(link, state, "a round of NCCL");
    ncclResult_t trouble = ncclSuccess;
    if (NCCL(ncclCommGetAsyncError(link->comm, &trouble)))
        hd_link_nccl(link, trouble, "a round of NCCL");
    return false;
}

static void begin_round(hd_link *link) {
    uint32_t count = link->count;
    *controls(link, link->pinned, false) = link->control;
    for (uint32_t to = 0; to < count; to++) {
        const hd_message *next = hd_mailbox_front(&link->peers[to].queue);
        hd_note *note = notes(link, link->pinned, false) + to;
        *note = (hd_note){.offering = next != NULL, .capacity = link->peers[to].spare_bytes};
        if (next) note->offer = next->envelope;
    }
    size_t out_bytes = sizeof(hd_control) + count * sizeof(hd_note);
    link->in_round = true;
    if (CUDA(cudaMemcpyAsync(link->on_gpu, link->pinned, out_bytes, cudaMemcpyHostToDevice,
                             link->stream)) &&
        hd_link_share_controls(link) && CUDA(cudaStreamWaitEvent(link->stream, link->packed, 0)) &&
        hd_link_exchange(link))
        CUDA(cudaMemcpyAsync(link->pinned + link->half_bytes, link->on_gpu + link->half_bytes,
                             link->half_bytes, cudaMemcpyDeviceToHost, link->stream));
}

static void settle_with(hd_link *link, hd_peer *peer, const hd_note *mine, const hd_note *theirs) {
    if (peer->outgoing.data) {
        link->queued--;
        link->queued_bytes -= peer->outgoing.envelope.bytes;
        hd_gpu_parcel_free(link->member.context, peer->outgoing.data, 0);
    }
    if (peer->incoming.data && !hd_mailbox_put(&link->arrived, &peer->incoming))
        (void)hd_out_of_memory(link->net.error);
    peer->outgoing.data = peer->incoming.data = NULL;
    if (mine->offering && mine->offer.bytes < theirs->capacity)
        hd_mailbox_take(&peer->queue, &peer->outgoing);
    if (!theirs->offering) return;
    if (theirs->offer.bytes >= peer->wanted_bytes || theirs->offer.bytes < peer->wanted_bytes / 16)
        peer->wanted_bytes = theirs->offer.bytes + theirs->offer.bytes / 4 + LEAST_BUFFER;
    if (!mine->capacity) return;
    if (theirs->offer.bytes < mine->capacity)
        peer->incoming = (hd_message){theirs->offer, peer->spare};
    else hd_gpu_parcel_free(link->member.context, peer->spare, 0);
    peer->spare = NULL;
    peer->spare_bytes = 0;
}

static void end_round(hd_link *link) {
    hd_gpu_team *team = link->team;
    const hd_control *all = controls(link, link->pinned, true);
    bool contributed = true, resting = true;
    for (uint32_t i = 0; i < team->count; i++) {
        contributed &= all[i].contributing;
        resting &= all[i].resting;
        if (i != link->member.index)
            settle_with(link, &link->peers[i], notes(link, link->pinned, false) + i,
                        notes(link, link->pinned, true) + i);
    }
    if (contributed) {
        link->total = hd_tally_neutral();
        for (uint32_t i = 0; i < team->count; i++) hd_tally_add(&link->total, &all[i].tally);
        link->control.contributing = false;
        link->reduced = true;
    }
    link->awake = !resting;
    link->in_round = false;
    pthread_mutex_lock(&team->lock);
    team->completed++;
    pthread_mutex_unlock(&team->lock);
}

/* A round that another device here has begun must be joined, pause or no pause. */
static bool may_begin(hd_link *link) {
    hd_gpu_team *team = link->team;
    pthread_mutex_lock(&team->lock);
    bool may = link->round < team->latest || (link->awake && !team->pausing);
    if (may && ++link->round > team->latest) team->latest = link->round;
    pthread_mutex_unlock(&team->lock);
    return may;
}

static void turn(hd_link *link) {
    link->member.host->ops->progress(link->member.host);
    if (failed(link)) return;
    if (link->in_round && hd_link_is_idle(link)) end_round(link);
    if (!link->in_round && may_begin(link)) begin_round(link);
}

static bool progress(hd_net *net) {
    hd_link *link = (hd_link *)net;
    turn(link);
    return link->queued > QUEUED_PER_PEER * (link->count - 1ull) ||
           link->queued_bytes > MOST_QUEUED_BYTES;
}

static bool pause_rounds(hd_net *net, bool pause) {
    hd_link *link = (hd_link *)net;
    hd_gpu_team *team = link->team;
    pthread_mutex_lock(&team->lock);
    team->pausing += pause ? 1 : UINT32_MAX;
    while (pause && !failed(link) && team->completed < team->latest * team->local_count) {
        pthread_mutex_unlock(&team->lock);
        turn(link);
        if (!link->in_round) nanosleep(&(struct timespec){0, 1000}, NULL);
        pthread_mutex_lock(&team->lock);
    }
    pthread_mutex_unlock(&team->lock);
    return !failed(link);
}

/* Rounds turn while a buffer is allocated, so the spare is set only afterwards. */
static void stock_buffers(hd_link *link) {
    for (hd_peer *peer = link->peers; peer < link->peers + link->count; peer++) {
        size_t bytes = peer->wanted_bytes;
        if (peer->spare || !bytes || failed(link)) continue;
        peer->spare = hd_gpu_parcel_new(link->member.context, bytes);
        peer->spare_bytes = peer->spare ? bytes : 0;
    }
}

static void wake(hd_link *link) {
    link->awake = true;
    link->control.resting = false;
}

static void send(hd_net *net, const hd_message *message) {
    hd_link *link = (hd_link *)net;
    if (!hd_carries_parcel(message->envelope.kind)) {
        link->member.host->ops->send(link->member.host, message);
        return;
    }
    wake(link);
    link->queued++;
    link->queued_bytes += message->envelope.bytes;
    CUDA(cudaEventRecord(link->packed, hd_gpu_stream(link->member.context)));
    if (!hd_mailbox_put(&link->peers[message->envelope.to].queue, message))
        (void)hd_out_of_memory(net->error);
}

static bool receive(hd_net *net, hd_message *message) {
    hd_link *link = (hd_link *)net;
    stock_buffers(link);
    return hd_mailbox_take(&link->arrived, message) ||
           link->member.host->ops->receive(link->member.host, message);
}

static void reduce_begin(hd_net *net, const hd_tally *tally) {
    hd_link *link = (hd_link *)net;
    wake(link);
    link->control = (hd_control){.tally = *tally, .contributing = true};
}

static bool reduce_end(hd_net *net, hd_tally *total) {
    hd_link *link = (hd_link *)net;
    if (!link->reduced) return false;
    link->reduced = false;
    *total = link->total;
    return true;
}

static double now(hd_net *net) {
    hd_net *host = ((hd_link *)net)->member.host;
    return host->ops->now(host);
}

/* All ranks stop after the same round: the first in which every one of them is resting. */
static bool rest(hd_net *net) {
    hd_link *link = (hd_link *)net;
    link->control.resting = true;
    if (link->awake) turn(link);
    return !link->awake;
}

const hd_net_ops hd_link_ops = {send, receive, reduce_begin, reduce_end,  progress,
                                now,  NULL,    rest,         pause_rounds};
