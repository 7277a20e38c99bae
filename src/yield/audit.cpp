// Checks a native study: its shortcut against transients, and its engine against ngspice.
#include "yield/sample_runner.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "base/parallel.h"
#include "simulate/runner.h"

namespace lpcircuit {
namespace {

constexpr int usual_audits = 3;

double error_of(const Sample& sample) {
  return std::max(sample.relative_objective, sample.relative_violation);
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
  add(std::ranges::max_element(samples, {}, error_of));
  add(std::ranges::find(samples, Outcome::unsettled, &Sample::outcome));
  add(std::ranges::find(samples, Outcome::saturated, &Sample::outcome));
  for (long k = 0; k < std::ssize(samples); ++k)
    add(from_last ? samples.end() - 1 - k : samples.begin() + k);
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

// The same between an equilibrium and a transient, whose last reading may catch a small ripple.
std::string contradiction(const SampleSetup& setup, const Sample& quick, const Sample& transient) {
  const bool both_pass = quick.outcome == Outcome::optimal && transient.outcome == Outcome::optimal;
  return both_pass ? "" : difference(setup, quick, transient);
}

// The native engine shows that the sample gets to its point from power-on, and ngspice that the
// point is right and draws the circuit back. Whatever fails this gets the whole run in ngspice.
bool passes_short_audit(const SampleSetup& setup, const Sample& sample, SampleRunner& runner) {
  if (!sample.settled()) return false;
  const Sample from_power_on = runner.run(sample.index, Engine::native, Method::transient);
  return from_power_on.settled() && contradiction(setup, sample, from_power_on).empty() &&
         difference(setup, sample, runner.recover(sample.index)).empty();
}

std::string refutation(long index, const std::string& found) {
  return fmt::format(
      "the equilibrium and a transient disagree on {} ({}), so every sample gets a transient",
      index == exact_parts ? "the circuit with exact parts" : fmt::format("sample {}", index),
      found);
}

// A sample shows only the rivals that are one switch away. Where those are common, some samples
// have others further off.
bool is_prone_to_latch(const SampleSetup& setup) {
  constexpr long most_boards = 30, most_instances = 8;
  constexpr double common = 0.1;
  if (is_refined(setup.design)) return false;
  std::vector<double> shares(std::min(most_boards, setup.options.samples));
  run_parallel(std::ssize(shares), setup.options.jobs, [&]() -> Task {
    return [&, runner = std::make_shared<SampleRunner>(setup)](long k) {
      runner->run(k, Engine::native, Method::equilibrium, most_instances);
      shares[k] = runner->rivalled_share();
    };
  });
  return std::accumulate(shares.begin(), shares.end(), 0.0) >
         common * static_cast<double>(shares.size());
}

}  // namespace

Judging choose_method(const SampleSetup& setup, std::vector<std::string>& notes) {
  if (!setup.nominal_point || setup.options.transients) return {Method::transient};
  const long boards = 1 + std::min(setup.confirming_samples, setup.options.samples);
  std::vector<std::string> found(boards);
  std::vector<char> unsettled(boards);
  std::atomic<long> last_needed = boards;
  run_parallel(boards, setup.options.jobs, [&]() -> Task {
    return [&, runner = std::make_shared<SampleRunner>(setup)](long k) {
      if (k > last_needed) return;
      const Sample quick = runner->run(exact_parts + k, Engine::native, Method::equilibrium);
      // Such a board has had its transient, and confirms nothing.
      unsettled[k] = static_cast<char>(quick.outcome == Outcome::unsettled);
      if (unsettled[k] == 0) {
        found[k] = contradiction(setup, quick,
                                 runner->run(quick.index, Engine::native, Method::transient));
      }
      if (unsettled[k] != 0 || !found[k].empty()) last_needed = k;
    };
  });
  for (long k = 0; k < boards; ++k) {
    if (unsettled[k] != 0) return {Method::transient};
    if (found[k].empty()) continue;
    notes.push_back(refutation(exact_parts + k, found[k]));
    return {.method = Method::transient, .refuted = true};
  }
  if (!is_prone_to_latch(setup)) return {Method::equilibrium, static_cast<int>(boards)};
  notes.emplace_back(
      "these part errors can give the circuit a second equilibrium, at which power-on may end, so "
      "every sample gets a transient");
  return {Method::transient};
}

void audit(const SampleSetup& setup, Study& study) {
  const bool natively = !setup.options.audit && is_too_large_for_ngspice(setup.design);
  const Method method = study.judging.method;
  if (natively && method == Method::transient) {
    study.notes.emplace_back("not audited, as the circuit is large for ngspice: --audit K insists");
    return;
  }
  const Engine engine = study.audit.engine = natively ? Engine::native : Engine::ngspice;
  const std::vector<const Sample*> picked =
      pick(study.samples, setup.options.audit.value_or(usual_audits), /*from_last=*/natively);
  std::vector<Sample> native(picked.size()), repeated(picked.size());
  std::vector<AuditDepth> depths(picked.size());
  if (picked.empty()) return;
  // ngspice takes a whole run for each.
  const long most_instances = natively ? std::numeric_limits<long>::max() : 8;
  const bool cut = setup.instances && setup.instances->count() > most_instances;
  if (cut)
    study.notes.push_back(fmt::format("the audit covers the first {} instances", most_instances));
  const bool may_be_short = !natively && method == Method::equilibrium && !setup.instances &&
                            !is_refined(setup.design) && !setup.options.full_audits;
  // The usual three share two cores better all at once than in two turns.
  const int jobs =
      setup.options.jobs == 0 && !setup.options.audit ? usual_audits : setup.options.jobs;
  run_parallel(std::ssize(picked), jobs, [&]() -> Task {
    return [&](long k) {
      SampleRunner runner(setup);
      const long index = picked[k]->index;
      native[k] = cut ? runner.run(index, Engine::native, method, most_instances) : *picked[k];
      const bool is_short = may_be_short && passes_short_audit(setup, native[k], runner);
      depths[k] = is_short ? AuditDepth::short_audit : AuditDepth::full_audit;
      repeated[k] =
          is_short ? native[k] : runner.run(index, engine, Method::transient, most_instances);
    };
  });
  for (size_t k = 0; k < picked.size(); ++k) {
    const long index = picked[k]->index;
    if (repeated[k].outcome >= Outcome::crashed) {
      study.notes.push_back(fmt::format("{} could not audit sample {} ({})",
                                        natively ? "a native transient" : "ngspice", index,
                                        to_string(repeated[k].outcome)));
      continue;
    }
    ++study.audit.samples;
    study.audit.depth = std::min(study.audit.depth, depths[k]);
    const std::string found =
        (natively ? contradiction : difference)(setup, native[k], repeated[k]);
    if (found.empty()) continue;
    ++study.audit.disagreements;
    study.notes.push_back(
        natively ? refutation(index, found)
                 : fmt::format("the native engine and ngspice disagree on sample {} ({}), so "
                               "ngspice runs the study",
                               index, found));
  }
}

}  // namespace lpcircuit
