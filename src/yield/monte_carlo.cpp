#include "lpcircuit/monte_carlo.h"

#include <fmt/format.h>

#include "base/append.h"
#include "base/refuse.h"
#include "compile/netlist.h"
#include "simulate/conditions.h"
#include "simulate/runner.h"
#include "spice/analysis.h"
#include "spice/reader.h"
#include "yield/sample_runner.h"

namespace lpcircuit {

std::optional<Design> chip_for_study(const Design& design, const Variation& variation) {
  if (!design.chip || !variation.celsius) return std::nullopt;
  return under_conditions(design, {.celsius = chip_celsius(*variation.celsius)});
}

Engine engine_for_study(const Design& design, Engine asked) {
  std::vector<std::string> notes;
  return design.rig ? choose_engine(testbench_of(design), asked, /*many_runs=*/true, notes) : asked;
}

Study monte_carlo(const Design& design, const MonteCarloOptions& options) {
  if (!design.rig)
    refuse(Code::bad_option, "the problem has no optimizer, and so no circuit to vary");
  validate(options, design.variables.size());
  require_unedited_chip(design, "--monte-carlo");
  const SimulateOptions& asked = options.simulate;
  if (asked.celsius && !options.variation.celsius) {
    MonteCarloOptions drawn = options;
    drawn.variation.celsius = {*asked.celsius, *asked.celsius};
    return monte_carlo(design, drawn);
  }
  if (const std::optional<Design> warm = chip_for_study(design, options.variation))
    return monte_carlo(*warm, options);
  if (const auto noisy = under_conditions(design, {.timeout_seconds = asked.timeout_seconds,
                                                   .noise = asked.noise && is_refined(design)}))
    return monte_carlo(*noisy, options);
  const Accuracy accuracy = accuracy_of(design.options, options.simulate);
  Study study{.circuit_id = circuit_id(design.netlist),
              .variation = complete(options.variation, design.options.parts),
              .accuracy = accuracy.error,
              .solution_accuracy = accuracy.solution};
  for (const Column& column : design.problem.columns) study.columns.push_back(column.name);
  study.engine =
      choose_engine(testbench_of(design), options.simulate.engine, /*many_runs=*/true, study.notes);
  const SampleSetup setup(design, study.variation, options);
  if (design.options.refine) append(study.circuit_id, "-{}", *design.options.refine);
  if (!testbench_of(design).reading_noise_volts.empty()) study.circuit_id += "-noise";
  if (setup.instances) append(study.circuit_id, "-{:016x}", setup.instances->digest());
  if (design.chip) study.notes.emplace_back(chip_variation_note);
  drive_study(setup, options, study);
  if (setup.instances && setup.instances->count() > most_audited_instances &&
      study.audit.samples > 0 && study.audit.engine == Engine::ngspice)
    append(study.notes, "the audit covers the first {} instances", most_audited_instances);
  return study;
}

Design sample_design(const Design& design, const Variation& variation, long index) {
  if (!design.rig) return design;
  require_unedited_chip(design, "--sample");
  if (const std::optional<Design> warm = chip_for_study(design, variation))
    return sample_design(*warm, variation, index);
  const Variation full = complete(variation, design.options.parts);
  Testbench testbench = testbench_of(design);
  testbench.varied = true;
  // It may be slower.
  testbench.deck.transient.stop_seconds =
      std::min(testbench.deck.transient.time_limit_seconds, longest_run_seconds(testbench.deck));
  Sampler(testbench_of(design).deck.circuit, full, design.options.parts)
      .draw(index, testbench.deck.circuit);
  if (!testbench.deck.makeup.runs_natively()) {
    return parse_netlist(
        rewrite_parts(design.netlist, testbench_of(design).deck.circuit, testbench.deck.circuit),
        design.problem.file);
  }
  Design sample = design;
  sample.prediction = std::nullopt;
  attach_circuit(
      sample, std::move(testbench),
      {fmt::format("Monte-Carlo sample {} of seed {}: {} resistors of {} and offsets of {} V",
                   index, full.seed, to_string(full.distribution), *full.resistor_tolerance,
                   *full.opamp_offset_volts)});
  return sample;
}

}  // namespace lpcircuit
