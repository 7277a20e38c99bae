// Checks a solver's native samples: the shortcut against transients, and the engine against
// ngspice.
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

// How they differ, or nothing. Two errors astride the accuracy may well agree.
std::string difference(const SampleSetup& setup, const Sample& native, const Sample& arbiter) {
  if (!native.settled() || !arbiter.settled()) {
    if (native.outcome == arbiter.outcome) return "";
    return fmt::format("{} against {}", to_string(native.outcome), to_string(arbiter.outcome));
  }
  // Noise sends the rounds along different paths, which end wherever they are within the accuracy.
  if (native.rounds) {
    const double apart = native.error() / arbiter.error();
    if (native.outcome == arbiter.outcome || (apart < 10 && apart > 0.1)) return "";
  }
  // Twins only resemble their transistors.
  const double likeness = setup.design.chip ? 10 : 1;
  if (std::abs(native.error() - arbiter.error()) >
      0.02 * likeness * std::max(arbiter.error(), setup.judge.accuracy().error)) {
    return fmt::format("an error of {:.3g} against {:.3g}", native.error(), arbiter.error());
  }
  const Testbench& testbench = testbench_of(setup.design);
  for (size_t j = 0; j < native.x.size() && setup.judge.scorer().unique() && !setup.instances;
       ++j) {
    if (testbench.x[j].taps.empty()) continue;
    const double full_scale = testbench.x[j].taps[0].weight * testbench.deck.transient.signal_volts;
    if (std::abs(native.x[j] - arbiter.x[j]) > 1e-3 * likeness * full_scale) {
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

Judging SampleSetup::choose_method(std::vector<std::string>& notes) const {
  const SampleSetup& setup = *this;
  if (!setup.nominal_point || setup.options.transients) return {Method::transient};
  const long boards = 1 + std::min(setup.confirming_samples, setup.options.samples);
  std::vector<std::string> found(boards);
  std::vector<char> unsettled(boards);
  std::atomic<long> last_needed = boards;
  run_parallel(boards, setup.options.jobs, [&]() -> Task {
    return [&, runner = std::make_shared<SampleRunner>(setup)](long k) {
      if (k > last_needed) return;
      const Sample quick = runner->run(exact_parts + k, Engine::native, Method::equilibrium);
      // Such a sample has had its transient, and confirms nothing.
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

bool SampleSetup::is_too_large_to_audit() const {
  return is_too_large_for_ngspice(testbench_of(design));
}

Recheck SampleSetup::recheck(const Sample& sample, Engine engine, Method method) const {
  SampleRunner own(*this);
  const bool in_ngspice = engine == Engine::ngspice;
  const long most = in_ngspice ? most_audited_instances : std::numeric_limits<long>::max();
  const bool is_cut = instances && instances->count() > most;
  const Sample native = is_cut ? own.run(sample.index, Engine::native, method, most) : sample;
  if (in_ngspice && method == Method::equilibrium && !instances && !is_refined(design) &&
      !design.chip && !options.full_audits && passes_short_audit(*this, native, own))
    return {native.outcome, "", AuditDepth::short_audit};
  const Sample repeated = own.run(sample.index, engine, Method::transient, most);
  return {repeated.outcome, (in_ngspice ? difference : contradiction)(*this, native, repeated)};
}

}  // namespace lpcircuit
