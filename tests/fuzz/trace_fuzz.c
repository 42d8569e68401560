/* GOAL text and Heddle's own traces. What is accepted is also replayed, on two networks. */
#include "tests/fuzz/replay.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *path = fuzz_file(data, size);
    fuzz_replay(
        (const char *[]){"trace", path, "loggops", "S=100", "critical-path", "/dev/null", NULL});
    fuzz_replay((const char *[]){"trace", path, "network", "packet", "end", "20000", NULL});
    return 0;
}
