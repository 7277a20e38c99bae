// The studies behind the papers' examples in docs/reference/benchmarks.md.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>

#include "../support/seeded.h"
#include "base/parallel.h"
#include "lpcircuit/lpcircuit.h"
#include "spice/reader.h"
#include "studies.h"
#include "testbench/testbench.h"

namespace lpcircuit::benchmark {
namespace {

void for_each_index(long count, const Task& task) {
  run_parallel(count, 0, [&] { return task; });
}

Result simulate_changed(const Design& design, const std::function<void(Part&)>& change) {
  const Circuit& nominal = testbench_of(design).deck.circuit;
  Circuit changed = nominal;
  std::ranges::for_each(changed.parts, change);
  return simulate(parse_netlist(rewrite_parts(design.netlist, nominal, changed)), {.accuracy = 1});
}

void print_spread(std::string_view title, const std::vector<std::vector<double>>& points,
                  const std::vector<double>& exact) {
  std::vector<double> means(exact.size());
  std::vector<double> deviations(exact.size());
  const auto count = static_cast<double>(points.size());
  for (size_t j = 0; j < exact.size(); ++j) {
    for (const auto& x : points) means[j] += (x[j] - exact[j]) / count;
    for (const auto& x : points)
      deviations[j] += std::pow(x[j] - exact[j] - means[j], 2) / (count - 1);
    deviations[j] = std::sqrt(deviations[j]);
  }
  fmt::print("{}: {} of 200 settle; mean deviation {:.2g}; sigma {:.2g} (paper: {})\n", title,
             points.size(), fmt::join(means, " "), fmt::join(deviations, " "),
             title.starts_with("10%") ? "-2.1e-5 and 0.013" : "-2.0e-5 and 0.007");
}

void print_spreads(const Design& design) {
  std::vector<std::vector<double>> points;
  for (const Sample& sample : monte_carlo(design, {.variation = {0.1, 0, 0}}).samples) {
    if (sample.settled()) points.push_back(sample.x);
  }
  print_spread("10% resistors", points, design.reference.x);

  points.clear();
  test::Dice dice(1);
  for (int run = 0; run < 200; ++run) {
    const Result result = simulate_changed(design, [&](Part& part) {
      const double volts = dice.real(1e-3, 10e-3);
      if (auto* amp = std::get_if<OpAmp>(&part.device))
        amp->offset_volts = std::copysign(volts, dice.coefficient());
    });
    if (result.settling_seconds) points.push_back(result.x);
  }
  print_spread("Offsets of 1 to 10 mV", points, design.reference.x);
}

void print_sweep(const Design& design, std::string_view title,
                 const std::vector<std::array<double, 3>>& paper,
                 const std::function<void(Part&, double)>& change) {
  fmt::print("{}\n", title);
  for (const auto& [step, v2, v3] : paper) {
    const Result result =
        simulate_changed(design, [&, by = step](Part& part) { change(part, by); });
    fmt::print("  {:+3}: {:.4f} (paper: v2 {}, v3 {})\n", step, fmt::join(result.x, " "), v2, v3);
  }
}

void print_sweeps(const Design& design) {
  print_sweep(design, "All resistors, in %",
              {{2, -10.29, -6.17},
               {5, -10.35, -6.23},
               {10, -10.77, -6.33},
               {-2, -10.28, -6.17},
               {-5, -9.72, -5.91},
               {-10, -9.89, -5.69}},
              [](Part& part, double percent) {
                if (auto* resistor = std::get_if<Resistor>(&part.device))
                  resistor->ohms *= 1 + percent / 100;
              });
  const auto offsets = [](std::string_view role, double sign) {
    return [=](Part& part, double millivolts) {
      auto* amp = std::get_if<OpAmp>(&part.device);
      if (amp != nullptr && part.role.name == role) amp->offset_volts = sign * millivolts / 1000;
    };
  };
  print_sweep(design, "Offset at the comparators' inverting inputs, in mV",
              {{-5, -10.22, -6.17},
               {-10, -10.04, -6.11},
               {-15, -9.92, -6.03},
               {5, -10.28, -6.18},
               {10, -10.34, -6.29},
               {15, -10.84, -6.33}},
              offsets("comparator", -1));
  print_sweep(design, "Offset at the neurons' non-inverting inputs, in mV",
              {{-5, -10.28, -6.17},
               {-10, -10.29, -6.18},
               {-15, -10.32, -6.20},
               {5, -10.12, -6.13},
               {10, -9.98, -6.09},
               {15, -9.89, -6.04}},
              offsets("amp", 1));
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values.empty() ? NAN : values[values.size() / 2];
}

double error_of(const Result& result) {
  return std::max(result.error.relative_objective, result.error.relative_violation);
}

struct Tally {
  int taken = 0;
  std::vector<std::string> missed;
  std::vector<double> errors, seconds, parts, yields;  // Of those solved.

