#include "problem/supported.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/ranges.h"
#include "base/refuse.h"
#include "problem/evaluate.h"
#include "problem/sparse_ldl.h"
#include "problem/terms.h"

namespace lpcircuit {
namespace {

template <typename... Args>
[[noreturn]] void malformed(const Problem& problem, int line, fmt::format_string<Args...> message,
                            Args&&... args) {
  refuse({problem.file, line}, Code::malformed_problem, message, std::forward<Args>(args)...);
}

enum class Shape { rectangle, lower_triangle };

void check_entries(const Problem& problem, const std::vector<Entry>& entries, Shape shape,
                   std::string_view matrix) {
  const auto fail = [&](int i, int j, std::string_view fault) {
    malformed(problem, 0, "entry ({}, {}) of {} {}", i, j, matrix, fault);
  };
  const auto columns = std::ssize(problem.columns);
  const auto rows = shape == Shape::rectangle ? std::ssize(problem.rows) : columns;
  std::vector<std::pair<int, int>> positions;
  positions.reserve(entries.size());
  for (const auto& [i, j, value] : entries) {
    if (i < 0 || i >= rows || j < 0 || j >= columns)
      fail(i, j, fmt::format("lies outside its {} rows and {} columns", rows, columns));
    if (!std::isfinite(value)) fail(i, j, fmt::format("is {}, but must be finite", value));
    if (shape == Shape::lower_triangle && i < j)
      fail(i, j, "lies above the diagonal; give the lower triangle only");
    positions.emplace_back(j, i);
  }
  std::ranges::sort(positions);
  if (const auto twice = std::ranges::adjacent_find(positions); twice != positions.end())
    fail(twice->second, twice->first, "is given twice");
}

void check_expression(const Problem& problem, const Expression& expression, std::string_view owner,
                      int line) {
  for (const int index : expression.variables()) {
    if (index >= 0 && index < std::ssize(problem.columns)) continue;
    malformed(problem, line, "{} uses variable {}, which lies outside the {} columns", owner, index,
              problem.columns.size());
  }
  if (!has_finite_numbers(expression))
    malformed(problem, line, "the numbers in {} must be finite", owner);
}

// A column along which, alone or with others, the objective curves the wrong way.
//
// Q is scaled to a unit diagonal, so that the units of the columns do not matter. Each diagonal
// entry is then raised by the most that rounding its row to six digits can have taken away.
std::optional<int> nonconvex_column(std::span<const Entry> triangle, double sign, int size) {
  constexpr double rounding = 1e-5;
  constexpr double smallest_diagonal = 1e-8;  // Of the largest entry, for a column that has none.

  const double largest = largest_of(triangle, [](const Entry& own) { return std::abs(own.value); });
  if (largest == 0) return std::nullopt;

  std::vector<double> scales(size, std::sqrt(smallest_diagonal * largest));
  for (const auto& [i, j, value] : triangle) {
    if (i == j && sign * value > 0) scales[i] = std::sqrt(sign * value);
  }
  std::vector<Entry> shifted;
  std::vector<double> row_sums(size);
  for (const auto& [i, j, value] : triangle) {
    const double scaled = sign * value / scales[i] / scales[j];
    shifted.push_back({i, j, scaled});
    row_sums[i] += std::abs(scaled);
    if (i != j) row_sums[j] += std::abs(scaled);
  }
  for (int j = 0; j < size; ++j) shifted.push_back({j, j, rounding * std::max(1.0, row_sums[j])});
  return SparseLdl(size, shifted).first_nonpositive_pivot();
}

std::optional<int> nonconvex_column(const Problem& problem) {
  return nonconvex_column(problem.quadratic, sense_sign(problem),
                          static_cast<int>(problem.columns.size()));
}

bool is_nonlinear(const Row& row) { return !row.nonlinear.is_zero(); }

struct Culprits {
  int line;             // Of the first.
  std::string subject;  // Such as "'x' is", or "'x' and 2 more are".
};

std::optional<Culprits> culprits_among(const auto& items, const auto& is_culprit) {
  const auto first = std::ranges::find_if(items, is_culprit);
  if (first == items.end()) return std::nullopt;
  const auto others = std::ranges::count_if(items, is_culprit) - 1;
  return Culprits{first->line, others == 0
                                   ? fmt::format("'{}' is", first->name)
                                   : fmt::format("'{}' and {} more are", first->name, others)};
}

}  // namespace

void require_well_formed(const Problem& problem) {
  if (!std::isfinite(problem.constant))
    malformed(problem, 0, "the objective's constant is {}, but must be finite", problem.constant);
  for (const Column& column : problem.columns) {
    const auto require_finite = [&](std::string_view what, double value) {
      if (std::isfinite(value)) return;
      malformed(problem, column.line, "the {} of column '{}' is {}, but must be finite", what,
                column.name, value);
    };
    require_finite("cost", column.cost);
    if (std::isnan(column.lower) || std::isnan(column.upper))
      malformed(problem, column.line, "a bound of column '{}' is NaN", column.name);
    if (column.start) require_finite("start", *column.start);
  }
  for (const Row& row : problem.rows) {
    if (std::isnan(row.lower) || std::isnan(row.upper))
      malformed(problem, row.line, "a side of row '{}' is NaN", row.name);
    if (is_nonlinear(row))
      check_expression(problem, row.nonlinear, fmt::format("row '{}'", row.name), row.line);
    if (row.quadratic.empty()) continue;
    check_entries(problem, row.quadratic, Shape::lower_triangle,
                  fmt::format("the quadratic part of row '{}'", row.name));
  }
  check_entries(problem, problem.matrix, Shape::rectangle, "the constraint matrix");
  check_entries(problem, problem.quadratic, Shape::lower_triangle, "the objective's Q");
  check_expression(problem, problem.nonlinear, "the objective", 0);
}

void require_supported(const Problem& problem, bool relax) {
  require_well_formed(problem);
  std::vector<Diagnostic> obstacles;
  const auto add = [&](Code code, int line, std::string message) {
    obstacles.push_back({code, problem.file, line, std::move(message)});
  };
  if (const auto columns = culprits_among(problem.columns, &Column::integer); columns && !relax) {
    add(Code::integer_columns, columns->line,
        fmt::format("column {} integer, but a circuit's voltages are continuous; --relax solves "
                    "the continuous relaxation, and --topology penalty takes binary columns",
                    columns->subject));
  }
  const auto is_quadratic = [](const Row& row) { return !row.quadratic.empty(); };
  if (const auto rows = culprits_among(problem.rows, is_quadratic)) {
    add(Code::quadratic_rows, rows->line,
        fmt::format("row {} quadratic; quadratic constraints are not supported, only a "
                    "quadratic objective, except by --topology penalty",
                    rows->subject));
  }
  const bool minimizing = problem.sense == Sense::minimize;
  constexpr std::string_view remedy = "only --topology penalty takes nonlinear problems";
  if (const auto rows = culprits_among(problem.rows, is_nonlinear)) {
    add(Code::unsupported, rows->line, fmt::format("row {} nonlinear; {}", rows->subject, remedy));
  } else if (!problem.nonlinear.is_zero()) {
    add(Code::unsupported, 0,
        fmt::format("the objective is neither linear nor a {} quadratic; {}",
                    minimizing ? "convex" : "concave", remedy));
  }
  if (const std::optional<int> index = nonconvex_column(problem)) {
    const Column& column = problem.columns[*index];
    add(Code::not_convex, column.line,
        fmt::format("the objective is {}: it curves {} in a direction that involves column '{}', "
                    "so a circuit could settle at a local optimum; Q must be {} semidefinite, "
                    "except for --topology penalty",
                    minimizing ? "not convex" : "maximized but not concave (a non-convex problem)",
                    minimizing ? "down" : "up", column.name, minimizing ? "positive" : "negative"));
  }
  if (!obstacles.empty()) throw InputError(std::move(obstacles));
}

void require_general(const Problem& problem, bool relax) {
  require_well_formed(problem);
  if (relax) return;
  const auto is_general_integer = [](const Column& column) {
    return column.integer && !is_binary(column) && column.lower != column.upper;
  };
  if (const auto columns = culprits_among(problem.columns, is_general_integer)) {
    refuse({problem.file, columns->line}, Code::integer_columns,
           "column {} integer but not binary; --relax solves the continuous relaxation",
           columns->subject);
  }
}

bool has_expressions(const Problem& problem) {
  return !problem.nonlinear.is_zero() || std::ranges::any_of(problem.rows, is_nonlinear);
}

bool is_convex_qp(const Problem& problem) {
  return problem.nonlinear.is_zero() && std::ranges::all_of(problem.rows, is_linear) &&
         !nonconvex_column(problem);
}

bool is_convex_form(std::span<const Entry> triangle, double sign) {
  const int size = largest_of(triangle, [](const Entry& entry) { return entry.row + 1; });
  return !nonconvex_column(triangle, sign, size);
}

bool is_binary(const Column& column) {
  return column.integer && column.lower >= 0 && column.upper <= 1;
}

}  // namespace lpcircuit
