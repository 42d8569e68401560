#include "capacity.h"
#include "handlers.h"
#include "paths.h"

#include <stdio.h>
#include <stdlib.h>

enum { MOST_VEHICLES = 1 << 28 };

/* Paths to every zone take a few hundredths of a second up to this many nodes times zones. */
enum { FEW_TURNS = 1 << 18 };

/* Congestion stretches a period by a small factor. A link that needs this many periods to let its
 * vehicles out has a capacity in other terms than the trips, or none at all. */
enum { ABSURD_OVERLOAD = 10 };

typedef struct {
    char *net_path, *trips_path, *flows_path;
    bool free_flow, all_zones;
    double period, time_unit, scale;

    tntp_network network;
    hd_output *flows;
    uint64_t vehicles;
    double intrazonal, unreachable;
    double trips, travel_time, waiting;
    uint64_t closed_links, placeholder_capacities;
    const tntp_link *bottleneck; /* the link that needs longest to let its vehicles out */
    double bottleneck_hours;
} roads;

/* What set-up builds, and the engine then copies. */
typedef struct {
    tntp_trips trips;
    roads_link *links;
    roads_pair *pairs;
    uint32_t *turns;        /* a row for each node, and a column for each of `destinations` */
    uint32_t *destinations; /* zones */
    uint32_t *column_of;    /* by zone */
    uint32_t columns;
} tables;

#define FIELD(name) offsetof(roads, name)

static const hd_option options[] = {
    {"net", HD_OPTION_TEXT, FIELD(net_path), NULL, "the network, a TNTP file"},
    {"trips", HD_OPTION_TEXT, FIELD(trips_path), NULL, "the trip table, a TNTP file"},
    {"free-flow", HD_OPTION_FLAG, FIELD(free_flow), NULL, "links have no queues"},
    {"time-unit", HD_OPTION_REAL, FIELD(time_unit), "minutes",
     "the unit of the network's times and of all others: a word, or a number of seconds",
     .words = "seconds|minutes|hours", .min = 1e-6, .max = 1e9},
    {"period", HD_OPTION_REAL, FIELD(period), "hour", "vehicles leave at random over this time",
     .words = "hour", .max = 1e15},
    {"scale", HD_OPTION_REAL, FIELD(scale), "1",
     "vehicles for each trip: 0.1 sends a tenth as many, ten times as heavy", .max = 1e6,
     .positive = true},
    {"all-zones", HD_OPTION_FLAG, FIELD(all_zones), NULL,
     "find paths to unused zones too, as a checkpoint of version 1 has them"},
    {"flows", HD_OPTION_TEXT, FIELD(flows_path), NULL,
     "writes each link's volume and mean wait to this CSV file"},
    {0}};

static double one_hour(const roads *model) {
    double unit = model->time_unit; /* the words are -1, -2 and -3 */
    return 3600 / (unit == -1 ? 1 : unit == -2 ? 60 : unit == -3 ? 3600 : unit);
}

static hd_status describe_links(roads *model, const tables *t, hd_setup *setup) {
    double least_time = INFINITY;
    for (uint32_t id = 0; id < model->network.link_count; id++) {
        const tntp_link *link = &model->network.links[id];
        bool closed = isinf(link->time), has_queue = !model->free_flow && !closed;
        double capacity = has_queue ? roads_capacity(link) : (double)INFINITY;
        if (capacity < 1e-9)
            return hd_error_set(hd_setup_error(setup), HD_BAD_INPUT,
                                "%s:%llu: a link of capacity %g lets no vehicle out; give it a "
                                "capacity, or use --free-flow",
                                model->net_path, (unsigned long long)link->line, link->capacity);
        model->closed_links += closed;
        model->placeholder_capacities += has_queue && capacity != link->capacity;
        t->links[id] = (roads_link){.time = link->time,
                                    .headway = one_hour(model) / capacity,
                                    .turns = (uint64_t)link->to * t->columns};
        least_time = fmin(least_time, link->time);
    }
    hd_set_lookahead(setup, isinf(least_time) ? 0 : least_time);
    return HD_OK;
}

/* Gives a column to each zone that trips go to. Where that would save little, every zone has one,
 * so that the table is the one in checkpoints of version 1. */
