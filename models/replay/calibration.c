/* Reads the message costs that `heddle calibrate` has measured, and sketches any machine in the
 * same terms. */
#include "replay.h"

#include <heddle/sheet.h>

#define MOST_CALIBRATION_BYTES ((size_t)1 << 20)
#define MOST_COST_NS 1e15

enum { BYTES, ONE_WAY, SEND, RECEIVE, GAP, WAITS, NODE_RANKS, NODE_MEMORY, VERSION, COLUMNS };
static const char *const titles[COLUMNS] = {"bytes",      "one_way_ns",       "send_ns",
                                            "receive_ns", "gap_ns",           "waits",
                                            "node_ranks", "node_memory_gb_s", "format_version"};

/* Only the first two columns are needed; a missing one reads as 0. */
static hd_status read_row(hd_sheet *sheet, const int *columns, double *values) {
    for (int i = 0; i < COLUMNS; i++) {
        values[i] = 0;
        if (columns[i] >= 0) HD_TRY(hd_sheet_real(sheet, columns[i], titles[i], 0, &values[i]));
        if (values[i] > MOST_COST_NS)
            return hd_text_error(sheet->text, sheet->error, "%s is above the limit of 1e15",
                                 titles[i]);
    }
    if (columns[VERSION] >= 0 && values[VERSION] != 1)
        return hd_text_error(sheet->text, sheet->error,
                             "format_version %g; this Heddle reads version 1", values[VERSION]);
    return HD_OK;
}

/* The two overheads are measured apart from the whole, so they may add up to more. The receiver's
 * gives way, since only the whole and the sender's can be seen from outside. */
static replay_cost cost_of_row(const double *values) {
    double send = fmin(values[SEND], values[ONE_WAY]);
    double receive = fmin(values[RECEIVE], values[ONE_WAY] - send);
    return (replay_cost){values[BYTES], send, values[ONE_WAY] - receive, receive, values[GAP]};
}

/* These two are the node's, and stand in every row only since a table has no other place. */
static hd_status read_node(const hd_sheet *sheet, const double *values, replay_sketch *sketch) {
    double ranks = values[NODE_RANKS], bandwidth = values[NODE_MEMORY];
    if (sketch->costs.count &&
        (ranks != sketch->node_ranks || bandwidth != sketch->node_memory_gb_s))
        return hd_text_error(sheet->text, sheet->error,
                             "node_ranks and node_memory_gb_s must be the same in every row");
    if (bandwidth > 0 && ranks < 1)
        return hd_text_error(
            sheet->text, sheet->error,
            "node_memory_gb_s needs node_ranks, the number of ranks that share it");
    sketch->node_ranks = ranks;
    sketch->node_memory_gb_s = bandwidth;
    return HD_OK;
}

static hd_status read_rows(hd_sheet *sheet, replay_sketch *sketch, double *eager_limit) {
    replay_cost_table *table = &sketch->costs;
    int columns[COLUMNS];
    HD_TRY(hd_sheet_find_header(sheet, titles[ONE_WAY]));
    for (int i = 0; i < COLUMNS && sheet->width; i++)
        HD_TRY(hd_sheet_column(sheet, titles[i], &columns[i]));
    if (!sheet->width || columns[BYTES] < 0)
        return hd_error_set(
            sheet->error, HD_BAD_INPUT,
            "%s: has no columns bytes and one_way_ns; `mpiexec -n 2 heddle calibrate` "
            "writes such a file",
            sheet->text->name);
    *eager_limit = INFINITY;
    for (double previous = -1;;) {
        double values[COLUMNS];
        HD_TRY(hd_sheet_next(sheet));
        if (!sheet->count) break;
        HD_TRY(read_row(sheet, columns, values));
        HD_TRY(read_node(sheet, values, sketch));
        if (values[BYTES] <= previous)
            return hd_text_error(sheet->text, sheet->error,
                                 "the sizes must rise, and %.15g follows %.15g", values[BYTES],
                                 previous);
        if (table->count == REPLAY_MOST_SIZES)
            return hd_text_error(sheet->text, sheet->error, "more than %d sizes",
                                 REPLAY_MOST_SIZES);
        if (values[WAITS] > 0) *eager_limit = fmin(*eager_limit, fmax(previous, 0));
        table->sizes[table->count++] = cost_of_row(values);
        previous = values[BYTES];
    }
    if (table->count >= 2) return HD_OK;
    return hd_error_set(sheet->error, HD_BAD_INPUT, "%s: a calibration needs at least two sizes",
                        sheet->text->name);
}

