// Monte-Carlo studies, through the program.
#include <gmock/gmock.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <nlohmann/json.hpp>

#include "support/process.h"

namespace lpcircuit::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;
using testing::HasSubstr;

class StudyCommand : public testing::Test {
 protected:
  void SetUp() override {
    fs::copy(source_path("netlists/wang.lp"), folder_.path());
    ASSERT_EQ(run("compile wang.lp").code, 0);
  }

  Finished run(const std::string& arguments) const { return run_program(folder_, arguments); }

  Process start(const std::string& arguments) const {
    return {program(split(arguments)), folder_.path()};
  }

  Json run_json(const std::string& arguments, int code = 0) const {
    const Finished finished = run(arguments + " --json");
    EXPECT_EQ(finished.code, code) << arguments << '\n' << finished.err;
    return Json::parse(finished.out);
  }

  // Without the audit, which each shard does for itself.
  std::string statistics_of(const std::string& arguments) const {
    Json statistics = run_json(arguments).at("monte_carlo");
    statistics.erase("audit");
    return statistics.dump(1);
  }

  Words lines_of(const std::string& name) const {
    return split(read_file(folder_.path() / name), '\n');
  }

  long samples_in(const std::string& checkpoint) const {
    const fs::path path = folder_.path() / checkpoint;
    return fs::exists(path) ? std::ranges::count(read_file(path), '\n') - 1 : 0;
  }

  TemporaryFolder folder_;
};

const std::string both_shards = "wang.shard-1-of-2.json wang.shard-0-of-2.json";

TEST_F(StudyCommand, WorksAsTyped) {
  const Finished finished = run("simulate --monte-carlo 200");
  EXPECT_EQ(finished.code, 0) << finished.err;
  for (const char* part :
       {"200 samples", "resistors 0.1%", "yield", "95% interval", "native", "#"}) {
    EXPECT_THAT(finished.out, HasSubstr(part));
  }
}

TEST_F(StudyCommand, LeadsWithTheYieldAndEachRemedyWorksOnFreshSamples) {
  for (const std::string cause : {"--topology resistive", "--topology primal-dual --offset 5mV"}) {
    const std::string study = "simulate wang.lp --monte-carlo 40 --audit 0 ";
    EXPECT_THAT(run(study + cause).out, testing::ContainsRegex("^yield [^\n]*\nremedy +--"));
    const Json remedies = run_json(study + cause).at("remedies");
    EXPECT_GE(remedies.size(), 2) << cause;
    for (const Json& remedy : remedies) {
      std::string options = remedy.at("options");
      const Words given = split(cause);
      for (size_t k = 0; k < given.size(); k += 2) {
        if (options.find(given[k]) == std::string::npos)
          options += " " + given[k] + " " + given[k + 1];
      }
      EXPECT_GE(run_json(study + options + " --seed 5").at("monte_carlo").at("yield"), 0.85)
          << options;
    }
  }
  EXPECT_THAT(run("simulate --monte-carlo 20 --resistor-tolerance 0.001%").out,
              testing::Not(HasSubstr("remedy")));
}

TEST_F(StudyCommand, MergedShardsHaveRemediesToo) {
  const std::string study = "simulate --monte-carlo 40 --audit 0 --resistor-tolerance 1% --shard ";
  ASSERT_EQ(run(study + "0/2").code, 0);
  ASSERT_EQ(run(study + "1/2").code, 0);
  EXPECT_THAT(run("merge " + both_shards).out,
              testing::ContainsRegex(
                  "^yield [^\n]*\nremedy +--refine [^\n]*\nremedy +--resistor-tolerance"));

  Json first = Json::parse(read_file(folder_.path() / "wang.shard-0-of-2.json"));
  first.erase("remedies");
  folder_.write("wang.shard-0-of-2.json", first.dump());
  EXPECT_THAT(run("merge " + both_shards).out, testing::ContainsRegex("remedy +--accuracy"));
}

