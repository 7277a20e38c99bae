// A problem in free MPS format, with a QUADOBJ section if it is a QP.

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "lpcircuit/report.h"
#include "problem/supported.h"

namespace lpcircuit {
namespace {

bool is_word(const std::string& name) {
  return !name.empty() && name[0] != '*' && name[0] != '$' &&
         std::ranges::all_of(name, [](unsigned char c) { return c > ' '; });
}

std::string bounds_of(const Column& column) {
  const std::string& name = column.name;
  if (std::isinf(column.lower) && std::isinf(column.upper))
    return fmt::format(" FR limits {}\n", name);
  std::string text = std::isinf(column.lower) ? fmt::format(" MI limits {}\n", name)
                     : column.lower != 0 || column.upper < 0
                         ? fmt::format(" LO limits {} {}\n", name, column.lower)
                         : "";
  return std::isinf(column.upper) ? text
                                  : text + fmt::format(" UP limits {} {}\n", name, column.upper);
}

}  // namespace

std::string to_qps(const Problem& problem) {
  require_well_formed(problem);
  Problem linear = problem;  // The format holds any Q.
  linear.quadratic.clear();
  require_supported(linear, /*relax=*/false);
  const auto has_word = [](const auto& named) { return is_word(named.name); };
  if (!std::ranges::all_of(problem.columns, has_word) ||
      !std::ranges::all_of(problem.rows, has_word)) {
    refuse({problem.file}, Code::unsupported, "a name in free MPS format must be one word");
  }
  std::string cost = "cost";
  while (std::ranges::count(problem.rows, cost, &Row::name) > 0) cost += '_';

  std::string rows = fmt::format(" N {}\n", cost);
  std::string sides =
      problem.constant == 0 ? "" : fmt::format(" rhs {} {}\n", cost, -problem.constant);
  std::string ranges;
  for (const Row& row : problem.rows) {
    const bool below = std::isfinite(row.lower);
    const bool above = std::isfinite(row.upper);
    rows += fmt::format(" {} {}\n",
                        row.lower == row.upper ? 'E'
                        : below                ? 'G'
                        : above                ? 'L'
                                               : 'N',
                        row.name);
    if (below || above)
      sides += fmt::format(" rhs {} {}\n", row.name, (below ? row.lower : row.upper) + 0.0);
    if (below && above && row.lower < row.upper)
      ranges += fmt::format(" range {} {}\n", row.name, row.upper - row.lower);
  }
  std::vector<std::string> columns;
  std::string bounds;
  for (const Column& column : problem.columns) {
    columns.push_back(fmt::format(" {} {} {}\n", column.name, cost, column.cost));
    bounds += bounds_of(column);
  }
  for (const auto& [i, j, value] : problem.matrix)
    columns[j] += fmt::format(" {} {} {}\n", problem.columns[j].name, problem.rows[i].name, value);
  std::string quadratic;
  for (const auto& [i, j, value] : problem.quadratic)
    quadratic +=
        fmt::format(" {} {} {}\n", problem.columns[j].name, problem.columns[i].name, value);

  const auto section = [](const char* title, const std::string& lines) {
    return lines.empty() ? "" : title + ('\n' + lines);
  };
  return fmt::format("NAME {}\n{}ROWS\n{}COLUMNS\n{}RHS\n{}{}{}{}ENDATA\n",
                     is_word(problem.name) ? problem.name : "problem",
                     problem.sense == Sense::maximize ? "OBJSENSE\n MAX\n" : "", rows,
                     fmt::join(columns, ""), sides, section("RANGES", ranges),
                     section("BOUNDS", bounds), section("QUADOBJ", quadratic));
}

}  // namespace lpcircuit
