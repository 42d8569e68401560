/* The tables that only a name or an option selects: .vom files and --rank-file. */
#include "lb/files/collector.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    double speed[4], background[4];
    hd_read_machine(fuzz_file(data, size), 4, speed, background, &(hd_error){0});

    hd_error error = {0};
    hd_text text;
    if (hd_text_from_bytes(&text, "data.0.vom", data, size, &error) != HD_OK) return 0;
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
