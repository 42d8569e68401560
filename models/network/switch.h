/* A switch of the packet-level network: routing, virtual channels and credits. */
#ifndef HEDDLE_MODELS_NETWORK_SWITCH_H
#define HEDDLE_MODELS_NETWORK_SWITCH_H

#include "fifo.h"
#include "packet.h"

enum { NET_MAX_CHANNELS = 3, NET_BINS = 32 };

/* Time that links were busy and that packets waited for them, in NET_BINS equal intervals. The
 * intervals double whenever they no longer cover the run. */
typedef struct {
    uint64_t doublings;
    double busy[NET_BINS], waited[NET_BINS];
} net_history;

typedef struct {
    double free_at, busy, waited;
    uint32_t load; /* packets waiting for this port or not yet credited */
    uint32_t in_flight[NET_MAX_CHANNELS];
    fifo waiting[NET_MAX_CHANNELS];
} net_port;

/* A packet in an input buffer. Credits bound their number. */
typedef struct {
    net_packet packet;
    double arrived;
    hd_lp_id from;
    uint32_t next;
} net_held;

/* The storage is the history, the ports and then the held packets; the state is a fifo_pool. */
typedef struct {
    const net_params *net;
    uint32_t at;
    const net_history *history;
    const net_port *ports;
    const net_held *held;
} net_switch;

enum { NET_SWITCH_SENDS = 2 };
#define NET_SWITCH_JOURNAL                                                                         \
    HD_JOURNAL(10, 2 * sizeof(net_history) + 3 * sizeof(net_port) + sizeof(net_held))

HD_INLINE double net_bin_width(uint64_t doublings) {
    return hd_double_of((1023 + doublings) << 52);
}

/* The bin of `time` in a history that just covers it. That lies in the upper half, so the leading
 * bits of the time's fraction give it. */
HD_INLINE uint32_t net_likely_bin(double time) {
    enum { HALF = NET_BINS / 2 };
    return HALF + (uint32_t)(hd_bits_of(time) / ((1ull << 52) / HALF) % HALF);
}

HD_INLINE void net_history_double(net_history *history) {
    for (uint32_t bin = 0; bin < NET_BINS; bin++) {
        bool kept = bin < NET_BINS / 2;
        history->busy[bin] = kept ? history->busy[2 * bin] + history->busy[2 * bin + 1] : 0;
        history->waited[bin] = kept ? history->waited[2 * bin] + history->waited[2 * bin + 1] : 0;
    }
    history->doublings++;
}

HD_HANDLER void net_spread(hd_lp *lp, const double *bins, double width, double from, double to) {
    if (!(from < to)) return;
    uint32_t first = (uint32_t)(from / width), count = (uint32_t)(to / width) - first + 1;
    double *edited = hd_edit_array(lp, double, bins + first, count);
    for (uint32_t i = 0; i < count; i++) {
        double edge = (first + i + 1) * width, until = to < edge ? to : edge;
        edited[i] += until - from;
        from = until;
    }
}

HD_HANDLER void net_account(hd_lp *lp, const net_history *history, double arrived, double start,
                            double end) {
    if (end >= NET_BINS * net_bin_width(history->doublings)) {
        net_history *edited = hd_edit(lp, net_history, history);
        while (end >= NET_BINS * net_bin_width(edited->doublings)) net_history_double(edited);
    }
    double width = net_bin_width(history->doublings);
    net_spread(lp, history->waited, width, arrived, start);
    net_spread(lp, history->busy, width, start, end);
}

HD_DEVICE_INLINE uint32_t net_link_class(const net_params *net, uint32_t port) {
    return port >= net_first_global_port(&net->topology) ? NET_GLOBAL : NET_LOCAL;
}

/* Books the link for a packet that has its credit, and returns the credit that it came with. */
HD_HANDLER void net_forward(hd_lp *lp, const net_switch *self, const net_held *held, net_exit way) {
    const net_params *net = self->net;
    const net_topology *topology = &net->topology;
    bool ejects = net_is_node_port(topology, self->at, way.port);
    uint32_t link = net_link_class(net, way.port);
    net_port *port = hd_edit(lp, net_port, &self->ports[way.port]);
    double start = fmax(port->free_at, hd_now(lp));
    port->free_at = start + held->packet.bytes / net->speed[link];
    port->busy += port->free_at - start;
    port->waited += start - held->arrived;
    if (!ejects) port->in_flight[way.channel]++;
    net_account(lp, self->history, held->arrived, start, port->free_at);

    double sent = port->free_at - hd_now(lp);
    hd_lp_id to = ejects ? net_node_lp(net, held->packet.target)
                         : net_switch_lp(net, net_neighbor(topology, self->at, way.port));
    net_packet *packet = hd_send_with(lp, to, sent + net->latency[link], NET_PACKET, net_packet);
    *packet = held->packet;
    packet->hops += !ejects;
    packet->port = (uint16_t)way.port;
    packet->channel = (uint16_t)way.channel;

    double back = net->latency[net_link_class(net, held->packet.port)];
    net_packet *credit = hd_send_with(lp, held->from, sent + back, NET_CREDIT, net_packet);
    credit->port = held->packet.port;
    credit->channel = held->packet.channel;
}

/* Duato's scheme: the last channel of any shortest way may be taken if it has a credit. Otherwise
 * the packet waits for the fixed route, whose channels always drain. */
