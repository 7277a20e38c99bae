#include "compile/validate.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/limits.h"
#include "parts/part_parameters.h"
#include "problem/live_inputs.h"
#include "problem/start.h"
#include "problem/supported.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

void require(bool holds, const std::string& message) {
  if (!holds) throw InputError(DiagnosticCode::bad_option, message);
}

void require_positive(std::string_view flag, std::optional<double> value) {
  require(!value || (std::isfinite(*value) && *value > 0),
          fmt::format("{} is {}, but must be above zero", flag, value.value_or(0)));
}

void validate_options(const CompileOptions& options) {
  validate(options.parts);
  require_positive("--accuracy", options.accuracy);
  require_positive("--solution-accuracy", options.solution_accuracy);
  for (const ParameterGroup& group : design_parameters()) {
    for (const Parameter& parameter : group.parameters) {
      if (parameter.member != nullptr) require_positive(parameter.flag, options.*parameter.member);
    }
  }
  require(!options.pairs || options.series != Series::exact, "--pairs needs --series");
  require(options.terms >= 1 && options.terms <= 8, "--terms must be from 1 to 8, or exp");
  require(options.refine.value_or(1) >= 1, "--refine must be 1 or more");
  require(options.converter_bits >= 4 && options.converter_bits <= 24,
          "--converter-bits must be from 4 to 24");
  require(options.chip.trim_bits >= 2 && options.chip.trim_bits <= 10,
          "--trim-bits must be from 2 to 10");
  require(options.runs.value_or(1) >= 1, "--runs must be 1 or more");
}

}  // namespace

void require_circuit_size(const Problem& problem) {
  limits::columns.require(problem.columns.size(), problem.file);
  limits::rows.require(problem.rows.size(), problem.file);
  size_t nonzeros = problem.matrix.size() + problem.quadratic.size();
  for (const Row& row : problem.rows) nonzeros += row.quadratic.size();
  limits::nonzeros.require(nonzeros, problem.file);
}

void validate(const Problem& problem, const CompileOptions& options) {
  validate_options(options);
  require_circuit_size(problem);
  const Family& family = options.topology != Topology::automatic ? family_of(options.topology)
                         : has_expressions(problem)              ? nonlinear_family()
                                                                 : family_of(Topology::primal_dual);
  (family.takes_nonlinear ? require_general : require_supported)(problem, options.relax);
  if (family.validate != nullptr) family.validate(problem);
  const auto refuse = [&](const std::string& message) {
    throw InputError(DiagnosticCode::unsupported, message, problem.file);
  };
  if (!family.takes_quadratic && !problem.quadratic.empty()) {
    refuse(fmt::format("the {} network takes a linear objective only: try --topology primal-dual",
                       family.name));
  }
  if (Makeup(options).is_chip() && !family.missing_cells.empty()) {
    refuse(fmt::format("the transistor level has no cell for the {}: try --level behavioral",
                       family.missing_cells));
  }
  if (options.refine && !family.takes_converters)
    refuse("--refine needs the primal-dual circuit, which takes LPs and convex QPs");
  if (options.refine && (options.level != Level::behavioral || Makeup(options).is_measured()))
    refuse(
        "--refine needs --level behavioral with our own op-amp model, the only one that has a "
        "rectifier with a settable level");
  const std::vector<InputRange> ranges = input_ranges(problem, options);
  if (has_binaries(problem, options) && !ranges.empty()) {
    refuse(
        "binary columns take a new search for each instance, so --input and --family cannot move "
        "one");
  }
  for (const InputRange& range : ranges) {
    if (range.is_shared() && options.refine)
      refuse("with --refine the converters feed the circuit, so no input can be shared");
    for (const InputMove& move : range.moves) {
      if (move.place.is_row() || family.takes_live_columns) continue;
      refuse(fmt::format(
          "in the {} network, {} is built into the parts, and only the sides of rows can "
          "be live: try --topology primal-dual",
          family.name, describe_input(problem, move.place)));
    }
  }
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
  make_start_defined(problem, options.start);
  return problem;
}

}  // namespace lpcircuit
