// How --devices auto and --backend auto decide. The thread policy runs on a made-up machine.
#include "host/api/sim.h"
#include "host/run/gpu_policy.h"
#include "host/run/thread_policy.h"
#include "tests/engine/models/models.h"
#include "tests/support/gpu.h"
#include "tests/support/program.h"
#include "tests/support/run.h"

#include <functional>
#include <random>

namespace {

// A run whose virtual time is the share of its events that have run.
struct MadeUp {
    std::function<double(uint32_t threads, double done)> speed; // as a multiple of BASE_RATE
    double seconds_at_base = 1;
    uint32_t cores = 2, first = 1;
    double pending = 20000, handover = 0.0005, noise = 0;
    bool end_is_known = true;
    bool drains = false; // so the pending events dwindle to none
    double lookahead = 0;
    std::function<uint32_t(double done)> free_cores;

    static constexpr double BASE_RATE = 1e7;
    double seconds = 0;
    int handovers = 0;
    hd_thread_policy policy{};

    MadeUp &run(unsigned seed = 1) {
        std::mt19937 random(seed);
        double total = seconds_at_base * BASE_RATE;
        hd_headway now{};
        hd_thread_bounds bounds = {1, cores, 1000, end_is_known ? 1 : INFINITY, lookahead};
        hd_thread_policy_init(&policy, bounds, first, now);
        while (now.events < total) {
            double jitter = 1 + noise * (double(random()) / std::mt19937::max() * 2 - 1);
            double rate = BASE_RATE * speed(policy.threads, now.time) * jitter;
            double events = std::min(rate * hd_thread_policy_period(&policy), total - now.events);
            now = {now.seconds + events / rate, now.events + events, (now.events + events) / total};
            if (total - now.events < 1e-3) break;
            hd_thread_reading reading = {now, drains ? pending * (1 - now.time) : pending,
                                         free_cores ? free_cores(now.time) : cores};
            uint32_t wanted = hd_thread_policy_review(&policy, &reading);
            if (wanted == policy.threads) continue;
            now.seconds += handover;
            handovers++;
            hd_thread_policy_moved(&policy, wanted, now, handover);
        }
        seconds = now.seconds;
        return *this;
    }

