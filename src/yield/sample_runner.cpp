#include "yield/sample_runner.h"

#include <algorithm>

#include "topology/family.h"

namespace lpcircuit {

SampleSetup::SampleSetup(const Design& design, const Variation& variation,
                         const MonteCarloOptions& options)
    : design(design),
      options(options),
      judge(design, accuracy_of(design.options, options.simulate)),
      sampler(testbench_of(design).deck.circuit, variation, design.options.parts) {
  if (options.instances.count > 0 && !instances.emplace(design, options.instances).any_solvable()) {
    throw InputError(DiagnosticCode::bad_option,
                     "no instance has an optimizer, so there is nothing to judge boards by",
                     options.instances.file);
  }
  const Deck& deck = testbench_of(design).deck;
  if (family_of(design.topology).may_latch || testbench_of(design).path_matters ||
      !testbench_of(design).modelled)
    return;
  // Under a shortened time limit, the question is also whether a sample gets there in time.
  if (is_cut_short(deck)) return;
  NodalSystem system(network_of(deck, deck.circuit));
  nominal_point = find_equilibrium(system, system.network().power_on, search_from_power_on(deck));
}

SampleRunner::SampleRunner(const SampleSetup& setup)
    : setup_(setup),
      drawn_(testbench_of(setup.design).deck.circuit),
      circuit_(setup.design, setup.judge.accuracy()) {}

Deadline SampleRunner::deadline() const {
  return Deadline(setup_.options.simulate.timeout_seconds, setup_.options.cancel);
}

Sample SampleRunner::run(long index, Engine engine, long most_instances) {
  Sample sample{index, Outcome::optimal};
  const auto take = [&](Verdict verdict) {
    // The first four outcomes are the statuses, from good to bad.
    sample.outcome = std::max(sample.outcome, static_cast<Outcome>(verdict.status));
    sample.objective = verdict.objective;
    sample.relative_objective =
        std::max(sample.relative_objective, verdict.errors.relative_objective);
    sample.relative_violation =
        std::max(sample.relative_violation, verdict.errors.relative_violation);
    sample.x = std::move(verdict.x);
    if (verdict.refinement)
      sample.rounds = std::max(sample.rounds.value_or(0), verdict.refinement->rounds);
  };
  try {
    setup_.sampler.draw(index, drawn_);
    circuit_.replace(drawn_, setup_.nominal_point);
    const std::optional<SolvedInstances>& instances = setup_.instances;
    for (long k = 0;
         instances && k < std::min(instances->count(), most_instances) && sample.settled(); ++k) {
      if (auto verdict = circuit_.solve(instances->at(k), instances->ranges(), engine, deadline()))
        take(std::move(*verdict));
    }
    if (!instances) take(circuit_.solve(setup_.judge, engine, deadline()));
    sample.x.resize(
        setup_.design.problem.columns.size());  // The audit may stop before any optimizer.
    return sample.settled() ? sample : Sample{index, sample.outcome};
  } catch (const TimeoutError&) {
    return {index, Outcome::timed_out};
  } catch (const SimulatorError&) {
    return {index, Outcome::crashed};
  }
}

}  // namespace lpcircuit
