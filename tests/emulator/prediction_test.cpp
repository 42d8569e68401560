// Predicted times against closed forms: on several networks, with shared cores, and in reports.
#include "tests/emulator/support.h"

#include <sstream>

namespace {

const std::string free_network = "--loggops L=0,o=0,g=0,G=0 ";
const double clock_reading_ns = 20;

// The program's own clock is kept apart from the replay, and must agree with it.
void expect_ping_pong(int bytes, const std::string &options, double one_way) {
    double printed;
    Result result = predict(2, "ping_pong " + std::to_string(bytes), options, &printed);
    EXPECT_NEAR(result["results.finish_ns"], 20 * one_way + clock_reading_ns, 1e-6) << options;
    EXPECT_NEAR(printed, result["results.finish_ns"], 1) << options;
    EXPECT_EQ(result["results.messages"], 20);
    EXPECT_EQ(result["results.bytes"], 20 * bytes);
}

TEST(Prediction, OfAPingPongFollowsEachNetwork) {
    expect_ping_pong(101, "", 2500 + 2 * 1500 + 100 * 6);
    expect_ping_pong(101, "--loggops L=900,o=200,g=0,G=2,S=50 --latency-scale 2", 1800 + 400 + 200);
    expect_ping_pong(100, "--network hops --link-speed 2 --hop-latency 70", 50 + 70);
    expect_ping_pong(100, "--network packet --link-speed 2", 3 * (50 + 30));
}

TEST(Prediction, OfASmallAllReduceTakesARoundForEachBit) {
    const double round_ns = 2500 + 2 * 1500 + 100 * 6;
    double printed;
    Result result = predict(16, "allreduce 101", "", &printed);
    EXPECT_EQ(result["results.finish_ns"], 4 * round_ns + clock_reading_ns);
    EXPECT_EQ(printed, result["results.finish_ns"]);
    EXPECT_EQ(result["results.collective_messages"], 16 * 4);
    // Three pairs each send a message before the rounds, and one after.
    EXPECT_EQ(predict(19, "allreduce 101")["results.collective_messages"], 16 * 4 + 2 * 3);
}

// The blocking calls run in lockstep. The others really send their messages.
TEST(Prediction, AndSumsAreTheSameForBlockingAndNonblockingCollectives) {
    Scratch scratch;
    for (int ranks : {1, 2, 7, 8, 29}) {
        for (std::string values : {"1", "200"}) {
            SCOPED_TRACE(std::to_string(ranks) + " ranks, " + values + " values");
            Finished blocking =
                scenario(ranks, "sum_blocking " + values, "--result " + scratch.path("a"));
            Finished other =
                scenario(ranks, "sum_nonblocking " + values, "--result " + scratch.path("b"));
            ASSERT_EQ(blocking.status, 0) << blocking.err;
            EXPECT_EQ(blocking.out, other.out);
            Result a(read_file(scratch.path("a"))), b(read_file(scratch.path("b")));
            for (const char *key : {"results.finish_ns", "results.collective_bytes"})
                EXPECT_EQ(a[key], b[key]) << key;
        }
    }
}

// A byte takes a nanosecond, and nothing else takes any time. Trees would take four times the data.
TEST(Prediction, OfALargeCollectiveSendsItsDataAboutTwice) {
    const std::string network = "--network hops --link-speed 1 --hop-latency 0 --corner-latency 0";
    const double twice_all_but_a_part = 2 * (65536 - 65536.0 / 16);
    for (std::string collective : {"broadcast", "reduce", "allreduce"})
        EXPECT_NEAR(predict(16, collective + " 65536", network)["results.finish_ns"],
                    twice_all_but_a_part, clock_reading_ns)
            << collective;
    EXPECT_EQ(predict(16, "broadcast 12000", network)["results.finish_ns"], 4 * 12000);
}

const std::string measured =
    "# a comment\nbytes,one_way_ns,send_ns,receive_ns,gap_ns,waits\n"
    "0,400,50,100,80,0\n1000,1000,150,300,200,0\n2000,5000,150,4000,4000,1\n";

TEST(Prediction, InterpolatesACalibration) {
    Scratch scratch;
    std::string calibration = "--calibration " + scratch.write("network.csv", measured);
    expect_ping_pong(0, calibration, 400);
    expect_ping_pong(500, calibration, 700);
    expect_ping_pong(1500, calibration, 3000);
    expect_ping_pong(8000, calibration, 20000);
    expect_ping_pong(0, calibration + " --latency-scale 3", 400 + 2 * 250);
    expect_ping_pong(1000, calibration + " --bandwidth-scale 2", 700);
    EXPECT_EQ(scenario(2, "all_send 1000", calibration).status, 0);
    EXPECT_EQ(scenario(2, "all_send 1001", calibration).status, 1);
    ASSERT_EQ(scenario(10, "uneven", "--save-trace " + scratch.path("t")).status, 0);
    expect_one_result("replay", "--ranks-per-core 2 --profile on --trace " + scratch.path("t") +
                                    " " + calibration);
}

TEST(Prediction, RefusesABadCalibrationOrMapping) {
    Scratch scratch;
    const std::tuple<std::string, std::string, std::string> cases[] = {
        {"calibration", "bytes,ns\n0,1\n", "has no columns bytes and one_way_ns"},
        {"calibration", "bytes,one_way_ns\n8,1\n8,2\n", ":3: the sizes must rise"},
        {"calibration", "bytes,one_way_ns\n8,1\n", "at least two sizes"},
        {"calibration", "bytes,one_way_ns,format_version\n8,1,2\n", "reads version 1"},
        {"calibration", "bytes,one_way_ns,node_memory_gb_s\n8,1,50\n",
         ":2: node_memory_gb_s needs node_ranks"},
        {"calibration", "bytes,one_way_ns,node_ranks\n8,1,2\n9,1,3\n",
         ":3: node_ranks and node_memory_gb_s must be the same"},
        {"network hops --calibration", measured, "--calibration needs --network loggops"},
        {"mapping", "object,rank\n0,0\n", "has no row for object 1"},
        {"mapping", "object,rank\n0,0\n0,1\n", ":3: object 0 is mapped twice"},
        {"mapping", "object,rank\n2,0\n", "object 2 is no rank of the program"}};
    for (const auto &[option, content, message] : cases) {
        Finished finished =
            scenario(2, "ping_pong", "--" + option + " " + scratch.write("f.csv", content));
        EXPECT_EQ(finished.status, 2) << message;
        EXPECT_TRUE(contains(finished.err, message));
    }
}

#ifdef MPIEXEC
TEST(Calibrate, UnderMpiexecWritesWhatAReplayReads) {
    Scratch scratch;
    Finished finished = mpiexec("-n 3 " HEDDLE_BINARY_DIR "/heddle calibrate --effort 0.01 --out " +
                                scratch.path("n.csv"));
    ASSERT_EQ(finished.status, 0) << finished.err;
    std::string file = read_file(scratch.path("n.csv"));
    EXPECT_TRUE(contains(file, " and rank 2 on "));
    size_t row = file.find("\n65536,");
    ASSERT_NE(row, std::string::npos) << file;
    Result result = predict(2, "ping_pong 65536", "--calibration " + scratch.path("n.csv"));
    double node_gb_per_s =
        3 * predict(9, "allreduce 1", "--calibration " + scratch.path("n.csv"))["memory_gb_s"];
    char columns[64];
    snprintf(columns, sizeof columns, ",3,%.2f,1\n", node_gb_per_s);
    EXPECT_TRUE(contains(file, columns));
    EXPECT_GE(result["results.finish_ns"], 20 * atof(file.c_str() + row + strlen("\n65536,")));
}
#endif

TEST(SimulatedTime, IsOnEveryClock) {
    EXPECT_EQ(scenario(2, "clocks").out, "100 100 100 100 100 100\n");
}

TEST(SimulatedTime, DecidesWhichMessageAWildcardGets) {
    EXPECT_EQ(scenario(5, "race").out, "4 3 2 1 ");
}

TEST(SimulatedTime, CountsPollingAsWaiting) {
    Result result = predict(2, "poll_for_a_minute", "--cpu-speed 4");
    EXPECT_EQ(result["results.finish_ns"], 15e9 + 2500 + 2 * 1500);
    EXPECT_EQ(result["results.rank_compute_ns.0"], 0);
}

// Each rank may run ahead of the other, but never past a message.
TEST(SimulatedTime, ShowsAMessageToTheFirstPollAfterItsArrival) {
    const double flight_ns = 2500 + 1500, two_polls_ns = 2 * (50 + clock_reading_ns);
    for (int sent_us = 1; sent_us <= 12; sent_us++) {
        double seen;
        predict(2, "poll_side_by_side " + std::to_string(sent_us), "", &seen);
        EXPECT_GE(seen, 1000 * sent_us + flight_ns) << sent_us;
        EXPECT_LE(seen, 1000 * sent_us + flight_ns + two_polls_ns) << sent_us;
    }
}

TEST(SimulatedTime, OverlapsANonblockingCollectiveWithComputation) {
    EXPECT_EQ(predict(2, "overlap", "--loggops L=900000,o=0,g=0")["results.finish_ns"], 1e6);
}

TEST(SimulatedTime, ChargesEachStretchInTheFixedMode) {
    Scratch scratch;
    ASSERT_EQ(
        emulate(1, "--compute fixed --result " + scratch.path("r"), "scenarios overlap").status, 0);
    // Before MPI_Ibarrier, MPI_Wait and MPI_Finalize; and the sleep.
    EXPECT_EQ(Result(read_file(scratch.path("r")))["results.finish_ns"], 3 * 1000 + 1e6);
}

// The network is free, and no processor copies 4 million separate bytes in 0.2 ms.
TEST(SimulatedTime, ChargesForPackingScatteredData) {
    Finished finished = emulate(1, "--loggops L=0,o=0,g=0,G=0,S=inf", "scenarios send_strided");
    double sending = 0, receiving = 0;
    std::istringstream(finished.out) >> sending >> receiving;
    EXPECT_GT(sending, 2e-4) << finished.err;
    EXPECT_GT(receiving, 2e-4);
}

TEST(SharedCores, TakeTheirRanksInTurn) {
    double printed;
    Result result = predict(4, "uneven", free_network + "--ranks-per-core 2", &printed);
    EXPECT_NEAR(result["results.finish_ns"], 2 * (3e6 + 3e6), 100);
    EXPECT_NEAR(printed, result["results.finish_ns"], 100);
    EXPECT_EQ(result["results.cores"], 2);
    EXPECT_EQ(result["results.ranks"], 4);
    EXPECT_EQ(result["results.messages"], 8);
    EXPECT_EQ(result["results.bytes"], 800);
    EXPECT_NEAR(predict(4, "uneven", "--ranks-per-core 4")["results.finish_ns"], 2 * 8e6, 100);
}

TEST(SharedCores, TakeABalancersMappingAndPayForTheMoves) {
    Scratch scratch;
    predict(4, "uneven", "--ranks-per-core 2 --loads " + scratch.path("loads"));
    Finished balanced = heddle("balance " + scratch.path("loads") +
                               " --strategy greedy --json --mapping " + scratch.path("m.csv"));
    ASSERT_EQ(balanced.status, 0) << balanced.err;
    Result scores(balanced.out);
    EXPECT_NEAR(scores["rows.0.max_load"], 12e-3, 1e-7);
    EXPECT_NEAR(scores["rows.1.max_load"], 8e-3, 1e-7);
    EXPECT_EQ(scores["rows.0.cut"], 4 * 100);

    std::string mapped =
        "--network hops --hop-latency 0 --link-speed 1 --mapping " + scratch.path("m.csv");
    Result result = predict(4, "uneven", mapped + " --move-bytes 0");
    EXPECT_NEAR(result["results.finish_ns"], 8e6, 1000);
    EXPECT_EQ(result["results.moved_ranks"], 2);
    // A heavy rank arrives after 10 ms, and has the last 3 ms of the first step to itself.
    result = predict(4, "uneven", mapped + " --move-bytes 10000000");
    EXPECT_NEAR(result["results.finish_ns"], 10e6 + 3e6 + 4e6, 1000);
    EXPECT_EQ(result["results.moved_bytes"], 2e7);
    EXPECT_EQ(result["results.bytes"], 800);
}

TEST(SharedCores, RefuseWildcards) {
    Scratch scratch;
    std::string trace = scratch.write(
        "s.goal", "num_ranks 2\nrank 0 {\nsend 1b to 1\n}\nrank 1 {\nrecv 1b from -1\n}\n");
    EXPECT_TRUE(contains(try_run("replay", "--ranks-per-core 2 --trace " + trace).error,
                         "rank 1 has a wildcard"));
}

TEST(Profile, AddsUpAndCarriesNames) {
    Scratch scratch;
    Result result =
        predict(4, "uneven",
                "--save-trace " + scratch.path("t") + " --timeline " + scratch.path("line.json") +
                    " --critical-path " + scratch.path("path.csv"));
    double finish = result["results.finish_ns"];
    EXPECT_EQ(result.text("results.critical_path_names")
                  .rfind("solve \"<b>\"\tMPI_Barrier\tMPI_Sendrecv_replace", 0),
              0U);
    EXPECT_EQ(result["results.critical_path_ns.0"], 6e6);
    EXPECT_EQ(result.sum("results.critical_path_ns"), finish);
    EXPECT_EQ(result["results.rank_compute_ns.3"], 2e6);
    EXPECT_EQ(result["results.computing_over_time.0"], 1);
    EXPECT_EQ(result["results.computing_over_time." +
                     std::to_string(int(2e6 / result["results.activity_interval_ns"]))],
              0.5);
    EXPECT_EQ(Result(read_file(scratch.path("line.json"))).text("traceEvents.4.name"),
              "solve \"<b>\"");
    EXPECT_TRUE(contains(read_file(scratch.path("path.csv")),
                         ",compute,,,0,3000000,\"solve \"\"<b>\"\"\"\n"));

    // The saved trace has the names too, and a second pass finds the same profile.
    Result again(heddle("run replay --json --trace " + scratch.path("t")).out);
    EXPECT_EQ(again.text("digest"), result.text("digest"));
    EXPECT_EQ(again.text("results.critical_path_names"),
              result.text("results.critical_path_names"));
    EXPECT_EQ(again.sum("results.communicating_over_time"),
              result.sum("results.communicating_over_time"));

    std::string whole = read_file(scratch.path("t"));
    for (size_t lost : {1, 40})
        EXPECT_TRUE(contains(
            try_run("replay",
                    "--trace " + scratch.write("cut", whole.substr(0, whole.size() - lost)))
                .error,
            "damaged trace"));
}

TEST(Profile, IsWhatAReportDraws) {
    Scratch scratch;
    ASSERT_EQ(scenario(4, "uneven", "--network packet --result " + scratch.path("r.json")).status,
              0);
    ASSERT_EQ(
        heddle("report " + scratch.path("r.json") + " --out " + scratch.path("r.html")).status, 0);
    std::string page = read_file(scratch.path("r.html"));
    for (const char *part :
         {"<h1>scenarios on 4 ranks", "waiting over time</h2>", "Load of each rank</h2>",
          "The busiest links</h2>", ">switch 0 to ", "by MPI call or region</h2>",
          ">solve &#34;&#60;b&#62;&#34;</text>", ">6 ms</text>"})
        EXPECT_TRUE(contains(page, part));
    EXPECT_FALSE(contains(page, "global virtual time"));
}

} // namespace
