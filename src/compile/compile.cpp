#include "compile/compile.h"

#include <fmt/format.h>

#include "compile/hardware.h"
#include "compile/local_optima.h"
#include "compile/netlist.h"
#include "compile/validate.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

// Tunes again at a lower impedance, where that gives resistors that can be bought.
Tuned tune(Design& design, const Specification& spec) {
  Tuned tuned = design.topology == Topology::automatic
                    ? choose_topology(spec, design)
                    : family_of(design.topology).design(spec, design.options, Effort::full);
  const Family& family = family_of(design.topology);
  if (CompileOptions lower = design.options; !lower.impedance_ohms) {
    lower.impedance_ohms = impedance_for_range(tuned.testbench, 1 / family.siemens(lower));
    if (lower.impedance_ohms) tuned = family.design(spec, lower, Effort::full);
  }
  return tuned;
}

}  // namespace

Compilation design_circuit(const Problem& problem, const CompileOptions& options,
                           const Duty& duty) {
  validate(problem, options);
  Design design{.problem = with_starts(problem, options),
                .options = with_measured_parts(options),
                .topology = options.topology,
                .warnings = problem.warnings};
  design.reference = solve_general_reference(design.problem, options.relax);
  if (design.reference.status != Status::optimal) return {std::move(design)};

  Specification spec = specify(design, duty);
  Tuned tuned = tune(design, spec);
  if (improve_reference(design, tuned.landing)) tuned = tune(design, spec = specify(design, duty));
  warn_of_range(tuned.testbench, design);
  design.prediction = tuned.prediction;
  return {std::move(design), std::move(spec), std::move(tuned)};
}

Design compile(const Problem& problem, const CompileOptions& options) {
  auto [design, spec, tuned] = design_circuit(problem, options);
  if (design.reference.status != Status::optimal) return std::move(design);
  attach_subcircuits(tuned.testbench, design.options);
  attach_circuit(
      design, std::move(tuned.testbench),
      {fmt::format("The {} circuit for {} (columns: {}, rows: {})", to_string(design.topology),
                   problem.name.empty() ? "a problem" : problem.name, problem.columns.size(),
                   problem.rows.size()),
       "Designed with " + tuned.summary});
  return std::move(design);
}

}  // namespace lpcircuit
