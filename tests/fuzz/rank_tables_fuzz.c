/* What only a name or an option selects: .vom files and --rank-file. Also the names of vt files,
 * the lists in the options of `balance`, and an earlier dump that a resumed run continues. */
#include "cli/command.h"
#include "lb/files/collector.h"
#include "lb/files/rank_files.h"
#include "tests/fuzz/fuzz.h"

#include <heddle/dump.h>
#include <heddle/save.h>

static void continue_dump(const uint8_t *data, size_t size) {
    char folder[] = "/tmp/heddle-fuzz-XXXXXX", path[64];
    if (!mkdtemp(folder)) abort();
    snprintf(path, sizeof path, "%s/data.0.json", folder);
    hd_error error = {0};
    hd_balance_problem problem = {
        .objects = 1, .ranks = 1, .load = &(double){1}, .owner = &(uint32_t){0}};
    if (hd_save_bytes(path, data, size, &error) != HD_OK) abort();
    if (hd_dump_start(folder, 1, 2, &error) == HD_OK &&
        hd_dump_phase(folder, 2, &problem, &error) != HD_OK)
        abort();
    remove(path);
    remove(folder);
}

extern const hd_command hd_command_balance;

static void balance_with(char choice, const char *value) {
    static const char *const lists[] = {"strategy", "speeds", "background",
                                        "tree",     "levels", "phase"};
    char option[256];
    snprintf(option, sizeof option, "--%s=%.200s", lists[(uint8_t)choice % 6], value);
    char *arguments[] = {"--generate=mesh2d", "--objects=24", "--ranks=6", "--strategy=hybrid",
                         option};
    if (!freopen("/dev/null", "w", stdout)) abort();
    hd_command_balance.run(&(hd_cli){.program = "heddle", .count = 5, .arguments = arguments});
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size && *data == '{') continue_dump(data, size);
    double speed[4], background[4];
    hd_read_machine(fuzz_file(data, size), 4, speed, background, &(hd_error){0});

    hd_error error = {0};
    hd_text text;
    if (hd_text_from_bytes(&text, "data.0.vom", data, size, &error) != HD_OK) return 0;
    hd_parse_rank_file(text.data, &(hd_rank_file){0});
    if (text.size > 2 && *text.data == '-') balance_with(text.data[1], text.data + 2);
    hd_workload w;
    hd_collector collector;
    hd_workload_init(&w, &error);
    hd_collector_init(&collector, &w, (hd_input_options){HD_ALL_PHASES});
    if (hd_read_vom(&collector, &text, 0) == HD_OK) hd_collector_finish(&collector, text.name);
    hd_collector_fini(&collector);
    hd_workload_fini(&w);
    hd_text_close(&text);
    return 0;
}
