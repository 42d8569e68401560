/* A task's length depends only on its number and the seed, so every scheduler gets the same work.
 */
#ifndef HEDDLE_MODELS_TASKS_LENGTH_H
#define HEDDLE_MODELS_TASKS_LENGTH_H

#include "protocol.h"

/* mtc_64 has mean 64 and standard deviation 486. */
#define TASKS_GAMMA_SHAPE (64.0 * 64 / (486.0 * 486))

/* Two numbers in (0, 1). */
HD_HANDLER void tasks_draw(uint64_t seed, uint64_t task, uint32_t attempt, double *u, double *v) {
    uint64_t low, high;
    hd_philox(seed, UINT32_MAX, attempt, task, 0, &low, &high);
    *u = ((double)(int64_t)(low >> 12) + 0.5) * 0x1p-52;
    *v = ((double)(int64_t)(high >> 12) + 0.5) * 0x1p-52;
}

/* Ahrens and Dieter's method for shapes below 1. hd_gamma would draw from the event's stream. */
HD_HANDLER double tasks_gamma(uint64_t seed, uint64_t task) {
    const double shape = TASKS_GAMMA_SHAPE, bound = 1 + shape / 2.718281828459045;
    for (uint32_t attempt = 0;; attempt++) {
        double u, v;
        tasks_draw(seed, task, attempt, &u, &v);
        double p = bound * u;
        double x = p <= 1 ? hd_exp(hd_log(p) / shape) : -hd_log((bound - p) / shape);
        if (-hd_log(v) >= (p <= 1 ? x : (1 - shape) * hd_log(x))) return x;
    }
}

HD_HANDLER double tasks_length(hd_lp *lp, uint64_t task) {
    const tasks_params *params = hd_params(lp);
    if (params->workload == TASKS_UNIFORM) {
        double u, v;
        tasks_draw(params->seed, task, 0, &u, &v);
        return 2 * params->mean_length * u;
    }
    if (params->workload == TASKS_EQUAL) return params->mean_length;
    if (params->workload == TASKS_GAMMA)
        return params->mean_length / TASKS_GAMMA_SHAPE * tasks_gamma(params->seed, task);
    const double *lengths = hd_table(lp, TASKS_LENGTHS);
    return lengths[task % params->listed];
}

#endif
