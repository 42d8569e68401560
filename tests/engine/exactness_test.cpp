// One result, whatever runs the model; and errors that count only once committed.
#include "tests/engine/models/models.h"
#include "tests/support/run.h"

#include <random>
#include <thread>

namespace {

std::string pick(std::mt19937 &random, const std::vector<std::string> &choices) {
    return choices[random() % choices.size()];
}

bool is_gpu(const std::string &placement) { return placement.find("cuda") != std::string::npos; }

class RandomModels : public testing::TestWithParam<unsigned> {};

// Runs five shapes of model, each with one of `variants` for its further options.
void expect_reference_results(const hd_model *family, unsigned group,
                              const std::vector<std::string> &variants) {
    double rolled_back = 0;
    for (unsigned shape = group * 5; shape < group * 5 + 5; shape++) {
        std::mt19937 random(shape);
        for (const std::string &placement : every_placement()) {
            std::string model = "--shape " + std::to_string(shape) +
                                variants[shape % variants.size()] +
                                (is_gpu(placement) ? " --fuel 10" : " --fuel 60") +
                                pick(random, {"", "", " --end 7"});
            std::string options =
                model + placement + " --sync " +
                pick(random, {"auto", "optimistic", "optimistic", "conservative"}) + " --window " +
                pick(random, {"auto", "auto", "0.01", "2", "1e5"}) + " --block " +
                pick(random, {"auto", "3", "16"});
            Outcome outcome = run(family, options);
            expect_same(run(family, model + " --backend reference"), outcome, options);
            EXPECT_EQ(outcome["results.out_of_order"], 0) << options;
            rolled_back += outcome["spread.rolled_back.total"];
        }
    }
    EXPECT_GT(rolled_back, 100);
}

TEST_P(RandomModels, GiveTheReferenceResultEverywhere) {
    expect_reference_results(&chaos_model, GetParam(), {""});
}

TEST_P(RandomModels, GiveItWithALookaheadBetweenLps) {
    expect_reference_results(&chaos_model, GetParam(),
                             {" --link-delay 0.3", " --link-delay 2", " --link-delay 9"});
}

// This family has containers, statistics, timers and every variate.
class RandomGrowingModels : public testing::TestWithParam<unsigned> {};

TEST_P(RandomGrowingModels, GiveTheReferenceResultEverywhere) {
    expect_reference_results(&kit_model, GetParam(),
                             {"", " --ties random", " --stop-chance 0.01", " --by-type",
                              " --ties random --by-type --stop-chance 0.01", " --link-delay 2",
                              " --link-delay 0.5 --stop-chance 0.01"});
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomModels, testing::Range(0u, 6u));
INSTANTIATE_TEST_SUITE_P(Seeds, RandomGrowingModels, testing::Range(0u, 3u));

TEST(Exactness, WideWindowsCascade) {
    for (std::string model : {"phold --lps 64 --end 5 --lookahead 0", "phold --lps 64 --end 5",
                              "traffic --grid 6 --cars 200"}) {
        std::string name = model.substr(0, model.find(' ')), options = model.substr(name.size());
        Outcome reference = run(name, options + " --backend reference");
        for (const std::string &placement : every_placement()) {
            Outcome outcome = run(name, options + placement + " --window 4");
            expect_same(reference, outcome, model + placement);
            EXPECT_GT(outcome["spread.rolled_back.total"], 0) << model << placement;
            // However the devices interleave, each undoes part of its own first step.
            if (outcome["config.devices"] > 1) {
                EXPECT_GT(outcome["spread.anti.total"], 0) << model << placement;
            }
        }
        // How far the cascades go depends on the interleaving, which a virtual cluster fixes. A
        // named interval lifts the bound on optimism.
        for (std::string devices : {"2", "3", "8"}) {
            Outcome outcome = run(name, options + " --window 4 --gvt-interval 4" +
                                            " --virtual cpu-cluster --devices " + devices);
            expect_same(reference, outcome, model + " on " + devices);
            EXPECT_LT(outcome["efficiency"], 0.7) << model << " on " << devices;
            EXPECT_GT(outcome["spread.anti.total"], 50) << model << " on " << devices;
        }
    }
}

TEST(Exactness, LargeStepsAreSplitIntoShards) {
    for (std::string options :
         {"--lps 12000 --end 0.5", "--lps 12000 --end 0.5 --preset hotspot",
          "--lps 2200 --end 3 --lookahead 1", "--lps 8000 --end 0.3 --lookahead 0 --window 0.2"}) {
        Outcome reference = run("phold", options + " --backend reference");
        for (const std::string &placement : every_placement())
            if (placement.back() <= '2')
                expect_same(reference, run("phold", options + placement), options + placement);
    }
}

// A delay of exactly one tick sometimes rounds into its own tick, so safety must go by timestamps.
TEST(Exactness, DelayOfExactlyOneBucket) {
    expect_one_result("phold", "--lps 20 --start-events 2 --lookahead 0.1 --mean 0.1 --end 6");
}

TEST(Exactness, DelayThatVanishesInRounding) {
    Outcome outcome = expect_one_result(&probe_model, "--act vanish --end inf");
    EXPECT_EQ(outcome["committed"], 8 * (5 + 4));
}

TEST(Exactness, MinimaAndMaximaOfZerosAndNans) {
    EXPECT_EQ(expect_one_result(&probe_model, "--act zeros")["committed"], 8 * 9);
}

TEST(Exactness, TwoSimulationsShareNothing) {
    Outcome first, second;
    std::thread other([&] { first = run("phold", "--lps 300 --end 20 --devices 2"); });
    second = run("phold", "--lps 300 --end 20 --seed 2 --devices 2");
    other.join();
    expect_same(run("phold", "--lps 300 --end 20 --backend reference"), first, "first");
    expect_same(run("phold", "--lps 300 --end 20 --seed 2 --backend reference"), second, "second");
}

TEST(Faults, NameTheLowestLpTimeAndCause) {
    const std::pair<std::string, std::string> cases[] = {
        {"bad-lp", "sent to LP 99, which does not exist; the model has LPs 0 to 7"},
        {"past", "sent to LP 0 with delay -2, into the past"},
        {"lookahead", "sent to LP 0 with delay 0.02, below the declared lookahead 0.1"},
        {"link", "sent to LP 0 with delay 0.3, below the declared lookahead between LPs, 0.5"},
        {"timer", "sent to LP 3 with delay 0.02, below the declared lookahead 0.1"},
        {"nan", "sent to LP 0 with delay nan, which gives no finite time"},
        {"sends", "sent more than the 2 events"},
        {"payload", "sent a payload larger"},
        {"journal", "edited more storage"},
        {"outside", "edited 8 bytes outside its storage"},
        {"records", "made a record"},
        {"fail", "failed: asked to fail (42)"}};
    std::vector<std::string> placements = every_placement();
    placements.emplace_back(" --backend reference");
    for (const auto &[act, message] : cases) {
        for (const std::string &placement : placements) {
            Outcome outcome = try_run(&probe_model, "--end inf --act " + act + placement);
            EXPECT_EQ(outcome.status, HD_FAILED) << act << placement;
            EXPECT_TRUE(contains(outcome.error, "probe: LP 3 at time 5 " + message)) << placement;
        }
    }
}

TEST(Faults, EndlessZeroDelayChainStops) {
    for (std::string placement : {"--backend reference", "--devices 1", "--devices 2"})
        EXPECT_TRUE(contains(try_run(&probe_model, "--lps 4 --act chain " + placement).error,
                             "LP 3 at time 5 continued a zero-delay chain past 65535 events"));
}

TEST(Faults, SpeculativeOneIsDroppedWithItsRollback) {
    Outcome reference = run(&probe_model, "--act speculate --backend reference");
    for (const std::string &placement : every_placement()) {
        Outcome outcome = run(&probe_model, "--act speculate --window 100" + placement);
        expect_same(reference, outcome, placement);
        if (placement.back() == '1') {
            EXPECT_GT(outcome["spread.rolled_back.total"], 0) << placement;
        }
    }
}

// What a refused edit returns holds something else when the event is run again to be undone.
TEST(Faults, NothingThatFollowsARefusedEditOutlastsItsRollback) {
    Outcome reference = run(&probe_model, "--act stray --backend reference");
    for (const std::string &placement : every_placement())
        expect_same(reference, run(&probe_model, "--act stray --window 100" + placement),
                    placement);
}

TEST(Faults, OneBeyondTheEndDoesNotCount) { expect_one_result(&probe_model, "--act fail --end 5"); }

TEST(Distributions, HaveTheirMomentsOnEveryBackEnd) {
    Outcome outcome = run(&probe_model, "--act sample --lps 20000");
    const double means[] = {0.5, 1.5e9, 2, 2, 3, 2, 1, 0.3};
    const double variances[] = {1 / 12.0, 9e18 / 12, 4, 4, 4, 1, 4, 0.21};
    for (int i = 0; i < 8; i++) {
        double mean = outcome["results.means." + std::to_string(i)];
        EXPECT_NEAR(mean, means[i], 4.5 * std::sqrt(variances[i] / outcome["committed"])) << i;
        EXPECT_NEAR((outcome["results.squares." + std::to_string(i)] - mean * mean) / variances[i],
                    1, 0.05)
            << i;
    }
    expect_one_result(&probe_model, "--act sample --lps 200");
}

TEST(Memory, TightLimitNarrowsOptimism) {
    std::string model = "--lps 8192 --lookahead 0 --end 2";
    Outcome reference = run("phold", model + " --backend reference");
    uint64_t needed = 8192 * (16 * 24 + 40), limit = needed * 3 / 2;
    for (std::string options : {"", " --window 1"}) {
        Outcome outcome =
            run("phold", model + options + " --memory-limit " + std::to_string(limit));
        expect_same(reference, outcome, options);
        EXPECT_LE(outcome["devices.0.peak_memory"], static_cast<double>(limit));
    }
    EXPECT_GT(run("phold", model + " --window 1")["devices.0.peak_memory"],
              2.0 * static_cast<double>(limit));
}

TEST(Memory, RunThatCannotFitSaysWhatItNeeds) {
    EXPECT_TRUE(
        contains(try_run("phold", "--lps 2e9 --start-events 1000").error, "phold needs 43.7 TiB"));
    EXPECT_TRUE(
        contains(try_run("phold", "--memory-limit 1M").error, "needs 6.6 MiB on each device"));
    for (std::string placement : {"--devices 1", "--devices 3"}) {
        Outcome outcome =
            try_run(&probe_model, "--act breed --end 100 --memory-limit 4M " + placement);
        EXPECT_EQ(outcome.status, HD_FAILED);
        EXPECT_TRUE(contains(outcome.error, "out of memory: a device needed at least"));
    }
}

} // namespace