TEST_F(StudyCommand, ReportsJsonAndOneRowASample) {
  const Json study = run_json("simulate --monte-carlo 50 --audit 2 --csv a.csv").at("monte_carlo");
  EXPECT_EQ(study.at("samples"), 50);
  EXPECT_EQ(study.at("settled"), 50);
  EXPECT_EQ(study.at("audit"), Json::parse(R"({"samples": 2, "disagreements": 0})"));
  EXPECT_NEAR(study.at("objective").at("mean").get<double>(), -3.75, 0.02);
  EXPECT_GT(study.at("objective").at("std"), 0);
  EXPECT_GT(study.at("x").at("v1").at("std"), 0);

  const Words rows = lines_of("a.csv");
  ASSERT_EQ(rows.size(), 51);
  double optimal = 0;
  double sum = 0;
  for (size_t k = 1; k < rows.size(); ++k) {
    const Words cells = split(rows[k], ',');
    optimal += cells.at(1) == "optimal" ? 1 : 0;
    sum += std::stod(cells.back());
  }
  EXPECT_DOUBLE_EQ(study.at("yield").get<double>(), optimal / 50);
  EXPECT_NEAR(study.at("x").at("v2").at("mean").get<double>(), sum / 50, 1e-12);
}

TEST_F(StudyCommand, JobsAndShardsGiveTheSameStatistics) {
  for (const std::string engine : {"native", "ngspice"}) {
    SCOPED_TRACE(engine);
    const std::string study = "simulate --monte-carlo 21 --seed 5 --engine " + engine;
    const std::string expected = statistics_of(study + " --jobs 1");
    EXPECT_EQ(statistics_of(study + " --jobs 2"), expected);
    ASSERT_EQ(run(study + " --shard 0/2").code, 0);
    ASSERT_EQ(run(study + " --shard 1/2").code, 0);
    EXPECT_EQ(statistics_of("merge " + both_shards), expected);
  }
}

TEST_F(StudyCommand, MpirunGivesTheSameStatistics) {
  const std::string study = "simulate --monte-carlo 21 --jobs 1";
  // It stays on this machine, whatever the network and the number of cores.
  Words mpirun = split(
      "mpirun -np 2 --oversubscribe --bind-to none --mca plm isolated --mca btl self,vader "
      "--mca oob_tcp_if_include lo");
  if (geteuid() == 0) mpirun.emplace_back("--allow-run-as-root");
  const Finished launched =
      Process(mpirun + program(split(study + " --shard auto")), folder_.path()).wait();
  ASSERT_EQ(launched.code, 0) << launched.err;
  EXPECT_EQ(statistics_of("merge " + both_shards), statistics_of(study));
}

TEST_F(StudyCommand, SlurmArrayChoosesTheShard) {
  const Words task =
      split("env -i SLURM_ARRAY_TASK_ID=3 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_COUNT=4");
  const Words study = program(split("simulate --monte-carlo 8 --audit 0 --shard auto"));
  EXPECT_EQ(Process(task + study, folder_.path()).wait().code, 0);
  EXPECT_TRUE(fs::exists(folder_.path() / "wang.shard-2-of-4.json"));
  EXPECT_EQ(Process(split("env -i") + study, folder_.path()).wait().code, 2);
}

