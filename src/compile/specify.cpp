#include "compile/specify.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "compile/local_optima.h"
#include "compile/validate.h"
#include "problem/evaluate.h"
#include "problem/supported.h"

namespace lpcircuit {
namespace {

// The feasible right-hand sides form a convex set, so the corners of the ranges speak for the rest.
// Past this many inputs there are too many corners, and each input moves alone and all together.
constexpr size_t most_inputs_for_corners = 5;

std::vector<std::vector<double>> extremes(const std::vector<InputRange>& ranges) {
  const size_t count = ranges.size();
  std::vector<std::vector<double>> points;
  const auto add = [&](const auto& value_of) {
    points.emplace_back();
    for (size_t k = 0; k < count; ++k) points.back().push_back(value_of(k));
  };
  if (count == 0) return points;
  if (count <= most_inputs_for_corners) {
    for (size_t corner = 0; corner < size_t{1} << count; ++corner) {
      add([&](size_t k) { return (corner >> k & 1) != 0 ? ranges[k].high : ranges[k].low; });
    }
    return points;
  }
  for (const auto end : {&InputRange::low, &InputRange::high}) {
    add([&](size_t k) { return ranges[k].*end; });
    for (size_t moved = 0; moved < count; ++moved) {
      add([&](size_t k) { return k == moved ? ranges[k].*end : ranges[k].nominal; });
    }
  }
  return points;
}

// At `share` of the way from the nominal inputs to `point`.
std::optional<Scenario> feasible_scenario(const Problem& problem,
                                          const std::vector<InputRange>& ranges,
                                          std::vector<double> point, double share) {
  Problem moved = problem;
  for (size_t k = 0; k < ranges.size(); ++k) {
    point[k] = std::lerp(ranges[k].nominal, point[k], share);
    set_right_hand_side(moved.rows[ranges[k].row], point[k]);
  }
  Reference reference = solve_general_reference(moved, /*relax=*/true);
  if (reference.status != Status::optimal) return std::nullopt;
  return Scenario{std::move(point), std::move(moved), std::move(reference)};
}

std::optional<Scenario> furthest_feasible(const Problem& problem,
                                          const std::vector<InputRange>& ranges,
                                          const std::vector<double>& point) {
  std::optional<Scenario> furthest;
  double share = 0;
  for (int halvings = 1; halvings <= 5; ++halvings) {
    if (auto scenario = feasible_scenario(problem, ranges, point, share + std::exp2(-halvings))) {
      furthest = std::move(scenario);
      share += std::exp2(-halvings);
    }
  }
  return furthest;
}

Diagnostic partly_infeasible(const Problem& problem, const std::vector<InputRange>& ranges,
                             const std::vector<double>& point) {
  std::vector<std::string> values;
  for (size_t k = 0; k < ranges.size(); ++k) {
    values.push_back(fmt::format("{}={}", problem.rows[ranges[k].row].name, point[k]));
  }
  return {DiagnosticCode::partly_infeasible_input, problem.file, 0,
          fmt::format("part of the input range is infeasible, such as {}: the circuit has no "
                      "answer to give there",
                      fmt::join(values, ", "))};
}

void widen(std::vector<double>& largest, const std::vector<double>& values) {
  largest.resize(values.size());
  for (size_t k = 0; k < values.size(); ++k) largest[k] = std::max(largest[k], std::abs(values[k]));
}

// They may lie at any bound that is not far beyond the known one.
void make_room_for_other_optima(const Problem& problem, std::vector<double>& largest) {
  const double limit = 8 * largest_magnitude(largest);
  for (size_t j = 0; j < largest.size(); ++j) {
    for (const double bound : {problem.columns[j].lower, problem.columns[j].upper}) {
      if (std::abs(bound) <= limit) largest[j] = std::max(largest[j], std::abs(bound));
    }
  }
}

}  // namespace

std::vector<InputRange> input_ranges(const Problem& problem, const std::vector<LiveInput>& inputs) {
  std::vector<InputRange> ranges;
  for (const LiveInput& input : inputs) {
    const auto refuse = [&](std::string_view why) {
      throw InputError(DiagnosticCode::bad_option, fmt::format("--input {}: {}", input.row, why));
    };
    const auto row = std::ranges::find(problem.rows, input.row, &Row::name);
    if (row == problem.rows.end()) refuse("the problem has no such row");
    const int index = static_cast<int>(row - problem.rows.begin());
    if (std::ranges::count(ranges, index, &InputRange::row) > 0) refuse("the row is given twice");
    if (!(input.low < input.high) || std::isinf(input.high - input.low)) {
      refuse("the range must be finite, with its low end below its high end");
    }
    if (row->lower != row->upper && std::isfinite(row->lower) == std::isfinite(row->upper)) {
      refuse("the row must have exactly one right-hand side");
    }
    const double nominal = std::isfinite(row->lower) ? row->lower : row->upper;
    ranges.push_back({index, nominal, std::min(input.low, nominal), std::max(input.high, nominal)});
  }
  return ranges;
}

void set_right_hand_side(Row& row, double value) {
  if (std::isfinite(row.lower)) row.lower = value;
  if (std::isfinite(row.upper)) row.upper = value;
}

Specification specify(Design& design, const Duty& duty) {
  const Problem& problem = design.problem;
  const std::vector<InputRange> ranges = input_ranges(problem, design.options.inputs);
  Specification spec;
  spec.unique = has_unique_optimizer(design);
  spec.watched = duty.watched;
  spec.accuracy = design.options.accuracy;
  spec.binary = has_binaries(problem, design.options);
  spec.convex_qp = !spec.binary && is_convex_qp(problem);
  spec.scenarios.push_back({{}, problem, design.reference});
  for (const InputRange& range : ranges) spec.scenarios[0].inputs.push_back(range.nominal);

  bool warned = false;
  for (const std::vector<double>& point : duty.tuned.empty() ? extremes(ranges) : duty.tuned) {
    std::optional<Scenario> scenario = feasible_scenario(problem, ranges, point, 1);
    if (!scenario) {
      if (!std::exchange(warned, true)) {
        design.warnings.push_back(partly_infeasible(problem, ranges, point));
      }
      scenario = furthest_feasible(problem, ranges, point);
    }
    if (scenario) spec.scenarios.push_back(std::move(*scenario));
  }
  const auto make_room = [&](const Reference& reference) {
    widen(spec.magnitudes.x, reference.x);
    widen(spec.magnitudes.duals, reference.duals);
    widen(spec.magnitudes.reduced_costs, reference.reduced_costs);
  };
  for (const Scenario& scenario : spec.scenarios) {
    make_room(scenario.reference);
    spec.anchors.push_back(scenario.reference.x);
  }
  for (const std::vector<double>& point : duty.ranged) {
    if (const auto scenario = feasible_scenario(problem, ranges, point, 1))
      make_room(scenario->reference);
  }
  const auto has_start = [](const Column& column) { return column.start.has_value(); };
  if (!spec.convex_qp || std::ranges::any_of(problem.columns, has_start)) {
    widen(spec.magnitudes.x, spec.anchors.emplace_back(start_of(problem)));
  }
  if (design.reference.local) make_room_for_other_optima(problem, spec.magnitudes.x);
  spec.equilibrated = presolve(problem, ranges);
  if (spec.convex_qp) equilibrate(spec.equilibrated);
  return spec;
}

}  // namespace lpcircuit
