// Statistics beside sums that the test takes itself.
#include "host/output/sums.h"
#include "tests/engine/models/models.h"
#include "tests/support/program.h"
#include "tests/support/run.h"

#include <algorithm>
#include <cfloat>
#include <functional>
#include <random>

namespace {

// What an event of `kit --act clocks --lps 8` adds.
struct Tick {
    double time, count, value, change;
};

std::vector<Tick> ticks_between(double from, double end) {
    std::vector<Tick> ticks;
    for (int tick = 0; tick < end; tick++)
        for (int lp = 0; lp < 8; lp++)
            if (double time = tick + lp / 8.0; time >= from && time < end)
                ticks.push_back(
                    {time, lp + 1.0, (7 * lp + 3 * tick) % 20 / 4.0, tick % 3 == 2 ? -1.0 : 1});
    return ticks;
}

template <class Term> double sum_of(const std::vector<Tick> &ticks, Term term) {
    double sum = 0;
    for (const Tick &tick : ticks) sum += std::invoke(term, tick);
    return sum;
}

double mean_of(const std::vector<Tick> &ticks) {
    return sum_of(ticks, &Tick::value) / static_cast<double>(ticks.size());
}

double deviation_of(const std::vector<Tick> &ticks) {
    double mean = mean_of(ticks);
    double squares = sum_of(ticks, [=](Tick tick) { return std::pow(tick.value - mean, 2); });
    return std::sqrt(squares / static_cast<double>(ticks.size() - 1));
}

const std::string CLOCKS = "--act clocks --lps 8 --end 11 --warm-up 2.5";

TEST(Statistics, CountersAndMeansStartAfterTheWarmUp) {
    Outcome outcome = expect_one_result(&kit_model, CLOCKS);
    std::vector<Tick> ticks = ticks_between(2.5, 11);
    EXPECT_EQ(outcome["results.counter"], sum_of(ticks, &Tick::count));
    EXPECT_EQ(outcome["results.value_count"], static_cast<double>(ticks.size()));
    EXPECT_EQ(outcome["results.value_mean"], mean_of(ticks));
    EXPECT_NEAR(outcome["results.value_deviation"], deviation_of(ticks), 1e-14);
}

// In doubles, the squares of these values would leave no trace of their spread.
TEST(Statistics, DeviationSurvivesALargeMean) {
    Outcome outcome = run(&kit_model, CLOCKS + " --offset 1e12");
    EXPECT_NEAR(outcome["results.value_deviation"], deviation_of(ticks_between(2.5, 11)), 1e-6);
    EXPECT_EQ(outcome.json("results.spread_p50"), "null") << "it lies outside the histogram";
}

TEST(Statistics, LevelIsWeightedByTime) {
    Outcome outcome = run(&kit_model, CLOCKS);
    double area = 0;
    for (double time = 2.5; time < 11; time += 0.125)
        area += 0.125 * sum_of(ticks_between(0, time + 0.125), &Tick::change);
    EXPECT_DOUBLE_EQ(outcome["results.level_mean"], area / 8.5);
    EXPECT_EQ(outcome["results.level_final"], sum_of(ticks_between(0, 11), &Tick::change));
}

TEST(Statistics, HistogramHasItsBinsAndPercentiles) {
    Outcome outcome = run(&kit_model, CLOCKS);
    auto below = [ticks = ticks_between(2.5, 11)](double edge) {
        return sum_of(ticks, [=](Tick tick) { return tick.value < edge; });
    };
    const std::string histogram = "statistics.spread.histogram.";
    EXPECT_EQ(outcome[histogram + "below"], below(0.5));
    EXPECT_EQ(outcome[histogram + "above"], below(99) - below(4.5));
    for (int bin = 0; bin < 4; bin++)
        EXPECT_EQ(outcome[histogram + "counts." + std::to_string(bin)],
                  below(bin + 1.5) - below(bin + 0.5));
    double half = below(99) / 2, edge = below(2.5) < half ? 2.5 : 1.5;
    EXPECT_DOUBLE_EQ(outcome["results.spread_p50"],
                     edge + (half - below(edge)) / (below(edge + 1) - below(edge)));
}

// The observations are 0.5, which is the histogram's `low`, and 2.25.
TEST(Statistics, APercentileAmongObservationsAtTheLowEndIsExact) {
    Outcome outcome = run(&kit_model, "--act clocks --lps 2 --end 1 --warm-up 0 --offset 0.5");
    EXPECT_EQ(outcome["results.spread_p50"], 0.5);
    EXPECT_DOUBLE_EQ(outcome["results.spread_p90"], 1.5 + 0.8);
}

TEST(Statistics, SummarySaysWhyAResultIsNone) {
    auto summary = [](const std::string &options) {
        return shell(TEST_PROGRAM " run kit --backend cpu " + CLOCKS + options).out;
    };
    EXPECT_TRUE(contains(summary(" --offset 100"), "lie above its histogram's high of 4.5"));
    EXPECT_TRUE(contains(summary(" --end 2"), "the run ended within the warm-up"));
    EXPECT_FALSE(contains(summary(" --offset -1"), "  note "));
}

TEST(Statistics, SeriesCoverTheWarmUpToo) {
    Outcome outcome = run(&kit_model, CLOCKS);
    for (int i = 0; i < 6; i++) {
        double end = std::min(2.0 * i + 2, 11.0);
        std::vector<Tick> within = ticks_between(2.0 * i, end);
        std::string value = ".series.values." + std::to_string(i);
        EXPECT_EQ(outcome["statistics.counter" + value], sum_of(within, &Tick::count));
        EXPECT_EQ(outcome["statistics.level" + value],
                  sum_of(ticks_between(0, end), &Tick::change));
        if (i < 4) EXPECT_EQ(outcome["statistics.value" + value], mean_of(within));
        else EXPECT_EQ(outcome.json("statistics.value" + value), "");
    }
    EXPECT_EQ(outcome.json("statistics.counter.series.values.6"), "");
    EXPECT_EQ(outcome.json("statistics.counter.series.cut_short"), "false");
    EXPECT_EQ(outcome.json("statistics.value.series.cut_short"), "true");
}

TEST(Statistics, AccumulatorLosesNothingInAnyOrder) {
    std::mt19937_64 random(1);
    std::vector<double> terms = {DBL_MAX, DBL_MAX, -DBL_MAX, -DBL_MAX, -1, -0x1p-53, -5e-324};
    for (int i = 0; i < 1000; i++) {
        terms.push_back(std::exp2(std::uniform_real_distribution<>(-1074, 1023)(random)));
        terms.push_back(-terms.back());
    }
    for (int order = 0; order < 10; order++) {
        std::shuffle(terms.begin(), terms.end(), random);
        uint64_t accumulator[HD_ACCUMULATOR_WORDS] = {};
        for (double term : terms) hd_accumulate(accumulator, term);
        EXPECT_EQ(hd_accumulator_value(accumulator), -1 - 0x1p-52) << "the least term tips it";
    }
}

TEST(Statistics, BadDeclarationIsRefusedWithTheCause) {
    const std::pair<hd_statistic, const char *> cases[] = {
        {{"two words", HD_COUNTER}, "needs a name of"},
        {{"first", HD_COUNTER}, "has the name of another"},
        {{"wait", HD_HISTOGRAM}, "needs a finite `high` above its `low`"},
        {{"wait", HD_HISTOGRAM, 0, 1, 1 << 20}, "more than 65,536 bins"},
        {{"wait", HD_LEVEL, 0, 0, 0, -1}, "an interval that is negative"}};
    for (const auto &[statistic, cause] : cases) {
        hd_error error{};
        hd_setup setup{};
        setup.model = &kit_model;
        setup.error = &error;
        const hd_statistic first = {"first", HD_MEAN};
        hd_set_statistic(&setup, 0, &first);
        hd_set_statistic(&setup, 1, &statistic);
        EXPECT_TRUE(contains(error.message, "kit: statistic 1 "));
        EXPECT_TRUE(contains(error.message, cause));
    }
}

TEST(Statistics, ReportDrawsThemAndTheProfile) {
    Scratch scratch;
    Outcome outcome = run(&kit_model, CLOCKS + " --count-events");
    std::string json = hd_sim_json(outcome.sim.get());
    json.replace(json.find("\"level\": {"), 7, "\"<b>\"");
    Finished drawn =
        heddle("report " + scratch.write("run.json", json) + " --out " + scratch.path("page.html"));
    ASSERT_EQ(drawn.status, 0) << drawn.err;
    std::string page = read_file(scratch.path("page.html"));
    for (const char *part : {"Distribution of spread", "counter over time", "&#60;b&#62; over time",
                             "end of the warm-up", "Events by block", "<td>0<td>88<td>0",
                             "time of the last event", "ties"})
        EXPECT_TRUE(contains(page, part));
    EXPECT_FALSE(contains(page, "Distribution of counter"));
}

} // namespace
