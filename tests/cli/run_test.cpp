// The command line, as a user meets it.
#include "base/json.h"
#include "tests/support/program.h"
#include "tests/support/run.h"

namespace {

TEST(Cli, JsonIsOneObjectWithThePromisedKeys) {
    Finished finished =
        heddle("run phold --lps=64 --end 5 --virtual cpu-cluster --devices 3 --json");
    ASSERT_EQ(finished.status, 0) << finished.err;
    json_t *root = json_loads(finished.out.c_str(), 0, nullptr);
    for (const char *path :
         {"model", "config.lps", "config.lookahead", "config.gvt", "config.block", "digest",
          "committed", "executed", "efficiency", "seconds", "event_rate", "gvt.rounds",
          "gvt.reductions", "lb.migrations", "devices.2.peak_memory", "results",
          "predicted_seconds", "format_version"})
        EXPECT_NE(hd_json_find(root, path), nullptr) << path;
    EXPECT_TRUE(contains(finished.out, "\"lookahead\": 0.1,"));
    json_decref(root);
}

TEST(Cli, SummarySaysWhatItTook) {
    Finished finished = heddle("run phold --lps 1000 --end 20 --backend cpu");
    EXPECT_TRUE(contains(finished.out, "phold on 1 CPU thread (cpu back end"));
    EXPECT_TRUE(contains(finished.out, "318,560 events"));
    EXPECT_EQ(finished.err, "");
}

TEST(Cli, BadUsageIsRefusedByName) {
    const std::pair<std::string, std::string> cases[] = {
        {"run phold --nlp 5", "unknown option --nlp; did you mean --lps?"},
        {"run phold --lps many", "--lps takes a number, not 'many'"},
        {"run phold --lps 1.5", "--lps takes a whole number"},
        {"run phold --lps -4", "--lps must be at least 1"},
        {"run phold --lps 1e30", "--lps 1e30 is too large"},
        {"run phold --seed 18446744073709551616", "--seed takes a whole number below 2^64"},
        {"run phold --end nan", "--end takes a number"},
        {"run phold --end -1", "--end must be at least 0"},
        {"run phold --window 0", "--window must be above 0"},
        {"run phold --remote 2", "--remote 2 is too large"},
        {"run phold --memory-limit lots", "--memory-limit takes a size such as 512M"},
        {"run phold --lps", "--lps needs a value"},
        {"run phold extra", "unexpected argument 'extra'"},
        {"run phold --gvt-async", "--gvt-async needs --gvt blocking"},
        {"run phold --gvt phase --throttle 2", "needs --gvt bucketed"},
        {"run phold --virtual cpu-cluster --backend cuda", "--virtual runs on the cpu back end"},
        {"run phold --virtual big", "cpu-cluster, gpu-cluster or a machine file"},
        {"run phold --lb best", "greedy-refine"},
        {"run phold --lb-metric speed", "weighted-pending"},
        {"run phold --checkpoint-every 3", "needs --checkpoint"},
        {"run fold", "unknown model 'fold'; the models are phold"},
        {"run", "name a model first"},
        {"rnu phold", "did you mean 'run'?"},
        {"phold", "did you mean 'run phold'?"}};
    for (const auto &[arguments, message] : cases) {
        Finished finished = heddle(arguments);
        EXPECT_EQ(finished.status, 2) << arguments;
        EXPECT_TRUE(contains(finished.err, message));
        EXPECT_EQ(finished.out, "");
    }
}

TEST(Cli, CudaWithoutAGpuSaysWhy) {
    Finished finished =
        shell("CUDA_VISIBLE_DEVICES= " HEDDLE_BINARY_DIR "/heddle run phold --backend cuda");
    EXPECT_EQ(finished.status, 2);
    EXPECT_TRUE(contains(finished.err, "--backend cuda: "));
    EXPECT_TRUE(contains(finished.err, "; use --backend cpu"));
}

TEST(Cli, HelpAndInfoListWhatThereIs) {
    EXPECT_TRUE(contains(heddle("--help").out, "traffic"));
    EXPECT_TRUE(contains(heddle("run phold --help").out, "--heavy-work N"));
    EXPECT_TRUE(contains(heddle("run traffic --help").out, "--checkpoint"));
    EXPECT_TRUE(contains(heddle("info").out, "reference, cpu"));
    EXPECT_TRUE(contains(heddle("info --json").out, "\"backends\": [\"reference\", \"cpu\""));
}

TEST(Cli, FullStandardOutputIsAnError) {
    EXPECT_TRUE(contains(heddle("run phold --lps 4 --json >/dev/full").err,
                         "cannot write to standard output"));
}

// The costs are measured, so only their use is checked: that the file loads and predicts.
TEST(Cli, CalibrateWritesAMachineFile) {
    Scratch scratch;
    Finished finished =
        heddle("calibrate --backend cpu --effort 0.02 --out " + scratch.path("here"));
    ASSERT_EQ(finished.status, 0) << finished.err;
    EXPECT_GT(run("phold", "--lps 64 --end 5 --devices 2 --virtual " +
                               scratch.path("here"))["predicted_seconds"],
              0);
}

} // namespace
