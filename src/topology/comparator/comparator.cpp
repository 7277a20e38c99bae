// The comparator network: an exact penalty, with one comparator a row and one op-amp a variable.
#include "topology/family.h"
#include "topology/kit/loop_tuner.h"

namespace lpcircuit {
namespace {

// Here the damping and the integral time are those of the variables' amplifiers.
Schematic build_comparator(const ScaledProblem& problem, const LoopSettings& settings) {
  const Electrics& electrics = settings.electrics;
  SummerNetwork summers(problem, electrics);
  std::vector<std::vector<Addend>> gradients(problem.variables.size());

  // As in the paper, a comparator is an op-amp without feedback, which a diode makes unipolar.
  for (const Side& side : all_sides(problem)) {
    const int block = summers.add_signal(side.id, side.kind());
    const double factor = summers.polarity_of(side) * shrinkage(side);
    summers.add_summer(block, summers.residual(block, side, factor),
                       SummerNetwork::sign_when_broken(side, factor),
                       {"comparator", Purpose::comparator});
    const double y_per_output = -factor * side.multiplier_range / settings.cost_drive;
    for (const auto& [j, a] : side.terms)
      gradients[j].push_back(summers.addend(block, y_per_output * a));
    summers.schematic.read_multiplier(side, summers.output(block), y_per_output);
  }

  // Between its limits such a comparator integrates. A second integrator in the loop would
  // oscillate, so each capacitor has a resistor in series.
  const double ohms =
      settings.damping / ((2 + electrics.node_lag) * settings.slowdown * electrics.siemens);
  const double farads = settings.slowdown * settings.integral_time / (electrics.bandwidth * ohms);
  for (int j = 0; j < std::ssize(gradients); ++j) {
    std::vector<Addend>& gradient = gradients[j];
    summers.add_cost(j, gradient);
    if (gradient.empty()) gradient.push_back(summers.addend(j, 1));  // Any value will do: zero.
    summers.add_damped_feedback(j, summers.add_summer(j, gradient), ohms, farads);
    summers.schematic.circuit.blocks[j].title = "a neuron";
  }
  return std::move(summers.schematic);
}

// Other ranges for the multipliers would undo a given cost drive.
Tuned design(const Specification& spec, const CompileOptions& options, Effort effort) {
  return tune_loops(spec, options, effort, build_comparator,
                    {.fixed_ranges = options.cost_drive.has_value()});
}

constexpr std::array parameters = {
    Parameter{.flag = "--cost-drive", .member = &CompileOptions::cost_drive, .may_be_blamed = true},
    damping_parameter};

}  // namespace

template <>
Family describe_family<Topology::comparator>() {
  return {.id = Topology::comparator,
          .name = "comparator",
          .design = design,
          .parameters = parameters,
          .takes_quadratic = false,
          .has_damping = true};
}

}  // namespace lpcircuit
