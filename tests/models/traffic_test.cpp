#include "tests/models/support.h"

#include <heddle/zcurve.h>

#include <algorithm>

TEST(ZCurve, OrdersCellsByTheirInterleavedBitsWithoutGaps) {
    for (uint32_t side : {1, 2, 3, 7, 8, 13, 33}) {
        uint32_t expected = 0;
        for (uint32_t code = 0; code < 64 * 64; code++) {
            uint32_t x = 0, y = 0;
            for (int bit = 0; bit < 6; bit++) {
                x |= (code >> 2 * bit & 1) << bit;
                y |= (code >> (2 * bit + 1) & 1) << bit;
            }
            if (std::max(x, y) < side) ASSERT_EQ(hd_zcurve_id(side, x, y), expected++) << side;
        }
    }
}

TEST(Traffic, EveryCarDrivesItsManhattanDistance) {
    for (std::string preset : {"base", "src", "dest", "route"}) {
        Outcome outcome = expect_one_result("traffic", "--grid 3 --cars 50 --preset " + preset);
        EXPECT_EQ(outcome["results.finished"], 50);
        EXPECT_EQ(outcome["results.in_lanes"], 0);
        EXPECT_EQ(outcome["results.hops"], outcome["results.distance"]);
        EXPECT_EQ(outcome["committed"], 3 * outcome["results.hops"] + 50);
    }
}

TEST(Traffic, AnOddGridHasNoGapsOrShortcuts) {
    Outcome outcome = run("traffic", "--grid 21 --cars 3000 --preset route");
    EXPECT_EQ(outcome["committed"], 3 * outcome["results.distance"] + 3000);
}

TEST(Traffic, MoreDevicesThanLps) {
    EXPECT_EQ(expect_one_result("traffic", "--grid 1 --cars 9")["committed"], 9);
    expect_one_result("traffic", "--grid 2 --cars 30");
}

TEST(Traffic, NeitherBlocksNorRollbacksChangeTheResult) {
    std::string size = "--grid 12 --cars 600 --preset route";
    Outcome reference = run("traffic", size + " --backend reference");
    expect_same(reference, run("traffic", size + " --devices 3 --block 5"), "odd blocks");
    expect_rollbacks_change_nothing("traffic", size, "--window 3");
}

// The mean of |a - b| for a in [0, sources) and b in [first, grid).
static double mean_gap(int sources, int first, int grid) {
    double sum = 0;
    for (int a = 0; a < sources; a++)
        for (int b = first; b < grid; b++) sum += std::abs(a - b);
    return sum / sources / (grid - first);
}

TEST(Traffic, PresetsHaveTheirExpectedDistances) {
    struct Preset {
        std::string name;
        double from, to;
    };
    for (const auto &[name, from, to] :
         {Preset{"base", 0, 0}, {"src", 0.1, 0}, {"dest", 0, 0.25}, {"route", 0.1, 0.25}}) {
        double gap = (1 - from) * ((1 - to) * mean_gap(32, 0, 32) + to * mean_gap(32, 30, 32)) +
                     from * ((1 - to) * mean_gap(2, 0, 32) + to * mean_gap(2, 30, 32));
        Outcome outcome = run("traffic", "--grid 32 --cars 100000 --end 0.05 --preset " + name);
        EXPECT_NEAR(outcome["results.distance"] / 100000, 2 * gap, 0.15) << name;
    }
}
