/* Turns options into a machine. */
#include "network.h"

#include <ctype.h>
#include <stdlib.h>

static hd_status too_large(hd_error *error) {
    return hd_error_set(error, HD_BAD_INPUT,
                        "the machine would have more than %.0f nodes or switches; make it smaller",
                        NET_MAX_NODES);
}

static uint64_t dragonfly_nodes(uint64_t routers) {
    uint64_t in_group = routers * (routers / 2);
    return in_group * (in_group + 1);
}

static hd_status shape_dragonfly(net_topology *net, net_options *options, hd_error *error) {
    if (!options->routers) {
        options->routers = 2;
        while (dragonfly_nodes(options->routers) < options->nodes) options->routers += 2;
    }
    if ((double)dragonfly_nodes(options->routers) > NET_MAX_NODES) return too_large(error);
    net->routers = (uint32_t)options->routers;
    net->node_ports = net->routers / 2;
    net->groups = net->routers * net->node_ports + 1;
    net->switches = net->edge_switches = net->groups * net->routers;
    net->ports = 2 * net->node_ports + net->routers - 1;
    return HD_OK;
}

static hd_status shape_tree(net_topology *net, const net_options *options, hd_error *error) {
    uint64_t width = 1;
    for (net->levels = 1; width * options->radix < options->nodes; net->levels++)
        width *= options->radix;
    if (fmax((double)options->radix, net->levels) * (double)width > NET_MAX_NODES)
        return too_large(error);
    net->node_ports = (uint32_t)options->radix;
    net->ports = 2 * net->node_ports;
    net->edge_switches = (uint32_t)width;
    net->switches = net->edge_switches * net->levels;
    return HD_OK;
}

static hd_status parse_dims(net_topology *net, const char *dims, hd_error *error) {
    for (const char *at = dims; isdigit((unsigned char)*at) && net->dims < NET_MAX_DIMS;) {
        char *end;
        uint64_t extent = strtoull(at, &end, 10);
        if ((double)extent > NET_MAX_NODES) return too_large(error);
        if (!extent) break;
        net->extent[net->dims++] = (uint32_t)extent;
        if (!*end) return HD_OK;
        if (!strchr("xX,", *end)) break;
        at = end + 1;
    }
    return hd_error_set(error, HD_BAD_INPUT,
                        "--dims %s is no shape; give 1 to %d positive sizes, such as 8x8x16", dims,
                        NET_MAX_DIMS);
}

/* Powers of two fill a box exactly; other counts get the nearest thing to a cube. */
static void choose_dims(net_topology *net, uint64_t nodes) {
    bool doubles = (nodes & (nodes - 1)) == 0;
    uint32_t *extent = net->extent;
    net->dims = 3;
    extent[0] = extent[1] = extent[2] = 1;
    for (uint32_t dim = 0; (uint64_t)extent[0] * extent[1] * extent[2] < nodes; dim = (dim + 1) % 3)
        extent[dim] += doubles ? extent[dim] : 1;
}

static hd_status shape_grid(net_topology *net, const net_options *options, hd_error *error) {
    if (net->kind == NET_HYPERCUBE) {
        if (options->nodes > 1u << NET_MAX_DIMS)
            return hd_error_set(error, HD_BAD_INPUT, "a hypercube has at most %u nodes",
                                1u << NET_MAX_DIMS);
        do net->extent[net->dims++] = 2;
        while (1u << net->dims < options->nodes);
    } else if (options->dims) {
        HD_TRY(parse_dims(net, options->dims, error));
    } else {
        choose_dims(net, options->nodes);
    }
    double switches = 1;
    for (uint32_t dim = 0; dim < net->dims; dim++) switches *= net->extent[dim];
    if (switches > NET_MAX_NODES) return too_large(error);
    net->switches = net->edge_switches = (uint32_t)switches;
    net->node_ports = 1;
    net->ports = 1 + net->dims * (net->kind == NET_HYPERCUBE ? 1 : 2);
    return HD_OK;
}

