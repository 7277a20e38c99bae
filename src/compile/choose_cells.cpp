// What `--cells auto` does.
#include <fmt/format.h>

#include "chip/chip_netlist.h"
#include "compile/compile.h"
#include "testbench/measure_kit.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

std::string reason_not_to_try_fast(const CompileOptions& options) {
  if (std::string why = why_no_chip(options.process); !why.empty()) return why;
  if (options.series != Series::exact) return "--series is for resistors that are bought";
  if (options.topology == Topology::automatic)
    return options.cost_drive ? "--cost-drive is for circuits that have no fast cells" : "";
  const Family& family = family_of(options.topology);
  return family.has_fast_cells ? "" : fmt::format("the {} circuit has no fast cells", family.name);
}

// Why that circuit of fast cells will not do, or nothing.
std::string objection_to_fast(const Compilation& fast) {
  const std::optional<Prediction>& predicted = fast.design.prediction;
  if (!predicted) return "the circuit is too large to predict on the fast cells' twins";
  if (predicted->status == Status::unsettled) return "the fast cells are predicted not to settle";
  constexpr double most_square_metres = 10e-6;
  if (const double area = describe_chip(fast.tuned.testbench.deck).area.capacitors;
      area > most_square_metres)
    return fmt::format("the fast cells would have to be slowed by {:.2g} mm2 of capacitors",
                       1e6 * area);
  const double error = std::max(predicted->relative_objective, predicted->relative_violation);
  if (predicted->status == Status::optimal && error <= bearable_error(fast.design.options))
    return "";
  return fmt::format("the fast cells are predicted to be off by {:.2g}", error);
}

}  // namespace

Compilation choose_cells(const Problem& problem, CompileOptions options, const Duty& duty) {
  const auto design_with = [&](CellSet cells, std::string choice) {
    options.chip.cells = cells;
    Compilation own = design_with_cells(problem, options, duty);
    own.design.cell_choice = std::move(choice);
    return own;
  };
  const CellSet asked = options.chip.cells;
  std::string reason = asked == CellSet::precise ? "" : reason_not_to_try_fast(options);
  if (asked == CellSet::fast && !reason.empty())
    throw InputError(DiagnosticCode::bad_option, "--cells fast: " + reason);
  if (asked == CellSet::precise || asked == CellSet::fast) return design_with(asked, "");
  if (!reason.empty()) return design_with(CellSet::precise, reason);
  try {
    Compilation fast = design_with(
        CellSet::fast, duty.has_deadline ? "a clocked controller takes the fastest cells"
                                         : "they are predicted to meet the accuracy");
    if (duty.has_deadline || fast.design.reference.status != Status::optimal) return fast;
    reason = objection_to_fast(fast);
    if (reason.empty()) return fast;
  } catch (const TimeoutError&) {
    throw;
  } catch (const SimulatorError& error) {
    Compilation precise = design_with(CellSet::precise, "the fast ones failed their test benches");
    precise.design.warnings.push_back(
        {DiagnosticCode::assumed_parts, problem.file, 0, error.what()});
    return precise;
  }
  return design_with(CellSet::precise, reason);
}

}  // namespace lpcircuit
