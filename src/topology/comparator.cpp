#include "topology/comparator.h"

namespace lpcircuit {

Blueprint build_comparator(const ScaledProblem& problem, const LoopSettings& settings) {
  const Electrics& electrics = settings.electrics;
  Patch patch(problem, electrics);
  std::vector<std::vector<Addend>> gradients(problem.variables.size());

  // As in the paper, a comparator is an op-amp without feedback, which a diode makes unipolar.
  for (const Side& side : all_sides(problem)) {
    const int block = patch.add_signal(side.id, side.kind());
    const double factor = patch.polarity_of(side) * shrinkage(side);
    patch.add_summer(block, patch.residual(block, side, factor),
                     Patch::sign_when_broken(side, factor), comparator_role);
    const double y_per_output = -factor * side.multiplier_range / settings.cost_drive;
    for (const auto& [j, a] : side.terms) {
      gradients[j].push_back(patch.addend(block, y_per_output * a));
    }
    patch.blueprint.read_multiplier(side, patch.output(block), y_per_output);
  }

  // Between its limits such a comparator integrates. A second integrator in the loop would
  // oscillate, so each capacitor has a resistor in series.
  const double ohms =
      settings.damping / ((2 + electrics.node_lag) * settings.slowdown * electrics.siemens);
  const double farads = settings.slowdown * settings.integral_time / (electrics.bandwidth * ohms);
  for (int j = 0; j < std::ssize(gradients); ++j) {
    std::vector<Addend>& gradient = gradients[j];
    const double cost = problem.variables[j].cost;
    if (cost != 0) gradient.push_back(patch.constant("cost", cost));
    if (gradient.empty()) gradient.push_back(patch.addend(j, 1));  // Any value will do: zero.
    patch.add_damped_feedback(j, patch.add_summer(j, gradient), ohms, farads);
    patch.blueprint.circuit.blocks[j].title = "a neuron";
  }
  return std::move(patch.blueprint);
}

}  // namespace lpcircuit
