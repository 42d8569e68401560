/* Runs an MPI program on emulated ranks, and replays its trace to predict its time. */
#include "base/system.h"
#include "cli/arguments.h"
#include "cli/emulate/prediction.h"
#include "cli/emulate/program.h"
#include "models/replay/replay.h"
#include "models/replay/trace_format.h"

#include <heddle/save.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { COMPUTE_CPU, COMPUTE_FIXED };

/* A profile takes 32 bytes for each operation, and slows the replay by about half. */
enum { MOST_OPS_PROFILED = 20000000 };

typedef struct {
    uint64_t ranks, stack_bytes, memory_bytes;
    int compute;
    double step_ns, memory_bandwidth;
    char *result;
} emulate_options;

#define FIELD(name) offsetof(emulate_options, name)

static const hd_option options[] = {
    {"ranks", HD_OPTION_COUNT, FIELD(ranks), NULL, "MPI ranks to emulate", .min = 1,
     .max = REPLAY_MAX_RANKS},
    {"result", HD_OPTION_TEXT, FIELD(result), NULL, "write the replay's JSON to this file"},
    {"compute", HD_OPTION_CHOICE, FIELD(compute), "cpu",
     "time computation by the CPU clock, or give each stretch between calls --compute-ns, so that "
     "runs repeat exactly",
     .words = "cpu|fixed"},
    {"compute-ns", HD_OPTION_REAL, FIELD(step_ns), "1000", "of a stretch under --compute fixed",
     .max = 1e12},
    {"memory-bandwidth", HD_OPTION_REAL, FIELD(memory_bandwidth), "auto",
     "GB/s that the target's memory gives each rank; auto takes it from --calibration, or is inf",
     .words = "auto", .min = 1e-6, .max = INFINITY},
    {"stack", HD_OPTION_BYTES, FIELD(stack_bytes), "8M",
     "of each rank; only what it uses takes memory", .min = 64 << 10, .max = 0x1p34},
    {"program-memory", HD_OPTION_BYTES, FIELD(memory_bytes), "auto",
     "the most that all ranks together may hold; auto is nine tenths of what is available",
     .words = "auto", .positive = true},
    {0}};

typedef struct {
    hd_cli *cli;
    char **program; /* with its arguments */
    emulate_options values;
    hd_options own;
    hd_sim *survey; /* a replay of idle ranks, which is only set up */
    hd_sim *replay;
    emu_launch *launch;
    size_t launch_bytes;
    int trace_file;
} emulation;

/* Options end at `--`, or at the first word that is neither an option nor its value. */
static int count_options(const hd_cli *cli, const hd_options *sets, size_t set_count) {
    int count = 0;
    while (count < cli->count && strncmp(cli->arguments[count], "--", 2) == 0 &&
           cli->arguments[count][2]) {
        bool takes_value = !strchr(cli->arguments[count], '=');
        for (size_t i = 0; i < set_count; i++) {
            const hd_option *option = hd_options_find(&sets[i], cli->arguments[count] + 2);
            if (option && option->type == HD_OPTION_FLAG) takes_value = false;
        }
        count++;
        count += takes_value && count < cli->count && strncmp(cli->arguments[count], "--", 2) != 0;
    }
    return count;
}

static hd_status new_replay(emulation *e, const hd_model *model, hd_sim **sim) {
    hd_cli *cli = e->cli;
    *sim = hd_sim_new(model);
    if (!*sim) return hd_out_of_memory(&cli->error);
    hd_sim_keep_local(*sim);
    hd_options sets[1 + HD_SIM_OPTION_SETS] = {e->own};
    memcpy(sets + 1, hd_sim_options(*sim), HD_SIM_OPTION_SETS * sizeof *sets);
    int all = cli->count, count = count_options(cli, sets, 1 + HD_SIM_OPTION_SETS);
    e->program = cli->arguments + count + (count < all && strcmp(cli->arguments[count], "--") == 0);
    cli->count = count;
    hd_status status = hd_parse_arguments(cli, 0, sets, 1 + HD_SIM_OPTION_SETS, NULL, NULL);
    cli->count = all;
    e->own = sets[0];
    memcpy(hd_sim_options(*sim), sets + 1, HD_SIM_OPTION_SETS * sizeof *sets);
    return status;
}

