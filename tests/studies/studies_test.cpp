// `heddle sweep` and `heddle report`, as a user runs them.
#include "base/json.h"
#include "tests/support/program.h"

#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <map>
#include <sstream>
#include <vector>

namespace {

using Row = std::map<std::string, std::string>;

std::vector<std::string> cells_of(const std::string &line) {
    std::vector<std::string> cells(1);
    bool quoted = false;
    for (size_t i = 0; i < line.size(); i++) {
        if (quoted && line.compare(i, 2, "\"\"") == 0) cells.back() += line[i++];
        else if (line[i] == '"') quoted = !quoted;
        else if (line[i] == ',' && !quoted) cells.emplace_back();
        else cells.back() += line[i];
    }
    return cells;
}

bool has(const std::string &text, const std::string &part) {
    return text.find(part) != std::string::npos;
}

size_t occurrences(const std::string &text, const std::string &part) {
    size_t count = 0;
    for (size_t at = 0; (at = text.find(part, at)) != std::string::npos; at++) count++;
    return count;
}

double number(const Row &row, const std::string &column) { return std::stod(row.at(column)); }

double run_figure(const std::string &options, const char *path) {
    json_t *result = json_loads(heddle("run " + options + " --json").out.c_str(), 0, nullptr);
    double value = json_number_value(hd_json_find(result, path));
    json_decref(result);
    return value;
}

std::vector<Row> untimed(std::vector<Row> rows) {
    for (Row &row : rows)
        for (std::string column : {"seconds", "event_rate", "ross_ratio"}) {
            row.erase(column);
            row.erase(column + "_ci95");
        }
    return rows;
}

class Studies : public testing::Test {
  protected:
    Scratch scratch;
    std::string csv = scratch.path("rows.csv"), html = scratch.path("page.html");
    std::string small = "phold --lps 64 --start-events 4 --end 4 --backend cpu ";

    Finished sweep(const std::string &options) {
        return heddle("sweep " + options + " --out " + csv);
    }

    std::vector<Row> rows() const {
        std::istringstream lines(read_file(csv));
        std::string line;
        std::getline(lines, line);
        std::vector<std::string> header = cells_of(line);
        std::vector<Row> all;
        while (std::getline(lines, line)) {
            std::vector<std::string> cells = cells_of(line);
            EXPECT_EQ(cells.size(), header.size());
            all.emplace_back();
            for (size_t i = 0; i < header.size(); i++) all.back()[header[i]] = cells.at(i);
        }
        return all;
    }

    // A stand-in for ROSS on the `small` workload. It logs its calls, and runs `extra` first.
    std::string with_ross(const std::string &extra = "") {
        std::string path = scratch.write(
            "ross", "#!/bin/sh\necho \"$@\" >>\"$0.log\"\ncalls=$(wc -l <\"$0.log\")\n" + extra +
                        "\necho '\tNet Events Processed   1000'\n"
                        "echo '\tEvent Rate (events/sec)   250.0'\n");
        std::filesystem::permissions(path, std::filesystem::perms::owner_all);
        return small + "--devices 1 --peer-ross " + path;
    }

    std::string report(const std::string &input) {
        Finished done = heddle("report '" + input + "' --out " + html);
        EXPECT_EQ(done.status, 0) << done.err;
        std::string page = read_file(html);
        std::string folder = scratch.path(""); // whose random name could spell anything
        for (size_t at; (at = page.find(folder)) != std::string::npos;)
            page.erase(at, folder.size());
        for (const char *unwanted : {"<script", "http", "src=", "url(", "nan", "inf "})
            EXPECT_FALSE(has(page, unwanted)) << unwanted;
        return page;
    }

