/* Finds the command, runs it, and prints its error. */
#include "cli/arguments.h"
#include "cli/crash.h"
#include <heddle/cli.h>

#include <errno.h>
#include <signal.h>
#include <stdio.h>

static void print_usage(const hd_cli *cli, FILE *stream) {
    fprintf(stream, "Usage: %s COMMAND [options]\n\nCommands:\n", cli->program);
    for (int order = 0; order < 100; order++)
        for (const hd_command *const *command = hd_commands; *command; command++)
            if ((*command)->order == order)
                fprintf(stream, "  %-11s %s\n", (*command)->name, (*command)->summary);
    hd_print_models(cli, stream);
    fprintf(stream, "\nTry: %s run %s, or add --help to any command.\n", cli->program,
            cli->models[0] ? cli->models[0]->name : "MODEL");
    fputs("The manual starts at share/doc/heddle/docs/README.md, under /usr or wherever Heddle "
          "is installed.\n",
          stream);
}

static hd_status dispatch(hd_cli *cli, const char *name) {
    bool prints = cli->rank.rank == 0;
    if (!name || hd_is_help(name) || strcmp(name, "help") == 0) {
        if (prints) print_usage(cli, name ? stdout : stderr);
        return name ? HD_OK : HD_BAD_INPUT;
    }
    if (strcmp(name, "--version") == 0) {
        if (prints) printf("heddle %s\n", hd_version());
        return HD_OK;
    }
    const char *nearest = "help";
    for (const hd_command *const *command = hd_commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return prints || (*command)->parallel ? (*command)->run(cli) : HD_OK;
        if (hd_name_distance(name, (*command)->name) < hd_name_distance(name, nearest))
            nearest = (*command)->name;
    }
    bool model = hd_find_model(cli->models, name);
    return hd_error_set(&cli->error, HD_BAD_INPUT, "unknown command '%s'; did you mean '%s%s'?",
                        name, model ? "run " : "", model ? name : nearest);
}

/* A message may start with the name of its model, which a program of one model has too. */
static void print_error(const hd_cli *cli) {
    const char *message = cli->error.message;
    size_t length = strlen(cli->program);
    bool names_program = strncmp(message, cli->program, length) == 0 &&
                         (message[length] == ':' || message[length] == ' ');
    if (names_program) fprintf(stderr, "%s\n", message);
    else fprintf(stderr, "%s: %s\n", cli->program, message);
}

int hd_cli_main(int argc, char **argv, const hd_model *const *models) {
    const char *slash = argc ? strrchr(argv[0], '/') : NULL;
    hd_cli cli = {.program = slash ? slash + 1 : "heddle",
                  .models = models,
                  .count = argc > 2 ? argc - 2 : 0,
                  .arguments = argv + (argc > 2 ? 2 : argc)};
    if (argc && !slash) cli.program = argv[0];
    signal(SIGXFSZ, SIG_IGN); /* a file size limit is then a write error like any other */
    hd_status status = hd_launch_begin(&cli.rank, &cli.error);
    hd_catch_crashes(cli.program); /* after MPI, which has handlers of its own */
    if (status == HD_OK) status = dispatch(&cli, argc > 1 ? argv[1] : NULL);
    if (fflush(stdout) != 0 || ferror(stdout))
        status = hd_error_set(&cli.error, HD_FAILED, "cannot write to standard output: %s",
                              strerror(errno));
    /* Ranks share a run's errors, but not those of their own command lines. */
    hd_ranks *ranks;
    if (!cli.agreed && cli.rank.count > 1 &&
        hd_ranks_open(&ranks, &cli.rank, &cli.error) == HD_OK) {
        if (hd_ranks_agree(ranks, &cli.error) != HD_OK) status = cli.error.status;
        hd_ranks_close(ranks);
    }
    bool speaks = cli.rank.rank == 0 || hd_ranks_are_abandoned(); /* rank 0 may be the one gone */
    if (status != HD_OK && cli.error.status && speaks) print_error(&cli);
    hd_launch_end();
    return (int)status;
}
