/* The packet-level network (Zheng, section 4.6): its packets, its LPs and the sending side of a
 * NIC.
 *
 * Packets are stored and forwarded. A link takes a packet only with a credit for the buffer of its
 * virtual channel at the far end; the credit comes back when the packet has left that buffer. A
 * packet that has its credit books the link's next free time at once, so a hop costs two events,
 * the packet and the credit, and each takes at least the link's latency. */
#ifndef HEDDLE_MODELS_NETWORK_PACKET_H
#define HEDDLE_MODELS_NETWORK_PACKET_H

#include "topology.h"

/* Event types; a model numbers its own from NET_EVENT_TYPES. */
enum { NET_PACKET, NET_CREDIT, NET_EVENT_TYPES };

enum { NET_LOCAL, NET_GLOBAL };

typedef struct {
    net_topology topology;
    double speed[2], latency[2]; /* bytes per ns, and ns, of local and global links */
    hd_lp_id first_lp;
    uint32_t adaptive, channels;
    uint32_t buffer; /* packets for each virtual channel */
    uint32_t packet_bytes, spare;
} net_params;

/* A credit is a packet with only `port` and `channel`. */
typedef struct {
    double note; /* this and `label` are the model's */
    uint32_t label;
    uint32_t target; /* node */
    uint32_t via;    /* one more than the dragonfly group to visit first, or 0 */
    uint32_t bytes, hops;
    uint16_t port, channel; /* by which it left the last switch */
} net_packet;

/* An edge switch is followed by its nodes, so that they tend to share a device. */
HD_INLINE hd_lp_id net_switch_lp(const net_params *net, uint32_t at) {
    uint32_t edges = net->topology.edge_switches;
    return net->first_lp + at + (at < edges ? at : edges) * net->topology.node_ports;
}

HD_INLINE hd_lp_id net_node_lp(const net_params *net, uint32_t node) {
    return net->first_lp + node + node / net->topology.node_ports + 1;
}

typedef struct {
    bool is_node;
    uint32_t index;
} net_role;

HD_INLINE net_role net_role_of(const net_params *net, hd_lp_id lp) {
    uint32_t place = lp - net->first_lp, edge = place / (net->topology.node_ports + 1);
    net_role role = {false, place - net->topology.nodes};
    if (edge >= net->topology.edge_switches) return role;
    role.is_node = place % (net->topology.node_ports + 1) != 0;
    role.index = role.is_node ? place - edge - 1 : edge;
    return role;
}

/* A node receives NET_PACKET, which needs no answer, and NET_CREDIT, which lowers `in_flight`. */
typedef struct {
    double free_at;
    uint64_t in_flight;
} net_nic;

HD_DEVICE_INLINE bool net_can_inject(const net_params *net, const net_nic *nic) {
    return nic->in_flight < net->buffer;
}

/* Sends a packet from `node`, no sooner than `earliest`. The caller adds its note and label. */
HD_DEVICE_INLINE net_packet *net_inject(hd_lp *lp, const net_params *net, net_nic *nic,
                                        uint32_t node, uint32_t target, uint32_t bytes,
                                        double earliest) {
    nic->free_at = fmax(fmax(nic->free_at, earliest), hd_now(lp)) + bytes / net->speed[NET_LOCAL];
    nic->in_flight++;
    net_packet *packet =
        hd_send_with(lp, net_switch_lp(net, node / net->topology.node_ports),
                     nic->free_at - hd_now(lp) + net->latency[NET_LOCAL], NET_PACKET, net_packet);
    packet->target = target;
    packet->bytes = bytes;
    return packet;
}

#endif
