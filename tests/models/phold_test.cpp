#include "tests/support/run.h"

TEST(Phold, EveryPresetHasOneResult) {
    for (std::string preset : {"base", "work", "event", "combo", "hotspot"})
        expect_one_result("phold", "--lps 200 --end 4 --preset " + preset);
}

TEST(Phold, ZeroLookaheadHasOneResult) {
    expect_one_result("phold", "--lps 40 --start-events 4 --end 4 --lookahead 0");
}

TEST(Phold, EqualTimestampsHaveOneResult) {
    Outcome outcome = expect_one_result("phold", "--lps 300 --end 6 --lookahead 1");
    EXPECT_EQ(outcome["committed"], 300 * 16 * 5);
}

TEST(Phold, MoreDevicesThanLps) {
    expect_one_result("phold", "--lps 1 --end 10");
    expect_one_result("phold", "--lps 3 --end 10");
}

TEST(Phold, CommitsWhatTheClosedFormSays) {
    double expected = 2048 * 16 * 100 / 1.0;
    EXPECT_NEAR(run("phold", "--lps 2048")["committed"], expected, expected / 100);
    expected = 1024 * 8 * 100 / 2.0;
    EXPECT_NEAR(run("phold", "--lps 1024 --start-events 8 --mean 2 --lookahead 0")["committed"],
                expected, expected / 100);
}

// In balance, an LP's share of the events is inversely proportional to its chance of losing one.
TEST(Phold, GreedyLpsHoldTwiceTheEvents) {
    Outcome outcome = run("phold", "--lps 800 --preset event --devices 8 --block 100");
    double greedy = 80 * 2 + 20, plain = 100;
    EXPECT_NEAR(outcome["devices.1.committed"] / outcome["devices.5.committed"], greedy / plain,
                0.1);
}

TEST(Phold, SeedChangesTheDigest) {
    EXPECT_NE(run("phold", "--lps 8 --seed 1").digest(), run("phold", "--lps 8 --seed 2").digest());
}

TEST(Phold, RefusesLookaheadAboveMean) {
    Outcome outcome = try_run("phold", "--lookahead 2");
    EXPECT_EQ(outcome.status, HD_BAD_INPUT);
    EXPECT_TRUE(contains(outcome.error, "--lookahead 2 is above --mean 1"));
}
