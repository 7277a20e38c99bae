#include "topology/blueprint.h"

#include <fmt/format.h>

#include <cmath>

#include "topology/ids.h"

namespace lpcircuit {

double Side::one_norm() const {
  double sum = 0;
  for (const Term& term : terms) sum += std::abs(term.coefficient);
  return sum;
}

const char* Side::kind() const {
  return relation == Relation::equal     ? "an equality"
         : relation == Relation::at_most ? "an upper limit"
                                         : "a lower limit";
}

std::vector<Side> row_sides(const ScaledProblem& problem) {
  std::vector<Side> sides;
  for (int i = 0; i < std::ssize(problem.constraints); ++i) {
    const Constraint& row = problem.constraints[i];
    const auto add = [&](const char* suffix, Relation relation, double rhs) {
      sides.push_back({constraint_id(problem, i) + suffix, row.terms, relation, rhs,
                       problem.reach(row, rhs), row.multiplier_range, i, row.nonlinear});
    };
    if (row.is_equality()) {
      add("", Relation::equal, row.lower);
      continue;
    }
    const bool ranged = std::isfinite(row.lower) && std::isfinite(row.upper);
    if (std::isfinite(row.lower)) add(ranged ? "l" : "", Relation::at_least, row.lower);
    if (std::isfinite(row.upper)) add(ranged ? "u" : "", Relation::at_most, row.upper);
  }
  return sides;
}

void add_bound_side(const ScaledProblem& problem, int variable, Relation relation,
                    std::vector<Side>& sides) {
  const bool lower = relation == Relation::at_least;
  const double rhs = lower ? problem.variables[variable].lower : problem.variables[variable].upper;
  if (std::isinf(rhs)) return;
  sides.push_back({variable_id(problem, variable) + (lower ? "l" : "u"),
                   {{variable, 1}},
                   relation,
                   rhs,
                   std::abs(rhs),
                   problem.variables[variable].multiplier_range});
}

std::vector<Side> all_sides(const ScaledProblem& problem) {
  std::vector<Side> sides = row_sides(problem);
  for (int j = 0; j < std::ssize(problem.variables); ++j) {
    add_bound_side(problem, j, Relation::at_least, sides);
    add_bound_side(problem, j, Relation::at_most, sides);
  }
  return sides;
}

void Blueprint::read_multiplier(const Side& side, Node node, double at_full_scale) {
  amplifiers.push_back(node);
  if (side.constraint >= 0) multipliers[side.constraint].push_back({node, at_full_scale / volts});
}

Blueprint start_blueprint(const ScaledProblem& problem, double volts) {
  Blueprint blueprint{.volts = volts};
  Circuit& circuit = blueprint.circuit;
  for (int j = 0; j < std::ssize(problem.variables); ++j) {
    const std::string id = variable_id(problem, j);
    circuit.add_block(id, "");
    blueprint.variables.push_back(circuit.add_node(id));
  }
  for (const InputRange& input : problem.inputs) {
    circuit.inputs.push_back({fmt::format("rhs{}", circuit.inputs.size() + 1), input.nominal});
  }
  blueprint.multipliers.resize(problem.constraints.size());
  return blueprint;
}

bool is_live(const ScaledProblem& problem, const Side& side) {
  return side.constraint >= 0 && problem.constraints[side.constraint].input >= 0;
}

Source rhs_source(const ScaledProblem& problem, const Side& side, Node node,
                  double volts_per_unit) {
  if (!is_live(problem, side)) return {node, volts_per_unit * side.rhs};
  const Constraint& row = problem.constraints[side.constraint];
  const double fixed_part = side.rhs - problem.inputs[row.input].nominal / row.scale;
  return {node, volts_per_unit * fixed_part, row.input, volts_per_unit / row.scale};
}

}  // namespace lpcircuit
