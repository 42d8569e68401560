/* Runs `replay` for its fuzz targets. */
#ifndef HEDDLE_TESTS_FUZZ_REPLAY_H
#define HEDDLE_TESTS_FUZZ_REPLAY_H

#include "tests/fuzz/fuzz.h"

#include <heddle/heddle.h>

/* `options` are names and values, ending with NULL. Errors that name an LP are the model's bugs,
 * but for the limit on time. */
static inline void fuzz_replay(const char *const *options) {
    hd_sim *sim = hd_sim_new(hd_find_model(hd_builtin_models(), "replay"));
    if (!sim || hd_sim_set(sim, "backend", "reference") != HD_OK) abort();
    for (; *options; options += 2)
        if (hd_sim_set(sim, options[0], options[1]) != HD_OK) abort();
    if (hd_sim_run(sim) == HD_FAILED && strstr(hd_sim_error(sim), "LP ") &&
        !strstr(hd_sim_error(sim), "52 days"))
        abort();
    hd_sim_free(sim);
}

#endif
