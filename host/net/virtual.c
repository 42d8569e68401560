#include "host/net/virtual.h"

#include "base/buffer.h"
#include <heddle/random.h>

#include <stdlib.h>

typedef struct {
    double arrival;
    hd_message message;
} flight;

typedef struct {
    hd_net net;
    hd_cluster *cluster;
    double clock, slowness;
    uint64_t reductions;  /* that it has begun */
    bool reducing;        /* and has not seen the end of */
    bool deaf;            /* it has no use for a message before that end */
    uint32_t index, rank; /* its place in the queue */
    hd_buffer flights;    /* a heap, by arrival */
} node;

typedef struct {
    double wake;
    uint32_t device;
} turn;

struct hd_cluster {
    hd_machine machine;
    uint32_t count, arrived;
    uint64_t completed, draws;
    double reduction_cost, last_arrival, completion;
    hd_tally sum, total;
    turn *queue; /* a heap, by waking time */
    node nodes[];
};

static bool sooner(turn a, turn b) {
    return a.wake < b.wake || (a.wake == b.wake && a.device < b.device);
}

static void seat(hd_cluster *cluster, uint32_t rank, turn entry) {
    cluster->queue[rank] = entry;
    cluster->nodes[entry.device].rank = rank;
}

static void set_wake(hd_cluster *cluster, const node *device, double wake) {
    turn entry = {wake, device->index}, *queue = cluster->queue;
    uint32_t hole = device->rank;
    for (; hole && sooner(entry, queue[(hole - 1) / 2]); hole = (hole - 1) / 2)
        seat(cluster, hole, queue[(hole - 1) / 2]);
    for (uint32_t child; (child = 2 * hole + 1) < cluster->count; hole = child) {
        if (child + 1 < cluster->count && sooner(queue[child + 1], queue[child])) child++;
        if (!sooner(queue[child], entry)) break;
        seat(cluster, hole, queue[child]);
    }
    seat(cluster, hole, entry);
}

static void wake_by(hd_cluster *cluster, const node *device, double time) {
    if (time < device->clock) time = device->clock;
    if (time < cluster->queue[device->rank].wake) set_wake(cluster, device, time);
}

/* Noise stretches a time by an exponential share; a stall adds a fixed time now and then. */
static double disturb(hd_cluster *cluster, double seconds) {
    const hd_machine *machine = &cluster->machine;
    if (machine->noise == 0 && machine->stall_chance == 0) return seconds;
    hd_first_draw draw = hd_draw_first((uint64_t)machine->seed, 0, 0, cluster->draws++);
    bool stalls = (double)(draw.words >> 11) * 0x1p-53 < machine->stall_chance;
    return seconds * (1 + machine->noise * draw.exponential) + (stalls ? machine->stall : 0);
}

