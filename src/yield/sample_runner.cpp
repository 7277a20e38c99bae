#include "yield/sample_runner.h"

#include <algorithm>

#include "parts/part_parameters.h"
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
  sample.relative_objective =
      std::max(sample.relative_objective, verdict.errors.relative_objective);
  sample.relative_violation =
      std::max(sample.relative_violation, verdict.errors.relative_violation);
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

}  // namespace

SampleSetup::SampleSetup(const Design& design, const Variation& variation,
                         const MonteCarloOptions& options)
    : design(design),
      options(options),
      judge(design, accuracy_of(design.options, options.simulate)),
      sampler(testbench_of(design).deck.circuit, variation, design.options.parts) {
  if (options.instances.count > 0 && !instances.emplace(design, options.instances).any_solvable()) {
    throw InputError(DiagnosticCode::bad_option,
                     "no instance has an optimizer, so there is nothing to judge samples by",
                     options.instances.file);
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

}  // namespace lpcircuit
