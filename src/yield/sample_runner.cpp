#include "yield/sample_runner.h"

#include "problem/evaluate.h"
#include "simulate/runner.h"
#include "topology/family.h"

namespace lpcircuit {

SampleSetup::SampleSetup(const Design& design, const Variation& variation,
                         const MonteCarloOptions& options)
    : design(design),
      options(options),
      judge(design, accuracy_of(design.options, options.simulate)),
      sampler(testbench_of(design).deck.circuit, variation) {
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
      deck_(testbench_of(setup.design).deck),
      circuit_(deck_.circuit),
      system_(network_of(deck_, circuit_)) {}

// Only a stable equilibrium is taken. Where an unstable circuit ends up, latched
// or oscillating, is for a transient to show.
std::optional<Verdict> SampleRunner::fast_verdict() {
  if (!setup_.nominal_point) return std::nullopt;
  const auto volts = find_equilibrium(system_, *setup_.nominal_point, search_from_nearby(deck_));
  if (!volts) return std::nullopt;
  constexpr int most_solves = 20'000;
  Verdict verdict = setup_.judge.on_operating_point(system_, *volts, most_solves);
  if (verdict.status == Status::unsettled) return std::nullopt;
  return verdict;
}

Sample SampleRunner::run(long index, Engine engine) {
  const Deadline deadline(setup_.options.simulate.timeout_seconds, setup_.options.cancel);
  try {
    deadline.check();
    setup_.sampler.draw(index, circuit_);
    system_.reload(network_of(deck_, circuit_));
    std::optional<Verdict> verdict = engine == Engine::native ? fast_verdict() : std::nullopt;
    if (!verdict) {
      verdict = setup_.judge.on_run(
          system_, run_circuit(setup_.design, circuit_, system_, engine, deadline));
    }
    if (verdict->status == Status::unsettled) return {index, Outcome::unsettled};
    if (verdict->status == Status::saturated) return {index, Outcome::saturated};
    return {index,
            verdict->status == Status::optimal ? Outcome::optimal : Outcome::inaccurate,
            objective_at(setup_.design.problem, verdict->x).total,
            verdict->errors.relative_objective,
            verdict->errors.relative_violation,
            std::move(verdict->x)};
  } catch (const TimeoutError&) {
    return {index, Outcome::timed_out};
  } catch (const SimulatorError&) {
    return {index, Outcome::crashed};
  }
}

}  // namespace lpcircuit
