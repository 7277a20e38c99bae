#include "simulate/verdict.h"

#include "base/ensure.h"
#include "compile/local_optima.h"
#include "compile/validate.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

constexpr int most_solves = 200'000;  // Decides damping ratios down to about 1e-4.

// Ends where a transient would. An amplifier that does not matter may drift on there, once it has
// lost its rail or its ripple.
EquilibriumSearch search_to_horizon(const Deck& deck) {
  EquilibriumSearch search = search_from_nearby(deck);
  search.from_rest = false;
  return search;
}

}  // namespace

Judge::Judge(const Design& design, const Accuracy& accuracy)
    : testbench_(testbench_of(design)),
      scorer_(design.problem, design.reference, has_unique_optimizer(design),
              has_binaries(design.problem, design.options)),
      accuracy_(accuracy) {}

Verdict Judge::read(const NodalSystem& system, const std::vector<double>& volts) const {
  Verdict verdict{.x = read_meters(testbench_.x, volts),
                  .at_rail = parts_at_rail(system.network(), volts),
                  .at_current_limit = parts_at_current_limit(system.network(), volts)};
  if (!testbench_.deck.makeup.has_linear_model())
    verdict.at_current_limit.clear();  // Its inner nodes are not known.
  verdict.objective = objective_at(scorer_.problem(), verdict.x).total;
  verdict.errors = scorer_.errors(verdict.x);
  return verdict;
}

// They do if the error without them would be within the accuracy, or at most half as large.
bool Judge::rails_matter(NodalSystem& system, const std::vector<double>& volts,
                         const Verdict& verdict) const {
  if (verdict.at_rail.empty()) return false;
  if (!testbench_.deck.makeup.has_linear_model()) return true;
  system.ignore_rails(true);
  const auto free = find_equilibrium(system, volts, search_to_horizon(testbench_.deck));
  system.ignore_rails(false);
  constexpr double hopeless = 0.1;
  return !free || worst_error(verdict.errors) > hopeless ||
         accuracy_.excess(scorer_.errors(read_meters(testbench_.x, *free))) <=
             std::max(1.0, accuracy_.excess(verdict.errors) / 2);
}

Verdict Judge::on_operating_point(NodalSystem& system, const std::vector<double>& volts,
                                  int solves) const {
  Verdict verdict = read(system, volts);
  verdict.at_rest = true;
  if (testbench_.deck.makeup.has_linear_model()) {
    system.set_gates(volts);
    // A transistor conducts a little below its twin's knee, so the twins find their own point.
    if (testbench_.deck.makeup.has_twins())
      find_equilibrium(system, volts, search_to_horizon(testbench_.deck));
    verdict.stability = check_stability(system, bandwidth(testbench_.deck.parts),
                                        linear_horizon_seconds(testbench_.deck), solves);
    if (verdict.stability.verdict != Stability::Verdict::stable) return verdict;
  }
  verdict.status = accuracy_.excess(verdict.errors) <= 1   ? Status::optimal
                   : !rails_matter(system, volts, verdict) ? Status::inaccurate
                                                           : Status::saturated;
  return verdict;
}

// No simulator gets through the ripple to the slow drifts behind it, so the equilibrium that they
// lead to must be right and stable too.
Verdict Judge::on_ripple(NodalSystem& system, const Run& run) const {
  Verdict verdict = read(system, run.volts);
  const std::optional<std::vector<double>> rest =
      testbench_.deck.makeup.has_linear_model()
          ? find_equilibrium(system, run.volts, search_to_horizon(testbench_.deck))
          : run.volts;
  if (!rest) return verdict;
  Verdict final = on_operating_point(system, *rest, most_solves);
  double excess = 0;
  const std::vector<double>& times = run.trace.times;
  ensure(!times.empty(), "a ripple with waveforms");
  for (size_t k = times.size() - 1; k > 0 && times[k] > times.back() / 2; --k) {
    const Errors errors = scorer_.errors(x_at(testbench_, run.trace, k));
    raise_to(excess, accuracy_.excess(errors));
    raise_to(verdict.ripple_error, worst_error(errors));
  }
  if (final.status != Status::optimal) return final;
  verdict.at_rest = excess <= 1;
  if (verdict.at_rest) verdict.status = Status::optimal;
  return verdict;
}

Verdict Judge::on_run(NodalSystem& system, const Run& run) const {
  if (run.ending == Run::Ending::rippling) return on_ripple(system, run);
  const bool at_rest = run.ending == Run::Ending::settled ||
                       (run.ending == Run::Ending::time_limit &&
                        is_flat_enough(testbench_, scorer_, accuracy_.error, run.trace));
  return at_rest ? on_operating_point(system, run.volts, most_solves) : read(system, run.volts);
}

}  // namespace lpcircuit
