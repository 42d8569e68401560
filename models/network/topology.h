/* How switches and nodes are wired, and the fixed route between two nodes. All of it is computed,
 * so a machine of any size needs no table. */
#ifndef HEDDLE_MODELS_NETWORK_TOPOLOGY_H
#define HEDDLE_MODELS_NETWORK_TOPOLOGY_H

#include <heddle/model.h>

enum { NET_DRAGONFLY, NET_TORUS, NET_MESH, NET_FAT_TREE, NET_HYPERCUBE };
enum { NET_MAX_DIMS = 24 };
#define NET_NONE 0xFFFFFFFFu

/* The first `edge_switches` switches each have nodes on their first `node_ports` ports.
 *
 * Torus, mesh: then a port up and a port down each dimension. Hypercube: one for each dimension.
 * Fat tree: a k-ary n-tree, numbered level by level from the leaves; k ports down, then k up.
 * Dragonfly: then a port to each other router of the group, then `node_ports` global ports. */
typedef struct {
    uint32_t kind, nodes, switches, edge_switches, ports, node_ports;
    uint32_t routers, groups; /* of a dragonfly */
    uint32_t dims, extent[NET_MAX_DIMS];
    uint32_t levels; /* of a fat tree */
} net_topology;

/* An output port and the virtual channel to use on it. */
typedef struct {
    uint32_t port, channel;
} net_exit;

HD_INLINE net_exit net_exit_of(uint32_t port, uint32_t channel) {
    net_exit way = {port, channel};
    return way;
}

HD_INLINE bool net_is_node_port(const net_topology *net, uint32_t at, uint32_t port) {
    return port < net->node_ports && at < net->edge_switches;
}

HD_INLINE uint32_t net_first_global_port(const net_topology *net) {
    return net->kind == NET_DRAGONFLY ? net->node_ports + net->routers - 1 : net->ports;
}

HD_INLINE uint32_t net_grid_neighbor(const net_topology *net, uint32_t at, uint32_t link) {
    if (net->kind == NET_HYPERCUBE) return at ^ 1u << link;
    uint32_t stride = 1, extent = net->extent[link / 2];
    for (uint32_t dim = 0; dim < link / 2; dim++) stride *= net->extent[dim];
    uint32_t here = at / stride % extent;
    bool down = link % 2, at_edge = here == (down ? 0 : extent - 1);
    if (!at_edge) return down ? at - stride : at + stride;
    if (net->kind == NET_MESH || extent == 1) return NET_NONE;
    return down ? at + (extent - 1) * stride : at - (extent - 1) * stride;
}

/* The shortest way along one dimension. On a torus, channel 0 is used until the ring's wrap-around
 * link has been crossed and channel 1 otherwise, so that no ring of channels can fill up. */
HD_INLINE net_exit net_grid_exit(const net_topology *net, uint32_t dim, uint32_t here,
                                 uint32_t there) {
    if (net->kind == NET_HYPERCUBE) return net_exit_of(1 + dim, 0);
    if (net->kind == NET_MESH) return net_exit_of(1 + 2 * dim + (there < here), 0);
    uint32_t extent = net->extent[dim];
    bool down = 2 * ((there + extent - here) % extent) > extent;
    bool wraps = down ? there > here : there < here;
    return net_exit_of(1 + 2 * dim + down, !wraps);
}

/* Dimension order; `at` is not `to`. */
HD_INLINE net_exit net_grid_route(const net_topology *net, uint32_t at, uint32_t to) {
    uint32_t dim = 0;
    for (; at % net->extent[dim] == to % net->extent[dim]; dim++) {
        at /= net->extent[dim];
        to /= net->extent[dim];
    }
    return net_grid_exit(net, dim, at % net->extent[dim], to % net->extent[dim]);
}

/* How many leaves lie below a switch of this level. */
HD_INLINE uint32_t net_tree_span(const net_topology *net, uint32_t level) {
    uint32_t span = 1;
    for (uint32_t i = 0; i < level; i++) span *= net->node_ports;
    return span;
}