static hd_status choose_destinations(const roads *model, tables *t, hd_error *error) {
    const tntp_network *network = &model->network;
    t->destinations = calloc(network->zones, sizeof *t->destinations);
    t->column_of = calloc(network->zones, sizeof *t->column_of);
    bool *used = calloc(network->zones, sizeof *used);
    if (!t->destinations || !t->column_of || !used) {
        free(used);
        return hd_out_of_memory(error);
    }
    uint32_t used_count = 0;
    for (size_t i = 0; i < t->trips.count; i++) {
        used_count += !used[t->trips.pairs[i].destination];
        used[t->trips.pairs[i].destination] = true;
    }
    bool all = model->all_zones || 2 * used_count > network->zones ||
               (uint64_t)network->nodes * network->zones <= FEW_TURNS;
    for (uint32_t zone = 0; zone < network->zones; zone++) {
        if (!all && !used[zone]) continue;
        t->column_of[zone] = t->columns;
        t->destinations[t->columns++] = zone;
    }
    free(used);
    return HD_OK;
}

static uint32_t first_link(const tables *t, const tntp_pair *pair) {
    return t->turns[(size_t)pair->origin * t->columns + t->column_of[pair->destination]];
}

static double vehicles_for(const roads *model, const tntp_pair *pair) {
    return fmax(ceil(pair->demand * model->scale), 1);
}

/* Counts the pairs that start on each link, and the trips that never start. */
static hd_status count_pairs(roads *model, tables *t, hd_error *error) {
    double vehicles = 0;
    for (size_t i = 0; i < t->trips.count; i++) {
        const tntp_pair *pair = &t->trips.pairs[i];
        uint32_t link = first_link(t, pair);
        if (pair->origin == pair->destination) {
            model->intrazonal += pair->demand;
        } else if (link == ROADS_NO_LINK) {
            model->unreachable += pair->demand;
        } else {
            t->links[link].pairs++;
            vehicles += vehicles_for(model, pair);
        }
    }
    if (vehicles > MOST_VEHICLES)
        return hd_error_set(error, HD_BAD_INPUT,
                            "%s makes %.0f vehicles, and the limit is %d; lower --scale",
                            model->trips_path, vehicles, MOST_VEHICLES);
    model->vehicles = (uint64_t)vehicles;
    return HD_OK;
}

/* Groups the pairs by their first link, and returns the most vehicles that start on one. */
static uint64_t group_pairs(const roads *model, tables *t) {
    uint32_t end = 0;
    for (uint32_t id = 0; id < model->network.link_count; id++)
        t->links[id].first_pair = end += t->links[id].pairs;
    for (size_t i = t->trips.count; i--;) {
        const tntp_pair *pair = &t->trips.pairs[i];
        uint32_t link = first_link(t, pair);
        if (link == ROADS_NO_LINK) continue;
        double vehicles = vehicles_for(model, pair);
        t->pairs[--t->links[link].first_pair] = (roads_pair){
            pair->demand / vehicles, t->column_of[pair->destination], (uint32_t)vehicles};
    }
    uint64_t most = 0;
    for (uint32_t id = 0; id < model->network.link_count; id++) {
        uint64_t vehicles = 0;
        for (uint32_t i = 0; i < t->links[id].pairs; i++)
            vehicles += t->pairs[t->links[id].first_pair + i].vehicles;
        if (vehicles > most) most = vehicles;
    }
    return most;
}

static hd_status build(roads *model, tables *t, hd_setup *setup) {
    hd_error *error = hd_setup_error(setup);
    const tntp_network *network = &model->network;
    HD_TRY(tntp_read_network(model->net_path, &model->network, error));
    HD_TRY(tntp_read_trips(model->trips_path, network, &t->trips, error));
    HD_TRY(choose_destinations(model, t, error));
    size_t turn_bytes = (size_t)network->nodes * t->columns * sizeof *t->turns;
    HD_TRY(hd_require_memory(setup, 2.0 * (double)turn_bytes));
    t->turns = malloc(turn_bytes ? turn_bytes : 1);
    t->links = calloc(network->link_count, sizeof *t->links);
    t->pairs = calloc(t->trips.count + 1, sizeof *t->pairs);
    if (!t->turns || !t->links || !t->pairs) return hd_out_of_memory(error);
    HD_TRY(describe_links(model, t, setup));
    HD_TRY(roads_find_paths(network, t->destinations, t->columns, t->turns, error));
    HD_TRY(count_pairs(model, t, error));
    hd_add_kind(setup, &(hd_kind){.name = "link",
                                  .count = network->link_count,
                                  .state_bytes = sizeof(roads_state),
                                  .max_sends = 1,
                                  .max_start_sends = group_pairs(model, t)});
    hd_set_table(setup, ROADS_LINKS, t->links, network->link_count * sizeof *t->links);
    hd_set_table(setup, ROADS_PAIRS, t->pairs, t->trips.count * sizeof *t->pairs);
    hd_set_table(setup, ROADS_TURNS, t->turns, turn_bytes);
    hd_expect_events(setup, (double)model->vehicles);
    return HD_OK;
}

