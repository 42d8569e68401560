/* Measures a machine file's costs with PHOLD runs that each bring one of them out; or, under
 * mpiexec, the cost of messages and the bandwidth of memory, for replays and emulations. */

#include "cli/arguments.h"
#include "cli/calibrate/memory.h"
#include "cli/calibrate/network.h"
#include "host/api/hardware.h"
#include "host/net/virtual/machine.h"

#include <heddle/save.h>

#include <math.h>
#include <stdlib.h>

typedef struct {
    char *out;
    int backend;
    double effort;
} calibrate_options;

static const hd_option options[] = {{"out", HD_OPTION_TEXT, offsetof(calibrate_options, out),
                                     .help = "file to write; without it, standard output"},
                                    {"backend", HD_OPTION_CHOICE,
                                     offsetof(calibrate_options, backend), "auto",
                                     "devices to measure", .words = "auto|cuda|cpu"},
                                    {"effort", HD_OPTION_REAL, offsetof(calibrate_options, effort),
                                     "1", "scales how long the runs take", .min = 0.01, .max = 100},
                                    {0}};

typedef struct {
    hd_cli *cli;
    const hd_model *phold;
    const char *backend;
    double effort;
} bench;

typedef struct {
    double seconds, events, steps, reductions, remote_bytes; /* counts are for one device */
} sample;

static hd_status set_number(hd_sim *sim, const char *name, double value) {
    char text[32];
    snprintf(text, sizeof text, "%.17g", value);
    return hd_sim_set(sim, name, text);
}

typedef struct {
    double devices, lps, end, heavy_work;
} workload;

static hd_status run_once(bench *state, hd_sim *sim, workload load, sample *result) {
    HD_TRY(hd_sim_set(sim, "backend", state->backend));
    HD_TRY(hd_sim_set(sim, "sync", "conservative"));
    HD_TRY(hd_sim_set(sim, "preset", "work"));
    HD_TRY(set_number(sim, "window", 0.1));
    HD_TRY(set_number(sim, "devices", load.devices));
    HD_TRY(set_number(sim, "lps", load.lps));
    HD_TRY(set_number(sim, "end", fmax(load.end * state->effort, 1)));
    HD_TRY(set_number(sim, "heavy-work", load.heavy_work));
    HD_TRY(hd_sim_run(sim));
    *result =
        (sample){hd_sim_number(sim, "seconds"), hd_sim_number(sim, "spread.committed.mean"),
                 hd_sim_number(sim, "spread.steps.mean"), hd_sim_number(sim, "gvt.reductions"),
                 hd_sim_number(sim, "spread.remote.mean") * sizeof(hd_event)};
    return HD_OK;
}

enum { TINY, LIGHT, HEAVY, TINY_PAIR, LIGHT_PAIR, WORKLOADS };
enum { TURNS = 5, HEAVY_WORK = 200 };

static int by_seconds(const void *left, const void *right) {
    double a = ((const sample *)left)->seconds, b = ((const sample *)right)->seconds;
    return (a > b) - (a < b);
}

/* Costs are differences between workloads, so these take turns: a spell of noise then hits them
 * alike. Each gives its median run. */
static hd_status measure(bench *state, const workload *loads, size_t count, sample *results) {
    sample runs[WORKLOADS][TURNS] = {0};
    for (size_t i = 0; i < count * TURNS; i++) {
        hd_sim *sim = hd_sim_new(state->phold);
        if (!sim) return hd_out_of_memory(&state->cli->error);
        hd_status status = run_once(state, sim, loads[i % count], &runs[i % count][i / count]);
        status = hd_sim_status(state->cli, sim, status);
        hd_sim_free(sim);
        HD_TRY(status);
    }
    for (size_t i = 0; i < count; i++) {
        qsort(runs[i], TURNS, sizeof(sample), by_seconds);
        results[i] = runs[i][TURNS / 2];
    }
    return HD_OK;
}

/* A GPU is taken to run 16,384 LPs at once, which matters only for steps too small to fill it. */
static hd_status calibrate_machine(bench *state, uint32_t devices, bool gpu, hd_machine *machine) {
    double lps = gpu ? 1 << 20 : 16384, lanes = gpu ? 16384 : 1, tiny_end = gpu ? 50 : 2000;
    const workload loads[WORKLOADS] = {{1, 1, tiny_end, 1},
                                       {1, lps, 20, 1},
                                       {1, lps, 20, 1 + HEAVY_WORK},
                                       {2, 4, tiny_end / 4, 1},
                                       {2, lps, 20, 1}};
    sample runs[WORKLOADS] = {0};
    HD_TRY(measure(state, loads, devices < 2 ? TINY_PAIR : WORKLOADS, runs));
    sample tiny = runs[TINY], light = runs[LIGHT];
    double each = light.seconds / light.events;
    double step = fmax(tiny.seconds - each * tiny.events, 0) / tiny.steps;
    double work = fmax(runs[HEAVY].seconds - light.seconds, 0) / (light.events * HEAVY_WORK / 10);
    double event = fmax(each - work - step * light.steps / light.events, each / 10);
    *machine = (hd_machine){.step = step,
                            .event = event * lanes,
                            .work = work * lanes,
                            .undo = 4 * event * lanes,
                            .decision = 2e-7,
                            .lanes = lanes,
                            .devices_per_node = devices,
                            .slow_factor = 1,
                            .scale = 1};
    if (devices < 2) return HD_OK;

    /* Two devices with almost nothing to do wait for reductions; with much, they pay for bytes. */
    tiny = runs[TINY_PAIR];
    sample pair = runs[LIGHT_PAIR];
    double wait = fmax(tiny.seconds - each * tiny.events - step * tiny.steps, 0) / tiny.reductions;
    machine->reduction = machine->message = machine->node_message = wait;
    machine->pack =
        fmax(pair.seconds - light.seconds / 2 - wait * pair.reductions, 0) / pair.remote_bytes;
    return HD_OK;
}