    // Its rate, over that of a run that has the best count at every moment and changes for nothing.
    double share_of_best() const {
        enum { PARTS = 1000 };
        double best_seconds = 0;
        for (int part = 0; part < PARTS; part++) {
            double best = 0;
            for (uint32_t threads = 1; threads <= cores; threads++)
                best = std::max(best, speed(threads, (part + 0.5) / PARTS));
            best_seconds += seconds_at_base / PARTS / best;
        }
        return best_seconds / seconds;
    }
};

auto two_threads_give(double speedup) {
    return [speedup](uint32_t threads, double) { return threads == 1 ? 1 : speedup; };
}

TEST(ThreadPolicy, IsNearTheBetterCountFromEitherStart) {
    for (double speedup : {0.1, 0.5, 0.85, 1.0, 1.2, 1.8})
        for (double seconds : {0.15, 0.5, 3.0, 600.0})
            for (uint32_t first : {1, 2})
                for (bool end_is_known : {true, false}) {
                    MadeUp made{two_threads_give(speedup), seconds, 2, first};
                    made.end_is_known = end_is_known;
                    EXPECT_GT(made.run().share_of_best(), 0.92)
                        << speedup << " for " << seconds << " s from " << first;
                }
}

TEST(ThreadPolicy, WithstandsNoise) {
    for (double speedup : {0.7, 1.0, 1.5})
        for (unsigned seed = 0; seed < 50; seed++) {
            MadeUp made{two_threads_give(speedup)};
            made.noise = 0.3;
            EXPECT_GT(made.run(seed).share_of_best(), 0.9) << speedup << ", seed " << seed;
        }
}

TEST(ThreadPolicy, LeavesAShortRunAlone) {
    EXPECT_EQ((MadeUp{two_threads_give(0.5), 0.01}.run().handovers), 0);
}

TEST(ThreadPolicy, TrialsOfALongRunCostUnderAHundredth) {
    EXPECT_GT((MadeUp{two_threads_give(0.3), 3600}.run().share_of_best()), 0.99);
}

TEST(ThreadPolicy, DoesNotTryWhatADearHandoverCannotRepay) {
    MadeUp made{two_threads_give(0.5), 2};
    made.pending = 2e7;
    EXPECT_EQ(made.run().handovers, 0);
}

// The run takes a second, so a lookahead holds a millisecond's work.
TEST(ThreadPolicy, DoesNotWaitToAffordATrialThatIsNearlySureToPay) {
    MadeUp made{two_threads_give(1.9)};
    made.pending = 1e6, made.handover = 0.02, made.end_is_known = false, made.lookahead = 1e-3;
    EXPECT_GT(made.run().share_of_best(), 0.85);
}

TEST(ThreadPolicy, MakesNoTrialAsTheLastEventsDrain) {
    MadeUp made{two_threads_give(0.5), 0.5};
    made.pending = 1e6, made.handover = 0.01, made.end_is_known = false, made.drains = true;
    EXPECT_GT(made.run().share_of_best(), 0.97);
}

TEST(ThreadPolicy, DoesNotShareAHandfulOfEvents) {
    MadeUp made{two_threads_give(0.5), 10};
    made.pending = 10;
    EXPECT_EQ(made.run().handovers, 0);
    EXPECT_TRUE(contains(made.policy.reason, "too few events"));
}

TEST(ThreadPolicy, FollowsARunThatBurstsAndGoesQuiet) {
    MadeUp made{[](uint32_t threads, double done) {
                    bool bursts = 0.2 < done && done < 0.7;
                    return threads == 1 ? 1 : bursts ? 1.8 : 0.3;
                },
                20};
    EXPECT_GT(made.run().share_of_best(), 0.88);
    EXPECT_EQ(made.policy.threads, 1u);
}

TEST(ThreadPolicy, GivesWayToOtherWorkAndComesBack) {
    auto is_busy = [](double done) { return 0.3 < done && done < 0.6; };
    MadeUp made{[&](uint32_t threads, double done) {
                    return threads == 1 ? 1 : is_busy(done) ? 0.2 : 1.8;
                },
                2};
    made.free_cores = [&](double done) { return is_busy(done) ? 1u : 2u; };
    EXPECT_GT(made.run().share_of_best(), 0.93);
    EXPECT_EQ(made.policy.threads, 2u);
}

TEST(ThreadPolicy, KeepsOffBusyCoresUnlessTheRunIsLong) {
    MadeUp brief{two_threads_give(0.1), 0.4}, lengthy{two_threads_give(1.3), 60};
    brief.free_cores = lengthy.free_cores = [](double) { return 1u; };
    EXPECT_EQ(brief.run().handovers, 0);
    EXPECT_TRUE(contains(brief.policy.reason, "other work"));
    EXPECT_GT(lengthy.run().share_of_best(), 0.95);
}

TEST(ThreadPolicy, FindsTheBestOfManyCores) {
    // Time Warp halves the rate, so two threads lose to one; and contention peaks it at `best`.
    for (double best : {8.0, 16.0, 64.0}) {
        MadeUp made{[best](uint32_t threads, double) {
                        return threads == 1 ? 1 : 0.45 * threads / (1 + pow(threads / best, 2));
                    },
                    100, 64};
        EXPECT_GT(made.run().share_of_best(), 0.9) << best;
    }
}

TEST(ThreadPolicy, AsksNoMoreForACountThatWasRefused) {
    hd_thread_policy policy;
    hd_thread_policy_init(&policy, {1, 2, 1000, INFINITY}, 1, {});
    int asked = 0;
    for (int i = 1; i < 1000; i++) {
        hd_thread_reading reading = {{i * 0.01, i * 1e5, 0}, 1e4, 2};
        if (hd_thread_policy_review(&policy, &reading) == 1) continue;
        asked++;
        hd_thread_policy_refused(&policy, 2);
    }
    EXPECT_EQ(asked, 1);
}

TEST(GpuPolicy, OneBusyLpOrSmallStepsRuleAGpuOut) {
    EXPECT_GT(hd_gpu_worth({2e6, 2, 8}), hd_worth_to_take_gpu(256));
    EXPECT_LT(hd_gpu_worth({2e6, 2e5, 8}), hd_worth_to_keep_gpu(1));
    EXPECT_LT(hd_gpu_worth({2e6, 2, 1e4}), hd_worth_to_keep_gpu(1));
}

TEST(GpuPolicy, CountFollowsTheEventsButNotTheirWobble) {
    EXPECT_EQ(hd_gpus_that_pay({1e6, 1, 8}, 0, 8), 1u);
    EXPECT_EQ(hd_gpus_that_pay({18e6, 1, 8}, 1, 8), 4u);
    EXPECT_EQ(hd_gpus_that_pay({13e6, 1, 8}, 4, 8), 4u);
    EXPECT_EQ(hd_gpus_that_pay({5e6, 1, 8}, 4, 8), 1u);
    EXPECT_EQ(hd_gpus_that_pay({1e9, 1, 8}, 1, 8), 8u);
    EXPECT_EQ(hd_gpus_that_pay({18e6, 1e4, 8}, 0, 8), 1u);
}

const hd_model *builtin(const char *name) { return hd_find_model(hd_builtin_models(), name); }

TEST(Auto, NamedHardwareIsObeyed) {
    Outcome outcome = run("phold", "--backend cpu --devices 3 --lps 1 --end 100");
    EXPECT_EQ(outcome["config.devices"], 3);
    EXPECT_EQ(outcome.json("choice"),
              R"({"reason": "the options name it", "note": null, "legs": []})");
}

// Whatever the clock makes it choose.
TEST(Auto, GivesTheReferenceResult) {
    std::string model = "--lps 2048 --lookahead 0 --end 30";
    Outcome outcome = run("phold", model + " --backend cpu --devices auto");
    expect_same(run("phold", model + " --backend reference"), outcome, outcome.json("choice"));
    EXPECT_EQ(outcome["spread.committed.total"], outcome["committed"]);
}

TEST(Auto, MemoryLimitKeepsTheThreadsThatTheHintsGive) {
    Outcome limited = prepare(builtin("phold"), "--devices auto --memory-limit 64M");
    Outcome unlimited = prepare(builtin("phold"), "--devices auto");
    ASSERT_EQ(hd_sim_prepare(limited.sim.get()), HD_OK);
    ASSERT_EQ(hd_sim_prepare(unlimited.sim.get()), HD_OK);
    EXPECT_EQ(limited.sim->plan.open.fewest_threads, limited.sim->plan.devices);
    EXPECT_EQ(unlimited.sim->plan.open.fewest_threads, 1u);
}

TEST(Auto, SummarySaysWhy) {
    EXPECT_TRUE(contains(heddle("run phold --lps 1 --end 1 --backend cpu").out, "chosen because"));
}

class AutoWithGpus : public testing::Test {
    void SetUp() override { SKIP_WITHOUT_GPU(); }

