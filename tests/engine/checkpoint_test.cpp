#include "tests/engine/models/models.h"
#include "tests/support/program.h"
#include "tests/support/run.h"

#include <csignal>
#include <fcntl.h>
#include <filesystem>
#include <random>
#include <sys/wait.h>
#include <thread>

namespace {

const char *const PLACEMENTS[] = {" --backend reference", " --devices 1", " --devices 3 --window 2",
                                  " --backend cuda --devices 2",
                                  " --virtual cpu-cluster --devices 5 --lb random --lb-every 1"};

TEST(Checkpoint, ResumesAnywhereAndCheckpointsAgain) {
    for (size_t shape = 0; shape < 10; shape++) {
        Scratch scratch;
        std::string model = "--fuel 12 --shape " + std::to_string(shape) + " --log ";
        Outcome reference =
            run(&chaos_model, model + scratch.path("whole") + " --backend reference");
        std::string part = model + scratch.path("parts"), file = scratch.path("checkpoint");
        run(&chaos_model,
            part + PLACEMENTS[shape % 5] + " --end 2 --checkpoint-every 0.7 --checkpoint " + file);
        run(&chaos_model, part + PLACEMENTS[(shape + 2) % 5] + " --end 5 --resume " + file +
                              " --checkpoint " + file);
        for (int again = 0; again < 2; again++) {
            expect_same(
                reference,
                run(&chaos_model, part + PLACEMENTS[(shape / 2 + again) % 5] + " --resume " + file),
                part);
            EXPECT_EQ(read_file(scratch.path("parts")), read_file(scratch.path("whole")));
        }
    }
}

// Steps without history have run past GVT, and others have speculated: the cut must suit both.
TEST(Checkpoint, InterruptionCutsConsistently) {
    for (std::string model : {"--lps 200", "--lps 200 --lookahead 0"}) {
        for (std::string placement :
             {" --devices 1", " --devices 1 --window 1", " --devices 3 --window 1",
              " --devices 2 --sync conservative", " --backend cuda --devices 2 --window 0.5",
              " --backend cuda --window 1", " --backend reference",
              " --virtual cpu-cluster --devices 7 --gvt-interval 1 --throttle 1"}) {
            Scratch scratch;
            Outcome cut =
                prepare(hd_builtin_models()[0],
                        model + placement + " --end 1e9 --checkpoint " + scratch.path("c"));
            hd_sim_on_event(
                cut.sim.get(),
                [](void *sim, const hd_trace *trace) {
                    if (trace->event.time > 1) hd_sim_interrupt(static_cast<hd_sim *>(sim));
                    return true;
                },
                cut.sim.get());
            cut = finish(cut);
            EXPECT_EQ(cut.json("partial"), "true") << placement << cut.error;
            // How far the run got depends on its threads, so the end is set from there.
            std::string whole = model + " --end " + std::to_string(cut["reached"] + 10);
            Outcome reference = run("phold", whole + " --backend reference");
            EXPECT_LT(cut["committed"], reference["committed"]) << placement;
            expect_same(reference,
                        run("phold", whole + " --devices 2 --resume " + scratch.path("c")),
                        model + placement);
        }
    }
}

TEST(Checkpoint, KeepsTheBalancersMapping) {
    Scratch scratch;
    std::string options = "--lps 256 --preset combo --virtual cpu-cluster --devices 4 --block 4 ";
    Outcome first = run("phold", options + "--end 5 --lb greedy --lb-every 2 --checkpoint " +
                                     scratch.path("c"));
    Outcome second = run("phold", options + "--end 6 --resume " + scratch.path("c"));
    EXPECT_LT(first["spread.lps.min"], 64);
    EXPECT_EQ(second.json("spread.lps"), first.json("spread.lps"));
}

TEST(Checkpoint, VersionOneStillOpens) {
    std::string model = "--lps 12 --start-events 2 --end 9";
    expect_same(run("phold", model + " --backend reference"),
                run("phold", model + " --resume " HEDDLE_SOURCE_DIR
                                     "/tests/engine/data/phold-v1.checkpoint"),
                "version 1");
}

TEST(Checkpoint, BadOneIsRefusedWithTheCause) {
    Scratch scratch;
    std::string good = scratch.path("good");
    run("phold", "--lps 10 --end 2 --checkpoint " + good);
    std::string bytes = read_file(good), flipped = bytes, newer = bytes;
    flipped[bytes.size() / 2] ^= 1;
    newer[8] = 2;
    const std::pair<std::string, std::string> cases[] = {
        {"--lps 10 --resume " + scratch.write("short", bytes.substr(0, bytes.size() - 24)),
         "cut short"},
        {"--lps 10 --resume " + scratch.write("stub", bytes.substr(0, 5)), "cut short"},
        {"--lps 10 --resume " + scratch.write("flipped", flipped), "checksum does not match"},
        {"--lps 10 --resume " + scratch.write("newer", newer), "version 2 is unknown"},
        {"--lps 10 --resume " + scratch.write("text", "some notes"), "not a Heddle checkpoint"},
        {"--lps 10 --resume " + scratch.path("missing"), "No such file"},
        {"--lps 11 --resume " + good, "written with --lps 10"},
        {"--lps 10 --seed 2 --resume " + good, "written with --seed 1"},
        {"--lps 10 --end 1 --resume " + good, "after --end 1"},
        {"--checkpoint " + scratch.path("no/folder"), "cannot write a checkpoint"},
        {"--checkpoint " + scratch.path("text"), "exists and is not a checkpoint"}};
    for (const auto &[options, message] : cases) {
        Outcome outcome = try_run("phold", options);
        EXPECT_EQ(outcome.status, HD_BAD_INPUT) << options;
        EXPECT_TRUE(contains(outcome.error, message));
    }
    EXPECT_TRUE(
        contains(try_run(&probe_model, "--resume " + good).error, "of the model phold, not probe"));
    EXPECT_EQ(read_file(scratch.path("text")), "some notes");
}

TEST(Checkpoint, OtherInputFilesAreRefused) {
    Scratch scratch;
    std::string options =
        "--nodes 2 --cores 1 --end 1 --workload " + scratch.write("lengths.csv", "length\n3\n4\n");
    run("tasks", options + " --checkpoint " + scratch.path("c"));
    scratch.write("lengths.csv", "length\n3\n5\n");
    EXPECT_TRUE(contains(try_run("tasks", options + " --resume " + scratch.path("c")).error,
                         "other input files"));
}

TEST(Checkpoint, HalfWrittenOneFromAKilledRunIsIgnored) {
    Scratch scratch;
    std::string file = scratch.path("c"), model = "--lps 20 --end ";
    run("phold", model + "1 --checkpoint " + file);
    scratch.write("c.partial", read_file(file).substr(0, 1000));
    run("phold", model + "2 --resume " + file + " --checkpoint " + file);
    EXPECT_FALSE(std::filesystem::exists(file + ".partial"));
    expect_same(run("phold", model + "3 --backend reference"),
                run("phold", model + "3 --resume " + file), "after a kill");
}

// A file size limit fails the write at each point in turn, as a full disk would.
TEST(Checkpoint, FailedWriteLeavesThePreviousOneWhole) {
    Scratch scratch;
    std::string file = scratch.path("c"),
                options = "run phold --lps 20 --backend cpu --checkpoint " + file;
    ASSERT_EQ(heddle(options + " --end 1").status, 0);
    std::string before = read_file(file);
    for (size_t blocks = 1; blocks * 512 < before.size(); blocks++) {
        Finished failed = shell("ulimit -f " + std::to_string(blocks) +
                                "; " HEDDLE_BINARY_DIR "/heddle " + options);
        EXPECT_EQ(failed.status, 1);
        EXPECT_TRUE(contains(failed.err, "cannot write a checkpoint: File too large"));
        EXPECT_EQ(read_file(file), before);
        EXPECT_FALSE(std::filesystem::exists(file + ".partial"));
    }
    EXPECT_TRUE(contains(try_run(&chaos_model, "--log /dev/full").error,
                         "/dev/full: cannot write: No space left"));
}

// A pipe with no room, so that a program which prints to it cannot end.
struct FullPipe {
    int ends[2] = {-1, -1};

