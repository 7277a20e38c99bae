#include "reference/containment.h"

#include <algorithm>
#include <cmath>

#include "base/child_process.h"
#include "base/packed.h"

namespace lpcircuit::digital {
namespace {

bool has_numbers_within(const Problem& problem, double smallest_entry, double largest) {
  const auto entry_fits = [&](const Entry& entry) {
    return std::abs(entry.value) >= smallest_entry && std::abs(entry.value) <= largest;
  };
  const auto limits_fit = [&](const auto& limits) {
    return (limits.lower == -infinity || std::abs(limits.lower) <= largest) &&
           (limits.upper == infinity || std::abs(limits.upper) <= largest);
  };
  const auto column_fits = [&](const Column& column) {
    return limits_fit(column) && std::abs(column.cost) <= largest;
  };
  return std::ranges::all_of(problem.matrix, entry_fits) &&
         std::ranges::all_of(problem.quadratic, entry_fits) &&
         std::ranges::all_of(problem.rows, limits_fit) &&
         std::ranges::all_of(problem.columns, column_fits);
}

void solve_for_parent(std::string_view request, const Reply& reply) {
  Solver solver = nullptr;
  double setting = 0;
  size_t columns = 0;
  size_t rows = 0;
  Problem problem;
  request = unpack_into(request, solver, setting, columns, rows, problem.constant, problem.matrix,
                        problem.quadratic);
  problem.columns.resize(columns);
  problem.rows.resize(rows);
  for (Column& column : problem.columns)
    request = unpack_into(request, column.lower, column.upper, column.cost);
  for (Row& row : problem.rows) request = unpack_into(request, row.lower, row.upper);
  const SolverOutput output = solver(problem, setting);
  const Point point = output.point.value_or(Point{});
  reply(packed(output.conclusive, output.point.has_value(), point.x, point.y, point.z));
}

SolverOutput solve_in_child(const Problem& problem, Solver solver, double setting) {
  std::string request = packed(solver, setting, problem.columns.size(), problem.rows.size(),
                               problem.constant, problem.matrix, problem.quadratic);
  for (const Column& column : problem.columns)
    request += packed(column.lower, column.upper, column.cost);
  for (const Row& row : problem.rows) request += packed(row.lower, row.upper);
  bool conclusive = false;
  bool has_point = false;
  Point point;
  unpack_into(run_in_child(solve_for_parent, request), conclusive, has_point, point.x, point.y,
              point.z);
  return {has_point ? std::optional(std::move(point)) : std::nullopt, conclusive};
}

}  // namespace

SolverOutput run_contained(const Problem& problem, Solver solver, double setting) {
  constexpr size_t many_entries = 10'000;
  if (problem.matrix.size() + problem.quadratic.size() < many_entries &&
      has_numbers_within(problem, 1e-7, 1e8)) {
    return solver(problem, setting);
  }
  // Products of these overflow, and a solver may never come back from that.
  if (!has_numbers_within(problem, 0, 1e150)) return {};
  try {
    return solve_in_child(problem, solver, setting);
  } catch (const SimulatorError&) {
    return {};
  }
}

}  // namespace lpcircuit::digital