/* The latency is the least time on the wire. Whatever a size costs beyond the smallest one is down
 * to bandwidth. A send's gap is at least its extra flight, so that no message overtakes another. */
static void apply_scales(replay_cost_table *table, double latency_scale, double bandwidth_scale) {
    const replay_cost least = table->sizes[0];
    double latency = least.flight - least.send, shortest_flight = INFINITY;
    for (replay_cost *cost = table->sizes; cost < table->sizes + table->count; cost++) {
        cost->send = fmax(least.send + (cost->send - least.send) / bandwidth_scale, 0);
        cost->receive = fmax(least.receive + (cost->receive - least.receive) / bandwidth_scale, 0);
        cost->gap = fmax(least.gap + (cost->gap - least.gap) / bandwidth_scale, 0);
        cost->flight = least.flight + (cost->flight - least.flight) / bandwidth_scale;
        cost->flight = fmax(cost->flight + latency * (latency_scale - 1), cost->send);
        shortest_flight = fmin(shortest_flight, cost->flight);
    }
    for (replay_cost *cost = table->sizes; cost < table->sizes + table->count; cost++)
        cost->gap = fmax(cost->gap, cost->flight - shortest_flight);
}

hd_status replay_read_calibration(replay *model, hd_error *error) {
    hd_text text;
    HD_TRY(hd_text_open(&text, model->calibration, MOST_CALIBRATION_BYTES, error));
    hd_sheet sheet;
    hd_sheet_start(&sheet, &text, error);
    hd_status status = read_rows(&sheet, &model->sketch, &model->params.costs.S);
    hd_text_close(&text);
    if (status == HD_OK)
        apply_scales(&model->sketch.costs, model->latency_scale, model->bandwidth_scale);
    return status;
}

/* The mean route between the cores that are a power of two apart, as in most collectives. */
static void measure_routes(const replay *model, double *hops, double *corners) {
    uint32_t cores = model->params.ranks, routes = 0;
    *hops = *corners = 0;
    for (uint32_t step = 1; step < cores; step *= 2, routes++) {
        net_distance distance = net_distance_between(&model->params.net.topology,
                                                     model->ranks[0].node, model->ranks[step].node);
        *hops += distance.hops;
        *corners += distance.corners;
    }
    if (routes) *hops /= routes, *corners /= routes;
}

static double usual_latency(const replay *model, double bytes) {
    const replay_params *params = &model->params;
    if (params->network == REPLAY_LOGGOPS) return params->costs.L;
    double hops, corners;
    measure_routes(model, &hops, &corners);
    if (params->network == REPLAY_HOPS)
        return hops * params->hop_latency + corners * params->corner_latency;
    const net_params *net = &params->net;
    double forwarding = fmin(bytes, net->packet_bytes) / net->speed[NET_LOCAL];
    return (hops + 2) * net->latency[NET_LOCAL] + (hops + 1) * forwarding;
}

static replay_cost usual_cost(const replay *model, double bytes) {
    const replay_loggops *costs = &model->params.costs;
    bool loggops = model->params.network == REPLAY_LOGGOPS;
    double charged = bytes - 1, on_link = loggops ? 0 : bytes / model->params.net.speed[NET_LOCAL];
    return (replay_cost){
        bytes, costs->o + charged * costs->O, costs->o + usual_latency(model, bytes) + on_link,
        costs->o + charged * fmax(costs->O, costs->G), costs->g + charged * costs->G + on_link};
}

void replay_sketch_machine(replay *model) {
    replay_sketch *sketch = &model->sketch;
    sketch->cpu_speed = model->params.cpu_speed;
    sketch->eager_limit = model->params.costs.S;
    sketch->cpu_waits_for_nic = model->params.network == REPLAY_LOGGOPS;
    if (model->params.network == REPLAY_MEASURED) return;
    /* Costs are linear in the size, but for a bend at one packet. */
    const double sizes[] = {1, fmax(model->params.net.packet_bytes, 2), 0x1p40};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        sketch->costs.sizes[sketch->costs.count++] = usual_cost(model, sizes[i]);
}
