// The studies behind docs/reference/benchmarks.md. Speeds are ratios from one run.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <map>

#include "../support/seeded.h"
#include "../support/settling.h"
#include "lpcircuit/lpcircuit.h"
#include "measure.h"
#include "studies.h"

namespace lpcircuit::benchmark {
namespace {

namespace fs = std::filesystem;

void agree(const Files& files) {
  fmt::print(
      "problem        topology     ngspice     native      voltages  settling  peak    seconds\n");
  for (const std::string& file : files) {
    const Design design = compile(read_problem(file));
    const Result arbiter = simulate(design, {Engine::ngspice});
    const Result native = simulate(design, {Engine::native});
    double apart = 0;
    double full_scale = 0;
    for (size_t j = 0; j < arbiter.x.size(); ++j) {
      const double scale = design.variables[j].scale;
      if (scale == 0) continue;
      apart = std::max(apart, std::abs(arbiter.x[j] - native.x[j]) / scale);
      full_scale = std::max(full_scale, std::abs(arbiter.x[j]) / scale);
    }
    fmt::print(
        "{:14} {:12} {:11} {:11} {:8.1e}  {:+7.1f}%  {:.3f}%  {:.2f} / {:.3f}\n",
        fs::path(file).filename().string(), to_string(design.topology), to_string(arbiter.status),
        to_string(native.status), apart / full_scale,
        100 * (native.settling_seconds.value_or(NAN) / arbiter.settling_seconds.value_or(NAN) - 1),
        100 * test::disputed_peak(design, arbiter, native), arbiter.wall_seconds,
        native.wall_seconds);
    std::fflush(stdout);
  }
}

void verdicts(const Files& files) {
  for (const std::string& file : files) {
    for (const Topology topology : {Topology::primal_dual, Topology::resistive}) {
      CompileOptions options{.topology = topology};
      if (topology == Topology::resistive) options.parts.gain = 1e8;
      const Design design = compile(read_problem(file), options);
      const auto run = [&](Engine engine) {
        return monte_carlo(design,
                           {.samples = 8, .variation = {1e-4}, .simulate = {engine}, .audit = 0})
            .samples;
      };
      const std::vector<Sample> native = run(Engine::native);
      for (const Sample& sample : run(Engine::ngspice)) {
        fmt::print("{} {}, sample {}: ngspice {}, native {}\n", fs::path(file).filename().string(),
                   to_string(topology), sample.index, to_string(sample.outcome),
                   to_string(native[sample.index].outcome));
      }
      std::fflush(stdout);
    }
  }
}

// The second of two shards seeks no remedy.
void tick_outcomes(const Files& files) {
  ControlOptions options{
      .circuit = {.parts = load_part_set("opa4197")}, .samples = 400, .shard = {1, 2}, .audit = 0};
  for (const std::string& file : files) {
    const auto study_by = [&](bool transients) {
      options.transients = transients;
      return run_control(read_control_task(file), options).study.value();
    };
    const Study quick = study_by(false), full = study_by(true);
    int differing = 0;
    double apart = 0;
    for (size_t k = 0; k < full.samples.size(); ++k) {
      differing += quick.samples[k].outcome != full.samples[k].outcome ? 1 : 0;
      apart = std::max(apart, std::abs(quick.samples[k].error() - full.samples[k].error()));
    }
    fmt::print("{}: by {}, yield {:.3g}%; {} of {} outcomes differ, and errors by up to {:.2g}%\n",
               file, to_string(quick.judging.method), 100 * statistics(full).yield.share, differing,
               full.samples.size(), 100 * apart);
    std::fflush(stdout);
  }
}

// From the given seed on, until the digital loops have held a hundred plants whose steps leave an
// op-amp circuit ample time. Those with shorter steps are counted apart.
void random_plants(const Files& first_seed) {
  constexpr int wanted = 100;
  constexpr double ample_seconds = 1e-2;
  const ControlOptions options{.circuit = {.parts = load_part_set("opa4197")}};
  struct Tally {
    int held = 0, optimal = 0;
  };
  Tally ample, hurried;
  for (auto seed = first_seed.empty() ? 0 : std::stoul(first_seed[0]); ample.held < wanted;
       ++seed) {
    const ControlTask task = parse_control_task(test::clocked_plant(static_cast<unsigned>(seed)));
    if (run_control(task, {.controller = Controller::digital}).status != Status::optimal) continue;
    const ControlResult result = run_control(task, options);
    Tally& tally = task.step_seconds < ample_seconds ? hurried : ample;
    ++tally.held;
    tally.optimal += result.status == Status::optimal ? 1 : 0;
    fmt::print("seed {}, step {} s: {}, {}. {}\n", seed, task.step_seconds,
               to_string(result.analog->topology), to_string(result.status), result.message);
    std::fflush(stdout);
  }
  fmt::print("{} of {} are optimal, and {} of {} with shorter steps\n", ample.optimal, ample.held,
             hurried.optimal, hurried.held);
}

// Two masses on springs follow a sine wave, pushed by one limited force: five columns a step.
Problem mass_problem(int columns) {
  constexpr std::array<std::array<double, 5>, 4> dynamics = {{{1, 0.25, 0, 0, 0},
                                                              {-0.5, 0.8, 0.25, 0, 0.25},
                                                              {0, 0, 1, 0.25, 0},
                                                              {0.25, 0, -0.25, 0.8, 0}}};
  Problem problem{.name = "control"};
  for (int first = 0; first < columns; first += 5) {
    for (int k = 0; k < 5; ++k) {
      const double limit = k == 4 ? 1 : k % 2 == 1 ? 0.4 : infinity;
      const double target = k == 2 ? std::sin(first / 40.0) : 0;
      const double weight = k == 2 ? 1 : 0.1;
      problem.columns.push_back({fmt::format("v{}", first + k), -weight * target, -limit, limit});
      problem.quadratic.push_back({first + k, first + k, weight});
    }
    for (int state = 0; state < 4; ++state) {
      const int row = static_cast<int>(problem.rows.size());
      problem.rows.push_back({fmt::format("step{}", row), 0, 0});
      problem.matrix.push_back({row, first + state, -1});
      for (int k = 0; k < 5 && first > 0; ++k) {
        if (dynamics[state][k] != 0)
          problem.matrix.push_back({row, first - 5 + k, dynamics[state][k]});
      }
    }
  }
  return problem;
}

void scale(const Files& /*none*/) {
  for (const int columns : {1000, 10'000, 100'000}) {
    const Cost reference = measure([&] { solve_reference(mass_problem(columns)); });
    const Cost whole = measure([&] { compile(mass_problem(columns)); });
    fmt::print(
        "{} columns compile in {:.2f} s and {:.0f} MB; the reference alone takes {:.2f} s and "
        "{:.0f} MB\n",
        columns, whole.seconds, whole.megabytes, reference.seconds, reference.megabytes);
  }
  std::vector<Cost> runs;
  for (const int columns : {10'000, 100'000}) {
    runs.push_back(measure([&] {
      const Result result = simulate(compile(mass_problem(columns)));
      fmt::print("{} columns are {}, with a relative objective error of {:.1e}, ", columns,
                 to_string(result.status), result.error.relative_objective);
    }));
    fmt::print("in {:.1f} s and {:.0f} MB\n", runs.back().seconds, runs.back().megabytes);
  }
  fmt::print("the larger takes {:.1f} times as long\n", runs[1].seconds / runs[0].seconds);
}

}  // namespace
}  // namespace lpcircuit::benchmark