    FullPipe() {
        EXPECT_EQ(pipe2(ends, O_NONBLOCK), 0);
        const char page[4096] = {};
        while (write(ends[1], page, sizeof page) > 0) continue;
        fcntl(ends[1], F_SETFL, 0);
    }
    ~FullPipe() { close(ends[0]), close(ends[1]); }
    FullPipe(const FullPipe &) = delete;
    FullPipe &operator=(const FullPipe &) = delete;
};

// Starts the test program, signals it a while after `ready` exists, and returns its wait status.
int signal_run(const std::string &arguments, const std::string &ready, int number,
               unsigned microseconds, int output = STDOUT_FILENO) {
    std::string command = "exec " TEST_PROGRAM " run " + arguments;
    pid_t child = fork();
    if (child == 0) {
        dup2(output, STDOUT_FILENO);
        _exit(execl("/bin/sh", "sh", "-c", command.c_str(), nullptr));
    }
    int status = 0;
    for (; !std::filesystem::exists(ready); usleep(200))
        if (waitpid(child, &status, WNOHANG) == child) return status;
    usleep(microseconds);
    kill(child, number);
    waitpid(child, &status, 0);
    return status;
}

TEST(Signals, TermAndIntGivePartialStatisticsAndACheckpoint) {
    for (int number : {SIGTERM, SIGINT}) {
        Scratch scratch;
        std::string model = "--shape 1 --fuel 1e9 --log " + scratch.path("log"),
                    file = scratch.path("c");
        int status = signal_run("chaos " + model + " --backend cpu --devices 2 " +
                                    (number == SIGTERM ? "--checkpoint " + file : "") + " >" +
                                    scratch.path("out") + " 2>&1",
                                scratch.path("log"), number, 20000);
        EXPECT_TRUE(WIFEXITED(status) && WEXITSTATUS(status) == 1);
        EXPECT_TRUE(contains(read_file(scratch.path("out")), "PARTIAL: interrupted at time"));
        EXPECT_EQ(std::filesystem::exists(file), number == SIGTERM);
    }
}

TEST(Signals, KilledRunsResumeToTheSameDigestAndOutput) {
    Scratch scratch;
    std::string model = "--shape 6 --fuel 1500 --end 40 --log ", file = scratch.path("c");
    Outcome whole = run(&chaos_model, model + scratch.path("whole") + " --backend reference");
    std::mt19937 random(1);
    FullPipe output;
    int in_mid_write = 0;
    for (int attempt = 0; attempt < 200; attempt++) {
        std::filesystem::remove(file);
        std::filesystem::remove(file + ".partial");
        unsigned devices = random() % 3;
        int status = signal_run("chaos " + model + scratch.path("log") +
                                    " --backend cpu --checkpoint-every 0.5 --devices " +
                                    std::to_string(1 + devices) + " --checkpoint " + file,
                                file, SIGKILL, random() % 15000, output.ends[1]);
        ASSERT_TRUE(WIFSIGNALED(status));
        in_mid_write += std::filesystem::exists(file + ".partial");
        Outcome resumed =
            run(&chaos_model, model + scratch.path("log") + " --resume " + file + " --devices " +
                                  std::to_string(1 + (devices + 1) % 3));
        expect_same(whole, resumed, "attempt " + std::to_string(attempt));
        ASSERT_TRUE(read_file(scratch.path("log")) == read_file(scratch.path("whole")));
    }
    printf("200 runs killed, %d of them in mid-write\n", in_mid_write);
}

} // namespace