TEST_F(StudyCommand, AmbiguousSlurmJobsAreRefusedOrWarnedOf) {
  const auto task = [](int id, int first, int last, int count) {
    return "SLURM_ARRAY_TASK_ID=" + std::to_string(id) +
           " SLURM_ARRAY_TASK_MIN=" + std::to_string(first) +
           " SLURM_ARRAY_TASK_MAX=" + std::to_string(last) +
           " SLURM_ARRAY_TASK_COUNT=" + std::to_string(count);
  };
  const std::string batch = " SLURM_PROCID=0 SLURM_NTASKS=4";
  const std::string srun = " SLURM_PROCID=1 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4";
  struct Case {
    std::string environment, option, shard, message;  // No shard: it is refused.
  };
  for (const auto& [environment, option, shard, message] : std::vector<Case>{
           {task(3, 3, 3, 1), "auto", "", "auto/N"},
           {task(0, 0, 0, 1), "auto", "", "auto/N"},
           {task(3, 1, 7, 3), "auto", "", "not evenly spaced"},
           {task(3, 2, 3, 2), "auto", "1-of-2", "warning: "},
           {task(4, 0, 4, 2) + " SLURM_ARRAY_TASK_STEP=4", "auto", "1-of-2", "warning: "},
           {task(3, 3, 3, 1), "auto/8", "3-of-8", ""},
           {task(7, 1, 7, 3) + batch, "auto/8", "7-of-8", ""},
           {task(3, 1, 8, 8), "auto/8", "", "tasks 0 to 7"},
           {task(1, 1, 1, 1) + srun, "auto/8", "5-of-8", ""},
           {task(1, 1, 1, 1) + srun, "auto/6", "", "4 ranks"},
           {batch, "auto", "", "srun"},
           {batch, "auto/4", "", "srun"},
           {srun, "auto", "1-of-4", ""},
           {srun, "auto/8", "", "has started 4"},
           {srun, "auto/0", "", "N of --shard"}}) {
    SCOPED_TRACE(testing::Message() << environment << " --shard " << option);
    const Words study =
        program(split("simulate --monte-carlo 8 --audit 0 --json --shard " + option));
    const Finished finished =
        Process(split("env -i " + environment) + study, folder_.path()).wait();
    EXPECT_EQ(finished.code, shard.empty() ? 2 : 0);
    EXPECT_THAT(finished.err, testing::HasSubstr(message));
    EXPECT_EQ(fs::remove(folder_.path() / ("wang.shard-" + shard + ".json")), !shard.empty());
  }
}

TEST_F(StudyCommand, KilledStudyResumesToTheSameStatistics) {
  const std::string study = "simulate --engine ngspice --jobs 1 --monte-carlo ";
  // So many that it cannot end before the kill.
  Process first = start(study + "100000 --checkpoint saved");
  wait_until([&] { return samples_in("saved") >= 5; });
  first.signal(SIGKILL);
  ASSERT_EQ(first.wait().code, -SIGKILL);

  const long samples = samples_in("saved") + 5;
  // As if the kill had come in the middle of a line.
  folder_.write("saved", read_file(folder_.path() / "saved") + "[\"ngspice\",[");
  const std::string whole = study + std::to_string(samples);
  EXPECT_EQ(statistics_of(whole + " --checkpoint saved"), statistics_of(whole));
  EXPECT_EQ(samples_in("saved"), samples);  // None was run twice.

  const Finished foreign = run(whole + " --checkpoint saved --seed 2");
  EXPECT_EQ(foreign.code, 2);
  EXPECT_THAT(foreign.err, HasSubstr("another study"));
}

TEST_F(StudyCommand, KilledWorkerCostsNoOtherSample) {
  const std::string study = "simulate --engine ngspice --jobs 2 --monte-carlo 40 --csv ";
  Process process = start(study + "hit.csv");
  ASSERT_EQ(kill(process.freeze_with_child(), SIGKILL), 0);
  process.signal(SIGCONT);
  ASSERT_EQ(process.wait().code, 0);
  ASSERT_EQ(run(study + "whole.csv").code, 0);

  const Words hit = lines_of("hit.csv");
  const Words whole = lines_of("whole.csv");
  ASSERT_EQ(hit.size(), whole.size());
  Words changed;
  for (size_t k = 0; k < hit.size(); ++k) {
    if (hit[k] != whole[k]) changed.push_back(hit[k]);
  }
  EXPECT_THAT(changed, testing::ElementsAre(HasSubstr(",crashed")));
}

