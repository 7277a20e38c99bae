// What `--topology auto` does.

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "circuit/resistor_range.h"
#include "compile/compile.h"
#include "compile/hardware.h"
#include "lpcircuit/quantity.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

// The resistive circuit has a pair of resistors for every two terms of an inequality, and its
// design tries many circuits. Past this count of terms and pairs, that is not worth a try.
bool is_too_large_for_resistive(const ScaledProblem& problem) {
  auto size = static_cast<double>(problem.variables.size() + problem.quadratic.size());
  for (const Constraint& constraint : problem.constraints) {
    const auto terms = static_cast<double>(constraint.terms.size());
    size += constraint.is_equality() || problem.quadratic.empty() ? terms : terms * terms / 2;
  }
  return size > 5000;
}

// Whether some multipliers need a range far below that of the others.
bool has_uneven_costs(const Specification& spec) {
  constexpr double far_below = 1.0 / 128;
  const ScaledProblem scaled = spec.with_ranges({.variables = 1.0 / 16});
  const auto is_small = [](const auto& own) { return own.multiplier_range < far_below; };
  return std::ranges::any_of(scaled.constraints, is_small);
}

std::string reason_not_to_try_resistive(const Specification& spec, const CompileOptions& options) {
  if (options.refine) return "--refine needs the primal-dual circuit";
  if (options.damping) return "--damping is a parameter of the primal-dual circuit";
  if (Makeup(options).has_twins()) return "the resistive circuit has no fast cells";
  if (Makeup(options).is_chip())
    return "the resistive circuit's error from its transistor switches cannot be predicted";
  if (Makeup(options).is_measured())
    return "the resistive circuit's stability with a vendor's model cannot be predicted";
  if (has_uneven_costs(spec))
    return "the objective's terms differ too much in size for the resistive circuit's one cost "
           "drive";
  const bool is_too_large = is_too_large_for_resistive(spec.equilibrated);
  return is_too_large ? "the problem is too large for the resistive circuit" : "";
}

// Why the resistive circuit will not do, or nothing.
std::string objection(const Tuned& resistive, const CompileOptions& options) {
  const Prediction& prediction = resistive.prediction.value();
  const double error = resistive.error;
  if (std::isinf(error)) return "no equilibrium was found for the resistive circuit";
  if (!resistors_out_of_range(resistive.testbench.deck.circuit, options.parts).empty())
    return "the resistive circuit needs resistors that cannot be bought";
  // Some margin is left for the inputs between those that were tried.
  if (error > options.accuracy / 2) {
    return fmt::format("the resistive circuit is predicted to be off by {:.2g}, {} the accuracy {}",
                       error, error > options.accuracy ? "above" : "too close to",
                       options.accuracy);
  }
  if (resistive.relative_solution >
      std::min(10 * options.accuracy, options.solution_accuracy.value_or(infinity))) {
    return fmt::format("the resistive circuit is predicted to miss the optimizer by {:.2g}",
                       resistive.relative_solution);
  }
  if (!resistive.gives_duals) return "the resistive circuit is predicted to give no duals";
  return prediction.status == Status::optimal ? ""
                                              : "the resistive circuit is predicted not to settle";
}

// Of the circuits whose size follows the problem's nonzeros.
Tuned choose_sparse_circuit(const Specification& spec, Design& design) {
  const CompileOptions& options = design.options;
  const auto take = [&](Topology topology, const char* choice) {
    design.topology = topology;
    design.choice = choice;
    return family_of(topology).design(spec, options, Effort::full);
  };
  const Family& nonlinear = nonlinear_family();
  if (!spec.convex_qp) return take(nonlinear.id, "no other circuit takes a nonlinear problem");
  for (const Parameter& given : nonlinear.parameters) {
    if (given.member != nullptr ? !(options.*given.member) : !given.is_given(options)) continue;
    refuse(Code::bad_option, "{} needs --topology {}, which auto takes for nonlinear problems only",
           given.flag, nonlinear.name);
  }
  if (options.cost_drive && !options.refine)
    return take(Topology::resistive, "--cost-drive is a parameter of the resistive circuit");
  Tuned primal_dual = take(Topology::primal_dual, "");
  design.choice = reason_not_to_try_resistive(spec, options);
  if (!design.choice.empty()) return primal_dual;
  Tuned resistive = family_of(Topology::resistive).design(spec, options, Effort::full);
  design.choice = objection(resistive, options);
  if (!design.choice.empty()) return primal_dual;

  const double rival = error_under_tolerances(primal_dual.testbench, spec);
  // Parts so precise that they add nothing to its own error are no reason against it.
  const double bearable = std::max(2 * rival, 1.1 * resistive.error);
  const double suffered = error_under_tolerances(resistive.testbench, spec, bearable);
  const std::string parts = fmt::format("with {:.3g}% resistors and the parts' offsets",
                                        100 * options.parts.resistor_tolerance);
  if (std::isinf(suffered) && std::isinf(rival)) {
    design.choice = parts + ", some samples of either circuit are predicted not to settle";
    return primal_dual;
  }
  if (suffered > bearable) {
    design.choice = fmt::format(
        "{}, one sample in 20 is predicted to be off by {:.2g}, and the resistive circuit would be "
        "off by over twice as much",
        parts, rival);
    return primal_dual;
  }
  design.topology = Topology::resistive;
  design.choice = fmt::format(
      "it is predicted to meet the accuracy {}; {}, one sample in 20 is off by {:.2g}, against "
      "{:.2g} for the primal-dual circuit",
      options.accuracy, parts, suffered, rival);
  return resistive;
}

