#include "study/admission.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/limits.h"
#include "circuit/figures.h"
#include "problem/supported.h"
#include "study/brief.h"
#include "study/design_options.h"

namespace lpcircuit {
namespace {

void require(bool holds, const std::string& message) {
  if (!holds) throw InputError(DiagnosticCode::bad_option, message);
}

void require_positive(std::string_view key, std::optional<double> value) {
  std::string option(key);
  std::ranges::replace(option, '_', '-');
  require(!value || (std::isfinite(*value) && *value > 0),
          fmt::format("--{} is {}, but must be above zero", option, value.value_or(0)));
}

void validate_options(const CompileOptions& options) {
  validate(options.parts);
  require_positive("accuracy", options.accuracy);
  for (const auto& [key, member] : design_options) require_positive(key, options.*member);
  require(!options.pairs || options.series != Series::exact, "--pairs needs --series");
  require(options.terms >= 1 && options.terms <= 8, "--terms must be from 1 to 8, or exp");
  require(options.runs.value_or(1) >= 1, "--runs must be 1 or more");
}

// With a quadratic objective, resistors join every two terms of an inequality whose columns have
// curvature. Rows share them.
void require_room_for_pairs(const Problem& problem) {
  std::vector<bool> curved(problem.columns.size());
  for (const Entry& entry : problem.quadratic) curved[entry.row] = true;
  const auto pairs_among = [](size_t count) { return count * (count - 1) / 2; };
  std::vector<size_t> terms(problem.rows.size());
  for (const Entry& entry : problem.matrix) terms[entry.row] += curved[entry.column] ? 1 : 0;
  size_t pairs = 0;
  for (size_t i = 0; i < terms.size(); ++i) {
    if (problem.rows[i].lower != problem.rows[i].upper) pairs += pairs_among(terms[i]);
  }
  limits::resistive_pairs.require(std::min(pairs, pairs_among(std::ranges::count(curved, true))),
                                  problem.file);
}

}  // namespace

void require_circuit_size(const Problem& problem) {
  limits::columns.require(problem.columns.size(), problem.file);
  limits::rows.require(problem.rows.size(), problem.file);
  size_t nonzeros = problem.matrix.size() + problem.quadratic.size();
  for (const Row& row : problem.rows) nonzeros += row.quadratic.size();
  limits::nonzeros.require(nonzeros, problem.file);
}

void admit(const Problem& problem, const CompileOptions& options) {
  validate_options(options);
  require_circuit_size(problem);
  const Topology topology = options.topology;
  const bool penalty = topology == Topology::penalty ||
                       (topology == Topology::automatic && has_expressions(problem));
  if (penalty) {
    require_general(problem, options.relax);
  } else {
    require_supported(problem, options.relax);
  }
  if (topology == Topology::resistive) require_room_for_pairs(problem);
  const auto refuse = [&](const std::string& message) {
    throw InputError(DiagnosticCode::unsupported, message, problem.file);
  };
  if ((topology == Topology::comparator || topology == Topology::threshold) &&
      !problem.quadratic.empty()) {
    refuse(fmt::format("the {} network takes a linear objective only: try --topology primal-dual",
                       to_string(topology)));
  }
  if (options.level == Level::transistor && (penalty || topology == Topology::threshold)) {
    refuse(fmt::format("the transistor level has no cell for the {}: try --level behavioral",
                       penalty ? "penalty circuit's multipliers" : "threshold network's sigmoids"));
  }
  if (has_binaries(problem, options) && !options.inputs.empty()) {
    refuse("binary columns take a new search for each right-hand side, so --input cannot move one");
  }
  input_ranges(problem, options.inputs);
}

bool has_binaries(const Problem& problem, const CompileOptions& options) {
  return !options.relax && std::ranges::any_of(problem.columns, [](const Column& column) {
    return column.integer && column.lower < column.upper;
  });
}

Problem with_starts(Problem problem, const CompileOptions& options) {
  for (const auto& [name, value] : options.start) {
    const auto column = std::ranges::find(problem.columns, name, &Column::name);
    require(column != problem.columns.end(),
            fmt::format("--start {}: the problem has no such column", name));
    require(std::isfinite(value), fmt::format("--start {}: the value must be finite", name));
    column->start = value;
  }
  return problem;
}

}  // namespace lpcircuit
