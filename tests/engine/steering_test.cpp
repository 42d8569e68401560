// The controllers alone, on made-up models whose best settings are known in closed form; and whole
// runs that a poor controller lets collapse.
#include "host/schedule/in_order.h"
#include "host/schedule/steer.h"
#include "tests/support/run.h"

#include <cmath>

extern "C" const hd_model irregular_model;

namespace {

const hd_costs COSTS = {10, 20, 4, 1};

// Events come evenly. The share of a step that is undone grows with its size, and the share that
// others undo grows with the reach.
struct Model {
    double spacing = 1e-3;
    double undone_per_step_event = 0, undone_per_reach_event = 0, always_undone = 0;
    bool waits = false;
    double events_that_fit = INFINITY;
};

struct Device {
    hd_steer steer;
    double now = 0;

    explicit Device(double lookahead = 0, double named_window = 0) {
        hd_steer_init(&steer, COSTS, lookahead, named_window, 0, 1000);
    }
    void run(const Model &model, int steps) {
        for (int i = 0; i < steps; i++) {
            double window = std::fmin(hd_steer_window(&steer), hd_steer_reach(&steer));
            double events = window / model.spacing;
            double by_reach =
                model.always_undone + model.undone_per_reach_event * steer.reach.events;
            hd_step_report report = {now,
                                     now + window,
                                     events,
                                     events * std::fmin(model.undone_per_step_event * events, 1),
                                     events * std::fmin(by_reach, 1),
                                     window < hd_steer_window(&steer)};
            report.events_that_fit = model.events_that_fit;
            hd_steer_after_step(&steer, &report);
            now += window;
            if (model.waits) hd_steer_note_wait(&steer);
            hd_steer_after_estimate(&steer, now);
        }
    }
    double step_events(const Model &model) const { return hd_steer_window(&steer) / model.spacing; }
};

// A wider window would only make the calendar coarse, and steps would put most of their events
// back.
TEST(Steering, KeepsTheWindowToWhatMemoryHolds) {
    Model model;
    model.waits = true;
    model.events_that_fit = 50;
    Device device;
    device.run(model, 2000);
    EXPECT_NEAR(device.step_events(model), 50, 1);
}

TEST(Steering, StragglersDoNotMakeALookaheadSeemFull) {
    Model model;
    Device device(0.2);
    device.run(model, 100);
    ASSERT_NEAR(hd_steer_safe_events(&device.steer), 200, 1);
    for (int step = 0; step < 20; step++) {
        hd_step_report stragglers = {device.now - 0.3, device.now - 0.1, 4};
        hd_steer_after_step(&device.steer, &stragglers);
    }
    EXPECT_LT(hd_steer_safe_events(&device.steer), 400);
}

// The first guess puts a 64th of the events into a lookahead, which here is a million times too
// many.
TEST(Steering, LearnsTheSpacingWhileItWaits) {
    Device device(1e-8);
    const double next_event = 1e-3;
    int estimates = 0;
    for (; device.now + hd_steer_reach(&device.steer) < next_event && estimates < 1000;
         estimates++) {
        device.now += hd_steer_reach(&device.steer); // as far as any other device gets
        hd_steer_note_wait(&device.steer);
        hd_steer_after_estimate(&device.steer, device.now);
    }
    EXPECT_LE(estimates, 16) << "each estimate may raise the spacing fourfold";
}

// The event that it waited for may be annihilated, and be the last of the run.
TEST(Steering, WindowStaysFiniteIfTheRunDrainsDuringAWait) {
    Device device;
    hd_steer_note_wait(&device.steer);
    hd_steer_after_estimate(&device.steer, INFINITY);
    EXPECT_TRUE(std::isfinite(hd_steer_window(&device.steer)));
}

// The cost for each event is step / n + 2 undo k n, which is least at n = sqrt(step / (2 undo k)).
TEST(Steering, FindsTheCheapestStepSize) {
    for (double k : {1e-3, 1e-4, 1e-5}) {
        Model model = {1e-3, k};
        model.waits = true;
        Device device;
        device.run(model, 2000);
        EXPECT_NEAR(device.step_events(model) / std::sqrt(COSTS.step / (2 * COSTS.undo * k)), 1,
                    0.1);
    }
}

TEST(Steering, FollowsFiveOrdersOfMagnitudeBothWaysWithinAFewSteps) {
    Model slow = {1, 1e-4}, fast = {1e-5, 1e-4};
    slow.waits = fast.waits = true;
    Device device;
    device.run(slow, 2000);
    double settled = device.step_events(slow);
    for (const Model &model : {fast, slow}) {
        device.run(model, model.spacing < 1 ? 40 : 1000); // the slow one has under an event a step
        EXPECT_NEAR(std::log2(device.step_events(model) / settled), 0, 1.5) << model.spacing;
        device.run(model, 2000);
    }
}

TEST(Steering, WasteThatOthersCauseShortensTheReachAndNotTheStep) {
    Model calm = {1e-3, 1e-3}, troubled = {1e-3, 1e-3, 1e-3};
    calm.waits = troubled.waits = true;
    Device first, second;
    first.run(calm, 2000);
    second.run(troubled, 2000);
    EXPECT_NEAR(second.step_events(troubled) / first.step_events(calm), 1, 0.05);
    EXPECT_NEAR(second.steer.reach.events, 125, 10) << "an eighth of the events is undone there";
    EXPECT_GT(first.steer.reach.events, 1000);
}

TEST(Steering, WasteThatNothingCuresLeavesAFloorAndIsForgotten) {
    Model hopeless = {1e-3, 0, 0, 0.9}, calm = {1e-3, 1e-4};
    hopeless.waits = calm.waits = true;
    Device device;
    device.run(hopeless, 5000);
    EXPECT_EQ(device.steer.reach.events, COSTS.wait);
    EXPECT_NEAR(device.step_events(hopeless), COSTS.wait / 2, 0.5);
    device.run(calm, 200);
    EXPECT_GT(device.step_events(calm), 80);
}

TEST(Steering, StaysAtALookaheadThatHoldsEnough) {
    Device dense(0.1), sparse(0.001);
    dense.run({1e-3}, 500);
    sparse.run({1e-3}, 500);
    EXPECT_EQ(hd_steer_window(&dense.steer), 0.1);
    EXPECT_GT(hd_steer_window(&sparse.steer), 0.01);
}

TEST(Steering, NarrowsANamedWindowOnlyIfItIsMostlyWaste) {
    Device harmless(0, 1), harmful(0, 1);
    harmless.run({1e-3, 1e-5}, 500);
    harmful.run({1e-3, 1e-2}, 500);
    EXPECT_GE(hd_steer_reach(&harmless.steer), 1);
    EXPECT_NEAR(hd_steer_reach(&harmful.steer), 0.04, 0.004) << "two fifths are undone there";
}

// The ring bounds a step, so steps stay small however wide the window grows.
TEST(Steering, InOrderWindowStopsAtTheSpanOfTheRing) {
    hd_in_order_sizer sizer;
    hd_in_order_init(&sizer, 0);
    for (int step = 0; step < 4096; step++) {
        hd_in_order_report report = {static_cast<double>(step), 10, 0, false, 1e6, 256};
        hd_in_order_after_step(&sizer, &report);
    }
    EXPECT_EQ(sizer.window, 256);
}

// Its messages take 10 microseconds, and its tasks over an hour.
TEST(Steering, ManyDevicesAreNoSlowerThanOneOnTwoTimeScales) {
    std::string model = "--nodes 128 --cores 16 --virtual cpu-cluster --devices ";
    Outcome one = run("tasks", model + "1"), many = run("tasks", model + "16");
    expect_same(one, many, "tasks");
    EXPECT_LT(many["predicted_seconds"], one["predicted_seconds"] / 1.5);
}

// Predicted seconds follow from counts alone. bench/steering.py tries 200 shapes, and more windows.
TEST(Steering, IrregularModelsRunNearTheirBestFixedWindow) {
    for (int shape = 1; shape <= 4; shape++) {
        std::string model = "--events 15000 --shape " + std::to_string(shape);
        std::string cluster = model + " --virtual cpu-cluster --devices 8";
        Outcome steered = run(&irregular_model, cluster);
        expect_same(run(&irregular_model, model + " --backend reference"), steered, model);
        for (const char *window : {"1", "0.1", "0.01"})
            EXPECT_LT(
                steered["predicted_seconds"],
                2 * run(&irregular_model, cluster + " --window " + window)["predicted_seconds"])
                << model << " --window " << window;
    }
}

// This shape's lookahead is tiny, so the first guess of the spacing is too.
TEST(Steering, ManyDevicesGetOverAPoorFirstGuess) {
    std::string cluster = "--events 100000 --shape 173 --virtual cpu-cluster --devices 64";
    EXPECT_LT(run(&irregular_model, cluster)["predicted_seconds"],
              2 * run(&irregular_model, cluster + " --window 0.1")["predicted_seconds"]);
}

// Dragonfly's timers have a quarter of its links' lookahead, which holds thousands of events here.
TEST(Steering, WaitsIfTheLookaheadBetweenLpsHoldsEnough) {
    Outcome outcome = run("dragonfly", "--routers 12 --virtual cpu-cluster --devices 16");
    EXPECT_LT(outcome["spread.with_history.total"], 0.5 * outcome["committed"]);
}

// With no remote sends, a device could only be rolled back by its own events.
TEST(Steering, ACpuThatMergesNeverRollsItselfBack) {
    std::string model = "--lps 256 --lookahead 0 --remote 0 --end 8 ";
    std::string cluster = model + "--virtual cpu-cluster --devices 2 ";
    Outcome merging = run("phold", cluster);
    expect_same(run("phold", model + "--backend reference"), merging, cluster);
    EXPECT_EQ(merging["executed"], merging["committed"]);
    EXPECT_LT(run("phold", cluster + "--window 0.05")["efficiency"], 1);
}

// As the last cars drive, steps merge long chains of events, and no message comes that would let a
// parked anti-event try again.
TEST(Steering, MergingLeavesNoAntiEventWithoutItsTwin) {
    for (int seed = 1; seed <= 10; seed++) {
        std::string model = "--grid 16 --cars 256 --seed " + std::to_string(seed);
        Outcome reference = run("traffic", model + " --backend reference");
        std::string cluster = " --virtual " HEDDLE_SOURCE_DIR "/bench/charging-cluster.machine";
        for (const char *devices : {" --devices 4", " --devices 16"})
            expect_same(reference, run("traffic", model + cluster + devices), model + devices);
    }
}

TEST(Steering, ThrottlingHoldsNothingThatOthersMayRunPast) {
    std::string model = "--grid 32 --cars 8192 --virtual cpu-cluster --devices 32 --throttle ";
    Outcome free = run("traffic", model + "off"), throttled = run("traffic", model + "auto");
    expect_same(free, throttled, model);
    EXPECT_LT(throttled["spread.anti.total"], free["spread.anti.total"]);
    EXPECT_LT(throttled["predicted_seconds"], 1.25 * free["predicted_seconds"]);
}

TEST(Steering, ANamedWindowDoesNotLiftTheBoundOnOptimism) {
    Outcome outcome = run(
        "phold", "--lps 64 --lookahead 0 --end 60 --window 4 --virtual cpu-cluster --devices 4");
    EXPECT_GT(outcome["efficiency"], 0.4);
}

} // namespace
