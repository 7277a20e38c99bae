// At an equilibrium F(v, p) = 0, a reading q = w'v moves by -a' dF/dp, where G'a = w. One solve
// thus gives a reading's slope by every part at once.
#include "lpcircuit/sensitivity.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/ranges.h"
#include "base/refuse.h"
#include "compile/validate.h"
#include "problem/evaluate.h"
#include "simulate/runner.h"
#include "testbench/sampler.h"
#include "topology/family.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

// A linear function of x.
struct Reading {
  std::string name;
  std::vector<Term> terms;

  [[nodiscard]] double at(const std::vector<double>& x) const {
    return sum_of(terms, [&](const Term& term) { return term.coefficient * x[term.variable]; });
  }
};

Reading objective_reading(const Design& design, const std::vector<double>& x, double unit) {
  Reading reading{"the objective", {}};
  const std::vector<double> gradient = gradient_at(design.problem, x);
  for (int j = 0; j < std::ssize(x); ++j) reading.terms.push_back({j, gradient[j] / unit});
  return reading;
}

std::vector<Reading> error_readings(const Design& design, const Scorer& scorer,
                                    const std::vector<double>& x) {
  const Problem& problem = design.problem;
  const std::vector<double>& optimum = design.reference.x;
  const auto is_active = [&](double value, double lower, double upper, double norm) {
    return std::min(value - lower, upper - value) < 1e-6 * norm * scorer.x_unit();
  };
  std::vector<Reading> rows(problem.rows.size());
  const std::vector<double> activities = activities_at(problem, optimum);
  for (const auto& [i, j, value] : jacobian_at(problem, optimum))
    rows[i].terms.push_back({j, value});
  std::vector<Reading> readings;
  for (size_t i = 0; i < rows.size(); ++i) {
    const Row& row = problem.rows[i];
    const double norm = two_norm({.terms = rows[i].terms});
    if (norm == 0 || !is_active(activities[i], row.lower, row.upper, norm)) continue;
    for (Term& term : rows[i].terms) term.coefficient /= norm * scorer.x_unit();
    readings.push_back({"row " + row.name, std::move(rows[i].terms)});
  }
  std::vector<Reading> columns;
  for (int j = 0; j < std::ssize(x); ++j) {
    const Column& column = problem.columns[j];
    if (testbench_of(design).x[j].taps.empty()) continue;
    (is_active(optimum[j], column.lower, column.upper, 1) ? readings : columns)
        .push_back({"column " + column.name, {{j, 1 / scorer.x_unit()}}});
  }
  if (readings.empty()) readings = std::move(columns);
  readings.push_back(objective_reading(design, x, scorer.objective_unit()));
  return readings;
}

class Analysis {
 public:
  Analysis(const Design& design, const Variation& variation, const Deadline& deadline)
      : design_(design),
        deck_(testbench_of(design).deck),
        distribution_(variation.distribution),
        sampler_(deck_.circuit, variation, deck_.parts),
        judge_(design, accuracy_of(design.options)),
        system_(network_of(deck_, deck_.circuit)) {
    // The slopes at an equilibrium mean nothing unless the circuit gets there.
    const Run run = run_circuit(design, deck_.circuit, system_, Engine::native, deadline);
    auto volts = judge_.on_run(system_, run).status == Status::unsettled
                     ? std::nullopt
                     : find_equilibrium(system_, run.volts, search_from_power_on(deck_));
    if (!volts) {
      refuse({design.problem.file}, Code::unsupported,
             "--sensitivity: the circuit does not settle even with exact parts, so no "
             "part is to blame. Simulate it without this option to see why");
    }
    volts_ = std::move(*volts);
    x_ = read_meters(testbench_of(design).x, volts_);
  }

  Sensitivity run(const SimulateOptions& options) {
    Sensitivity result;
    result.objective_deviation = deviation(objective_reading(design_, x_, 1));
    for (int j = 0; j < std::ssize(x_); ++j)
      result.x_deviations.push_back(deviation({"", {{j, 1}}}));

    std::vector<double> variances(sampler_.varied().size());
    const std::vector<Reading> readings = error_readings(design_, judge_.scorer(), x_);
    const Reading* worst = &readings.back();
    for (const Reading& reading : readings) {
      const std::vector<double> moves = effects(reading);
      double sum = 0;
      for (size_t k = 0; k < moves.size(); ++k) {
        variances[k] += moves[k] * moves[k];
        sum += limit() * std::abs(moves[k]);
      }
      if (sum > result.worst_case.predicted) {
        result.worst_case.predicted = sum;
        worst = &reading;
      }
    }
    result.parts = ranked(variances);
    result.worst_case.error = worst->name;
    result.worst_case.simulated = simulate_worst(*worst, options);
    return result;
  }