TEST_F(StudyCommand, InterruptPrintsTheStatisticsSoFarAndLeavesNoWorker) {
  Process process =
      start("simulate --engine ngspice --jobs 2 --monte-carlo 100000 --checkpoint saved --json");
  wait_until([&] { return samples_in("saved") >= 3; });
  // A stopped worker cannot end by itself.
  const pid_t worker = process.freeze_with_child();
  process.signal_group(SIGINT);
  process.signal(SIGCONT);
  const Finished finished = process.wait();
  EXPECT_EQ(finished.code, 130);
  EXPECT_FALSE(process_exists(worker));

  const Json study = Json::parse(finished.out).at("monte_carlo");
  EXPECT_EQ(study.at("interrupted"), true);
  EXPECT_EQ(study.at("samples"), samples_in("saved"));
  EXPECT_NEAR(study.at("objective").at("mean").get<double>(), -3.75, 0.1);
}

TEST_F(StudyCommand, OfAControllerIsTheSameResumedOrMerged) {
  folder_.write("lag.toml", R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["1e3 * u - 1e3 * x"], initial = [1] }
    limits = { u = [-0.5, 0.5] }
    controller = { clocked = true, horizon = 3, step = 2e-4, input_weights = [0.1] }
    run = { duration = 4e-3 })");
  const std::string loop = "control lag.toml --parts opa4197 --resistor-tolerance 0.4% --audit 0 ";
  const std::string study = loop + "--monte-carlo 40 ";
  const std::string whole = statistics_of(study);
  EXPECT_GT(Json::parse(whole).at("distance").at("std"), 0);

  Process process = start(loop + "--monte-carlo 100000 --jobs 1 --checkpoint saved --json");
  wait_until([&] { return samples_in("saved") >= 3; });
  process.signal_group(SIGINT);
  const Finished stopped = process.wait();
  EXPECT_EQ(stopped.code, 130);
  EXPECT_EQ(Json::parse(stopped.out).at("monte_carlo").at("samples"), samples_in("saved"));
  EXPECT_EQ(statistics_of(study + "--checkpoint saved"), whole);
  EXPECT_EQ(run(study + "--checkpoint saved --seed 2").code, 2);

  for (const char* shard : {"0/2", "1/2"}) ASSERT_EQ(run(study + "--shard " + shard).code, 0);
  const std::string merge = "merge lag.shard-0-of-2.json lag.shard-1-of-2.json";
  EXPECT_EQ(statistics_of(merge), whole);
  EXPECT_THAT(run(merge + " --csv all.csv").out, HasSubstr("tracking error"));
  EXPECT_THAT(lines_of("all.csv").at(0), HasSubstr("status,fault,error,distance_from_nominal"));
  // The loop's netlist does not keep `simulate` from finding the solver's.
  ASSERT_EQ(run("control lag.toml -o lag.cir").code, 0);
  ASSERT_EQ(run("simulate --monte-carlo 40 --audit 0 --shard 1/2").code, 0);
  EXPECT_THAT(run("merge lag.shard-0-of-2.json wang.shard-1-of-2.json").err, HasSubstr("differs"));
}

TEST_F(StudyCommand, MergeRefusesMissingRepeatedAndForeignShards) {
  const auto write_shard = [&](const std::string& name, const std::string& arguments) {
    folder_.write(name, run("simulate --audit 0 --json " + arguments).out);
  };
  write_shard("first", "--monte-carlo 6 --shard 0/2");
  write_shard("second", "--monte-carlo 6 --shard 1/2");
  write_shard("seed", "--monte-carlo 6 --shard 1/2 --seed 2");
  write_shard("variation", "--monte-carlo 6 --shard 1/2 --offset 1mV");
  write_shard("longer", "--monte-carlo 8 --shard 1/2");
  write_shard("circuit", "wang.lp --gain 1e7 --monte-carlo 6 --shard 1/2");
  write_shard("whole", "--monte-carlo 6");
  EXPECT_EQ(run("merge first second").code, 0);
  for (const auto& [files, message] : std::vector<std::pair<std::string, std::string>>{
           {"first", "missing: 1"},
           {"first second second", "repeated"},
           {"first seed", "the seed differs"},
           {"first variation", "the variation differs"},
           {"first longer", "the number of samples differs"},
           {"first circuit", "the circuit differs"},
           {"first whole", "no shard"}}) {
    const Finished finished = run("merge " + files);
    EXPECT_EQ(finished.code, 2) << files;
    EXPECT_THAT(finished.err, HasSubstr(message));
  }
}

