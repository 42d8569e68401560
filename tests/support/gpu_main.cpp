// Runs tests on real GPUs, or exits with the status that CTest takes for a skip.
#include "kernels/backend.h"
#include "tests/support/run.h"

int main(int argc, char **argv) {
    testing::InitGoogleTest(&argc, argv);
    hd_error why{};
    if (hd_builtin_models()[0]->kernels->gpu->backend->count(&why) > 0) return RUN_ALL_TESTS();
    printf("skipped: %s\n", why.message);
    return 77;
}