// Speed is of use where the circuit takes new problems, or is to be built.
bool wants_speed(const Specification& spec, const CompileOptions& options) {
  return spec.convex_qp && may_choose_splitting(options) &&
         (!options.inputs.empty() || Makeup(options).has_twins() ||
          (has_fixed_figures(options) && !Makeup(options).is_chip()));
}

bool is_predicted_optimal(const Tuned& tuned) {
  return tuned.prediction && tuned.prediction->status == Status::optimal;
}

struct Ruling {
  bool taken;
  std::string reason;
};

// Why the splitting circuit will not do, whatever the others are like. Empty if it will.
std::string objection_to_splitting(const Tuned& splitting, const CompileOptions& options) {
  constexpr int most_resistors = 150'000;
  const Circuit& circuit = splitting.testbench.deck.circuit;
  if (const int resistors = count_parts(circuit).resistors; resistors > most_resistors)
    return fmt::format("needs {} resistors, which is over {}", resistors, most_resistors);
  if (!resistors_out_of_range(circuit, options.parts).empty())
    return "needs resistors that cannot be bought";
  if (!splitting.prediction) return "is too large or too slow to predict";
  if (splitting.prediction->status == Status::unsettled || !splitting.prediction->settling_seconds)
    return "is predicted not to settle";
  if (is_predicted_optimal(splitting)) return "";
  return fmt::format("is predicted to be off by {:.2g}", splitting.error);
}

Ruling compare_splitting(const Tuned& splitting, const Tuned& rival, std::string_view rival_name,
                         const Specification& spec, const CompileOptions& options) {
  constexpr double least_speedup = 3;
  const std::optional<double> seconds = splitting.prediction->settling_seconds;
  if (splitting.error > bearable_error(options))
    return {false, fmt::format("is predicted to be off by {:.2g}", splitting.error)};
  const std::string merit = fmt::format("is predicted to meet the accuracy {} in {}",
                                        options.accuracy, format_quantity(*seconds, "s"));
  if (!is_predicted_optimal(rival))
    return {true, fmt::format("{}, and the {} circuit is not", merit, rival_name)};
  const double speedup = rival.prediction->settling_seconds.value_or(infinity) / *seconds;
  if (!(speedup >= least_speedup))
    return {false, fmt::format("is not predicted to settle {} times sooner", least_speedup)};

  const double other = error_under_tolerances(rival.testbench, spec);
  // Tolerances that leave it within the accuracy are no reason against it.
  const double bearable = std::max(2 * other, options.accuracy);
  const double suffered = error_under_tolerances(splitting.testbench, spec, bearable);
  if (suffered > bearable) return {false, "suffers over twice as much from the parts' tolerances"};
  const auto miss = [](double error) {
    return std::isinf(error) ? "does not settle" : fmt::format("is off by {:.2g}", error);
  };
  return {
      true,
      fmt::format("{}, {} sooner than the {} circuit; with {:.3g}% resistors and the parts' "
                  "offsets, one sample in 20 {}, and one of that circuit {}",
                  merit, std::isinf(speedup) ? "far" : fmt::format("{:.0f} times", speedup),
                  rival_name, 100 * options.parts.resistor_tolerance, miss(suffered), miss(other))};
}

}  // namespace

bool may_choose_splitting(const CompileOptions& options) {
  return options.topology == Topology::automatic && !options.refine && !options.damping &&
         !options.cost_drive;
}

Tuned choose_topology(const Specification& spec, Design& design) {
  const CompileOptions& options = design.options;
  if (!wants_speed(spec, options)) return choose_sparse_circuit(spec, design);
  Tuned splitting;
  Ruling ruling{false, ""};
  try {
    splitting = family_of(Topology::splitting).design(spec, options, Effort::full);
    ruling.reason = objection_to_splitting(splitting, options);
    // No other chip is as fast, and the loop itself will show whether this one is close enough.
    if (spec.has_deadline && Makeup(options).has_twins() && splitting.prediction &&
        splitting.prediction->status == Status::inaccurate) {
      design.topology = Topology::splitting;
      design.choice =
          "it is predicted to settle, and a clocked controller takes the fastest circuit";
      return splitting;
    }
  } catch (const InputError& error) {
    if (error.code() != DiagnosticCode::too_large) throw;
    ruling.reason = "takes no problem of this size";
  }
  Tuned sparse;
  if (ruling.reason.empty() && spec.has_deadline) {
    ruling = {true,
              "is predicted to settle and to meet the accuracy, and a clocked controller takes the "
              "fastest circuit"};
  } else {
    sparse = choose_sparse_circuit(spec, design);
    if (ruling.reason.empty())
      ruling = compare_splitting(splitting, sparse, to_string(design.topology), spec, options);
  }
  design.choice =
      (ruling.taken ? "it " : design.choice + "; the splitting circuit ") + ruling.reason;
  if (ruling.taken) design.topology = Topology::splitting;
  return std::move(ruling.taken ? splitting : sparse);
}

}  // namespace lpcircuit
