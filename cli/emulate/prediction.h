/* What `heddle emulate` prints and writes. */
#ifndef HEDDLE_CLI_EMULATE_PREDICTION_H
#define HEDDLE_CLI_EMULATE_PREDICTION_H

#include "emulator/launch.h"

#include <heddle/heddle.h>

/* Fails if `path` cannot be written, or is one of the inputs, any of which may be NULL. */
hd_status hd_check_output(const char *path, const char *const *inputs, size_t input_count,
                          hd_error *error);

/* Prints a finished replay's prediction on standard error. If `path` is not NULL, it also writes
 * the replay's JSON there, with the program and the command's own options added. */
hd_status hd_give_prediction(hd_sim *sim, const emu_launch *job, char **program,
                             const hd_options *options, const char *path, hd_error *error);

#endif
