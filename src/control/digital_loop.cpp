// The yardstick: each horizon's problem, solved exactly.
#include "control/controllers.h"

#include <fmt/format.h>

#include <algorithm>

#include "control/loop_score.h"
#include "reference/nearby.h"
#include "reference/nonconvex/local.h"

namespace lpcircuit {
namespace {

// From the last plan, or else from the problem's own start.
Reference solve_nonlinear(const Problem& problem, const Reference& before) {
  Problem warm = problem;
  for (size_t j = 0; j < before.x.size(); ++j) warm.columns[j].start = before.x[j];
  std::optional<Reference> plan = solve_locally(warm);
  if (!plan && !before.x.empty()) plan = solve_locally(problem);
  return plan.value_or(Reference());
}

// The horizon's LP or QP with each column, each row and the cost over its size. The solvers then
// see the same numbers in whatever units the task is written.
Problem without_units(const Horizon& horizon) {
  Problem problem = horizon.problem();
  const std::vector<double>& columns = horizon.column_sizes();
  const std::vector<double>& rows = horizon.row_sizes();
  double curved = 0;
  double linear = 0;
  for (auto& [i, j, value] : problem.matrix) value *= columns[j] / rows[i];
  for (auto& [i, j, value] : problem.quadratic)
    curved = std::max(curved, value *= columns[i] * columns[j]);
  for (size_t i = 0; i < rows.size(); ++i) {
    problem.rows[i].lower /= rows[i];
    problem.rows[i].upper /= rows[i];
  }
  for (size_t j = 0; j < columns.size(); ++j) {
    problem.columns[j].lower /= columns[j];
    problem.columns[j].upper /= columns[j];
    linear = std::max(linear, problem.columns[j].cost *= columns[j]);
  }
  const double cost = curved > 0 ? curved : linear > 0 ? linear : 1;
  for (Entry& entry : problem.quadratic) entry.value /= cost;
  for (Column& column : problem.columns) column.cost /= cost;
  return problem;
}

}  // namespace

void run_digital_loop(const ControlTask& task, const Horizon& horizon, const Deadline& deadline,
                      ControlResult& result, const GiveUp& give_up) {
  const int solutions_a_step = horizon.is_linear() ? 20 : 10;
  Problem problem = horizon.is_linear() ? without_units(horizon) : horizon.problem();
  Reference plan;
  long solutions = 0;
  const Law law = [&](std::span<const double> states,
                      double seconds) -> std::optional<std::vector<double>> {
    if (give_up && give_up(states)) return std::nullopt;
    std::vector<double> feeds = horizon.feed_values(states, seconds);
    for (size_t k = 0; k < feeds.size() && horizon.is_linear(); ++k)
      feeds[k] /= horizon.row_sizes()[horizon.feeds()[k].row];
    horizon.set_feeds(feeds, problem);
    plan = horizon.is_linear() ? solve_reference_near(problem, plan, digital::Multipliers::any)
                               : solve_nonlinear(problem, plan);
    result.digital_seconds += plan.seconds;
    if (++solutions == 1 && plan.status == Status::infeasible && horizon.is_linear()) {
      throw InputError(DiagnosticCode::malformed_problem, "no inputs meet all of their limits",
                       task.file);
    }
    if (plan.status != Status::optimal) return std::nullopt;
    std::vector<double> inputs;
    for (size_t k = states.size(); k < task.signal_count(); ++k) {
      const int j = horizon.first_column(k);
      const double unit = horizon.is_linear() ? horizon.column_sizes()[j] : 1;
      inputs.push_back(std::clamp(unit * plan.x[j], task.signal(k).lower, task.signal(k).upper));
    }
    return inputs;
  };
  result.digital = run_sampled(task, rows_a_step / solutions_a_step, law, deadline);
  result.digital_seconds /= static_cast<double>(solutions);
}

std::optional<ControlResult> try_digital_loop(const ControlTask& task, const LimitChecks& checks,
                                              const Deadline& deadline, const GiveUp& give_up) {
  try {
    ControlResult trial;
    run_digital_loop(task, Horizon(task, checks), deadline, trial, give_up);
    if (is_complete(task, trial.digital) && !runs_away(task, trial.digital)) return trial;
  } catch (const InputError&) {  // Neither must cost the loop that is at hand.
  } catch (const SimulatorError&) {
  }
  return std::nullopt;
}

ControlTask without_input_limits(ControlTask task) {
  task.input_rows.clear();
  for (Signal& input : task.inputs) {
    input.lower = -infinity;
    input.upper = infinity;
  }
  return task;
}

std::string cure_for_lost_plant(const ControlTask& task, const Deadline& deadline) {
  // A run that is shorter than its horizon cannot show that the plant is lost.
  const auto holds = [&](const ControlTask& changed) {
    return changed.horizon * changed.step_seconds <= changed.duration_seconds &&
           try_digital_loop(changed, {}, deadline);
  };
  for (ControlTask longer = task;
       (longer.horizon *= 2) <= std::min(4 * task.horizon, longest_tried_horizon);) {
    if (holds(longer)) return fmt::format("Try horizon = {}", longer.horizon);
  }
  ControlTask bolder = task;
  bool weighted = false;
  for (Signal& input : bolder.inputs) weighted |= (input.weight /= 100) > 0;
  if (weighted && holds(bolder)) return "Try input weights that are 100 times lower";
  if (holds(without_input_limits(task)))
    return "The inputs are too weak: without their limits, it holds the plant";
  return "No longer horizon, lower input weights or wider limits that were tried hold it";
}

}  // namespace lpcircuit
