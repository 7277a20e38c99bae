#include "study/verdict.h"

#include <algorithm>
#include <cmath>

#include "circuit/figures.h"
#include "problem/evaluate.h"
#include "study/admission.h"
#include "study/optima.h"

namespace lpcircuit {

Judge::Judge(const Design& design, const Accuracy& accuracy)
    : rig_(*design.rig),
      scorer_(design.problem, design.reference, has_unique_optimizer(design),
              has_binaries(design.problem, design.options)),
      accuracy_(accuracy) {}

// At the time limit, multipliers may still wander among equally good values, and so may an x that
// is not unique. What counts is that the answer has stopped changing.
bool is_flat_enough(const Rig& rig, const Scorer& scorer, double accuracy, const Trace& trace) {
  const double end = trace.times.back();
  if (end < 1000 / bandwidth(rig.bench.parts)) return false;  // It may not have started.
  const std::vector<double> last = x_at(rig, trace, trace.times.size() - 1);
  const double objective = objective_at(scorer.problem(), last).total;
  const double violation = scorer.errors(last).relative_violation;
  const double allowed = std::min(accuracy, 1e-2) / 10;
  for (size_t k = trace.times.size() - 1; k > 0 && trace.times[k] > end / 2; --k) {
    std::vector<double> x = x_at(rig, trace, k - 1);
    double change = std::max(
        std::abs(objective_at(scorer.problem(), x).total - objective) / scorer.objective_unit(),
        std::abs(scorer.errors(x).relative_violation - violation));
    if (scorer.unique()) {
      for (size_t j = 0; j < x.size(); ++j) x[j] -= last[j];
      change = std::max(change, largest_magnitude(x) / scorer.x_unit());
    }
    if (!(change <= allowed)) return false;
  }
  return true;
}

Verdict Judge::read(const NodalSystem& system, const std::vector<double>& volts) const {
  Verdict verdict{.x = read_meters(rig_.x, volts),
                  .at_rail = parts_at_rail(system.network(), volts)};
  verdict.errors = scorer_.errors(verdict.x);
  return verdict;
}

// They do if the error without them would be within the accuracy, or at most half as large.
bool Judge::rails_matter(NodalSystem& system, const std::vector<double>& volts,
                         const Verdict& verdict) const {
  if (verdict.at_rail.empty()) return false;
  if (!rig_.modelled) return true;
  system.ignore_rails(true);
  const auto free = find_equilibrium(system, volts, search_from_nearby(rig_.bench));
  system.ignore_rails(false);
  constexpr double hopeless = 0.1;
  return !free || worst_error(verdict.errors) > hopeless ||
         accuracy_.excess(scorer_.errors(read_meters(rig_.x, *free))) <=
             std::max(1.0, accuracy_.excess(verdict.errors) / 2);
}

Verdict Judge::on_rest(NodalSystem& system, const std::vector<double>& volts,
                       int most_solves) const {
  Verdict verdict = read(system, volts);
  verdict.at_rest = true;
  if (rig_.modelled) {
    system.set_gates(volts);
    verdict.stability = check_stability(system, bandwidth(rig_.bench.parts),
                                        linear_horizon_seconds(rig_.bench), most_solves);
    if (verdict.stability.verdict != Stability::Verdict::stable) return verdict;
  }
  verdict.status = accuracy_.excess(verdict.errors) <= 1   ? Status::optimal
                   : !rails_matter(system, volts, verdict) ? Status::inaccurate
                                                           : Status::saturated;
  return verdict;
}

Verdict Judge::on_run(NodalSystem& system, const Run& run) const {
  const bool at_rest = run.ending == Run::Ending::settled ||
                       (run.ending == Run::Ending::time_limit &&
                        is_flat_enough(rig_, scorer_, accuracy_.error, run.trace));
  constexpr int most_solves = 200'000;  // Decides damping ratios down to about 1e-4.
  return at_rest ? on_rest(system, run.volts, most_solves) : read(system, run.volts);
}

}  // namespace lpcircuit
