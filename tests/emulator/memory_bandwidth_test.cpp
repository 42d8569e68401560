// Computation that waits for the target's memory. That memory is so slow here that the prediction
// is a count of bytes: this machine's own times vanish beside it.
#include "tests/emulator/support.h"

namespace {

const double gb_per_s = 1e-4, bytes_in_a_step = 256 << 20, steps = 12;
const std::string large_array = "scenarios sweep_memory 262144";

Result sweep(int ranks, const std::string &options, const std::string &program,
             std::string *messages = nullptr) {
    Scratch scratch;
    Finished finished = emulate(ranks, options + " --result " + scratch.path("r"), program);
    EXPECT_EQ(finished.status, 0) << finished.err;
    if (messages) *messages = finished.err;
    return Result(read_file(scratch.path("r")));
}

double steps_of_traffic(const Result &result) {
    return result["results.finish_ns"] * gb_per_s / bytes_in_a_step;
}

// The steps before the first sample are missed. The rest count for less on a machine that writes
// faster than it reads.
TEST(MemoryBandwidth, BoundsAProgramThatOverflowsTheCache) {
    std::string messages;
    Result result = sweep(2, "--memory-bandwidth 1e-4", large_array, &messages);
    EXPECT_GT(steps_of_traffic(result), 1) << messages;
    EXPECT_LT(steps_of_traffic(result), steps * 1.05);
    EXPECT_GT(result["memory_delay"], 100);
    EXPECT_TRUE(contains(messages, "with 0.0001 GB/s of memory bandwidth for each rank"));
}

TEST(MemoryBandwidth, LeavesAloneAProgramThatStaysInTheCache) {
    EXPECT_EQ(sweep(2, "--memory-bandwidth 1e-4", "scenarios sweep_memory 16")["memory_delay"], 0);
}

TEST(MemoryBandwidth, OfACalibratedNodeIsSharedByTheCoresInUse) {
    Scratch scratch;
    std::string calibration =
        "--calibration " + scratch.write("n.csv", "bytes,one_way_ns,node_ranks,node_memory_gb_s\n"
                                                  "0,100,4,120\n8,100,4,120\n");
    auto bandwidth = [&](int ranks, const std::string &options) {
        return sweep(ranks, options, "scenarios allreduce 1")["memory_gb_s"];
    };
    EXPECT_EQ(bandwidth(100, calibration), 30);
    EXPECT_EQ(bandwidth(3, calibration), 40);
    EXPECT_EQ(bandwidth(8, calibration + " --ranks-per-core 4"), 60);
    EXPECT_EQ(bandwidth(8, calibration + " --memory-bandwidth 7"), 7);
    EXPECT_TRUE(std::isnan(bandwidth(1, calibration)));
    EXPECT_TRUE(std::isnan(bandwidth(8, calibration + " --memory-bandwidth inf")));
    EXPECT_TRUE(std::isnan(bandwidth(8, "")));
}

} // namespace
