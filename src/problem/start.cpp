#include "problem/start.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "base/ranges.h"
#include "base/refuse.h"
#include "base/words.h"
#include "problem/evaluate.h"
#include "problem/expression_gradient.h"
#include "problem/terms.h"

namespace lpcircuit {
namespace {

struct Undefined {
  Expression term;
  int line = 0;
  bool has_value = false;
};

std::vector<Undefined> undefined_terms(const Problem& problem, const std::vector<double>& x) {
  std::vector<Undefined> found;
  std::vector<double> slopes(x.size());  // All zero between terms.
  const auto check = [&](const Expression& expression, int line) {
    for (const Expression& term : split_terms(expression).nonlinear) {
      const std::vector<int> variables = term.variables();
      add_gradient(term, x, 1, slopes);
      bool has_slope = true;
      for (const int j : variables) {
        const Column& column = problem.columns[j];
        if (!std::isfinite(std::exchange(slopes[j], 0)) && column.lower != column.upper)
          has_slope = false;
      }
      const bool has_value = std::isfinite(term.at(x));
      if (has_value && has_slope) continue;
      found.push_back({term, line > 0 ? line : problem.columns[variables[0]].line, has_value});
    }
  };
  check(problem.nonlinear, 0);
  for (const Row& row : problem.rows) check(row.nonlinear, row.line);
  return found;
}

[[noreturn]] void refuse_start(const Problem& problem, const std::vector<double>& x,
                               const Undefined& fault) {
  constexpr size_t most_shown = 5;
  const std::vector<std::string> names = mapped(problem.columns, &Column::name);
  std::vector<std::string> point;
  for (const int j : fault.term.variables()) {
    if (point.size() > most_shown) break;
    point.push_back(point.size() < most_shown ? fmt::format("{} = {}", names[j], x[j]) : "...");
  }
  refuse({problem.file, fault.line}, Code::bad_number,
         "{} has no finite {} at the start ({}); choose another, in the file "
         "or with --start COLUMN=VALUE",
         reader::quote(to_string(fault.term, names)), fault.has_value ? "slope" : "value",
         fmt::join(point, ", "));
}

// Upwards if there is room, and at most half way to the other bound.
double stepped_inside(const Column& column, double from, double step) {
  return from < column.upper ? from + std::min(step, (column.upper - from) / 2)
                             : from - std::min(step, (from - column.lower) / 2);
}

}  // namespace

void make_start_defined(Problem& problem, const std::map<std::string, double>& chosen) {
  const std::vector<double> start = start_of(problem);
  const std::vector<Undefined> faults = undefined_terms(problem, start);
  if (faults.empty()) return;
  std::set<int> movable;
  for (const Undefined& fault : faults) {
    for (const int j : fault.term.variables()) {
      const Column& column = problem.columns[j];
      // A modelling system may write 0 for a start that nobody gave.
      const bool is_default = !column.start || *column.start == 0;
      if (is_default && !chosen.contains(column.name)) movable.insert(j);
    }
  }
  std::vector<double> x = start;
  for (const double step : {1.0, 0.1, 0.01, 0.001}) {
    for (const int j : movable) {
      const Column& column = problem.columns[j];
      x[j] = stepped_inside(column, std::min(std::max(0.0, column.lower), column.upper), step);
    }
    if (!undefined_terms(problem, x).empty()) continue;
    for (const int j : movable) problem.columns[j].start = x[j];
    return;
  }
  refuse_start(problem, start, faults.front());
}

}  // namespace lpcircuit
