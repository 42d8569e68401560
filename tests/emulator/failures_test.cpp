// Programs that go wrong, and command lines that do.
#include "tests/emulator/support.h"

namespace {

void expect_failure(const Finished &finished, int status, const std::string &message) {
    EXPECT_EQ(finished.status, status) << message;
    EXPECT_TRUE(contains(finished.err, message));
    EXPECT_FALSE(contains(finished.err, "predicted"));
}

TEST(EmulationFails, OnADeadlockAndSaysWhoWaitsForWhat) {
    expect_failure(scenario(2, "all_receive"), 1,
                   "heddle: the program deadlocks, with 2 of 2 ranks waiting:\n"
                   "  rank 0 waits in MPI_Recv for a message from rank 1 with tag 4\n"
                   "  rank 1 waits in MPI_Recv for a message from rank 0 with tag 4\n");
    expect_failure(scenario(100, "all_receive"), 1, "\n  and 90 more\n");
    expect_failure(
        scenario(2, "one_skips_barrier 1"), 1,
        "rank 0 waits in MPI_Barrier for rank 1 (which has called MPI_Finalize) to take part");
    expect_failure(scenario(100, "one_skips_barrier 37"), 1,
                   "rank 9 waits in MPI_Barrier for rank 37 (which");
    expect_failure(scenario(2, "poll_for_ever"), 1,
                   "rank 0 waits in MPI_Iprobe for a message from any rank with tag 3");
}

TEST(EmulationFails, OnSendsThatTheNetworkDoesNotBuffer) {
    EXPECT_EQ(scenario(2, "all_send 1000", "--loggops S=1000").status, 0);
    expect_failure(scenario(2, "all_send 1001", "--loggops S=1000"), 1,
                   "rank 1 waits in MPI_Send for rank 0 to receive its 1001 bytes with tag 5\n"
                   "  On this network a send of more than 1000 bytes waits for its receive.");
}

TEST(EmulationFails, AndNamesTheRank) {
    const char *const causes[] = {"rank 2 crashed: Segmentation fault at address 0",
                                  "rank 2 overflowed its stack of 1.0 MiB; raise --stack",
                                  "rank 2 called MPI_Abort with the code 42",
                                  "rank 2 exited with status 3",
                                  "rank 2 crashed: Aborted",
                                  "rank 2: MPI_Send: rank 3 is not in the communicator",
                                  "rank 2: MPI_Send: the datatype needs MPI_Type_commit",
                                  "rank 2: MPI_Barrier: the communicator is not valid",
                                  "rank 2 calls pthread_create"};
    int number = 0;
    for (const char *cause : causes) {
        Finished finished = scenario(3, "fail " + std::to_string(++number), "--stack 1M");
        expect_failure(finished, 1, cause);
        EXPECT_EQ(finished.out, "last words\n");
    }
    EXPECT_EQ(scenario(3, "fail 2").status, 0);
    expect_failure(scenario(5000, "fail 2", "--stack 1M"), 1, "rank 4999 overflowed its stack");
}

TEST(EmulationFails, OnATruncatedReceive) {
    expect_failure(scenario(2, "truncate_message"), 1,
                   "rank 1: MPI_Recv: the message is truncated: rank 0 sent 16 bytes with tag 6, "
                   "and the receive has room for 8");
}

TEST(EmulationFails, OnMismatchedCollectives) {
    const char *const differences[] = {"at this point rank 0 calls MPI_Reduce",
                                       "the data has 8 bytes here, and 4 on rank 0",
                                       "the type is MPI_FLOAT here, and MPI_INT on rank 0",
                                       "the operation is MPI_MAX here, and MPI_SUM on rank 0",
                                       "the root is 1 here, and 0 on rank 0",
                                       "rank 1 sends 8 bytes, and this rank expects 4"};
    EXPECT_EQ(scenario(3, "mismatch 0").status, 0);
    int number = 0;
    for (const char *difference : differences)
        expect_failure(scenario(3, "mismatch " + std::to_string(++number)), 1,
                       std::string("mismatched collectives: ") + difference);
    expect_failure(scenario(2, "root_alone"), 1,
                   "rank 0 calls MPI_Bcast, in which rank 1 takes no part");
}

TEST(EmulationFails, WithTheSizeOfARunThatIsTooLarge) {
    Finished finished = scenario(4096, "hoard 2", "--program-memory 200M");
    expect_failure(finished, 1, " GiB of memory on 4096 ranks, and 200.0 MiB is available");
    size_t at = finished.err.find("needs about ");
    ASSERT_NE(at, std::string::npos);
    EXPECT_NEAR(atof(finished.err.c_str() + at + strlen("needs about ")), 8, 1);
}

TEST(Emulation, DoesNotTakeOneRanksMemoryForThatOfEach) {
    Finished finished = scenario(4096, "hoard_on_one_rank 100", "--program-memory 250M");
    EXPECT_EQ(finished.status, 0) << finished.err;
}

TEST(Emulation, OnlyWarnsOfAMessageThatIsNeverReceived) {
    Finished finished = scenario(2, "send_unreceived");
    EXPECT_EQ(finished.status, 0);
    EXPECT_TRUE(
        contains(finished.err, "never received: 1; the first is from rank 1 to rank 0 with tag 8"));
}

TEST(Emulation, RefusesBadUsageBeforeTheProgramRuns) {
    Scratch scratch;
    const std::pair<std::string, std::string> cases[] = {
        {"--network hops --dims 2", "the ranks need 3 nodes"},
        {"--mapping " + scratch.path("absent.csv"), "absent.csv"},
        {"--result " + scratch.path("absent/r.json"), "cannot write"},
        {"--save-trace " PROGRAMS "scenarios", "is an input of this run"},
        {"--trace x", "--trace is for `run replay`"},
        {"--memory-bandwidth 5", "--memory-bandwidth needs --compute cpu"},
        {"--rank 3", "did you mean --ranks?"}};
    for (const auto &[options, message] : cases) {
        Finished finished = scenario(3, "fail 0", options);
        expect_failure(finished, 2, message);
        EXPECT_EQ(finished.out, "");
    }
    expect_failure(heddle("emulate --ranks 2"), 2, "name the ranks and a program");
    expect_failure(emulate(2, "", "absent"), 2, "No such file");
    expect_failure(heddle("emulate --ranks 2 -- true --help"), 2, "build it with heddle-mpicc");
}

} // namespace
