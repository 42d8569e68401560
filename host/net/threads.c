#include "host/net/threads.h"

#include "base/system.h"
#include "host/net/mailbox.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { MOST_UNREAD_BYTES = 64 << 20 };

typedef struct {
    _Alignas(64) hd_net net;
    hd_fabric *fabric;
    uint64_t reductions; /* that it has begun */
    hd_tally part;
    _Alignas(64) pthread_mutex_t lock;
    hd_mailbox mailbox;
    atomic_size_t waiting;
    atomic_uint_fast64_t unread_bytes; /* of what it sent */
} port;

struct hd_fabric {
    uint32_t count, first;
    hd_ranks *ranks;
    atomic_bool aborted;
    _Alignas(64) atomic_uint arrived;
    _Alignas(64) atomic_uint_fast64_t completed;
    hd_tally total;
    _Alignas(64) pthread_mutex_t ranks_lock; /* also guards `reducing` */
    bool reducing;
    atomic_bool congested;
    port ports[];
};

static port *port_of(hd_fabric *fabric, uint32_t device) {
    return device - fabric->first < fabric->count ? &fabric->ports[device - fabric->first] : NULL;
}

static void deliver(port *to, const hd_message *message, hd_error *error) {
    pthread_mutex_lock(&to->lock);
    bool kept = hd_mailbox_put(&to->mailbox, message);
    if (kept) atomic_fetch_add(&to->waiting, 1);
    pthread_mutex_unlock(&to->lock);
    if (kept) return;
    free(message->data);
    (void)hd_out_of_memory(error);
}

static void send(hd_net *net, const hd_message *message) {
    port *self = (port *)net;
    hd_fabric *fabric = self->fabric;
    port *to = port_of(fabric, message->envelope.to);
    if (to) {
        atomic_fetch_add(&self->unread_bytes, message->envelope.bytes);
        deliver(to, message, net->error);
        return;
    }
    pthread_mutex_lock(&fabric->ranks_lock);
    hd_ranks_send(fabric->ranks, message->envelope.to / fabric->count, message, net->error);
    pthread_mutex_unlock(&fabric->ranks_lock);
}

static bool receive(hd_net *net, hd_message *message) {
    port *self = (port *)net;
    if (!atomic_load_explicit(&self->waiting, memory_order_acquire)) return false;
    pthread_mutex_lock(&self->lock);
    bool found = hd_mailbox_take(&self->mailbox, message);
    atomic_fetch_sub(&self->waiting, found);
    pthread_mutex_unlock(&self->lock);
    port *from = found ? port_of(self->fabric, message->envelope.from) : NULL;
    if (from) atomic_fetch_sub(&from->unread_bytes, message->envelope.bytes);
    return found;
}

/* The last device to arrive adds up the parts. No device can begin the next reduction before it
 * has read this one's total, so one total is enough. */
static void reduce_begin(hd_net *net, const hd_tally *tally) {
    port *self = (port *)net;
    hd_fabric *fabric = self->fabric;
    self->part = *tally;
    self->reductions++;
    if (atomic_fetch_add(&fabric->arrived, 1) + 1 < fabric->count) return;
    atomic_store(&fabric->arrived, 0);
    hd_tally total = fabric->ports[0].part;
    for (uint32_t i = 1; i < fabric->count; i++) hd_tally_add(&total, &fabric->ports[i].part);
    if (!fabric->ranks) {
        fabric->total = total;
        atomic_fetch_add(&fabric->completed, 1);
        return;
    }
    pthread_mutex_lock(&fabric->ranks_lock);
    hd_ranks_reduce_begin(fabric->ranks, &total);
    fabric->reducing = true;
    pthread_mutex_unlock(&fabric->ranks_lock);
}

static bool reduce_end(hd_net *net, hd_tally *total) {
    port *self = (port *)net;
    if (atomic_load(&self->fabric->completed) < self->reductions) return false;
    *total = self->fabric->total;
    return true;
}

static void serve_ranks(hd_fabric *fabric, hd_error *error) {
    if (pthread_mutex_trylock(&fabric->ranks_lock) != 0) return;
    for (hd_message message; hd_ranks_receive(fabric->ranks, &message, error);)
        deliver(&fabric->ports[message.envelope.to - fabric->first], &message, error);
    if (fabric->reducing && hd_ranks_reduce_end(fabric->ranks, &fabric->total)) {
        fabric->reducing = false;
        atomic_fetch_add(&fabric->completed, 1);
    }
    atomic_store(&fabric->congested, hd_ranks_congested(fabric->ranks));
    if (hd_ranks_aborted(fabric->ranks)) hd_fabric_abort(fabric);
    pthread_mutex_unlock(&fabric->ranks_lock);
}

static bool progress(hd_net *net) {
    port *self = (port *)net;
    if (self->fabric->ranks) serve_ranks(self->fabric, net->error);
    return atomic_load(&self->unread_bytes) > MOST_UNREAD_BYTES ||
           atomic_load(&self->fabric->congested);
}

static double now(hd_net *net) {
    (void)net;
    return hd_seconds();
}

static const hd_net_ops ops = {send,     receive, reduce_begin,  reduce_end,
                               progress, now,     .charge = NULL};

hd_fabric *hd_fabric_new(uint32_t count, hd_ranks *ranks, uint32_t rank) {
    size_t bytes = sizeof(hd_fabric) + count * sizeof(port);
    hd_fabric *fabric = aligned_alloc(64, bytes);
    if (!fabric) return NULL;
    memset(fabric, 0, bytes);
    fabric->count = count;
    fabric->first = rank * count;
    fabric->ranks = ranks;
    pthread_mutex_init(&fabric->ranks_lock, NULL);
    for (port *each = fabric->ports; each < fabric->ports + count; each++) {
        each->net.ops = &ops;
        each->fabric = fabric;
        pthread_mutex_init(&each->lock, NULL);
    }
    return fabric;
}

void hd_fabric_free(hd_fabric *fabric) {
    if (!fabric) return;
    for (port *each = fabric->ports; each < fabric->ports + fabric->count; each++) {
        for (hd_message message; hd_mailbox_take(&each->mailbox, &message);) free(message.data);
        hd_buffer_free(&each->mailbox.messages);
        pthread_mutex_destroy(&each->lock);
    }
    pthread_mutex_destroy(&fabric->ranks_lock);
    free(fabric);
}

hd_net *hd_fabric_net(hd_fabric *fabric, uint32_t local_index) {
    return &fabric->ports[local_index].net;
}

void hd_fabric_abort(hd_fabric *fabric) { atomic_store(&fabric->aborted, true); }
bool hd_fabric_aborted(const hd_fabric *fabric) { return atomic_load(&fabric->aborted); }