static void send(hd_net *net, const hd_message *message) {
    node *self = (node *)net;
    hd_cluster *cluster = self->cluster;
    const hd_machine *machine = &cluster->machine;
    node *to = &cluster->nodes[message->envelope.to];
    double bytes = (double)message->envelope.bytes;
    uint32_t per_node = (uint32_t)fmin(machine->devices_per_node, UINT32_MAX);
    bool near = self->index / per_node == to->index / per_node;
    self->clock += (machine->send + machine->pack * bytes) * self->slowness;
    double delay = near ? machine->node_message + machine->node_byte * bytes
                        : machine->message + machine->byte * bytes;
    flight entry = {self->clock + disturb(cluster, delay), *message};
    if (!hd_buffer_append(&to->flights, &entry, sizeof entry)) {
        free(message->data);
        (void)hd_out_of_memory(net->error);
        return;
    }
    flight *heap = (flight *)to->flights.data;
    size_t hole = to->flights.size / sizeof entry - 1;
    for (; hole && entry.arrival < heap[(hole - 1) / 2].arrival; hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = entry;
    if (!to->deaf) wake_by(cluster, to, entry.arrival);
}

static double next_arrival(const node *self) {
    return self->flights.size ? ((const flight *)self->flights.data)->arrival : INFINITY;
}

static bool receive(hd_net *net, hd_message *message) {
    node *self = (node *)net;
    if (next_arrival(self) > self->clock) return false;
    flight *heap = (flight *)self->flights.data;
    *message = heap->message;
    self->flights.size -= sizeof *heap;
    size_t count = self->flights.size / sizeof *heap, hole = 0;
    for (size_t child; (child = 2 * hole + 1) < count; hole = child) {
        if (child + 1 < count && heap[child + 1].arrival < heap[child].arrival) child++;
        if (heap[child].arrival >= heap[count].arrival) break;
        heap[hole] = heap[child];
    }
    heap[hole] = heap[count];
    return true;
}

static void reduce_begin(hd_net *net, const hd_tally *tally) {
    node *self = (node *)net;
    hd_cluster *cluster = self->cluster;
    self->reductions++;
    self->reducing = true;
    if (cluster->arrived++ == 0) cluster->sum = *tally;
    else hd_tally_add(&cluster->sum, tally);
    cluster->last_arrival = fmax(cluster->last_arrival, self->clock);
    if (cluster->arrived < cluster->count) return;
    cluster->arrived = 0;
    cluster->completed++;
    cluster->total = cluster->sum;
    cluster->completion = cluster->last_arrival + disturb(cluster, cluster->reduction_cost);
    for (uint32_t i = 0; i < cluster->count; i++)
        wake_by(cluster, &cluster->nodes[i], cluster->completion);
}

static double reduction_ends(const node *self) {
    return self->reducing && self->cluster->completed == self->reductions
               ? self->cluster->completion
               : INFINITY;
}

static bool reduce_end(hd_net *net, hd_tally *total) {
    node *self = (node *)net;
    if (reduction_ends(self) > self->clock) return false;
    self->reducing = false;
    *total = self->cluster->total;
    return true;
}

static bool progress(hd_net *net) {
    (void)net;
    return false;
}

static double now(hd_net *net) { return ((node *)net)->clock; }

/* Filing an event again, as a migration does, is charged as a quarter of executing it. */
static void charge(hd_net *net, const hd_effort *effort) {
    node *self = (node *)net;
    const hd_machine *machine = &self->cluster->machine;
    double events = (double)effort->events + (double)effort->refiled / 4;
    double spread = events * machine->event + (double)effort->work * machine->work +
                    (double)effort->undone * machine->undo;
    double lanes =
        fmin(machine->lanes, fmin((double)effort->lps, events / fmax((double)effort->steps, 1)));
    double seconds = (double)effort->steps * machine->step + spread / fmax(lanes, 1) +
                     (double)effort->decided * machine->decision;
    self->clock += disturb(self->cluster, seconds * self->slowness);
}

static const hd_net_ops ops = {send,     receive, reduce_begin,    reduce_end,
                               progress, now,     .charge = charge};

hd_cluster *hd_cluster_new(const hd_machine *machine, uint32_t count) {
    hd_cluster *cluster = calloc(1, sizeof *cluster + count * (sizeof(node) + sizeof(turn)));
    if (!cluster) return NULL;
    cluster->machine = *machine;
    cluster->count = count;
    /* Reductions that took no time at all could repeat for ever while a message is on its way. */
    cluster->reduction_cost = count > 1
                                  ? fmax(machine->reduction, machine->event / machine->lanes / 4) *
                                        (hd_top_bit(count - 1) + 1)
                                  : 0;
    cluster->queue = (turn *)(cluster->nodes + count);
    for (uint32_t i = 0; i < count; i++)
        cluster->nodes[i] = (node){.net.ops = &ops,
                                   .cluster = cluster,
                                   .index = i,
                                   .slowness = hd_machine_slowness(machine, i)};
    return cluster;
}

void hd_cluster_free(hd_cluster *cluster) {
    for (uint32_t i = 0; cluster && i < cluster->count; i++) {
        hd_buffer *flights = &cluster->nodes[i].flights;
        for (size_t j = 0; j < flights->size / sizeof(flight); j++)
            free(((flight *)flights->data)[j].message.data);
        hd_buffer_free(flights);
    }
    free(cluster);
}

hd_net *hd_cluster_net(hd_cluster *cluster, uint32_t device) { return &cluster->nodes[device].net; }

double hd_cluster_seconds(const hd_cluster *cluster) {
    double latest = 0;
    for (uint32_t i = 0; i < cluster->count; i++) latest = fmax(latest, cluster->nodes[i].clock);
    return latest;
}

void hd_cluster_wake(hd_cluster *cluster) {
    double latest = hd_cluster_seconds(cluster);
    for (uint32_t i = 0; i < cluster->count; i++) seat(cluster, i, (turn){latest, i});
}

bool hd_cluster_next(hd_cluster *cluster, uint32_t *device) {
    turn first = cluster->queue[0];
    if (first.wake == INFINITY) return false;
    cluster->nodes[ *device = first.device].clock = first.wake;
    return true;
}

void hd_cluster_polled(hd_cluster *cluster, uint32_t device, bool idle, bool blocked) {
    node *self = &cluster->nodes[device];
    self->deaf = idle && blocked && self->reducing;
    double wake = idle ? fmin(self->deaf ? INFINITY : next_arrival(self), reduction_ends(self)) : 0;
    set_wake(cluster, self, fmax(wake, self->clock));
}

hd_moment hd_cluster_in_flight(const hd_cluster *cluster) {
    hd_moment low = hd_never();
    for (const node *each = cluster->nodes; each < cluster->nodes + cluster->count; each++) {
        const flight *flights = (const flight *)each->flights.data;
        for (size_t i = 0; i < each->flights.size / sizeof *flights; i++)
            if (flights[i].message.envelope.kind <= HD_MESSAGE_BLOCK)
                low = hd_earlier(low, flights[i].message.envelope.low);
    }
    return low;
}
