#include "study/design_step.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "study/hardware.h"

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

// Why the resistive circuit will not do, or nothing.
std::string objection(const Tuned& resistive, const CompileOptions& options) {
  const Prediction& prediction = resistive.prediction.value();
  const double error = std::max(prediction.relative_objective, prediction.relative_violation);
  if (std::isinf(error)) return "no equilibrium was found for the resistive circuit";
  // Some margin is left for the inputs between those that were tried.
  if (error > options.accuracy / 2) {
    return fmt::format("the resistive circuit is predicted to be off by {:.2g}, {} the accuracy {}",
                       error, error > options.accuracy ? "above" : "too close to",
                       options.accuracy);
  }
  if (resistive.relative_solution > 10 * options.accuracy) {
    return fmt::format("the resistive circuit is predicted to miss the optimizer by {:.2g}",
                       resistive.relative_solution);
  }
  return prediction.status == Status::optimal ? ""
                                              : "the resistive circuit is predicted not to settle";
}

Tuned choose_topology(const Brief& brief, Design& design) {
  const CompileOptions& options = design.options;
  if (!brief.convex_qp) {
    design.topology = Topology::penalty;
    design.choice = "no other circuit takes a nonlinear problem";
    return tune_penalty(brief, options, Effort::full);
  }
  if (!options.start.empty() || options.gamma || options.terms > 1 || options.exponential ||
      options.mu || options.runs) {
    throw InputError(DiagnosticCode::bad_option,
                     "--start and Alamir's parameters need --topology penalty, which auto takes "
                     "for nonlinear problems only");
  }
  design.choice = "the problem is too large for the resistive circuit";
  if (options.level == Level::transistor) {
    design.choice =
        "the resistive circuit's error from its transistor switches cannot be predicted";
  } else if (!is_too_large_for_resistive(brief.equilibrated)) {
    Tuned resistive = tune_resistive(brief, options, Effort::full);
    design.choice = objection(resistive, options);
    if (design.choice.empty()) {
      design.topology = Topology::resistive;
      design.choice = fmt::format("it is predicted to meet the accuracy {}", options.accuracy);
      return resistive;
    }
  }
  design.topology = Topology::primal_dual;
  return tune(brief, options, design.topology, Effort::full);
}

}  // namespace

Tuned design_circuit(Design& design, const Brief& brief) {
  Tuned tuned = design.topology == Topology::automatic
                    ? choose_topology(brief, design)
                    : tune(brief, design.options, design.topology, Effort::full);
  if (CompileOptions lower = design.options; !lower.impedance_ohms) {
    lower.impedance_ohms = impedance_for_range(tuned.rig, 1 / unit_siemens(lower, design.topology));
    if (lower.impedance_ohms) tuned = tune(brief, lower, design.topology, Effort::full);
  }
  return tuned;
}

}  // namespace lpcircuit
