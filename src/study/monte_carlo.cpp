#include "lpcircuit/monte_carlo.h"

#include <fmt/format.h>

#include <memory>
#include <mutex>

#include "circuit/spice_text.h"
#include "study/audit.h"
#include "study/checkpoint.h"
#include "study/parallel.h"
#include "study/runner.h"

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
    if (!remark && !line.text.empty()) hash.add(line.text);
  }
  return fmt::format("{:016x}", hash.value);
}

// Leaves the study with the samples that are done, even when cancelled.
void run_samples(const SampleSetup& setup, Checkpoint& checkpoint, Study& study) {
  const MonteCarloOptions& options = setup.options;
  std::map<long, Sample> saved = checkpoint.take(study.engine);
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
        const Sample& sample = study.samples[open[k]] = runner->run(index, study.engine);
        const std::scoped_lock lock(mutex);
        checkpoint.add(study.engine, sample);
        if (options.progress) options.progress(++done, std::ssize(study.samples));
      };
    });
  } catch (const Cancelled&) {
    std::erase_if(study.samples, [](const Sample& sample) { return sample.index < 0; });
    throw;
  }
}

}  // namespace

Study monte_carlo(const Design& design, const MonteCarloOptions& options) {
  validate(design, options);
  const Accuracy accuracy = accuracy_of(design.options, options.simulate);
  Study study{.circuit_id = circuit_id(design),
              .planned = options.samples,
              .variation = complete(options.variation, design.options.parts),
              .accuracy = accuracy.error,
              .shard = options.shard,
              .solution_accuracy = accuracy.solution};
  for (const Column& column : design.problem.columns) study.columns.push_back(column.name);
  study.engine = choose_engine(design, options.simulate.engine, /*many_runs=*/true, study.notes);
  Checkpoint checkpoint(options.checkpoint, study);
  const SampleSetup setup(design, study.variation, options);
  try {
    run_samples(setup, checkpoint, study);
    if (study.engine == Engine::native) audit(setup, study);
    if (study.audit.disagreements > 0) {
      study.engine = Engine::ngspice;
      run_samples(setup, checkpoint, study);
    }
  } catch (const Cancelled&) {
    study.interrupted = true;
  }
  return study;
}

}  // namespace lpcircuit