int main(int argc, char** argv) {
  using namespace lpcircuit::benchmark;
  const std::map<std::string, void (*)(const Files&)> studies = {{"speed", speed},
                                                                 {"loops", loop_speed},
                                                                 {"ticks", tick_outcomes},
                                                                 {"study", default_study},
                                                                 {"jobs", jobs},
                                                                 {"memory", memory},
                                                                 {"agree", agree},
                                                                 {"verdicts", verdicts},
                                                                 {"scale", scale},
                                                                 {"plants", random_plants},
                                                                 {"comparator", comparator_paper},
                                                                 {"qps", random_qps},
                                                                 {"binary", binary_problems},
                                                                 {"topologies", compare_topologies},
                                                                 {"stock", stock_ngspice},
                                                                 {"refine", refinement_yields},
                                                                 {"bits", refinement_bits}};
  const auto study = studies.find(argc > 1 ? argv[1] : "");
  if (study == studies.end()) {
    fmt::print(stderr,
               "usage: ./dev bench study|jobs|memory|agree|verdicts|ticks FILE...\n"
               "       ./dev bench topologies|stock|refine|bits FILE...\n"
               "       ./dev bench loops [--ngspice PROGRAM]... [--pdk FOLDER] FILE...\n"
               "       ./dev bench speed [--ngspice PROGRAM]... [--topology T] FILE...\n"
               "       ./dev bench comparator FOLDER\n       ./dev bench plants [FIRST_SEED]\n"
               "       ./dev bench scale|qps|binary\n");
    return 2;
  }
  int code = 0;
  try {
    fs::create_directory(scratch());
    study->second({argv + 2, argv + argc});
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    code = 1;
  }
  fs::remove_all(scratch());
  return code;
}
