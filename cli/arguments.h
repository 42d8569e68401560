/* Reading a command line into option tables, and printing their help. */
#ifndef HEDDLE_CLI_ARGUMENTS_H
#define HEDDLE_CLI_ARGUMENTS_H

#include "cli/command.h"

#include <stdio.h>

bool hd_is_help(const char *argument);
bool hd_wants_help(const hd_cli *cli);

/* Sets options from `--name value` and `--name=value`. Other arguments, and all after `--`, go to
 * `on_operand`, or are refused if that is NULL. */
hd_status hd_parse_arguments(hd_cli *cli, int first, hd_options *sets, size_t count,
                             hd_status (*on_operand)(void *user, const char *operand), void *user);

/* Finds the model that the first argument names. */
hd_status hd_parse_model(hd_cli *cli, const hd_model **model);

/* Makes a simulation from `MODEL [options]`. `own` has the command's options, and may be NULL. */
hd_status hd_parse_sim(hd_cli *cli, hd_options *own, hd_sim **sim);

/* Makes the simulation's error the command's. */
hd_status hd_sim_status(hd_cli *cli, const hd_sim *sim, hd_status status);

/* Prints a prepared simulation's note, if it has one, to standard error. */
void hd_print_note(const hd_sim *sim);

void hd_print_models(const hd_cli *cli, FILE *stream);
void hd_print_options(const char *title, const hd_option *table);
/* `names` ends with NULL. */
void hd_print_options_except(const char *title, const hd_option *table, const char *const *names);
void hd_print_usage(const hd_cli *cli, const hd_command *command);

/* Help for a command that takes a model: its options, the model's and the engine's. */
void hd_print_sim_help(const hd_cli *cli, const hd_command *command, const hd_option *own);

#endif