/* A link between levels l and l + 1 changes digit l of the switch's place in its level. */
HD_INLINE uint32_t net_tree_neighbor(const net_topology *net, uint32_t at, uint32_t port) {
    uint32_t radix = net->node_ports, width = net->edge_switches, level = at / width;
    bool up = port >= radix;
    if (up && level + 1 == net->levels) return NET_NONE;
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): --radix is at least 2 */
    uint32_t span = net_tree_span(net, up ? level : level - 1), digit = at % width / span % radix;
    return (up ? at + width : at - width) - digit * span + port % radix * span;
}

/* Up to a common ancestor and down again, both by the digits of the node's number. */
HD_INLINE uint32_t net_tree_route(const net_topology *net, uint32_t at, uint32_t node) {
    uint32_t radix = net->node_ports, span = net_tree_span(net, at / net->edge_switches);
    bool below = at % net->edge_switches / span == node / radix / span;
    return (below ? 0 : radix) + node / span % radix;
}

/* A group's global link j leads j + 1 groups ahead, so each pair of groups has one. */
HD_INLINE uint32_t net_dragonfly_neighbor(const net_topology *net, uint32_t at, uint32_t port) {
    uint32_t group = at / net->routers, place = at % net->routers;
    if (port < net_first_global_port(net)) {
        uint32_t other = port - net->node_ports;
        return at - place + other + (other >= place);
    }
    uint32_t link = place * net->node_ports + port - net_first_global_port(net);
    return (group + 1 + link) % net->groups * net->routers +
           (net->groups - 2 - link) / net->node_ports;
}

HD_INLINE uint32_t net_dragonfly_local_port(const net_topology *net, uint32_t place,
                                            uint32_t other) {
    return net->node_ports + other - (other > place);
}

/* The next port on the way to another group. */
HD_INLINE uint32_t net_dragonfly_toward(const net_topology *net, uint32_t at, uint32_t group) {
    uint32_t link = (group + net->groups - 1 - at / net->routers) % net->groups;
    uint32_t place = at % net->routers, gateway = link / net->node_ports;
    if (gateway != place) return net_dragonfly_local_port(net, place, gateway);
    return net_first_global_port(net) + link % net->node_ports;
}

HD_INLINE uint32_t net_dragonfly_route(const net_topology *net, uint32_t at, uint32_t to) {
    if (at / net->routers != to / net->routers)
        return net_dragonfly_toward(net, at, to / net->routers);
    return net_dragonfly_local_port(net, at % net->routers, to % net->routers);
}

/* The switch behind a port that is not a node's; NET_NONE if nothing is plugged in. */
HD_INLINE uint32_t net_neighbor(const net_topology *net, uint32_t at, uint32_t port) {
    if (net->kind == NET_DRAGONFLY) return net_dragonfly_neighbor(net, at, port);
    if (net->kind == NET_FAT_TREE) return net_tree_neighbor(net, at, port);
    return net_grid_neighbor(net, at, port - net->node_ports);
}

/* The fixed, minimal route from a switch to a node. */
HD_INLINE net_exit net_route(const net_topology *net, uint32_t at, uint32_t node) {
    uint32_t to = node / net->node_ports;
    if (at == to) return net_exit_of(node % net->node_ports, 0);
    if (net->kind == NET_DRAGONFLY) return net_exit_of(net_dragonfly_route(net, at, to), 0);
    if (net->kind == NET_FAT_TREE) return net_exit_of(net_tree_route(net, at, node), 0);
    return net_grid_route(net, at, to);
}

/* Links between switches on the fixed route, and its changes of dimension. */
typedef struct {
    uint32_t hops, corners;
} net_distance;

HD_HANDLER net_distance net_distance_between(const net_topology *net, uint32_t from, uint32_t to) {
    net_distance distance = {0, 0};
    if (!net->dims) {
        for (uint32_t at = from / net->node_ports; at != to / net->node_ports; distance.hops++)
            at = net_neighbor(net, at, net_route(net, at, to).port);
        return distance;
    }
    for (uint32_t dim = 0; from != to; dim++) {
        uint32_t extent = net->extent[dim], here = from % extent, there = to % extent;
        uint32_t steps = here > there ? here - there : there - here;
        if (net->kind == NET_TORUS && 2 * steps > extent) steps = extent - steps;
        distance.corners += steps && distance.hops;
        distance.hops += steps;
        from /= extent;
        to /= extent;
    }
    return distance;
}

#endif
