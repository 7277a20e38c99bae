#include "compile/compile.h"

#include "base/append.h"
#include "base/stage.h"
#include "compile/hardware.h"
#include "compile/instance_solver.h"
#include "compile/local_optima.h"
#include "compile/netlist.h"
#include "compile/samples.h"
#include "compile/validate.h"
#include "reference/nearby.h"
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

// A file may be a mere template for its family. The first sample with an optimizer then stands in.
void solve_nominal(Design& design, const Duty& duty) {
  const std::vector<InputRange> ranges = input_ranges(design.problem, design.options);
  set_inputs(design.problem, ranges, nominal_values(ranges));
  for (size_t k = 0; k < ranges.size(); ++k) {
    design.options.inputs[k].low = ranges[k].low;
    design.options.inputs[k].high = ranges[k].high;
  }
  design.reference = duty.column_sizes.empty()
                         ? solve_general_reference(design.problem, design.options.relax)
                         : solve_reference_sized(design.problem, duty.column_sizes, {});
  if (design.reference.status == Status::optimal || design.options.family.count == 0) return;
  InstanceSolver solver(design.problem, ranges);
  for (const std::vector<double>& values :
       sample_values(design.problem, ranges, design.options.family)) {
    const Reference& reference = solver.solve(values);
    if (reference.status != Status::optimal) continue;
    set_nominal_inputs(design.problem, design.options, values);
    design.reference = reference;
    return;
  }
}

bool is_miss(const Check& check) { return check.prediction.status != Status::optimal; }

double error_of(const Check& check) {
  const Prediction& prediction = check.prediction;
  return prediction.status == Status::unsettled
             ? infinity
             : std::max(prediction.relative_objective, prediction.relative_violation);
}

// Checks the circuit on all solutions, and tunes it again for the worst misses while that helps.
std::vector<Check> cover_solutions(Design& design, Specification& spec, Tuned& tuned) {
  constexpr int most_rounds = 2;
  constexpr long added_a_round = 4;
  if (!tuned.prediction || tuned.testbench.path_matters) return {};
  std::vector<Check> checks = check_solutions(tuned.testbench, spec, design.options);
  for (int round = 0; round < most_rounds && tuned.prediction->status == Status::optimal; ++round) {
    const long misses = std::ranges::count_if(checks, is_miss);
    if (misses == 0) break;
    std::ranges::stable_sort(checks, std::greater{}, error_of);
    for (long k = 0; k < std::min(misses, added_a_round); ++k)
      spec.scenarios.push_back(spec.scenario_at(spec.solutions[checks[k].solution]));
    Design other = design;
    other.topology = design.options.topology;
    Tuned retuned = tune(other, spec);
    std::vector<Check> again = check_solutions(retuned.testbench, spec, design.options);
    if (!retuned.prediction || std::ranges::count_if(again, is_miss) >= misses) break;
    design = std::move(other);
    tuned = std::move(retuned);
    checks = std::move(again);
  }
  for (const auto& [solution, found] : checks) {
    Prediction& whole = *tuned.prediction;
    if (whole.status == Status::optimal) whole.status = found.status;
    raise_to(whole.relative_objective, found.relative_objective);
    raise_to(whole.relative_violation, found.relative_violation);
  }
  return checks;
}

std::string describe_coverage(const Design& design, const Specification& spec,
                              const std::vector<Check>& checks) {
  const bool family = design.options.family.count > 0;
  std::string words =
      fmt::format("ranged for {} {}", spec.solutions.size(),
                  family ? "instances" : "points that a search of the input ranges found");
  if (!checks.empty()) {
    append(words, ", and predicted to be optimal at {} of the {} that were checked",
           std::ssize(checks) - std::ranges::count_if(checks, is_miss), checks.size());
  }
  append(words, ". Signals may be {:.3g} times the largest there",
         design.options.parts.rail_volts / full_scale_volts(design.options));
  if (family)
    append(words, ", and each input's range goes {:g}% of its spread past the samples",
           100 * family_margin);
  return words + ". Other values, even within the ranges, are not checked until they are simulated";
}

// The scenarios stand for the whole family wherever the design step is repeated.
void keep_scenarios_as_family(const Specification& spec, Design& design) {
  if (design.options.family.count == 0) return;
  design.options.family = as_family(design.problem, spec.equilibrated.inputs,
                                    mapped(spec.scenarios, &Scenario::inputs));
}

}  // namespace

Compilation design_with_cells(const Problem& problem, const CompileOptions& options,
                              const Duty& duty) {
  Design design{.problem = with_starts(problem, options),
                .options = with_measured_parts(options),
                .topology = options.topology,
                .warnings = problem.warnings};
  solve_nominal(design, duty);
  if (design.reference.status != Status::optimal) return {std::move(design)};

  Specification spec = specify(design, duty);
  Tuned tuned = tune(design, spec);
  if (improve_reference(design, tuned.landing)) tuned = tune(design, spec = specify(design, duty));
  if (!design.options.inputs.empty()) {
    const std::vector<Check> checks = cover_solutions(design, spec, tuned);
    design.coverage = describe_coverage(design, spec, checks);
    keep_scenarios_as_family(spec, design);
  }
  warn_of_parts(tuned.testbench, design);
  design.prediction = tuned.prediction;
  design.savings = tuned.savings;
  return {std::move(design), std::move(spec), std::move(tuned)};
}

Compilation design_circuit(const Problem& problem, CompileOptions options, const Duty& duty) {
  const Stage stage("designing the circuit");
  options.inputs = all_live_inputs(problem, options);
  validate(problem, options);
  return Makeup(options).is_chip() ? choose_cells(problem, options, duty)
                                   : design_with_cells(problem, options, duty);
}

Design compile(const Problem& problem, const CompileOptions& options) {
  auto [design, spec, tuned] = design_circuit(problem, options);
  if (design.reference.status != Status::optimal) return std::move(design);
  tuned.testbench.unique = spec.unique;
  attach_subcircuits(tuned.testbench, design);
  attach_circuit(
      design, std::move(tuned.testbench),
      {fmt::format("The {} circuit for {} (columns: {}, rows: {})", to_string(design.topology),
                   problem.name.empty() ? "a problem" : problem.name, problem.columns.size(),
                   problem.rows.size()),
       "Designed with " + tuned.summary});
  return std::move(design);
}

}  // namespace lpcircuit
