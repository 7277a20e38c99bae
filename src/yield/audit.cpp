// Checks a native study against ngspice.
#include "yield/sample_runner.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/parallel.h"
#include "simulate/runner.h"

namespace lpcircuit {
namespace {

double error_of(const Sample& sample) {
  return std::max(sample.relative_objective, sample.relative_violation);
}

// The worst that settled, then the first of each other failure, then the rest in order.
std::vector<const Sample*> pick(const std::vector<Sample>& samples, size_t count) {
  std::vector<const Sample*> picked;
  const auto add = [&](auto sample) {
    if (sample == samples.end() || picked.size() == count || sample->outcome >= Outcome::crashed)
      return;
    if (std::ranges::find(picked, &*sample) == picked.end()) picked.push_back(&*sample);
  };
  add(std::ranges::max_element(samples, {}, error_of));
  add(std::ranges::find(samples, Outcome::unsettled, &Sample::outcome));
  add(std::ranges::find(samples, Outcome::saturated, &Sample::outcome));
  for (auto sample = samples.begin(); sample != samples.end(); ++sample) add(sample);
  return picked;
}

// How they differ, or nothing. Two errors astride the accuracy may well agree.
std::string difference(const SampleSetup& setup, const Sample& native, const Sample& arbiter) {
  if (!native.settled() || !arbiter.settled()) {
    if (native.outcome == arbiter.outcome) return "";
    return fmt::format("{} against {}", to_string(native.outcome), to_string(arbiter.outcome));
  }
  // Noise sends the rounds along different paths, which end wherever they are within the accuracy.
  if (native.rounds) {
    const double apart = error_of(native) / error_of(arbiter);
    if (native.outcome == arbiter.outcome || (apart < 10 && apart > 0.1)) return "";
  }
  if (std::abs(error_of(native) - error_of(arbiter)) >
      0.02 * std::max(error_of(arbiter), setup.judge.accuracy().error)) {
    return fmt::format("an error of {:.3g} against {:.3g}", error_of(native), error_of(arbiter));
  }
  const Testbench& testbench = testbench_of(setup.design);
  for (size_t j = 0; j < native.x.size() && setup.judge.scorer().unique() && !setup.instances;
       ++j) {
    if (testbench.x[j].taps.empty()) continue;
    const double full_scale = testbench.x[j].taps[0].weight * testbench.deck.transient.signal_volts;
    if (std::abs(native.x[j] - arbiter.x[j]) > 1e-3 * full_scale) {
      return fmt::format("column {} at {:.6g} against {:.6g}", setup.design.problem.columns[j].name,
                         native.x[j], arbiter.x[j]);
    }
  }
  return "";
}

}  // namespace

void audit(const SampleSetup& setup, Study& study) {
  if (!setup.options.audit && is_too_large_for_ngspice(setup.design)) {
    study.notes.emplace_back("not audited, as the circuit is large for ngspice: --audit K insists");
    return;
  }
  const std::vector<const Sample*> picked = pick(study.samples, setup.options.audit.value_or(3));
  std::vector<Sample> native(picked.size()), repeated(picked.size());
  if (picked.empty()) return;
  constexpr long most_instances = 8;  // ngspice takes a whole run for each.
  const bool cut = setup.instances && setup.instances->count() > most_instances;
  if (cut)
    study.notes.push_back(fmt::format("the audit covers the first {} instances", most_instances));
  run_parallel(std::ssize(picked), setup.options.jobs, [&]() -> Task {
    return [&](long k) {
      SampleRunner runner(setup);
      native[k] = cut ? runner.run(picked[k]->index, Engine::native, most_instances) : *picked[k];
      repeated[k] = runner.run(picked[k]->index, Engine::ngspice, most_instances);
    };
  });
  for (size_t k = 0; k < picked.size(); ++k) {
    if (repeated[k].outcome >= Outcome::crashed) {
      study.notes.push_back(fmt::format("ngspice could not audit sample {} ({})", picked[k]->index,
                                        to_string(repeated[k].outcome)));
      continue;
    }
    ++study.audit.samples;
    const std::string found = difference(setup, native[k], repeated[k]);
    if (found.empty()) continue;
    ++study.audit.disagreements;
    study.notes.push_back(fmt::format(
        "the native engine and ngspice disagree on sample {} ({}), so ngspice runs the study",
        picked[k]->index, found));
  }
}

}  // namespace lpcircuit
