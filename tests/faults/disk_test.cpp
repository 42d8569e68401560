// Every file that the program writes meets a full disk. Checkpoints are in tests/engine.
#include "tests/support/program.h"
#include "tests/support/run.h"

namespace {

class FullDisk : public testing::Test {
  protected:
    Scratch scratch;
    const std::string goal = "run replay --trace in/goal ",
                      balance = "balance --generate mesh2d --objects 400 ",
                      tasks = "run tasks --nodes 64 --cores 2 --tasks-per-core 2 ";

    void SetUp() override {
        in_folder("mkdir in out");
        std::string ring = "num_ranks 32\n";
        for (int rank = 0; rank < 32; rank++) {
            std::string first = "a: recv 8b from " + std::to_string(rank - 1);
            ring.append("rank ")
                .append(std::to_string(rank))
                .append(" {\n")
                .append(rank ? first : "a: calc 5");
            if (rank < 31)
                ring.append("\nb: send 8b to ")
                    .append(std::to_string(rank + 1))
                    .append("\nb requires a");
            ring += "\n}\n";
        }
        scratch.write("in/goal", ring);
    }
    Finished in_folder(const std::string &command) {
        return shell("cd " + scratch.path("") + " && " + command);
    }
    // Files may grow to `bytes`; the pipe keeps that limit from the messages.
    Finished with_room(const std::string &bytes, const std::string &arguments) {
        return in_folder("bash -o pipefail -c \"prlimit --fsize=" + bytes +
                         " '" HEDDLE_BINARY_DIR "/heddle' " + arguments +
                         " 2>&1 >/dev/null | cat >&2\"");
    }
    void succeed(const std::string &arguments) {
        Finished done = with_room("unlimited", arguments);
        ASSERT_EQ(done.status, 0) << arguments << ": " << done.err;
    }
    void expect_failure(const std::string &bytes, const std::string &arguments,
                        const std::string &file) {
        Finished done = with_room(bytes, arguments);
        EXPECT_EQ(done.status, 1) << arguments;
        EXPECT_TRUE(contains(done.err, file + ": cannot write: ")) << arguments;
    }
    std::string contents() { return in_folder("find out -type f | sort | xargs -r cksum").out; }
};

TEST_F(FullDisk, AFileThatIsWrittenAtOnceStaysAsItWas) {
    scratch.write("in/run.json", heddle("run phold --lps 8 --end 2 --json").out);
    for (const std::string &command : {balance + "--csv ", balance + "--strategy greedy --mapping ",
                                       std::string("report in/run.json --out ")}) {
        in_folder("rm -f out/f");
        expect_failure("100", command + "out/f", "out/f");
        EXPECT_EQ(contents(), "") << command;
        succeed(command + "out/f");
        std::string before = contents();
        expect_failure("100", command + "out/f", "out/f");
        EXPECT_EQ(contents(), before) << command;
        expect_failure("unlimited", command + "/dev/full", "/dev/full");
    }
}

TEST_F(FullDisk, SavingKeepsLinksAndPermissions) {
    in_folder("touch out/f && chmod 640 out/f && ln -s f out/link");
    succeed(balance + "--strategy greedy --csv out/link");
    EXPECT_EQ(in_folder("stat -c '%a %F' out/*").out, "640 regular file\n777 symbolic link\n");
}

TEST_F(FullDisk, ANewProjectLeavesNothingInTheWayOfAnotherTry) {
    expect_failure("1500", "new out/shop", "out/shop/shop.c");
    EXPECT_EQ(contents(), "");
    succeed("new out/shop");
}

TEST_F(FullDisk, ARunsOutputsFailTheRun) {
    scratch.write("in/net", "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n"
                            "<END OF METADATA>\n1 2 1 1 1;");
    scratch.write("in/trips", "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2: 3;");
    std::vector<std::string> commands = {tasks + "--task-log ",
                                         tasks + "--series ",
                                         goal + "--save-trace ",
                                         goal + "--timeline ",
                                         goal + "--critical-path ",
                                         goal + "--network packet --links ",
                                         "run dragonfly --routers 4 --links ",
                                         "run roads --net in/net --trips in/trips --flows "};
#ifdef HEDDLE_PNG
    commands.push_back(tasks + "--picture ");
#endif
    for (const std::string &command : commands) {
        expect_failure("unlimited", command + "/dev/full", "/dev/full");
        expect_failure("30", command + "out/f", "out/f");
        EXPECT_EQ(read_file(scratch.path("out/f")), "") << command;
    }
}

TEST_F(FullDisk, ALogIsCutBackToItsCheckpointAndResumes) {
    std::string run = "run tasks --nodes 2 --cores 2 --tasks 2000 --workload all_1 --task-log ";
    succeed(run + "out/whole");
    expect_failure("30000", run + "out/f --checkpoint out/c --checkpoint-every 100", "out/f");
    std::string kept = read_file(scratch.path("out/f"));
    ASSERT_GT(kept.size(), 1000u);
    EXPECT_EQ(kept.back(), '\n');
    succeed(run + "out/f --resume out/c");
    EXPECT_EQ(read_file(scratch.path("out/f")), read_file(scratch.path("out/whole")));
}

#ifdef HEDDLE_PNG
TEST_F(FullDisk, NoFrameIsLeftInPart) {
    expect_failure("100", "run wave2d --grid 64 --end 25 --frames out", "out/frame-000010.png");
    EXPECT_EQ(in_folder("ls out").out, "frames.csv\n");
}
#endif

TEST_F(FullDisk, ADumpKeepsItsWholePhases) {
    expect_failure("20000",
                   "run phold --lps 64 --block 8 --end 50 --virtual cpu-cluster --devices 2 "
                   "--lb-every 1 --dump-loads out",
                   ".json");
    succeed("balance out --strategy greedy");
    // The slow rank's few objects fit, and must be taken back.
    expect_failure("100000",
                   balance + "--strategy greedy --ranks 2 --speeds 1,20 --write-vt out/vt",
                   "out/vt/data.1.json");
    EXPECT_TRUE(contains(with_room("unlimited", "balance out/vt").err, "there are no objects"));
}

TEST_F(FullDisk, ASweepKeepsItsWholeRowsAndResumes) {
    std::string sweep = "sweep phold --lps 8 --end 2 --vary seed=1,2,3,4,5,6 --out out/f";
    expect_failure("100", sweep, "out/f");
    EXPECT_EQ(in_folder("cat out/*").out, "");
    expect_failure("3000", sweep, "out/f");
    std::string kept = read_file(scratch.path("out/f"));
    ASSERT_GT(kept.size(), 1000u);
    EXPECT_EQ(kept.substr(kept.size() - 3), ",1\n");
    succeed(sweep);
    EXPECT_EQ(read_file(scratch.path("out/f")).substr(0, kept.size()), kept);
    EXPECT_EQ(in_folder("cat out/* | wc -l").out, "7\n");
}

TEST_F(FullDisk, StandardOutputIsChecked) {
    for (const std::string &command :
         {balance + "--strategy greedy", balance + "--strategy greedy --csv -", std::string("info"),
          std::string("--help"), std::string("run phold --lps 4"),
          std::string("run phold --lps 4 --json"), std::string("check phold --lps 4 --end 2")}) {
        Finished done = heddle(command + " >/dev/full");
        EXPECT_EQ(done.status, 1) << command;
        EXPECT_TRUE(contains(done.err, "cannot write to standard output")) << command;
    }
}

} // namespace