static hd_status write_file(hd_cli *cli, const char *path, const hd_machine *machine,
                            const hd_device_info *device) {
    hd_save save = {.file = stdout};
    if (path) HD_TRY(hd_save_begin(&save, path, &cli->error));
    fprintf(save.file,
            "# Measured by Heddle %s on %s.\n# Links between nodes are not measured: set message "
            "and byte for yours.\n",
            hd_version(), device->name);
    hd_machine_write(machine, save.file);
    return path ? hd_save_end(&save, HD_OK, &cli->error) : HD_OK;
}

static hd_status calibrate_with(hd_cli *cli, const calibrate_options *values) {
    enum { AUTO, CUDA, CPU };
    const hd_model *phold = hd_find_model(cli->models, "phold");
    if (!phold)
        return hd_error_set(&cli->error, HD_BAD_INPUT,
                            "calibrate needs PHOLD; use the heddle program");
    hd_gpus gpus = hd_find_gpus(values->backend == CPU ? NULL : phold);
    bool found = gpus.count > 0;
    bench state = {cli, phold, found || values->backend == CUDA ? "cuda" : "cpu", values->effort};
    hd_machine machine;
    HD_TRY(calibrate_machine(&state, found ? gpus.count : hd_core_count(), found, &machine));
    hd_device_info device;
    if (found) hd_describe_gpu(&gpus, 0, &device);
    else hd_describe_cpu(&device);
    return write_file(cli, values->out, &machine, &device);
}

static void write_timing(FILE *file, const hd_network_timing *timing, hd_memory_timing memory,
                         uint32_t ranks) {
    char library[128];
    fprintf(file, "# Measured by Heddle %s with %s between rank 0 on %s and rank %u on %s.\n",
            hd_version(), hd_mpi_name(library, sizeof library), timing->hosts[0], ranks - 1,
            timing->hosts[1]);
    fputs("bytes,one_way_ns,send_ns,receive_ns,gap_ns,waits,"
          "node_ranks,node_memory_gb_s,format_version\n",
          file);
    for (const hd_message_timing *size = timing->sizes; size < timing->sizes + timing->count;
         size++)
        fprintf(file, "%d,%.0f,%.0f,%.0f,%.0f,%d,%d,%.2f,1\n", size->bytes, size->one_way,
                size->send, size->receive, size->gap, size->waits, memory.ranks, memory.gb_per_s);
}

/* The ranks agree first, so that none measures alone after another has refused its options. */
static hd_status calibrate_network(hd_cli *cli, const calibrate_options *values,
                                   bool backend_given) {
    if (backend_given)
        hd_error_record(&cli->error, HD_BAD_INPUT,
                        "--backend is for measuring devices, without mpiexec; under mpiexec, "
                        "calibrate measures the network");
    hd_ranks *ranks;
    HD_TRY(hd_ranks_open(&ranks, &cli->rank, &cli->error));
    hd_status status = hd_ranks_agree(ranks, &cli->error);
    hd_ranks_close(ranks);
    HD_TRY(status);
    hd_memory_timing memory;
    HD_TRY(hd_time_memory(values->effort, &memory, &cli->error));
    hd_network_timing timing;
    HD_TRY(hd_time_network(values->effort, &timing, &cli->error));
    if (cli->rank.rank != 0) return HD_OK;
    const double undisturbed_share =
        0.9; /* MPI waits by spinning, so a rank never gives its CPU up */
    if (timing.cpu_share < undisturbed_share)
        fprintf(stderr,
                "warning: a rank had its CPU for only %.0f%% of the time, so the costs may be too "
                "high; measure on idle cores\n",
                100 * timing.cpu_share);
    hd_save save = {.file = stdout};
    if (values->out) HD_TRY(hd_save_begin(&save, values->out, &cli->error));
    write_timing(save.file, &timing, memory, cli->rank.count);
    return values->out ? hd_save_end(&save, HD_OK, &cli->error) : HD_OK;
}

extern const hd_command hd_command_calibrate;

static hd_status calibrate(hd_cli *cli) {
    if (hd_wants_help(cli)) {
        if (cli->rank.rank != 0) return HD_OK;
        hd_print_usage(cli, &hd_command_calibrate);
        hd_print_options("Options", options);
        return HD_OK;
    }
    calibrate_options values = {0};
    hd_options own;
    hd_status status = hd_options_init(&own, options, &values, &cli->error);
    if (status == HD_OK) status = hd_parse_arguments(cli, 0, &own, 1, NULL, NULL);
    if (cli->rank.count > 1)
        status = calibrate_network(cli, &values, hd_options_given(&own, "backend"));
    else if (status == HD_OK) status = calibrate_with(cli, &values);
    hd_options_fini(&own);
    return status;
}

const hd_command hd_command_calibrate = {
    "calibrate",
    "[--out FILE]",
    "measure the devices for --virtual or, under mpiexec, the network for replays",
    60,
    calibrate,
    true};
