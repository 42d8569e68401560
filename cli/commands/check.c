#include "cli/arguments.h"
#include "cli/compare.h"
#include "cli/summary.h"

typedef struct {
    bool json;
} check_options;

static const hd_option options[] = {
    {"json", HD_OPTION_FLAG, offsetof(check_options, json), .help = "print one JSON object"}, {0}};

static hd_status print(hd_cli *cli, const hd_sim *sim, bool json) {
    unsigned long long digest = hd_sim_digest(sim), events = hd_sim_committed(sim);
    double rolled_back = hd_sim_number(sim, "spread.rolled_back.total");
    if (cli->rank.rank != 0) return HD_OK;
    if (json)
        printf(
            "{\"ok\": true, \"digest\": \"%016llx\", \"committed\": %llu, \"rolled_back\": %.0f}\n",
            digest, events, rolled_back);
    else
        printf("ok: all %s events match the reference, with %s rolled back; digest %016llx\n",
               hd_format_count((double)events).text, hd_format_count(rolled_back).text, digest);
    return HD_OK;
}

extern const hd_command hd_command_check;

static hd_status check(hd_cli *cli) {
    if (hd_wants_help(cli)) {
        hd_print_sim_help(cli, &hd_command_check, options);
        return HD_OK;
    }
    check_options values = {0};
    hd_options own = {options, &values, 0};
    hd_sim *sim, *reference = NULL;
    hd_status status = hd_parse_sim(cli, &own, &sim);
    if (status == HD_OK && cli->rank.rank == 0) status = hd_parse_sim(cli, &own, &reference);
    if (reference) hd_sim_make_reference(reference);
    if (status == HD_OK) status = hd_sim_status(cli, sim, hd_sim_prepare(sim));
    if (status == HD_OK) status = hd_compare_runs(sim, reference, &cli->error);
    if (status == HD_OK) status = print(cli, sim, values.json);
    hd_sim_free(reference);
    hd_sim_free(sim);
    return status;
}

const hd_command hd_command_check = {
    "check",
    "MODEL [options]",
    "run beside the reference, and name the first event that differs",
    20,
    check,
    true};