TEST_F(StudyCommand, MinYieldSetsTheExitCode) {
  const std::string study = "simulate --monte-carlo 20 --audit 0 --resistor-tolerance ";
  EXPECT_EQ(run(study + "1%").code, 0);
  EXPECT_EQ(run(study + "0.001% --min-yield 90%").code, 0);
  EXPECT_EQ(run(study + "1% --min-yield 90% --shard 0/1").code, 1);
  EXPECT_EQ(run("merge wang.shard-0-of-1.json --min-yield 90%").code, 1);
}

TEST_F(StudyCommand, CompileSampleReproducesTheSample) {
  ASSERT_EQ(run("compile wang.lp --topology resistive").code, 0);
  const std::string variation = " --seed 9 --resistor-tolerance 0.5% --offset 1mV";
  ASSERT_EQ(run("simulate --monte-carlo 8 --csv a.csv" + variation).code, 0);
  const Words cells = split(lines_of("a.csv").back(), ',');
  ASSERT_EQ(cells.at(0), "7");
  for (const std::string source : {"wang.lp --topology resistive", "wang.cir"}) {
    ASSERT_EQ(run("compile " + source + " --sample 7" + variation).code, 0);
    const Json sample = run_json("simulate wang.sample-7.cir", 1);
    EXPECT_EQ(sample.at("status"), cells.at(1));
    EXPECT_EQ(sample.at("cause"), "part values");
    EXPECT_NEAR(sample.at("x").at("v1").get<double>(), std::stod(cells.at(5)), 1e-6);
    EXPECT_NEAR(sample.at("x").at("v2").get<double>(), std::stod(cells.at(6)), 1e-6);
  }
}

TEST_F(StudyCommand, SensitivityRanksPartsAndChecksTheWorstCase) {
  const Json found = run_json("simulate --sensitivity").at("sensitivity");
  std::vector<double> shares;
  double total = 0;
  for (const Json& part : found.at("parts")) total += shares.emplace_back(part.at("share"));
  EXPECT_TRUE(std::ranges::is_sorted(shares, std::greater()));
  EXPECT_NEAR(total, 1, 1e-6);
  // That row has by far the largest dual.
  EXPECT_THAT(found.at("parts").at(0).at("where").get<std::string>(), HasSubstr("row second"));
  const Json& worst = found.at("worst_case");
  EXPECT_NEAR(worst.at("simulated").get<double>() / worst.at("predicted").get<double>(), 1, 0.1);
  EXPECT_THAT(run("simulate --sensitivity").out, HasSubstr("row second"));
}

TEST_F(StudyCommand, TargetYieldFindsTheLoosestResistorsAndTheFewTightOnes) {
  ASSERT_EQ(run("compile wang.lp --topology resistive").code, 0);
  const std::string study = "simulate --monte-carlo 100 --accuracy 1% ";
  const Json found = run_json(study + "--target-yield 90%").at("target_yield");
  const Json& uniform = found.at("uniform");
  EXPECT_EQ(uniform.at("tolerance"), 1e-3);
  EXPECT_GE(uniform.at("yield"), 0.9);
  EXPECT_EQ(run(study + "--resistor-tolerance 0.25% --min-yield 90%").code, 1);

  const Json& mixed = found.at("mixed");
  EXPECT_GT(mixed.at("tolerance"), 1e-3);
  EXPECT_GE(mixed.at("yield"), 0.9);
  EXPECT_THAT(mixed.at("tight").size(), testing::AllOf(testing::Ge(1), testing::Le(8)));

  const Json hopeless = run_json(study + "--target-yield 90% --offset 20mV", 1);
  EXPECT_TRUE(hopeless.at("target_yield").at("uniform").is_null());
}

}  // namespace
}  // namespace lpcircuit::test