/* The options of `run replay` that make no sense for a new trace. */
static const char *const for_saved_traces[] = {"trace", "region", "as-compute", "resume", NULL};

static hd_status check_options(emulation *e) {
    hd_error *error = &e->cli->error;
    const hd_options *sets = hd_sim_options(e->replay);
    if (!e->values.ranks || !*e->program)
        return hd_error_set(error, HD_BAD_INPUT,
                            "name the ranks and a program: %s emulate --ranks N -- PROGRAM ARGS...",
                            e->cli->program);
    if (e->values.compute != COMPUTE_FIXED && hd_options_given(&e->own, "compute-ns"))
        return hd_error_set(error, HD_BAD_INPUT, "--compute-ns needs --compute fixed");
    if (e->values.compute == COMPUTE_FIXED && hd_options_given(&e->own, "memory-bandwidth"))
        return hd_error_set(error, HD_BAD_INPUT, "--memory-bandwidth needs --compute cpu");
    for (size_t i = 0; for_saved_traces[i]; i++)
        if (hd_options_given(&sets[0], for_saved_traces[i]) ||
            hd_options_given(&sets[1], for_saved_traces[i]))
            return hd_error_set(
                error, HD_BAD_INPUT,
                "--%s is for `run replay`; emulate makes a new trace, which --save-trace keeps",
                for_saved_traces[i]);
    const replay *model = sets->values;
    const char *const outputs[] = {e->values.result, model->timeline, model->critical_path,
                                   model->save_trace, model->network.links};
    const char *const inputs[] = {*e->program, model->calibration, model->mapping,
                                  model->placement};
    for (size_t i = 0; i < sizeof outputs / sizeof *outputs; i++)
        if (outputs[i])
            HD_TRY(hd_check_output(outputs[i], inputs, sizeof inputs / sizeof *inputs, error));
    return HD_OK;
}

/* A job with fewer cores than the calibrated node leaves more to each. One alone is not slowed by
 * others, and is timed as it is. */
static double memory_bandwidth(const emulate_options *values, const replay *machine) {
    if (values->memory_bandwidth > 0) return values->memory_bandwidth;
    const replay_sketch *sketch = &machine->sketch;
    double sharers = fmin(sketch->node_ranks, machine->params.ranks);
    return sharers > 1 && sketch->node_memory_gb_s > 0 ? sketch->node_memory_gb_s / sharers
                                                       : INFINITY;
}

static hd_status describe_job(emulation *e, const replay *machine) {
    const emulate_options *values = &e->values;
    e->launch_bytes = sizeof *e->launch + values->ranks * sizeof(replay_seat);
    emu_launch *launch = e->launch = calloc(1, e->launch_bytes);
    if (!launch) return hd_out_of_memory(&e->cli->error);
    launch->version = EMU_LAUNCH_VERSION;
    launch->running_rank = EMU_NO_RANK;
    launch->ranks = (uint32_t)values->ranks;
    launch->fixed_steps = values->compute == COMPUTE_FIXED;
    launch->step_ns = values->step_ns;
    launch->stack_bytes = values->stack_bytes;
    launch->memory_bytes =
        values->memory_bytes ? values->memory_bytes : hd_available_memory() / 10 * 9;
    launch->memory_bandwidth = memory_bandwidth(values, machine);
    launch->machine = machine->sketch;
    bool has_nodes =
        machine->params.network == REPLAY_HOPS || machine->params.network == REPLAY_PACKETS;
    for (uint32_t rank = 0; rank < launch->ranks; rank++) {
        uint32_t core = replay_core_of(&machine->cores, rank);
        launch->seats[rank] = (replay_seat){core, has_nodes ? machine->ranks[core].node : core};
    }
    return HD_OK;
}

/* Setting up a replay of idle ranks finds bad options before the program has run for an hour, and
 * gives the machine by which the ranks keep their clocks. */
