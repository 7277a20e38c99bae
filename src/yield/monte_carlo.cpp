#include "lpcircuit/monte_carlo.h"

#include <fmt/format.h>

#include <memory>
#include <mutex>

#include "base/parallel.h"
#include "compile/netlist.h"
#include "simulate/conditions.h"
#include "simulate/runner.h"
#include "spice/analysis.h"
#include "spice/reader.h"
#include "spice/text.h"
#include "yield/checkpoint.h"
#include "yield/sample_runner.h"

namespace lpcircuit {
namespace {

constexpr long most_samples = 10'000'000;
constexpr double most_stored_values = 1e9;  // 8 GB

void validate(const Design& design, const MonteCarloOptions& options) {
  const auto require = [](bool holds, const std::string& message) {
    if (!holds) throw InputError(DiagnosticCode::bad_option, message);
  };
  require(design.rig != nullptr, "the problem has no optimizer, and so no circuit to vary");
  require(
      options.samples >= 1 && options.samples <= most_samples,
      fmt::format("--monte-carlo is {}, but must be from 1 to {}", options.samples, most_samples));
  const auto [index, count] = options.shard;
  require(index >= 0 && index < count,
          fmt::format("--shard {}/{}: K must be from 0 to N - 1", index, count));
  require(
      static_cast<double>(options.samples) / count * static_cast<double>(design.variables.size()) <=
          most_stored_values,
      "samples times columns is above the limit of 1e9: use fewer samples, or --shard");
}

// The manifest is part of it, since it holds the problem that the samples are scored against.
std::string circuit_id(const Design& design) {
  Hash hash;
  for (const SpiceLine& line : all_lines(design.netlist)) {
    const bool remark = line.text.starts_with('*') && !line.text.starts_with("* @");
    if (!remark && !line.text.empty() && !is_for_stock_ngspice(line.text)) hash.add(line.text);
  }
  return fmt::format("{:016x}", hash.value);
}

using Pass = Checkpoint::Pass;

Pass pass_of(const SampleSetup& setup, const Study& study) {
  if (study.engine == Engine::ngspice) return Pass::ngspice;
  return setup.nominal_point && study.judging.method == Method::transient
             ? Pass::native_without_shortcut
             : Pass::native;
}

// Leaves the study with the samples that are done, even when cancelled.
void run_samples(const SampleSetup& setup, Checkpoint& checkpoint, Study& study) {
  const MonteCarloOptions& options = setup.options;
  const Pass pass = pass_of(setup, study);
  std::map<long, Sample> saved = checkpoint.take(pass);
  std::vector<size_t> open;
  study.samples.clear();
  for (long index = options.shard.index; index < options.samples; index += options.shard.count) {
    const auto found = saved.find(index);
    if (found == saved.end()) open.push_back(study.samples.size());
    study.samples.push_back(found == saved.end() ? Sample{.index = -1} : std::move(found->second));
  }
  std::mutex mutex;
  long done = std::ssize(study.samples) - std::ssize(open);
  try {
    run_parallel(std::ssize(open), options.jobs, [&]() -> Task {
      return [&, runner = std::make_shared<SampleRunner>(setup)](long k) {
        const long index = options.shard.index + static_cast<long>(open[k]) * options.shard.count;
        const Sample& sample = study.samples[open[k]] =
            runner->run(index, study.engine, study.judging.method);
        const std::scoped_lock lock(mutex);
        checkpoint.add(pass, sample);
        if (options.progress) options.progress(++done, std::ssize(study.samples));
      };
    });
  } catch (const Cancelled&) {
    std::erase_if(study.samples, [](const Sample& sample) { return sample.index < 0; });
    throw;
  }
}

}  // namespace

Engine engine_for_study(const Design& design, Engine asked) {
  std::vector<std::string> notes;
  return design.rig ? choose_engine(design, asked, /*many_runs=*/true, notes) : asked;
}

Study monte_carlo(const Design& design, const MonteCarloOptions& options) {
  validate(design, options);
  const SimulateOptions& asked = options.simulate;
  if (asked.celsius && !options.variation.celsius) {
    MonteCarloOptions drawn = options;
    drawn.variation.celsius = {*asked.celsius, *asked.celsius};
    return monte_carlo(design, drawn);
  }
  if (const auto noisy = under_conditions(design, {.timeout_seconds = asked.timeout_seconds,
                                                   .noise = asked.noise && is_refined(design)}))
    return monte_carlo(*noisy, options);
  const Accuracy accuracy = accuracy_of(design.options, options.simulate);
  Study study{.circuit_id = circuit_id(design),
              .planned = options.samples,
              .variation = complete(options.variation, design.options.parts),
              .accuracy = accuracy.error,
              .shard = options.shard,
              .solution_accuracy = accuracy.solution};
  for (const Column& column : design.problem.columns) study.columns.push_back(column.name);
  study.engine = choose_engine(design, options.simulate.engine, /*many_runs=*/true, study.notes);
  const SampleSetup setup(design, study.variation, options);
  if (design.options.refine) study.circuit_id += fmt::format("-{}", *design.options.refine);
  if (!testbench_of(design).reading_noise_volts.empty()) study.circuit_id += "-noise";
  if (setup.instances) study.circuit_id += fmt::format("-{:016x}", setup.instances->digest());
  Checkpoint checkpoint(options.checkpoint, study);
  study.judging = {Method::transient};
  try {
    if (study.engine == Engine::native) study.judging = choose_method(setup, study.notes);
    // The sample that refuted the shortcut then may not be among those that are audited now.
    if (study.judging.method == Method::equilibrium &&
        checkpoint.holds(Pass::native_without_shortcut)) {
      study.judging = {Method::transient};
      study.notes.emplace_back("the checkpoint's samples got transients, so the others do too");
    }
    run_samples(setup, checkpoint, study);
    if (study.engine == Engine::native) audit(setup, study);
    if (study.audit.disagreements > 0) {
      study.engine = study.audit.engine;
      study.judging = {.method = Method::transient,
                       .refuted = study.judging.refuted || study.engine == Engine::native};
      run_samples(setup, checkpoint, study);
    }
  } catch (const Cancelled&) {
    study.interrupted = true;
  }
  return study;
}

Design sample_design(const Design& design, const Variation& variation, long index) {
  if (!design.rig) return design;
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
