/* Synthetic traffic on the packet-level network (Mikida, section 2.4.2). */
#ifndef HEDDLE_MODELS_DRAGONFLY_HANDLERS_H
#define HEDDLE_MODELS_DRAGONFLY_HANDLERS_H

#include "../network/switch.h"

enum { DRAGONFLY_UNIFORM, DRAGONFLY_WORST, DRAGONFLY_TRANSPOSE, DRAGONFLY_NEIGHBOR };
enum { DRAGONFLY_TIMER = NET_EVENT_TYPES };

typedef struct {
    net_params net;
    double mean_gap, lookahead;
    uint64_t packets;
    uint32_t pattern, senders;
} dragonfly_params;

/* A node's queue of unsent packets is only the time at which the oldest was made. */
typedef struct {
    net_nic nic;
    double next_made;
    uint64_t timer_set;
    uint64_t sent, delivered, hops;
    double latency_sum, latency_max, last_delivery;
} dragonfly_node;

HD_HANDLER uint32_t dragonfly_target(hd_lp *lp, const dragonfly_params *params, uint32_t node) {
    const net_topology *topology = &params->net.topology;
    uint32_t nodes = topology->nodes;
    if (params->pattern == DRAGONFLY_UNIFORM) return (node + 1 + hd_below(lp, nodes - 1)) % nodes;
    if (params->pattern == DRAGONFLY_TRANSPOSE) return nodes - 1 - node;
    if (params->pattern == DRAGONFLY_NEIGHBOR) {
        uint32_t ring = topology->node_ports > 1 ? topology->node_ports : nodes;
        return node - node % ring + (node + 1) % ring;
    }
    if (topology->kind != NET_DRAGONFLY) return (node + nodes / 2) % nodes;
    uint32_t in_group = nodes / topology->groups;
    return (node - node % in_group + in_group + hd_below(lp, in_group)) % nodes;
}

/* A packet due within the lookahead is booked now, since no timer can be set that close. */
HD_HANDLER void dragonfly_inject(hd_lp *lp, const dragonfly_params *params, uint32_t node) {
    dragonfly_node *state = hd_state(lp);
    const net_params *net = &params->net;
    while (!state->timer_set && state->sent < params->packets && net_can_inject(net, &state->nic)) {
        double wait = state->next_made - hd_now(lp);
        if (wait > params->lookahead) {
            hd_send_type(lp, hd_self(lp), wait, DRAGONFLY_TIMER);
            state->timer_set = true;
            return;
        }
        uint32_t target = dragonfly_target(lp, params, node);
        net_inject(lp, net, &state->nic, node, target, net->packet_bytes, state->next_made)->note =
            state->next_made;
        state->sent++;
        state->next_made += hd_exponential(lp, params->mean_gap);
    }
}

HD_HANDLER void dragonfly_start(hd_lp *lp) {
    const dragonfly_params *params = hd_params(lp);
    net_role role = net_role_of(&params->net, hd_self(lp));
    if (!role.is_node || role.index >= params->senders) return;
    dragonfly_node *state = hd_state(lp);
    state->next_made = hd_exponential(lp, params->mean_gap);
    dragonfly_inject(lp, params, role.index);
}

HD_HANDLER void dragonfly_deliver(hd_lp *lp, const net_packet *packet) {
    dragonfly_node *state = hd_state(lp);
    double latency = hd_now(lp) - packet->note;
    state->delivered++;
    state->hops += packet->hops;
    state->latency_sum += latency;
    state->latency_max = fmax(state->latency_max, latency);
    state->last_delivery = hd_now(lp);
}

HD_HANDLER void dragonfly_handle(hd_lp *lp, const hd_event *event) {
    const dragonfly_params *params = hd_params(lp);
    net_role role = net_role_of(&params->net, hd_self(lp));
    if (!role.is_node) {
        net_switch_handle(lp, &params->net, role.index, event);
    } else if (hd_type(event) == NET_PACKET) {
        dragonfly_deliver(lp, hd_payload(event));
    } else {
        dragonfly_node *state = hd_state(lp);
        if (hd_type(event) == NET_CREDIT) state->nic.in_flight--;
        else state->timer_set = false;
        dragonfly_inject(lp, params, role.index);
    }
}

/* A credit names its port, and most packets take the minimal route. */
HD_HANDLER void dragonfly_prefetch(const hd_lp *lp, const hd_event *event) {
    const dragonfly_params *params = hd_params(lp);
    net_role role = net_role_of(&params->net, hd_self(lp));
    if (role.is_node) return;
    const net_packet *packet = hd_payload(event);
    const net_history *history = hd_storage(lp);
    uint32_t index = hd_type(event) == NET_CREDIT
                         ? packet->port
                         : net_route(&params->net.topology, role.index, packet->target).port;
    const net_port *port = (const net_port *)(history + 1) + index;
    hd_prefetch(port);
    hd_prefetch(&port->waiting[NET_MAX_CHANNELS - 1]);
    if (hd_type(event) == NET_CREDIT) return;
    uint32_t bin = net_likely_bin(event->time);
    hd_prefetch(history);
    hd_prefetch(&history->busy[bin]);
    hd_prefetch(&history->waited[bin]);
}
#define HD_PREFETCHER dragonfly_prefetch

HD_HANDLERS(dragonfly, dragonfly_start, dragonfly_handle, sizeof(net_packet));

#endif
