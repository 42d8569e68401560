/* A sweep's file of options. */
#include "cli/sweep/plan.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const hd_model model = {.name = "none"};
    hd_error error = {0};
    hd_plan plan = {0};
    if (hd_plan_init(&plan, &model, &error) == HD_OK &&
        hd_plan_read_file(&plan, fuzz_file(data, size)) == HD_OK && plan.axis_count == 1) {
        char label[64];
        hd_plan_label(&plan, plan.axes->count - 1, label, sizeof label);
    }
    hd_plan_fini(&plan);
    return 0;
}
