// Runs `heddle emulate` and a real MPI.
#pragma once

#include "base/json.h"
#include "tests/support/program.h"
#include "tests/support/run.h"

#include <cmath>

inline Finished emulate(int ranks, const std::string &options, const std::string &program) {
    return heddle("emulate --ranks " + std::to_string(ranks) + " " + options + " -- " PROGRAMS +
                  program);
}

// One of programs/scenarios.h, in which only sleeping takes time.
inline Finished scenario(int ranks, const std::string &name, const std::string &options = "") {
    return emulate(ranks, "--compute fixed --compute-ns 0 " + options, "scenarios " + name);
}

class Result {
  public:
    explicit Result(const std::string &text)
        : root(json_loads(text.c_str(), 0, nullptr), json_decref) {}

    double operator[](const std::string &path) const {
        json_t *value = hd_json_find(root.get(), path.c_str());
        return json_is_number(value) ? json_number_value(value) : NAN;
    }
    std::string text(const std::string &path) const {
        const char *value = json_string_value(hd_json_find(root.get(), path.c_str()));
        return value ? value : "(absent)";
    }
    double sum(const std::string &path) const {
        json_t *values = hd_json_find(root.get(), path.c_str());
        double total = 0;
        for (size_t i = 0; i < json_array_size(values); i++)
            total += json_number_value(json_array_get(values, i));
        return total;
    }

  private:
    std::shared_ptr<json_t> root;
};

// The replay's JSON for a scenario that must succeed. `printed` gets the number that it prints.
inline Result predict(int ranks, const std::string &name, const std::string &options = "",
                      double *printed = nullptr) {
    Scratch scratch;
    Finished finished = scenario(ranks, name, options + " --result " + scratch.path("result.json"));
    EXPECT_EQ(finished.status, 0) << finished.err;
    if (printed) *printed = atof(finished.out.c_str());
    return Result(read_file(scratch.path("result.json")));
}

#ifdef MPIEXEC
// On this machine alone. Open MPI refuses root and more ranks than cores unless told.
inline Finished mpiexec(const std::string &arguments) {
    return shell("OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "
                 "OMPI_MCA_rmaps_base_oversubscribe=1 "
                 "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_pml=ob1 "
                 "OMPI_MCA_btl=self,vader "
                 "timeout 500 " MPIEXEC " " +
                 arguments);
}
#endif