static hd_status refuse_foreign_options(int kind, hd_setup *setup) {
    const struct {
        const char *option, *topology;
        bool applies;
    } rules[] = {{"routers", "dragonfly", kind == NET_DRAGONFLY},
                 {"global-speed", "dragonfly", kind == NET_DRAGONFLY},
                 {"global-latency", "dragonfly", kind == NET_DRAGONFLY},
                 {"dims", "torus or mesh", kind == NET_TORUS || kind == NET_MESH},
                 {"radix", "fat-tree", kind == NET_FAT_TREE}};
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++)
        if (!rules[i].applies && hd_given(setup, rules[i].option))
            return hd_error_set(hd_setup_error(setup), HD_BAD_INPUT,
                                "--%s needs --topology %s; --nodes sizes any topology",
                                rules[i].option, rules[i].topology);
    return HD_OK;
}

/* The fewest virtual channels with which the routing cannot deadlock. */
static uint32_t channels_needed(int kind, bool adaptive) {
    if (kind == NET_FAT_TREE) return 1;
    return (kind == NET_DRAGONFLY || kind == NET_TORUS ? 2u : 1u) + adaptive;
}

hd_status net_configure(net_params *net, net_options *options, uint64_t nodes, hd_setup *setup) {
    hd_error *error = hd_setup_error(setup);
    int kind = options->topology;
    bool adaptive = options->routing == NET_ADAPTIVE;
    uint64_t asked = options->nodes;
    HD_TRY(refuse_foreign_options(kind, setup));
    *net = (net_params){.topology.kind = (uint32_t)kind,
                        .speed = {options->link_speed, options->global_speed},
                        .latency = {options->link_latency, options->global_latency},
                        .adaptive = adaptive,
                        .channels = channels_needed(kind, adaptive),
                        .buffer = (uint32_t)options->buffer,
                        .packet_bytes = (uint32_t)options->packet_bytes};
    net_topology *topology = &net->topology;
    if (!asked) options->nodes = nodes;
    HD_TRY(kind == NET_DRAGONFLY  ? shape_dragonfly(topology, options, error)
           : kind == NET_FAT_TREE ? shape_tree(topology, options, error)
                                  : shape_grid(topology, options, error));
    options->nodes = topology->nodes = topology->edge_switches * topology->node_ports;
    if (topology->nodes >= asked) return HD_OK;
    return hd_error_set(error, HD_BAD_INPUT, "--%s gives %u nodes, fewer than --nodes %llu",
                        options->dims ? "dims" : "routers", topology->nodes,
                        (unsigned long long)asked);
}

static uint64_t larger(uint64_t a, uint64_t b) { return a > b ? a : b; }

hd_status net_add_lps(const net_params *net, const hd_kind *node, hd_setup *setup) {
    const net_topology *topology = &net->topology;
    uint64_t channels =
        topology->node_ports + (topology->ports - topology->node_ports) * net->channels;
    uint64_t switch_bytes = sizeof(net_history) + topology->ports * sizeof(net_port) +
                            channels * net->buffer * sizeof(net_held);
    hd_kind kind = *node;
    kind.name = "switch or node";
    kind.count = (uint64_t)topology->switches + topology->nodes;
    HD_TRY(hd_require_memory(setup, (double)kind.count * 16));
    uint64_t *sizes = malloc(kind.count * sizeof *sizes);
    if (!sizes) return hd_out_of_memory(hd_setup_error(setup));
    for (uint32_t i = 0; i < kind.count; i++) {
        net_role role = net_role_of(net, net->first_lp + i);
        if (!role.is_node) sizes[i] = switch_bytes;
        else sizes[i] = node->storage_sizes ? node->storage_sizes[role.index] : 0;
    }
    kind.storage_sizes = sizes;
    kind.state_bytes = larger(kind.state_bytes, sizeof(fifo_pool));
    kind.max_sends = larger(kind.max_sends, NET_SWITCH_SENDS);
    kind.max_journal = larger(kind.max_journal, NET_SWITCH_JOURNAL);
    hd_add_kind(setup, &kind);
    free(sizes);
    return HD_OK;
}