static hd_status setup(void *self, hd_setup *setup) {
    roads *model = self;
    if (!model->net_path || !model->trips_path)
        return hd_error_set(hd_setup_error(setup), HD_BAD_INPUT,
                            "roads needs --net FILE and --trips FILE, both in TNTP format");
    if (model->period < 0) model->period = one_hour(model);
    hd_set_params(setup, &(roads_params){.tick = model->period * 0x1p-32}, sizeof(roads_params));
    model->flows = hd_open_output(setup, model->flows_path);
    tables t = {0};
    hd_status status = build(model, &t, setup);
    free(t.trips.pairs);
    free(t.links);
    free(t.pairs);
    free(t.turns);
    free(t.destinations);
    free(t.column_of);
    return status;
}

static void collect(void *self, hd_lp_id lp, const void *state, const void *storage) {
    (void)storage;
    roads *model = self;
    const roads_state *sums = state;
    model->trips += sums->trips;
    model->travel_time += sums->travel_time;
    model->waiting += sums->waiting;
    const tntp_link *link = &model->network.links[lp];
    double hours = model->free_flow ? 0 : sums->volume / roads_capacity(link);
    if (hours > model->bottleneck_hours) {
        model->bottleneck = link;
        model->bottleneck_hours = hours;
    }
    if (lp == 0) hd_print(model->flows, "from,to,free_flow_time,volume,mean_wait,version\n");
    hd_print(model->flows, "%llu,%llu,%.12g,%.12g,%.12g,1\n",
             (unsigned long long)tntp_node_id(&model->network, link->from),
             (unsigned long long)tntp_node_id(&model->network, link->to), link->time, sums->volume,
             sums->volume > 0 ? sums->waiting / sums->volume : 0);
}

static void warn_of_overload(const roads *model, hd_report *report) {
    if (model->bottleneck_hours <= ABSURD_OVERLOAD * fmax(model->period / one_hour(model), 1))
        return;
    char warning[400];
    snprintf(warning, sizeof warning,
             "the link on line %llu needs %.3g hours to let its vehicles out, at %g an hour; if "
             "capacities are placeholders use --free-flow, and if the trips are for a longer time "
             "set --period",
             (unsigned long long)model->bottleneck->line, model->bottleneck_hours,
             roads_capacity(model->bottleneck));
    hd_report_text(report, "warning", warning);
}

static hd_status report(void *self, hd_report *report, hd_error *error) {
    (void)error;
    const roads *model = self;
    hd_report_real(report, "trips", model->trips);
    hd_report_real(report, "mean_travel_time", model->travel_time / model->trips);
    hd_report_real(report, "total_wait", model->waiting);
    hd_report_count(report, "vehicles", model->vehicles);
    hd_report_real(report, "intrazonal_trips", model->intrazonal);
    hd_report_real(report, "unreachable_trips", model->unreachable);
    if (model->closed_links) hd_report_count(report, "closed_links", model->closed_links);
    if (model->placeholder_capacities)
        hd_report_count(report, "placeholder_capacities", model->placeholder_capacities);
    warn_of_overload(model, report);
    return HD_OK;
}

static void release(void *self) { tntp_free_network(&((roads *)self)->network); }

const hd_model roads_model = {.name = "roads",
                              .summary = "queues on a real road network, from TNTP files",
                              .kernels = &roads_kernels,
                              .options = options,
                              .size = sizeof(roads),
                              .setup = setup,
                              .collect = collect,
                              .report = report,
                              .release = release};
