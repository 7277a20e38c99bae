#include "reference/containment.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <string>
#include <vector>

#include "base/child_process.h"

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

// One byte for the verdict, then x, y and z if there is a point.
std::string pack(const SolverOutput& output) {
  std::string bytes(1, output.conclusive ? 1 : 0);
  if (!output.point) return bytes;
  for (const auto* values : {&output.point->x, &output.point->y, &output.point->z})
    bytes.append(reinterpret_cast<const char*>(values->data()), values->size() * sizeof(double));
  return bytes;
}

SolverOutput unpack(const std::string& bytes, size_t columns, size_t rows) {
  SolverOutput output{.conclusive = bytes.starts_with('\1')};
  if (bytes.size() != 1 + (2 * columns + rows) * sizeof(double)) return output;
  const char* next = bytes.data() + 1;
  const auto take = [&](size_t count) {
    std::vector<double> values(count);
    if (count > 0) std::memcpy(values.data(), next, count * sizeof(double));
    next += count * sizeof(double);
    return values;
  };
  output.point = Point{take(columns), take(rows), take(columns)};
  return output;
}

}  // namespace

SolverOutput run_contained(const Problem& problem, const std::function<SolverOutput()>& solver) {
  constexpr size_t many_entries = 10'000;
  if (problem.matrix.size() + problem.quadratic.size() < many_entries &&
      has_numbers_within(problem, 1e-7, 1e8)) {
    return solver();
  }
  // Products of these overflow, and a solver may never come back from that.
  if (!has_numbers_within(problem, 0, 1e150)) return {};
  try {
    return unpack(run_in_child([&](const Reply& reply) { reply(pack(solver())); }),
                  problem.columns.size(), problem.rows.size());
  } catch (const SimulatorError&) {
    return {};
  }
}

}  // namespace lpcircuit::digital
