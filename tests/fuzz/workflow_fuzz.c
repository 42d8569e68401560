#include "tests/fuzz/fuzz.h"

#include "models/tasks/workload.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    hd_error error = {0};
    tasks_workload workload = {0};
    tasks_read_workflow(fuzz_file(data, size), &workload, &error);
    tasks_workload_free(&workload);
    return 0;
}
