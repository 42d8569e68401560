#include "cli/emulate/prediction.h"

#include "cli/summary.h"

#include <errno.h>
#include <heddle/save.h>
#include <libgen.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

hd_status hd_check_output(const char *path, const char *const *inputs, size_t input_count,
                          hd_error *error) {
    struct stat output, input;
    bool exists = stat(path, &output) == 0;
    if (exists && !S_ISREG(output.st_mode) && !S_ISDIR(output.st_mode))
        return HD_OK; /* a pipe opens once */
    for (size_t i = 0; exists && i < input_count; i++)
        if (inputs[i] && stat(inputs[i], &input) == 0 && input.st_dev == output.st_dev &&
            input.st_ino == output.st_ino)
            return hd_error_set(error, HD_BAD_INPUT,
                                "%s is an input of this run; write to another file", path);
    char *copy = strdup(path);
    if (!copy) return hd_out_of_memory(error);
    bool writable = exists ? !S_ISDIR(output.st_mode) && access(path, W_OK) == 0
                           : access(dirname(copy), W_OK) == 0;
    int cause = exists && S_ISDIR(output.st_mode) ? EISDIR : errno;
    free(copy);
    return writable
               ? HD_OK
               : hd_error_set(error, HD_BAD_INPUT, "%s: cannot write: %s", path, strerror(cause));
}

static void print_prediction(const hd_sim *sim) {
    double finish = hd_sim_number(sim, "results.finish_ns"),
           cores = hd_sim_number(sim, "results.cores");
    double computing = hd_sim_number(sim, "results.utilisation");
    double communicating = hd_sim_number(sim, "results.overhead_share");
    if (isnan(finish)) {
        fputs("heddle: the replay reached --end before the program finished\n", stderr);
        return;
    }
    double ranks = hd_sim_number(sim, "results.ranks");
    fprintf(stderr, "heddle: predicted time %.6g s on %s rank%s", finish / 1e9,
            hd_format_count(ranks).text, ranks == 1 ? "" : "s");
    if (!isnan(cores))
        fprintf(stderr, " and %s core%s", hd_format_count(cores).text, cores == 1 ? "" : "s");
    if (finish > 0)
        fprintf(stderr, ": %.1f%% computing, %.1f%% communicating, %.1f%% waiting", 100 * computing,
                100 * communicating, 100 * fmax(1 - computing - communicating, 0));
    fputc('\n', stderr);
}

/* What the wait for memory has added to the computation, as a share of what was timed. */
static double memory_delay(const emu_launch *job) {
    return job->computation.added_ns > 0 ? job->computation.added_ns / job->computation.timed_ns
                                         : 0;
}

static void print_memory_delay(const emu_launch *job) {
    const double least_worth_telling = 0.005;
    if (memory_delay(job) < least_worth_telling) return;
    fprintf(stderr,
            "heddle: with %.3g GB/s of memory bandwidth for each rank, computation takes %.0f%% "
            "longer than it did here\n",
            job->memory_bandwidth, 100 * memory_delay(job));
}

static bool add_memory(json_t *result, const emu_launch *job) {
    json_t *bandwidth =
        isfinite(job->memory_bandwidth) ? json_real(job->memory_bandwidth) : json_null();
    return json_object_set_new(result, "memory_gb_s", bandwidth) == 0 &&
           json_object_set_new(result, "memory_delay", json_real(memory_delay(job))) == 0;
}

static bool add_emulation(json_t *result, char **program, const hd_options *options) {
    json_t *config = json_object_get(result, "config"), *words = json_array();
    bool whole = json_object_set_new(result, "program", words) == 0;
    for (; whole && *program; program++)
        whole = json_array_append_new(words, hd_json_text(*program)) == 0;
    return whole && hd_json_add_options(config, options) &&
           json_object_set_new(config, "trace", json_null()) == 0; /* it was a temporary file */
}

hd_status hd_give_prediction(hd_sim *sim, const emu_launch *job, char **program,
                             const hd_options *options, const char *path, hd_error *error) {
    print_memory_delay(job);
    print_prediction(sim);
    if (!path) return HD_OK;
    const char *plain = hd_sim_json(sim);
    json_t *result = plain ? json_loads(plain, 0, NULL) : NULL;
    bool whole = result && add_emulation(result, program, options) && add_memory(result, job);
    char *text = whole ? hd_json_dump(result) : NULL;
    json_decref(result);
    if (!text) return hd_out_of_memory(error);
    size_t length = strlen(text);
    text[length] = '\n';
    hd_status status = hd_save_bytes(path, text, length + 1, error);
    free(text);
    return status;
}