  protected:
    // On one thread at most, and as if the machine had this many cores.
    static Outcome run_with(uint32_t cores, const hd_model *model, const std::string &options) {
        Outcome prepared = prepare(model, options + " --backend auto --devices 1");
        EXPECT_EQ(hd_sim_prepare(prepared.sim.get()), HD_OK);
        prepared.sim->plan.open.cores = cores;
        Outcome outcome = finish(prepared);
        expect_same(run(model, options + " --backend reference"), outcome, outcome.error);
        return outcome;
    }

    static void expect_no_call_of_cuda(const hd_model *model, const std::string &options) {
        uint64_t calls = test_gpu::counts().calls;
        EXPECT_EQ(run_with(1, model, options).json("config.backend"), "\"cpu\"") << options;
        EXPECT_EQ(test_gpu::counts().calls, calls) << options;
    }
};

TEST_F(AutoWithGpus, SmallRunsDoNotEvenStartCuda) {
    expect_no_call_of_cuda(builtin("phold"), "--lps 128 --end 5");
    expect_no_call_of_cuda(builtin("phold"), "--lps 128 --end 1000");
    expect_no_call_of_cuda(builtin("phold"), "--lps 1 --start-events 100000 --end 12");
    expect_no_call_of_cuda(&probe_model, "--lps 32768 --end 5"); // wide, but over too soon
}

TEST_F(AutoWithGpus, VehiclesThatHaveYetToLeaveAreNoParallelism) {
    SKIP_WITHOUT_DATA();
    std::string stem = data_path("tntp/Chicago-Sketch/ChicagoSketch");
    expect_no_call_of_cuda(builtin("roads"), "--net " + stem + "_net.tntp --trips " + stem +
                                                 "_trips.tntp --scale 0.01");
}

TEST_F(AutoWithGpus, HintsStartALargeRunOnOne) {
    Outcome large = prepare(builtin("phold"),
                            "--backend auto --devices auto --lps 1048576 --start-events 2 --end 2");
    ASSERT_EQ(hd_sim_prepare(large.sim.get()), HD_OK);
    EXPECT_TRUE(hd_same_hardware(hd_plan_hardware(&large.sim->plan), {true, 1}));
}

// Its tokens all leave at time 5, which nothing foretells, so the test is short.
TEST_F(AutoWithGpus, WideRunWithoutHintsMovesToOne) {
    Outcome outcome = run_with(1, &probe_model, "--lps 24576 --act vanish --end 1000");
    EXPECT_EQ(outcome.json("choice.legs.0.backend"), "\"cpu\"");
    EXPECT_EQ(outcome.json("choice.legs.1.backend"), "\"cuda\"");
    EXPECT_EQ(outcome.json("choice.legs.1.reason"), "\"enough events could run at once\"");
}

TEST_F(AutoWithGpus, RunLeavesOneThatItsHintsWronglyPromised) {
    Outcome outcome = run_with(8, &probe_model, "--boast --lps 4096 --end 100");
    EXPECT_EQ(outcome.json("choice.legs.0.backend"), "\"cuda\"");
    EXPECT_EQ(outcome.json("config.backend"), "\"cpu\"");
    EXPECT_EQ(outcome.json("choice.reason"), "\"too few events could run at once for a GPU\"");
    EXPECT_EQ(outcome.json("choice.legs.2"), "");
}

TEST_F(AutoWithGpus, NamedCudaIsKeptForASingleLp) {
    Outcome outcome = run("phold", "--backend cuda --devices auto --lps 1 --end 20");
    EXPECT_EQ(outcome.json("config.backend"), "\"cuda\"");
    EXPECT_EQ(outcome.json("choice.legs.1"), "");
}

} // namespace
