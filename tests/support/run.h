// Runs simulations inside the test's process.
#pragma once

#include <heddle/heddle.h>

#include <gtest/gtest.h>
#include <memory>
#include <string>
#include <vector>

struct Outcome {
    hd_status status = HD_OK;
    std::string error;
    std::shared_ptr<hd_sim> sim;

    uint64_t digest() const { return hd_sim_digest(sim.get()); }
    // A number from the JSON, such as "results.hops".
    double operator[](const std::string &path) const {
        return hd_sim_number(sim.get(), path.c_str());
    }
    // The JSON text at a path.
    std::string json(const std::string &path) const;
};

// `options` is written as on a command line. Without --backend or --devices it is one CPU device.
Outcome prepare(const hd_model *model, const std::string &options);
Outcome finish(Outcome prepared);
Outcome try_run(const hd_model *model, const std::string &options);
Outcome try_run(const std::string &model, const std::string &options);

// These also expect success.
Outcome run(const hd_model *model, const std::string &options);
Outcome run(const std::string &model, const std::string &options);

// Options for 1, 2, 3 and 8 CPU devices and 1, 2 and 4 GPUs.
std::vector<std::string> every_placement();

// Expects the reference's digest and results from every placement in both sync modes. Returns the
// reference's outcome.
Outcome expect_one_result(const hd_model *model, const std::string &options);
Outcome expect_one_result(const std::string &model, const std::string &options);
void expect_same(const Outcome &expected, const Outcome &actual, const std::string &what);

testing::AssertionResult contains(const std::string &text, const std::string &part);
