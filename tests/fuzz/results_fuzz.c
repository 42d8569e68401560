/* What a report reads: a sweep's CSV file, and the JSON of a run or a balance result. */
#include "cli/report/input.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    FILE *page = fopen("/dev/null", "w");
    if (!page) abort();
    hd_error error = {0};
    hd_draw_file(page, fuzz_file(data, size), &error);
    fclose(page);
    return 0;
}
