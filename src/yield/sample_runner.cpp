#include "yield/sample_runner.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "base/parallel.h"
#include "base/ranges.h"
#include "base/refuse.h"
#include "parts/part_parameters.h"
#include "simulate/runner.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

// Each of these costs a loop more phase in a large swing than in a small one, or leaves it little
// to lose. Some samples may then oscillate for ever around a stable point, while others settle.
bool invites_limit_cycles(const Deck& deck) {
  const PartSet parts = at_level(deck.parts, deck.level);
  const double slewing_input_volts = parts.slew_volts_per_second / bandwidth(parts);
  const bool slews_early = slewing_input_volts < 0.1 * deck.transient.signal_volts;
  return slews_early || parts.diode_drop_volts > 0 || parts.current_limit_amps > 0 ||
         second_pole_seconds(parts) > 0;
}

void add_verdict(Verdict verdict, Sample& sample) {
  // The first four outcomes are the statuses, from good to bad.
  sample.outcome = std::max(sample.outcome, static_cast<Outcome>(verdict.status));
  sample.objective = verdict.objective;
  raise_to(sample.relative_objective, verdict.errors.relative_objective);
  raise_to(sample.relative_violation, verdict.errors.relative_violation);
  sample.x = std::move(verdict.x);
  if (!verdict.refinement) return;
  sample.rounds = std::max(sample.rounds.value_or(0), verdict.refinement->rounds);
  sample.converged = sample.converged.value_or(true) && verdict.refinement->converged;
}

Sample sample_of(long index, const auto& add_verdicts) {
  return guarded_sample(index, [&] {
    Sample sample{index, Outcome::optimal};
    add_verdicts(sample);
    return sample.settled() ? sample : Sample{index, sample.outcome};
  });
}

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
  return sum_of(shares) > common * static_cast<double>(shares.size());
}

}  // namespace

SampleSetup::SampleSetup(const Design& design, const Variation& variation,
                         const MonteCarloOptions& options)
    : design(design),
      options(options),
      judge(design, accuracy_of(design.options, options.simulate)),
      sampler(testbench_of(design).deck.circuit, variation, design.options.parts) {
  if (options.instances.count > 0 && !instances.emplace(design, options.instances).any_solvable()) {
    refuse({options.instances.file}, Code::bad_option,
           "no instance has an optimizer, so there is nothing to judge samples by");
  }
  const Deck& deck = testbench_of(design).deck;
  if (family_of(design.topology).may_latch || testbench_of(design).path_matters ||
      !makeup_of(design).runs_natively())
    return;
  // Under a shortened time limit, the question is also whether a sample gets there in time.
  if (is_cut_short(deck)) return;
  NodalSystem system(network_of(deck, deck.circuit));
  nominal_point = find_equilibrium(system, system.network().power_on, search_from_power_on(deck));
  // If one sample in ten oscillates, 30 of them show it 19 times in 20.
  confirming_samples = invites_limit_cycles(deck) ? 30 : 2;
}

StudySubject::Runner SampleSetup::runner() const {
  return [own = std::make_shared<SampleRunner>(*this)](long index, Engine engine, Method method) {
    return own->run(index, engine, method);
  };
}

SampleRunner::SampleRunner(const SampleSetup& setup)
    : setup_(setup),
      drawn_(testbench_of(setup.design).deck.circuit),
      circuit_(setup.design, setup.judge.accuracy()) {}

Deadline SampleRunner::deadline() const {
  return Deadline(setup_.options.simulate.timeout_seconds, setup_.options.cancel);
}

Sample SampleRunner::run(long index, Engine engine, Method method, long most_instances) {
  return sample_of(index, [&](Sample& sample) {
    if (index != exact_parts) setup_.sampler.draw(index, drawn_);
    circuit_.replace(index == exact_parts ? testbench_of(setup_.design).deck.circuit : drawn_,
                     method == Method::equilibrium ? setup_.nominal_point : std::nullopt);
    const std::optional<SolvedInstances>& instances = setup_.instances;
    for (long k = 0;
         instances && k < std::min(instances->count(), most_instances) && sample.settled(); ++k) {
      if (auto verdict = circuit_.solve(instances->at(k), instances->ranges(), engine, deadline()))
        add_verdict(std::move(*verdict), sample);
    }
    if (!instances) add_verdict(circuit_.solve(setup_.judge, engine, deadline()), sample);
    // The audit may stop before any optimizer.
    sample.x.resize(setup_.design.problem.columns.size());
  });
}

Sample SampleRunner::recover(long index) {
  return sample_of(index, [&](Sample& sample) {
    add_verdict(circuit_.recover(setup_.judge, deadline()), sample);
  });
}

Judging SampleSetup::choose_method(std::vector<std::string>& notes) const {
  if (!nominal_point || options.transients) return {Method::transient};
  const auto start = [&]() -> Confirmation {
    return [this, runner = std::make_shared<SampleRunner>(*this)](
               long index) -> std::optional<std::string> {
      const Sample quick = runner->run(index, Engine::native, Method::equilibrium);
      // Such a sample has had its transient, and confirms nothing.
      if (quick.outcome == Outcome::unsettled) return std::nullopt;
      return contradiction(*this, quick, runner->run(index, Engine::native, Method::transient));
    };
  };
  const long boards = 1 + std::min(confirming_samples, options.samples);
  const Judging judging = confirm_shortcut(exact_parts, boards, options.jobs, notes, start);
  if (judging.method == Method::transient || !is_prone_to_latch(*this)) return judging;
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