HD_HANDLER net_exit net_adapt_grid(const net_switch *self, uint32_t to, net_exit fixed) {
    const net_topology *topology = &self->net->topology;
    uint32_t channel = self->net->channels - 1, least = NET_NONE;
    net_exit best = fixed;
    for (uint32_t dim = 0, at = self->at; at != to; dim++) {
        uint32_t extent = topology->extent[dim];
        if (at % extent != to % extent) {
            uint32_t index = net_grid_exit(topology, dim, at % extent, to % extent).port;
            const net_port *port = &self->ports[index];
            if (port->in_flight[channel] < self->net->buffer && port->load < least) {
                least = port->load;
                best = net_exit_of(index, channel);
            }
        }
        at /= extent;
        to /= extent;
    }
    return best;
}

/* Any way up leads to a common ancestor, and no packet goes up after going down. */
HD_HANDLER net_exit net_adapt_tree(const net_switch *self, net_exit fixed) {
    uint32_t radix = self->net->topology.node_ports, best = fixed.port;
    if (best < radix) return fixed;
    for (uint32_t i = 1; i < radix; i++) {
        uint32_t port = radix + (fixed.port + i) % radix;
        if (self->ports[port].load < self->ports[best].load) best = port;
    }
    return net_exit_of(best, 0);
}

/* UGAL: the first router weighs its queue for the minimal route against that for a route twice as
 * long through a random group. Half a buffer of slack stands for packets merely on the wire. */
HD_HANDLER void net_choose_detour(hd_lp *lp, const net_switch *self, net_packet *packet,
                                  uint32_t minimal_port) {
    const net_topology *topology = &self->net->topology;
    uint32_t here = self->at / topology->routers;
    uint32_t there = packet->target / topology->node_ports / topology->routers;
    if (here == there) return;
    uint32_t group = hd_below(lp, topology->groups - 2);
    group += group >= (here < there ? here : there);
    group += group >= (here < there ? there : here);
    uint32_t detour_load = self->ports[net_dragonfly_toward(topology, self->at, group)].load;
    if (self->ports[minimal_port].load > 2 * detour_load + self->net->buffer / 2)
        packet->via = group + 1;
}

/* The channel rises after each global link, so no packet waits for a channel that it has passed. */
HD_HANDLER net_exit net_cross_dragonfly(hd_lp *lp, const net_switch *self, net_packet *packet,
                                        uint32_t minimal_port) {
    const net_topology *topology = &self->net->topology;
    if (self->net->adaptive && packet->hops == 0) net_choose_detour(lp, self, packet, minimal_port);
    if (packet->via == self->at / topology->routers + 1) packet->via = 0;
    return net_exit_of(packet->via ? net_dragonfly_toward(topology, self->at, packet->via - 1)
                                   : minimal_port,
                       packet->channel + net_link_class(self->net, packet->port));
}

HD_HANDLER net_exit net_choose_exit(hd_lp *lp, const net_switch *self, net_packet *packet) {
    const net_topology *topology = &self->net->topology;
    net_exit fixed = net_route(topology, self->at, packet->target);
    if (net_is_node_port(topology, self->at, fixed.port)) return fixed;
    if (topology->kind == NET_DRAGONFLY) return net_cross_dragonfly(lp, self, packet, fixed.port);
    if (!self->net->adaptive) return fixed;
    return topology->kind == NET_FAT_TREE ? net_adapt_tree(self, fixed)
                                          : net_adapt_grid(self, packet->target, fixed);
}

HD_HANDLER void net_take_packet(hd_lp *lp, const net_switch *self, const hd_event *event) {
    const net_packet *packet = hd_payload(event);
    net_held held = {*packet, hd_now(lp), event->from, 0};
    net_exit way = net_choose_exit(lp, self, &held.packet);
    const net_port *port = &self->ports[way.port];
    if (!net_is_node_port(&self->net->topology, self->at, way.port))
        ++*hd_edit(lp, uint32_t, &port->load);
    if (port->in_flight[way.channel] < self->net->buffer) {
        net_forward(lp, self, &held, way);
        return;
    }
    fifo_links links = fifo_links_of(&self->held->next, sizeof(net_held));
    uint32_t slot = fifo_take(hd_state(lp), links);
    *hd_edit(lp, net_held, &self->held[slot - 1]) = held;
    fifo_push(lp, &port->waiting[way.channel], links, slot);
}

HD_HANDLER void net_take_credit(hd_lp *lp, const net_switch *self, const net_packet *credit) {
    net_port *port = hd_edit(lp, net_port, &self->ports[credit->port]);
    port->load--;
    port->in_flight[credit->channel]--;
    uint32_t slot = port->waiting[credit->channel].head;
    if (!slot) return;
    fifo_links links = fifo_links_of(&self->held->next, sizeof(net_held));
    fifo_remove(lp, &port->waiting[credit->channel], links, 0, slot);
    net_forward(lp, self, &self->held[slot - 1], net_exit_of(credit->port, credit->channel));
    fifo_return(lp, hd_state(lp), links, slot);
}

HD_HANDLER void net_switch_handle(hd_lp *lp, const net_params *net, uint32_t at,
                                  const hd_event *event) {
    const net_history *history = hd_storage(lp);
    const net_port *ports = (const net_port *)(history + 1);
    net_switch self = {net, at, history, ports, (const net_held *)(ports + net->topology.ports)};
    if (hd_type(event) == NET_PACKET) net_take_packet(lp, &self, event);
    else net_take_credit(lp, &self, hd_payload(event));
}

#endif
