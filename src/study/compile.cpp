#include <fmt/format.h>

#include "study/admission.h"
#include "study/design_step.h"
#include "study/hardware.h"
#include "study/netlist.h"
#include "study/optima.h"

namespace lpcircuit {

std::string_view to_string(Topology topology) {
  constexpr std::array<std::string_view, 6> names = {"auto",       "resistive", "primal-dual",
                                                     "comparator", "threshold", "penalty"};
  return names.at(static_cast<size_t>(topology));
}

Design compile(const Problem& problem, const CompileOptions& options) {
  admit(problem, options);
  Design design{.problem = with_starts(problem, options),
                .options = with_measured_parts(options),
                .topology = options.topology,
                .warnings = problem.warnings};
  design.reference = solve_general_reference(design.problem, options.relax);
  if (design.reference.status != Status::optimal) return design;

  Tuned tuned = design_circuit(design, make_brief(design));
  if (improve_reference(design, tuned.landing)) tuned = design_circuit(design, make_brief(design));
  warn_of_range(tuned.rig, design);
  attach_subcircuits(tuned.rig, design.options);
  design.prediction = tuned.prediction;
  attach_circuit(
      design, std::move(tuned.rig),
      {fmt::format("The {} circuit for {} (columns: {}, rows: {})", to_string(design.topology),
                   problem.name.empty() ? "a problem" : problem.name, problem.columns.size(),
                   problem.rows.size()),
       "Designed with " + tuned.summary});
  return design;
}

}  // namespace lpcircuit