 private:
  // In widths.
  [[nodiscard]] double limit() const {
    if (distribution_ == Distribution::marked) return std::numbers::sqrt3;
    return distribution_ == Distribution::uniform ? 1 : 3;
  }

  // The change in the reading as each varied part moves by its width.
  std::vector<double> effects(const Reading& reading) {
    std::vector<double> adjoint(system_.size());
    for (const auto& [j, weight] : reading.terms) {
      for (const Tap& tap : testbench_of(design_).x[j].taps)
        adjoint[tap.node] += weight * tap.weight;
    }
    if (!system_.solve_transposed(1 / horizon_seconds(deck_), adjoint))
      throw SimulatorError("the circuit's linear model is singular");
    const Network& network = system_.network();
    return mapped(sampler_.varied(), [&](const auto& varied) {
      const auto& [part, width, name] = varied;
      const Branch& branch = network.branches[network.first_branch[part]];
      const bool resistor = std::holds_alternative<Resistor>(deck_.circuit.parts[part].device);
      const double volts = resistor ? volts_[branch.minus] - volts_[branch.plus] : 1;
      return (adjoint[branch.to] - adjoint[branch.from]) * branch.siemens * volts * width;
    });
  }

  double deviation(const Reading& reading) {
    const double variance = sum_of(effects(reading), [](double move) { return move * move; });
    return std::sqrt(variance) / (distribution_ == Distribution::uniform ? std::numbers::sqrt3 : 1);
  }

  [[nodiscard]] std::vector<Blame> ranked(const std::vector<double>& variances) const {
    const double total = sum_of(variances);
    std::vector<Blame> parts;
    for (size_t k = 0; k < variances.size() && total > 0; ++k) {
      const Part& part = deck_.circuit.parts[sampler_.varied()[k].part];
      parts.push_back({instance_name(deck_.circuit, part),
                       !std::holds_alternative<Resistor>(part.device),
                       describe_part(design_.problem, deck_.circuit, part), variances[k] / total});
    }
    std::ranges::stable_sort(parts, std::greater{}, &Blame::share);
    return parts;
  }

  std::optional<double> simulate_worst(const Reading& reading, const SimulateOptions& options) {
    const std::vector<double> moves = effects(reading);
    const double negligible = 1e-6 * largest_magnitude(moves);
    Circuit circuit = deck_.circuit;
    for (size_t k = 0; k < moves.size(); ++k) {
      if (std::abs(moves[k]) <= negligible) continue;
      const auto& [part, width, name] = sampler_.varied()[k];
      const bool resistor = std::holds_alternative<Resistor>(circuit.parts[part].device);
      const double error = std::min(limit() * width, resistor ? 0.99 : infinity);
      sampler_.deviate(part, std::copysign(error, moves[k]), circuit);
    }
    std::vector<std::string> notes;
    const Engine engine =
        choose_engine(testbench_of(design_), options.engine, /*many_runs=*/false, notes);
    system_.reload(network_of(deck_, circuit));
    const Verdict verdict = judge_.on_run(
        system_, run_circuit(design_, circuit, system_, engine, Deadline(options.timeout_seconds)));
    if (verdict.status == Status::unsettled || verdict.status == Status::saturated)
      return std::nullopt;
    return reading.at(verdict.x) - reading.at(x_);
  }

  const Design& design_;
  const Deck& deck_;
  Distribution distribution_;
  Sampler sampler_;
  Judge judge_;
  NodalSystem system_;
  std::vector<double> volts_, x_;
};

}  // namespace

Sensitivity sensitivity(const Design& design, const Variation& variation,
                        const SimulateOptions& options) {
  if (!design.rig || !makeup_of(design).has_linear_model()) {
    refuse({design.problem.file}, Code::unsupported,
           "--sensitivity needs a circuit of the parts that lpcircuit models");
  }
  if (family_of(design.topology).fades || design.options.refine ||
      has_binaries(design.problem, design.options)) {
    refuse({design.problem.file}, Code::unsupported,
           "--sensitivity needs an answer that is an equilibrium's, and this one depends "
           "on the path to it: use --monte-carlo");
  }
  return Analysis(design, complete(variation, design.options.parts),
                  Deadline(options.timeout_seconds))
      .run(options);
}

}  // namespace lpcircuit