static hd_status survey_machine(emulation *e) {
    replay_op end_of_ops = {0};
    replay_trace idle = {.rank_ends = {calloc(e->values.ranks, sizeof(uint32_t)), e->values.ranks},
                         .ops = {&end_of_ops}};
    if (!idle.rank_ends.items) return hd_out_of_memory(&e->cli->error);
    replay *machine = hd_sim_options(e->survey)->values;
    machine->lent = &idle;
    hd_sim_discard_output(e->survey);
    hd_status status = hd_sim_prepare(e->survey);
    if (status == HD_OK) status = describe_job(e, machine);
    else hd_error_record(&e->cli->error, status, "%s", hd_sim_error(e->survey));
    hd_sim_free(e->survey);
    e->survey = NULL;
    free(idle.rank_ends.items);
    return status;
}

/* Refuses a trace that cannot be read into memory; the engine checks its own share. */
static hd_status load_trace(emulation *e) {
    hd_error *error = &e->cli->error;
    replay_file_header header;
    if (pread(e->trace_file, &header, sizeof header, 0) != sizeof header)
        return hd_error_set(error, HD_FAILED, "cannot read the program's trace");
    double least_bytes = 2.0 * (double)lseek(e->trace_file, 0, SEEK_END),
           available = (double)hd_available_memory();
    if (least_bytes > available)
        return hd_error_set(
            error, HD_FAILED,
            "replaying %u operations needs more than %s of memory, and %s is available", header.ops,
            hd_format_size(least_bytes).text, hd_format_size(available).text);
    char path[48];
    snprintf(path, sizeof path, "/proc/self/fd/%d", e->trace_file);
    hd_status status = hd_sim_set(e->replay, "trace", path);
    const replay *model = hd_sim_options(e->replay)->values;
    bool profiles = e->values.result && header.ops <= MOST_OPS_PROFILED;
    if (status == HD_OK && model->profiling == REPLAY_PROFILE_AUTO)
        status = hd_sim_set(e->replay, "profile", profiles ? "on" : "off");
    if (status == HD_OK) status = hd_sim_prepare(e->replay);
    close(e->trace_file); /* it has no name, so this gives its room back */
    e->trace_file = -1;
    return status == HD_OK ? HD_OK : hd_error_set(error, status, "%s", hd_sim_error(e->replay));
}

static hd_status emulate(emulation *e, const hd_model *model) {
    hd_error *error = &e->cli->error;
    HD_TRY(hd_options_init(&e->own, options, &e->values, error));
    HD_TRY(new_replay(e, model, &e->survey));
    HD_TRY(new_replay(e, model, &e->replay));
    HD_TRY(check_options(e));
    HD_TRY(survey_machine(e));
    HD_TRY(hd_run_emulated(e->program, e->launch, e->launch_bytes, &e->trace_file, error));
    HD_TRY(load_trace(e));
    hd_status status = hd_sim_run(e->replay);
    if (status != HD_OK) return hd_error_set(error, status, "%s", hd_sim_error(e->replay));
    return hd_give_prediction(e->replay, e->launch, e->program, &e->own, e->values.result, error);
}

/* What follows the options is the program's, and may include its own --help. */
static bool wants_help(const hd_cli *cli) {
    hd_cli own = *cli;
    own.count = count_options(cli, NULL, 0);
    return hd_wants_help(&own) || (own.count < cli->count && hd_is_help(cli->arguments[own.count]));
}

extern const hd_command hd_command_emulate;

static hd_status run(hd_cli *cli) {
    const hd_model *model = hd_find_model(cli->models, "replay");
    if (!model || model->size != sizeof(replay))
        return hd_error_set(&cli->error, HD_BAD_INPUT,
                            "emulate needs the model replay; use the heddle program");
    if (wants_help(cli)) {
        hd_print_usage(cli, &hd_command_emulate);
        hd_print_options("Options", options);
        hd_print_options_except("The machine, and what to write, as for `run replay`",
                                model->options, for_saved_traces);
        printf("\nThe engine's options apply to the replay: see %s run --help.\n", cli->program);
        return HD_OK;
    }
    emulation e = {.cli = cli, .trace_file = -1};
    hd_status status = emulate(&e, model);
    if (e.trace_file >= 0) close(e.trace_file);
    hd_sim_free(e.survey);
    hd_sim_free(e.replay);
    hd_options_fini(&e.own);
    free(e.launch);
    return status;
}

const hd_command hd_command_emulate = {"emulate",
                                       "--ranks N [options] -- PROGRAM ARGS...",
                                       "predict the time of an MPI program built with heddle-mpicc",
                                       35,
                                       run,
                                       false};