    static void expect_refusal(const Finished &done, const std::string &reason) {
        EXPECT_EQ(done.status, 2) << reason;
        EXPECT_TRUE(has(done.err, reason)) << done.err;
    }
};

TEST_F(Studies, MeansAndIntervalsAreThoseOfSeparateRuns) {
    std::string model = "traffic --grid 8 --cars 200 --end 20 --devices 1";
    ASSERT_EQ(sweep(model + " --seed 5 --repeats 3").status, 0);
    double sum = 0, squares = 0;
    for (const char *seed : {"5", "6", "7"}) {
        double hops = run_figure(model + " --seed " + seed, "results.hops");
        sum += hops;
        squares += hops * hops;
    }
    double error = std::sqrt((squares - sum * sum / 3) / 2 / 3);
    double student = 0.95 * std::sqrt(2 / (1 - 0.95 * 0.95)); // closed for two degrees of freedom
    ASSERT_GT(error, 0);
    EXPECT_NEAR(number(rows().at(0), "result_hops"), sum / 3, 1e-4);
    EXPECT_NEAR(number(rows().at(0), "result_hops_ci95"), student * error, 1e-4 * error);
}

TEST_F(Studies, WeakScalingGrowsTheModelAndIsDrawnAgainstTheIdeal) {
    ASSERT_EQ(
        sweep(small + "--virtual cpu-cluster --vary devices=2,8 --vary remote=0.1,0.5 --weak lps")
            .status,
        0);
    std::vector<Row> all = rows();
    ASSERT_EQ(all.size(), 4U);
    std::string alone = "phold --start-events 4 --end 4 --virtual cpu-cluster ";
    double speedup = run_figure(alone + "--lps 512 --devices 8", "predicted_event_rate") /
                     run_figure(alone + "--lps 128 --devices 2", "predicted_event_rate");
    EXPECT_NEAR(number(all[3], "speedup"), speedup, 1e-6);
    EXPECT_NEAR(number(all[3], "scaling_efficiency"), speedup / 4, 1e-6);
    EXPECT_TRUE(has(all[3]["settings"], "\"lps\": 512"));
    std::string page = report(csv);
    for (const char *part : {"Weak scaling (predicted)", "ideal", "remote 0.1"})
        EXPECT_TRUE(has(page, part)) << part;
}

TEST_F(Studies, WeakScalingGrowsEachOptionByItsPower) {
    std::string traffic =
        "traffic --grid 6 --cars 10 --end 1 --virtual cpu-cluster --vary devices=2,4 ";
    expect_refusal(sweep(traffic + "--weak grid^half"), "a power as in grid^0.5");
    expect_refusal(sweep(traffic + "--weak cars,lps"), "--weak lps: name a number");
    ASSERT_EQ(sweep(traffic + "--weak cars,grid^0.5").status, 0);
    for (const char *part : {"\"grid\": 8,", "\"cars\": 20,"})
        EXPECT_TRUE(has(rows().at(0)["settings"], part)) << part;
    for (const char *part : {"\"grid\": 12,", "\"cars\": 40,"})
        EXPECT_TRUE(has(rows().at(1)["settings"], part)) << part;
}

// `env` stands in for mpiexec: it too runs the words that follow it.
TEST_F(Studies, ALauncherGivesTheSameRowsOrItsReasonWhyNot) {
    std::string study = small +
                        "--preset combo --repeats 2 --devices 1 --vary gvt-async=false,true "
                        "--gvt blocking ";
    ASSERT_EQ(sweep(study).status, 0);
    std::vector<Row> direct = rows();
    expect_refusal(sweep(study + "--launcher env"), "a study with other options");
    std::filesystem::remove(csv);
    ASSERT_EQ(sweep(study + "--launcher env").status, 0);
    for (const char *column : {"digest", "committed", "committed_ci95", "settings"})
        for (size_t i = 0; i < 2; i++) EXPECT_EQ(rows().at(i)[column], direct.at(i)[column]);

    std::filesystem::remove(csv);
    EXPECT_EQ(sweep(small + "--vary lookahead=0.1,2 --launcher env").status, 1);
    EXPECT_TRUE(has(rows().at(1)["error"], "--lookahead"));
    std::filesystem::remove(csv);
    EXPECT_EQ(sweep(small + "--launcher no-such-launcher").status, 1);
    EXPECT_TRUE(has(rows().at(0)["error"], "status 127"));
    expect_refusal(sweep(small + "--launcher 'srun -n {devices}'"), "needs --devices");
}

TEST_F(Studies, AKilledSweepResumesToTheRowsOfAnUnbrokenOne) {
    std::string options = with_ross("[ $calls = 6 ] && kill -KILL $PPID") +
                          " --vary remote=0,0.2,0.4,0.6 --repeats 2";
    EXPECT_EQ(sweep(options).status, 128 + 9);
    std::vector<Row> half = rows();
    ASSERT_EQ(half.size(), 2U);
    ASSERT_EQ(sweep(options).status, 0);
    std::vector<Row> resumed = rows();
    EXPECT_EQ(resumed.at(1), half[1]);
    std::filesystem::remove(csv);
    ASSERT_EQ(sweep(options).status, 0);
    EXPECT_EQ(untimed(resumed), untimed(rows()));
}

TEST_F(Studies, ARowThatWasCutOffIsRunAgain) {
    std::string options = small + "--devices 1 --vary remote=0,0.5";
    ASSERT_EQ(sweep(options).status, 0);
    std::string whole = read_file(csv);
    std::vector<Row> expected = untimed(rows());
    for (size_t lost :
         std::vector<size_t>{2U, 9U, 100U, whole.size() - whole.rfind("\n0.5,") - 3}) {
        scratch.write("rows.csv", whole.substr(0, whole.size() - lost));
        EXPECT_EQ(sweep(options).status, 0) << lost;
        EXPECT_EQ(untimed(rows()), expected) << lost;
    }
}

TEST_F(Studies, AFailedPointIsRecordedAndCanBeRetried) {
    std::string options = with_ross("[ $calls = 1 ] && echo '<script>broken' && exit 3\n"
                                    "[ $calls = 2 ] && kill -KILL $$") +
                          " --vary remote=0,0.2,0.4";
    EXPECT_EQ(sweep(options).status, 1);
    std::vector<Row> all = rows();
    ASSERT_EQ(all.size(), 3U);
    EXPECT_TRUE(has(all[0]["error"], "broken"));
    EXPECT_TRUE(has(all[1]["error"], "signal"));
    EXPECT_EQ(all[1]["event_rate"], "");
    EXPECT_EQ(all[2]["status"], "ok");
    EXPECT_TRUE(has(report(csv), "&#60;script&#62;broken"));
    EXPECT_EQ(sweep(options).status, 1);
    EXPECT_EQ(sweep(options + " --retry").status, 0);
    EXPECT_EQ(rows().size(), 3U);
}

TEST_F(Studies, ARunPastTheTimeoutFails) {
    EXPECT_EQ(sweep("phold --lps 64 --end 1e12 --devices 1 --timeout 0.2").status, 1);
    EXPECT_TRUE(has(rows().at(0).at("error"), "--timeout"));
}

TEST_F(Studies, RossGetsTheSameWorkload) {
    ASSERT_EQ(sweep(with_ross()).status, 0);
    EXPECT_EQ(read_file(scratch.path("ross.log")),
              "--synch=1 --nlp=64 --start-events=4 --lookahead=0.1 --mean=1 --remote=0.5 --end=4 "
              "--extramem=0\n");
    Row row = rows().at(0);
    EXPECT_NEAR(number(row, "ross_ratio") * 250 / number(row, "event_rate"), 1, 1e-6);
    std::filesystem::remove(csv);
    expect_refusal(sweep(with_ross() + " --preset combo"), "--preset base");
    expect_refusal(sweep(with_ross() + " --virtual cpu-cluster"), "predicted");
    expect_refusal(sweep(with_ross() + " --peer-ranks 3"), "multiple");
    EXPECT_EQ(sweep(with_ross() + " --end 40").status, 1);
    EXPECT_TRUE(has(rows().at(0).at("error"), "workloads differ"));
}

TEST_F(Studies, RossOnSeveralRanksSharesTheLps) {
    std::string launcher =
        scratch.write("mpiexec", "#!/bin/sh\necho ranks $1 $2 >\"$0.log\"\nshift 2\nexec \"$@\"\n");
    std::filesystem::permissions(launcher, std::filesystem::perms::owner_all);
    Finished done =
        shell("PATH=" + scratch.path("") + ":$PATH '" HEDDLE_BINARY_DIR "/heddle' sweep " +
              with_ross() + " --devices 2 --vary lookahead=0.1,0 --out " + csv);
    ASSERT_EQ(done.status, 0) << done.out;
    EXPECT_EQ(read_file(launcher + ".log"), "ranks -n 2\n");
    std::string calls = read_file(scratch.path("ross.log"));
    EXPECT_TRUE(has(calls, "--synch=2 --nlp=32 --start-events=4 --lookahead=0.1 "));
    EXPECT_TRUE(has(calls, "--synch=3 --nlp=32 --start-events=4 --lookahead=0 "));
}

TEST_F(Studies, EveryCombinationIsCheckedBeforeAnyRuns) {
    expect_refusal(sweep(small + "--vary mean=2,1 --vary lookahead=0,1.5"), "mean=1 lookahead=1.5");
    expect_refusal(sweep(small + "--vary remot=0,1"), "did you mean --remote");
    expect_refusal(sweep(small + "--vary remote=0,,1"), "needs a value");
    expect_refusal(sweep(small + "--vary remote"), "as in devices=1,2,4");
    expect_refusal(sweep(small + "--vary lps=1,2"), "both set and varied");
    expect_refusal(sweep(small + "--vary seed=1 --vary seed=2"), "twice");
    expect_refusal(sweep(small + "--weak lps"), "--vary devices");
    EXPECT_FALSE(std::filesystem::exists(csv));
}

TEST_F(Studies, OtherRowsAreNeverOverwritten) {
    ASSERT_EQ(sweep(small + "--vary remote=0,0.5").status, 0);
    std::string before = read_file(csv);
    for (const char *other :
         {"--vary remote=0,0.6", "--vary remote=0,0.5 --seed 2", "--vary remote=0,0.5 --repeats 2"})
        expect_refusal(sweep(small + other), "other options");
    expect_refusal(heddle("report " + csv + " --out " + csv), "not HTML");
    expect_refusal(
        shell("flock " + csv + " '" HEDDLE_BINARY_DIR "/heddle' sweep " + small + "--out " + csv),
        "another sweep");
    EXPECT_EQ(read_file(csv), before);
    scratch.write("rows.csv", "name,age\nx,3\n");
    expect_refusal(sweep(small), "not the result of a sweep");
    EXPECT_EQ(read_file(csv), "name,age\nx,3\n");
}

TEST_F(Studies, AFileOfOptionsMeansWhatTheCommandLineDoes) {
    ASSERT_EQ(sweep(small + "--vary remote=0,0.5").status, 0);
    std::string file = scratch.write(
        "study.txt", "\xEF\xBB\xBF# A study\r\nlps = 64\r\n\r\n--start-events 4 # each\r\n"
                     "end 99\r\nbackend=\"cpu\"\r\nvary remote = 0, 0.5\r\n");
    Finished again = sweep("phold --end 4 --options " + file);
    EXPECT_TRUE(has(again.out, "2 of 2 points already")) << again.err;
    expect_refusal(sweep("phold --options " + scratch.write("bad.txt", "\nlps many\n")),
                   "bad.txt:2");
}

TEST_F(Studies, LabelsStayText) {
    Finished done = shell("cd " + scratch.path("") + " && '" HEDDLE_BINARY_DIR "/heddle' sweep " +
                          small + "--vary 'checkpoint==1+1,<script>\"x' --out rows.csv");
    ASSERT_EQ(done.status, 0) << done.err;
    EXPECT_EQ(rows().at(0).at("checkpoint"), "'=1+1");
    EXPECT_EQ(rows().at(1).at("checkpoint"), "<script>\"x");
    std::string page = report(scratch.write("<script>.csv", read_file(csv)));
    EXPECT_TRUE(has(page, "<td>=1+1"));
    EXPECT_TRUE(has(page, "&#60;script&#62;.csv"));
}

TEST_F(Studies, ASweepsReportDrawsEveryResultAndSaysWhenAPointLacksOne) {
    ASSERT_EQ(sweep("tasks --nodes 4 --cores 2 --vary seed=1,2").status, 0);
    std::string table = read_file(csv), header = table.substr(0, table.find('\n'));
    std::string first = ",1", second = ",2";
    for (int i = 0; i < 20; i++) {
        header += ",result_extra" + std::to_string(i);
        first += i ? ",1" : "";
        second += i ? "," : "";
    }
    table.insert(table.rfind('\n'), second);
    table.insert(table.find('\n', table.find('\n') + 1), first);
    table.replace(0, table.find('\n'), header);
    std::string page = report(scratch.write("wide.csv", table));
    EXPECT_TRUE(has(page, "<h2>extra19"));
    EXPECT_EQ(occurrences(page, "Some points have no value"), 19U);
}

TEST_F(Studies, ARunsReportMarksEachRoundAndWhatIsPredicted) {
    std::string run = heddle("run phold --lps 256 --end 8 --preset combo --virtual cpu-cluster "
                             "--devices 4 --lb greedy --lb-every 2 --json")
                          .out;
    std::string page = report(scratch.write("run.json", run));
    ASSERT_GT(occurrences(run, "imbalance_before"), 1U);
    EXPECT_EQ(occurrences(page, "class=\"round\""), occurrences(run, "imbalance_before"));
    for (const char *part :
         {"Load per device (predicted)", "Event rate (predicted)", ">GVT<", "<h2>Efficiency"})
        EXPECT_TRUE(has(page, part)) << part;
    page = report(scratch.write("real.json", heddle("run " + small + "--json").out));
    EXPECT_FALSE(has(page, "(predicted)"));
}

TEST_F(Studies, ABalanceReportHasADotForEachStrategy) {
    std::string result = heddle("balance --generate mesh2d --strategy greedy,refine --json").out;
    std::string page = report(scratch.write("balance.json", result));
    EXPECT_EQ(occurrences(page, "<circle"), 3U); // and the input's own mapping
    EXPECT_TRUE(has(page, "Loads before") && has(page, "Loads after"));
}

TEST_F(Studies, AnEditedTableDrawsTheSameOrIsRefused) {
    auto draw = [&](const std::string &table) { return report(scratch.write("rows.csv", table)); };
    std::string settings = R"("{""devices"": 1}")";
    auto plain = [&](const std::string &status, const std::string &rate) {
        return "devices,point,status,device_count,event_rate,settings,study,format_version\n1,1," +
               status + ",1," + rate + "," + settings + ",s,1\n2,2,ok,2,2400000.5,,s,1\n";
    };
    std::string page = draw(plain("ok", "1250"));
    EXPECT_TRUE(has(page, "<th>devices"));
    EXPECT_EQ(page,
              draw("Status;Point;Device Count;Event Rate;Devices;Settings;Study;Format Version\n"
                   "OK;1;1;1.250;1;" +
                   settings + ";s;1\nok;2;2;2.400.000,5;2;;s;1\n"));
    for (const auto &[table, reason] :
         {std::pair(plain("fine", "1"), "rows.csv:2: the status is 'fine'"),
          std::pair(plain("ok", "#DIV/0!"),
                    "rows.csv:2: the event_rate '#DIV/0!' is not a number")})
        expect_refusal(heddle("report " + scratch.write("rows.csv", table) + " --out " + html),
                       reason);
    EXPECT_TRUE(has(draw(plain("ok", "1.7e59")), "<circle")); // an axis beyond any integer
    settings = "see mail";
    EXPECT_TRUE(has(draw(plain("ok", "1")), "settings are not shown"));
}

TEST_F(Studies, ReportSaysWhenAFileIsNoResult) {
    for (const char *content : {"", "hello", "a,b\n1,2\n", "{\"a\": 1}", "{\"format\": \"heddle-r",
                                "[1]", R"({"format": "heddle-run", "format_version": 1})"})
        expect_refusal(heddle("report " + scratch.write("x", content) + " --out " + html),
                       "is not a result");
    std::string newer = scratch.write("x", R"({"format": "heddle-run", "format_version": 2})");
    expect_refusal(heddle("report " + newer + " --out " + html), "format_version");
    EXPECT_FALSE(std::filesystem::exists(html));
}

} // namespace
