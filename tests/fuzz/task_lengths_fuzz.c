#include "tests/fuzz/fuzz.h"

#include "models/tasks/workload.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    hd_error error = {0};
    tasks_workload workload = {0};
    tasks_read_lengths(fuzz_file(data, size), size % 4 ? NULL : "time", &workload, &error);
    tasks_workload_free(&workload);
    return 0;
}
