#include "reference/multipliers.h"

#include <utility>

#include "problem/evaluate.h"
#include "reference/simplex.h"

namespace lpcircuit::digital {

std::optional<Point> with_least_multipliers(const Problem& problem, const ActiveSet& active,
                                            const std::vector<double>& x, double tolerance) {
  // An LP with one row of A'y + z = Qx + c for each column. A multiplier is the difference of two
  // nonnegative variables, one for each limit.
  Problem balance;
  const double scale = gradient_scale(problem, x);
  for (const double slope : gradient_at(problem, x))
    balance.rows.push_back({.lower = slope / scale, .upper = slope / scale});
  const auto add_multiplier = [&](const Contact& contact) {
    balance.columns.push_back({.cost = 1, .upper = contact.lower ? infinity : 0});
    balance.columns.push_back({.cost = 1, .upper = contact.upper ? infinity : 0});
  };
  const auto add_entry = [&](int row, int multiplier, double value) {
    balance.matrix.push_back({row, 2 * multiplier, value});
    balance.matrix.push_back({row, 2 * multiplier + 1, -value});
  };
  const int row_count = static_cast<int>(problem.rows.size());
  for (const Contact& contact : active.rows) add_multiplier(contact);
  for (const Contact& contact : active.columns) add_multiplier(contact);
  for (const auto& [i, j, value] : problem.matrix) add_entry(j, i, value);
  for (int j = 0; j < std::ssize(x); ++j) add_entry(j, row_count + j, 1);

  const std::optional<Point> parts = run_simplex(balance, tolerance).optimum;
  if (!parts) return std::nullopt;
  std::vector<double> y(problem.rows.size());
  for (size_t i = 0; i < y.size(); ++i) y[i] = scale * (parts->x[2 * i] - parts->x[2 * i + 1]);
  return complementary_point(problem, active, x, std::move(y));
}

}  // namespace lpcircuit::digital
