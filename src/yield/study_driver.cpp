#include "yield/study_driver.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

#include "base/parallel.h"
#include "base/refuse.h"
#include "base/stage.h"
#include "spice/analysis.h"
#include "spice/text.h"
#include "yield/checkpoint.h"

namespace lpcircuit {
namespace {

using Pass = Checkpoint::Pass;

// Leaves the study with the samples that are done, even when cancelled.
void run_shard(const StudySubject& subject, const MonteCarloOptions& options,
               Checkpoint& checkpoint, Study& study) {
  const bool skips_shortcut = subject.has_shortcut() && study.judging.method == Method::transient;
  const Pass pass = study.engine == Engine::ngspice ? Pass::ngspice
                    : skips_shortcut                ? Pass::native_without_shortcut
                                                    : Pass::native;
  std::map<long, Sample> saved = checkpoint.take(pass);
  std::vector<size_t> open;
  study.samples.clear();
  for (long index = options.shard.index; index < options.samples; index += options.shard.count) {
    const auto found = saved.find(index);
    if (found == saved.end()) open.push_back(study.samples.size());
    study.samples.push_back(found == saved.end() ? Sample{.index = -1} : std::move(found->second));
  }
  Stage stage("running the samples", std::ssize(open));
  std::mutex mutex;
  long done = std::ssize(study.samples) - std::ssize(open);
  try {
    run_parallel(std::ssize(open), options.jobs, [&]() -> Task {
      return [&, run = subject.runner()](long k) {
        const long index = options.shard.index + static_cast<long>(open[k]) * options.shard.count;
        const Sample& sample = study.samples[open[k]] =
            run(index, study.engine, study.judging.method);
        stage.advance();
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

// The note on a sample that has shown the shortcut to be wrong.
std::string refutation(long index, const std::string& difference) {
  return fmt::format(
      "the equilibrium and a transient disagree on {} ({}), so every sample gets a transient",
      index == exact_parts ? "the circuit with exact parts" : fmt::format("sample {}", index),
      difference);
}

// The worst that settled, then the first of each other failure, then the rest in order. Native
// transients go from the last, since they have seen the first.
std::vector<const Sample*> pick(const std::vector<Sample>& samples, size_t count, bool from_last) {
  std::vector<const Sample*> picked;
  const auto add = [&](auto sample) {
    if (sample == samples.end() || picked.size() == count || sample->outcome >= Outcome::crashed)
      return;
    if (std::ranges::find(picked, &*sample) == picked.end()) picked.push_back(&*sample);
  };
  add(std::ranges::max_element(samples, {}, &Sample::error));
  add(std::ranges::find(samples, Outcome::unsettled, &Sample::outcome));
  add(std::ranges::find(samples, Outcome::saturated, &Sample::outcome));
  for (long k = 0; k < std::ssize(samples); ++k)
    add(from_last ? samples.end() - 1 - k : samples.begin() + k);
  return picked;
}

}  // namespace

void validate(const MonteCarloOptions& options, size_t columns) {
  constexpr long most_samples = 10'000'000;
  constexpr double most_stored_values = 1e9;  // 8 GB
  if (options.samples < 1 || options.samples > most_samples)
    refuse(Code::bad_option, "--monte-carlo is {}, but must be from 1 to {}", options.samples,
           most_samples);
  const auto [index, count] = options.shard;
  if (index < 0 || index >= count)
    refuse(Code::bad_option, "--shard {}/{}: K must be from 0 to N - 1", index, count);
  if (static_cast<double>(options.samples) / count * static_cast<double>(columns) >
      most_stored_values)
    refuse(Code::bad_option,
           "samples times columns is above the limit of 1e9: use fewer samples, or --shard");
}

std::string circuit_id(std::string_view netlist) {
  Hash hash;
  for (const SpiceLine& line : all_lines(netlist)) {
    const bool remark = line.text.starts_with('*') && !line.text.starts_with("* @");
    if (!remark && !line.text.empty() && !is_for_stock_ngspice(line.text)) hash.add(line.text);
  }
  return fmt::format("{:016x}", hash.value);
}

Judging confirm_shortcut(long first, long count, int jobs, std::vector<std::string>& notes,
                         const std::function<Confirmation()>& start) {
  std::vector<std::optional<std::string>> found(count);
  std::atomic<long> last_needed = count;
  run_parallel(count, jobs, [&]() -> Task {
    return [&, confirm = start()](long k) {
      if (k <= last_needed && (found[k] = confirm(first + k)) != "") last_needed = k;
    };
  });
  for (long k = 0; k < count; ++k) {
    if (found[k] == "") continue;
    if (found[k]) notes.push_back(refutation(first + k, *found[k]));
    return {.method = Method::transient, .refuted = found[k].has_value()};
  }
  return {Method::equilibrium, static_cast<int>(count)};
}

void audit(const StudySubject& subject, const MonteCarloOptions& options, Study& study) {
  const int usual_audits = subject.usual_audits();
  const bool natively = !options.audit && subject.is_too_large_to_audit();
  if (natively && study.judging.method == Method::transient) {
    study.notes.emplace_back("not audited, as the circuit is large for ngspice: --audit K insists");
    return;
  }
  const Engine engine = study.audit.engine = natively ? Engine::native : Engine::ngspice;
  const std::vector<const Sample*> picked =
      pick(study.samples, options.audit.value_or(usual_audits), /*from_last=*/natively);
  std::vector<Recheck> found(picked.size());
  Stage stage("auditing samples", std::ssize(picked));
  // The usual few share two cores better all at once than in two turns.
  const int jobs = options.jobs == 0 && !options.audit ? usual_audits : options.jobs;
  run_parallel(std::ssize(picked), jobs, [&]() -> Task {
    return [&](long k) {
      found[k] = subject.recheck(*picked[k], engine, study.judging.method);
      stage.advance();
    };
  });
  for (size_t k = 0; k < picked.size(); ++k) {
    const long index = picked[k]->index;
    const auto& [outcome, difference, depth] = found[k];
    if (outcome >= Outcome::crashed) {
      study.notes.push_back(fmt::format("{} could not audit sample {} ({})",
                                        natively ? "a native transient" : "ngspice", index,
                                        to_string(outcome)));
      continue;
    }
    ++study.audit.samples;
    study.audit.depth = std::min(study.audit.depth, depth);
    if (difference.empty()) continue;
    ++study.audit.disagreements;
    study.notes.push_back(
        natively ? refutation(index, difference)
                 : fmt::format("the native engine and ngspice disagree on sample {} ({}), so {}",
                               index, difference,
                               subject.can_rerun_in_ngspice() ? "ngspice runs the study"
                                                              : "the yield is in doubt"));
  }
}

void drive_study(const StudySubject& subject, const MonteCarloOptions& options, Study& study) {
  study.planned = options.samples;
  study.shard = options.shard;
  Checkpoint checkpoint(options.checkpoint, study);
  study.judging = {Method::transient};
  try {
    if (study.engine == Engine::native) study.judging = subject.choose_method(study.notes);
    // The sample that refuted the shortcut then may not be among those that are audited now.
    if (study.judging.method == Method::equilibrium &&
        checkpoint.holds(Pass::native_without_shortcut)) {
      study.judging = {Method::transient};
      study.notes.emplace_back("the checkpoint's samples got transients, so the others do too");
    }
    run_shard(subject, options, checkpoint, study);
    if (study.engine == Engine::native) audit(subject, options, study);
    if (study.audit.disagreements > 0 && subject.can_rerun_in_ngspice()) {
      study.engine = study.audit.engine;
      study.judging = {.method = Method::transient,
                       .refuted = study.judging.refuted || study.engine == Engine::native};
      run_shard(subject, options, checkpoint, study);
    }
  } catch (const Cancelled&) {
    study.interrupted = true;
  }
}

}  // namespace lpcircuit