  void print(std::string_view title) const {
    fmt::print(
        "{:18} {:2} of {:2}  error {:.1e}  settling {:8}  parts a column {:.1f}  yield {:3.0f}%  "
        "missed: {}\n",
        title, errors.size(), taken, median(errors), format_quantity(median(seconds), "s"),
        median(parts), 100 * median(yields), fmt::join(missed, " "));
    std::fflush(stdout);
  }
};

void add_to_tally(const Problem& problem, const std::string& name, Topology topology,
                  Tally& tally) {
  static std::mutex mutex;
  const SimulateOptions native{.engine = Engine::native, .timeout_seconds = 30};
  const Design design = compile(problem, {.topology = topology});
  Result result;
  double yield = 0;
  try {
    // A miss that is predicted is not run, since finding its remedy takes many designs.
    if (!design.prediction || design.prediction->status == Status::optimal)
      result = simulate(design, native);
    if (result.status == Status::optimal) {
      const SimulateOptions loose{.engine = Engine::native, .timeout_seconds = 5, .accuracy = 1e-2};
      yield =
          statistics(monte_carlo(design, {.samples = 10, .simulate = loose, .jobs = 1, .audit = 0}))
              .yield.share;
    }
  } catch (const TimeoutError&) {
    result.status = Status::unsettled;
  }
  const std::scoped_lock lock(mutex);
  ++tally.taken;
  if (result.status != Status::optimal) {
    tally.missed.push_back(name);
    return;
  }
  const PartCounts& counts = design.counts;
  tally.errors.push_back(error_of(result));
  tally.seconds.push_back(result.settling_seconds.value());
  tally.parts.push_back((counts.opamps + counts.comparators + counts.multipliers + counts.shapers) /
                        static_cast<double>(problem.columns.size()));
  tally.yields.push_back(yield);
}

}  // namespace

void comparator_paper(const Files& folder) {
  const auto design_for = [&](const char* file, const char* parts, double accuracy) {
    Design design = compile(
        read_problem(std::filesystem::path(folder.at(0)) / file),
        {.topology = Topology::comparator, .parts = load_part_set(parts), .accuracy = accuracy});
    const Result result = simulate(design);
    fmt::print("{} on {} at accuracy {}: x = {:.5f} in {}; {} a volt\n", file, parts, accuracy,
               fmt::join(result.x, " "),
               format_quantity(result.settling_seconds.value_or(NAN), "s"),
               design.variables[1].scale);
    return design;
  };
  design_for("comparator-2.lp", "ua741", 1e-3);
  // The default accuracy, then the paper's own.
  for (const double accuracy : {1e-3, 0.028}) {
    const Design design = design_for("comparator-4.lp", "lmc7101", accuracy);
    print_spreads(design);
    print_sweeps(design);
  }
}

void random_qps(const Files& /*none*/) {
  std::vector<Result> results(50);
  for_each_index(std::ssize(results), [&](long k) {
    results[k] = simulate(compile(test::dense_qp(k + 1), {.topology = Topology::penalty}),
                          {.engine = Engine::ngspice});
  });
  double worst = 0;
  double furthest = 0;
  std::vector<double> seconds;
  for (const Result& result : results) {
    worst = std::max(worst, error_of(result));
    furthest = std::max(furthest, result.error.relative_solution.value_or(0));
    seconds.push_back(result.settling_seconds.value_or(infinity));
  }
  fmt::print("{} of 50 optimal; largest error {:.1e}, and in x {:.1e}; median settling {}\n",
             std::ranges::count(results, Status::optimal, &Result::status), worst, furthest,
             format_quantity(median(seconds), "s"));
}

void binary_problems(const Files& /*none*/) {
  std::atomic<int> feasible = 0;
  std::atomic<int> best = 0;
  for_each_index(20, [&](long k) {
    const Problem problem = test::binary_problem(k + 1);
    const Result result =
        simulate(compile(problem, {.topology = Topology::penalty}), {.engine = Engine::ngspice});
    const double least = test::enumerated_minimum(problem);
    const bool is_feasible = test::is_feasible_vertex(problem, result.x, 1e-3);
    feasible += is_feasible ? 1 : 0;
    // The objectives of vertices are whole numbers.
    best += is_feasible && std::abs(result.objective - least) < 0.5 ? 1 : 0;
    fmt::print("seed {:2}, {:2} columns: {} at {:.4f}, enumeration {}\n", k + 1,
               problem.columns.size(), to_string(result.status), result.objective, least);
    std::fflush(stdout);
  });
  fmt::print("{} of 20 feasible, and {} at the optimum\n", feasible.load(), best.load());
}

void compare_topologies(const Files& files) {
  for (const bool linear : {true, false}) {
    for (const Topology topology : topologies()) {
      if (topology == Topology::splitting) continue;  // It takes many minutes on the LPs.
      if (!linear && (topology == Topology::comparator || topology == Topology::threshold))
        continue;
      Tally tally;
      for_each_index(std::ssize(files), [&](long k) {
        const Problem problem = read_problem(files[k]);
        if (problem.quadratic.empty() == linear) {
          add_to_tally(problem, std::filesystem::path(files[k]).stem(), topology, tally);
        }
      });
      tally.print(fmt::format("{} {}", linear ? "LP" : "QP", to_string(topology)));
    }
  }
}

}  // namespace lpcircuit::benchmark
