#include "cli/arguments.h"
#include "cli/balance/evaluation.h"
#include "host/api/hardware.h"

#define AT(field) offsetof(hd_balance_options, field)

static const hd_option options[] = {
    {"strategy", HD_OPTION_TEXT, AT(strategy), "all", "names or chains, as in greedy,metis+refine"},
    {"phase", HD_OPTION_TEXT, AT(phase), "all", "a phase's number, or all"},
    {"ranks", HD_OPTION_COUNT, AT(ranks), "auto", "evaluate on this many ranks", "auto", 1,
     HD_BALANCE_MAX_RANKS},
    {"column", HD_OPTION_TEXT, AT(column), NULL, "title of a CSV file's column of loads"},
    {"generate", HD_OPTION_CHOICE, AT(generate), NULL, "make up the input", "none|" HD_SHAPE_WORDS},
    {"objects", HD_OPTION_COUNT, AT(objects), "10240", "objects to generate", NULL, 1, 1 << 25},
    {"degree", HD_OPTION_COUNT, AT(degree), "4", "mean edges at an object of a random graph", NULL,
     0, 1 << 20},
    {"speeds", HD_OPTION_TEXT, AT(speeds), NULL, "of the ranks, as in 1,1,2; the list repeats"},
    {"background", HD_OPTION_TEXT, AT(background), NULL, "load that cannot move, listed likewise"},
    {"rank-file", HD_OPTION_TEXT, AT(rank_file), NULL, "a CSV of rank, speed and background"},
    {"rank-memory", HD_OPTION_BYTES, AT(rank_memory), "none",
     "the most memory that a rank may hold", "none", .positive = true},
    {"alpha", HD_OPTION_REAL, AT(alpha), "0", "work per message between ranks", NULL, 0,
     HD_BALANCE_MAX_LOAD},
    {"beta", HD_OPTION_REAL, AT(beta), "0", "work per byte between ranks", NULL, 0,
     HD_BALANCE_MAX_LOAD},
    {"price-multicasts", HD_OPTION_FLAG, AT(price_multicasts), NULL,
     "multicasts are work too, once for each rank that they reach"},
    {"tolerance", HD_OPTION_REAL, AT(tolerance), "0.01", "imbalance that is not worth a move", NULL,
     0, 100, true},
    {"moves", HD_OPTION_COUNT, AT(moves), "auto", "the k of refine-k; auto is 5% of the objects",
     "auto", 1, UINT32_MAX},
    {"topology", HD_OPTION_CHOICE, AT(topology), "torus", "of neighbor", "torus|ring"},
    {"tree", HD_OPTION_TEXT, AT(tree), "1024", "hybrid's branching from the ranks up, as in 32,8"},
    {"levels", HD_OPTION_TEXT, AT(levels), "greedy,refine",
     "hybrid's strategies from the ranks up"},
    {"data-limit", HD_OPTION_BYTES, AT(data_limit), "1M",
     "load data that an upper level of hybrid may gather", .positive = true},
    {"predictor", HD_OPTION_CHOICE, AT(predictor), "last", "of the next phase's loads",
     HD_PREDICTOR_WORDS},
    {"migration-cost", HD_OPTION_REAL, AT(migration_cost), "auto",
     "time to send or receive an object in a replay; auto is a tenth of the mean object's load",
     "auto", 0, HD_BALANCE_MAX_LOAD},
    {"seed", HD_OPTION_COUNT, AT(seed), "1", "of generated input and of strategies"},
    {"backend", HD_OPTION_CHOICE, AT(backend), "cpu",
     "where greedy, greedy-refine and greedy-shed run", "cpu|cuda|auto"},
    {"json", HD_OPTION_FLAG, AT(json), NULL, "print one JSON object"},
    {"csv", HD_OPTION_TEXT, AT(csv), NULL,
     "write the scores to this file, or - for standard output"},
    {"mapping", HD_OPTION_TEXT, AT(mapping), NULL,
     "write the best strategy's mapping to this CSV file"},
    {"write-vt", HD_OPTION_TEXT, AT(write_vt), NULL, "write it as vt files into this folder"},
    {0}};

extern const hd_command hd_command_balance;

static void print_help(const hd_cli *cli) {
    hd_print_usage(cli, &hd_command_balance);
    printf("\nINPUT is a folder, stem or list of vt files (.json, .json.br, .vom), a METIS graph,\n"
           "or a CSV of object, load and rank.\n\nStrategies:\n");
    const hd_balance_strategy *strategy;
    for (size_t i = 0; (strategy = hd_balance_strategy_at(i)); i++)
        printf("  %-15s %s\n", strategy->name, strategy->summary);
    hd_print_options("Options", options);
}

typedef struct {
    const char **paths;
    uint32_t count;
} input_list;

static hd_status add_input(void *user, const char *operand) {
    input_list *inputs = user;
    inputs->paths[inputs->count++] = operand;
    return HD_OK;
}

/* Placing objects one after another suits a CPU, so only `cuda` itself chooses the GPU. */
static hd_status find_offload(hd_cli *cli, int backend, hd_balance_offload **offload) {
    *offload = NULL;
    if (backend != HD_BALANCE_ON_CUDA) return HD_OK;
    hd_gpus gpus = hd_find_gpus(cli->models[0]);
    if (!gpus.count)
        return hd_error_set(&cli->error, HD_BAD_INPUT, "--backend cuda: %s%s",
                            gpus.why_none.message,
                            gpus.built_in ? "" : "; install the CUDA toolkit and build again");
    *offload = gpus.offload;
    return HD_OK;
}

static hd_status run(hd_cli *cli, hd_evaluation *e) {
    input_list inputs = {HD_TAKE(&e->workload.storage, const char *, (size_t)cli->count + 1)};
    hd_balance_offload *offload;
    if (!inputs.paths) return HD_FAILED;
    HD_TRY(hd_options_init(&e->option_set, options, &e->options, e->error));
    HD_TRY(hd_parse_arguments(cli, 0, &e->option_set, 1, add_input, &inputs));
    bool csv_is_printed = e->options.csv && strcmp(e->options.csv, "-") == 0;
    if (csv_is_printed && e->options.json)
        return hd_error_set(e->error, HD_BAD_INPUT,
                            "--json and --csv - both want standard output; "
                            "give --csv a file");
    HD_TRY(find_offload(cli, e->options.backend, &offload));
    HD_TRY(hd_choose_contenders(e));
    HD_TRY(hd_prepare_workload(e, inputs.paths, inputs.count, offload));
    HD_TRY(hd_check_balance_outputs(e));
    HD_TRY(hd_evaluate(e));
    for (const char *note = NULL; (note = hd_next_string(&e->workload.notes, note));)
        fprintf(stderr, "note: %s\n", note);
    if (e->options.json) HD_TRY(hd_print_evaluation_json(e));
    else if (csv_is_printed) hd_write_scores_csv(e, stdout);
    else hd_print_evaluation(e);
    return hd_write_balance_outputs(e);
}

static hd_status balance(hd_cli *cli) {
    if (hd_wants_help(cli)) {
        print_help(cli);
        return HD_OK;
    }
    hd_evaluation evaluation = {.error = &cli->error};
    hd_workload_init(&evaluation.workload, &cli->error);
    hd_status status = run(cli, &evaluation);
    hd_workload_fini(&evaluation.workload);
    hd_options_fini(&evaluation.option_set);
    return status;
}

const hd_command hd_command_balance = {
    "balance",
    "INPUT... [options]",
    "compare load-balancing strategies on an application's loads",
    20,
    balance,
    false};
