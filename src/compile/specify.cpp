#include "compile/specify.h"

#include <utility>

#include "base/append.h"
#include "compile/instance_solver.h"
#include "compile/local_optima.h"
#include "compile/samples.h"
#include "compile/validate.h"
#include "problem/evaluate.h"
#include "problem/supported.h"

namespace lpcircuit {
namespace {

std::vector<Solution> solve_instances(const Design& design, InstanceSolver& solver,
                                      bool convex_qp) {
  const Problem& problem = design.problem;
  if (design.options.family.count == 0) {
    const auto size = static_cast<double>(problem.columns.size() + problem.matrix.size() +
                                          problem.quadratic.size());
    return search_input_ranges(
        solver, convex_qp ? static_cast<size_t>(std::clamp(3e5 / size, 24.0, 600.0)) : 16);
  }
  const auto solve = [&](const auto& values) { return Solution{values, solver.solve(values)}; };
  return mapped(sample_values(problem, solver.ranges(), design.options.family), solve);
}

// Warns of the solutions that have no optimizer, and drops them.
void drop_unsolvable(std::vector<Solution>& solutions, Design& design) {
  const auto is_unsolvable = [](const Solution& solution) {
    return solution.reference.status != Status::optimal;
  };
  const auto first = std::ranges::find_if(solutions, is_unsolvable);
  if (first == solutions.end()) return;
  const Instances& family = design.options.family;
  const std::string_view status = to_string(first->reference.status);
  Diagnostic warning{DiagnosticCode::partly_infeasible_input, design.problem.file};
  if (family.count > 0) {
    long index = 0;
    family.for_each([&](const Instance& sample) {
      if (index++ == first - solutions.begin()) warning.line = sample.line;
    });
    warning.file = family.file;
    warning.message =
        fmt::format("this sample is {}. In all, {} of {} have no optimizer and are left out",
                    status, std::ranges::count_if(solutions, is_unsolvable), family.count);
  } else {
    std::vector<std::string> values;
    for (size_t k = 0; k < first->inputs.size(); ++k)
      append(values, "{}={}", design.options.inputs[k].row, first->inputs[k]);
    warning.message = fmt::format(
        "part of the input range is {}, such as {}: the circuit has no answer to give there",
        status, fmt::join(values, ", "));
  }
  design.warnings.push_back(std::move(warning));
  std::erase_if(solutions, is_unsolvable);
}

// Those with the largest values of each kind, and others at even distances.
std::set<size_t> pick_scenarios(const std::vector<Solution>& solutions, size_t most) {
  std::set<size_t> picked;
  const size_t count = std::min(most, solutions.size());
  for (size_t k = 0; k < count; ++k) picked.insert(k * solutions.size() / count);
  for (const auto values : {&Reference::x, &Reference::duals, &Reference::reduced_costs}) {
    const auto largest = std::ranges::max_element(solutions, {}, [&](const Solution& solution) {
      return largest_magnitude(solution.reference.*values);
    });
    if (largest != solutions.end()) picked.insert(largest - solutions.begin());
  }
  return picked;
}

void widen(std::vector<double>& largest, const std::vector<double>& values) {
  largest.resize(values.size());
  for (size_t k = 0; k < values.size(); ++k) raise_to(largest[k], std::abs(values[k]));
}

// They may lie at any bound that is not far beyond the known one.
void make_room_for_other_optima(const Problem& problem, std::vector<double>& largest) {
  const double limit = 8 * largest_magnitude(largest);
  for (size_t j = 0; j < largest.size(); ++j) {
    for (const double bound : {problem.columns[j].lower, problem.columns[j].upper}) {
      if (std::abs(bound) <= limit) raise_to(largest[j], std::abs(bound));
    }
  }
}

}  // namespace

Specification specify(Design& design, const Duty& duty) {
  const Problem& problem = design.problem;
  const std::vector<InputRange> ranges = input_ranges(problem, design.options);
  Specification spec;
  spec.unique = has_unique_optimizer(design);
  spec.watched = duty.watched;
  spec.spare_seconds = duty.spare_seconds;
  spec.has_deadline = duty.has_deadline;
  spec.reads_watched_only = duty.reads_watched_only;
  spec.accuracy = design.options.accuracy;
  spec.binary = has_binaries(problem, design.options);
  spec.convex_qp = !spec.binary && is_convex_qp(problem);
  spec.equilibrated = presolve(problem, ranges);
  if (spec.convex_qp) equilibrate(spec.equilibrated);
  spec.scenarios.push_back({nominal_values(ranges), problem, design.reference});
  const auto make_room = [&](const Reference& reference) {
    if (reference.status != Status::optimal) return;
    widen(spec.magnitudes.x, reference.x);
    widen(spec.magnitudes.duals, reference.duals);
    widen(spec.magnitudes.reduced_costs, reference.reduced_costs);
  };
  make_room(design.reference);
  if (!ranges.empty()) {
    InstanceSolver solver(problem, ranges, duty.column_sizes);
    spec.solutions = solve_instances(design, solver, spec.convex_qp);
    drop_unsolvable(spec.solutions, design);
    for (const Solution& solution : spec.solutions) make_room(solution.reference);
    for (const std::vector<double>& values : duty.ranged) make_room(solver.solve(values));
    // Each scenario of a nonlinear problem costs a transient.
    for (const size_t k : pick_scenarios(spec.solutions, spec.convex_qp ? 24 : 4))
      spec.scenarios.push_back(spec.scenario_at(spec.solutions[k]));
  }
  for (const Scenario& scenario : spec.scenarios) spec.anchors.push_back(scenario.reference.x);
  const auto has_start = [](const Column& column) { return column.start.has_value(); };
  if (!spec.convex_qp || std::ranges::any_of(problem.columns, has_start))
    widen(spec.magnitudes.x, spec.anchors.emplace_back(start_of(problem)));
  if (design.reference.local) make_room_for_other_optima(problem, spec.magnitudes.x);
  return spec;
}

}  // namespace lpcircuit
