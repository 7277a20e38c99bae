#include "control/digital/planner.h"

#include "control/digital/active_set.h"
#include "reference/nearby.h"
#include "reference/nonconvex/local.h"
#include "reference/stopwatch.h"

namespace lpcircuit {

Planner::Planner(const Horizon& horizon) : horizon_(horizon), problem_(horizon.problem()) {
  if (!horizon.is_linear()) return;
  const digital::Stopwatch stopwatch;
  solver_ = std::make_shared<ActiveSetSolver>(problem_, horizon.excesses(), horizon.column_sizes());
  if (!solver_->suits()) solver_.reset();
  seconds_ = stopwatch.seconds();
}

const Reference& Planner::plan(std::span<const double> parameters) {
  horizon_.set_feeds(horizon_.feed_values(parameters), problem_);
  const digital::Stopwatch stopwatch;
  std::optional<std::vector<double>> x = solver_ ? solver_->solve(problem_) : std::nullopt;
  if (!x) ++fallbacks_;
  last_ = x ? Reference{.status = Status::optimal, .x = std::move(*x)} : solve_by_reference();
  seconds_ += stopwatch.seconds();
  return last_;
}

Reference Planner::solve_by_reference() const {
  if (!horizon_.is_linear()) {
    Problem warm = problem_;
    for (size_t j = 0; j < last_.x.size(); ++j) warm.columns[j].start = last_.x[j];
    std::optional<Reference> plan = solve_locally(warm);
    if (!plan && !last_.x.empty()) plan = solve_locally(problem_);
    return plan.value_or(Reference());
  }
  try {
    // The active-set solver's plans have no multipliers to start from.
    return solve_reference_sized(problem_, horizon_.column_sizes(),
                                 last_.reduced_costs.empty() ? Reference() : last_,
                                 digital::Multipliers::any);
  } catch (const SimulatorError&) {
    return {.status = Status::unsettled};
  }
}

}  // namespace lpcircuit
