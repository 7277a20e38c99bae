#include "control/plant/horizon.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/ensure.h"
#include "base/ranges.h"
#include "problem/expression_parser.h"

namespace lpcircuit {
namespace {

// Other names could not stand in an MPS file.
bool has_plain_names(const ControlTask& task) {
  const auto is_plain = [](const Signal& signal) { return is_variable_name(signal.name); };
  return std::ranges::all_of(task.states, is_plain) && std::ranges::all_of(task.inputs, is_plain) &&
         std::ranges::all_of(task.disturbances, is_plain) &&
         std::ranges::all_of(task.outputs, is_plain);
}

size_t free_inputs(const ControlTask& task) {
  return std::min(task.horizon, task.control_horizon.value_or(task.horizon)) * task.inputs.size();
}

// Without columns for the future states there are fewer amplifiers, and the errors of their rows do
// not add up along the horizon. But the rows are dense, and grow as an unstable plant does.
bool is_worth_condensing(const ControlTask& task, const AffineMap& step_map) {
  return std::pow(growth_a_step(step_map), task.horizon) < mild_growth && free_inputs(task) <= 40;
}

}  // namespace

double PlanParameter::value(const ControlTask& task, std::span<const double> variables,
                            double seconds) const {
  ensure(variables.size() == task.variable_count(), "a value for each variable");
  return is_reference ? task.signal(signal).reference_at(seconds + ahead * task.step_seconds)
                      : signal_value(task, signal, variables);
}

std::string PlanParameter::name(const ControlTask& task) const {
  const std::string& own = task.signal(signal).name;
  if (!is_reference) return is_input(task, signal) ? "the last " + own : own;
  return ahead == 0 ? "the reference of " + own
                    : fmt::format("the reference of {} at step {}", own, ahead);
}

std::vector<double> parameter_values(std::span<const PlanParameter> parameters,
                                     const ControlTask& task, std::span<const double> variables,
                                     double seconds) {
  return mapped(parameters, [&](const auto& own) { return own.value(task, variables, seconds); });
}

std::vector<double> variables_at(const ControlTask& task, const Trajectory& loop, size_t row) {
  if (!loop.estimates.empty())
    return loop.estimates[std::min(row / rows_a_step, loop.estimates.size() - 1)];
  std::vector<double> variables = initial_variables(task);
  for (size_t k = 0; k < variables.size() && row > 0; ++k)
    variables[k] = loop.values[k][is_input(task, k) && !task.delay_seconds ? row - 1 : row];
  return variables;
}

std::set<double> LimitChecks::shares(int step) const {
  std::set<double> shares;
  for (int k = 1; k < parts; ++k) shares.insert(static_cast<double>(k) / parts);
  for (int k = 1; k <= halvings && step == 0; ++k) shares.insert(std::exp2(-k));
  return shares;
}

void Horizon::Linear::add(const Linear& other, double factor) {
  constant += factor * other.constant;
  for (const auto& [column, weight] : other.terms) terms[column] += factor * weight;
  for (const auto& [k, weight] : other.parameters) parameters[k] += factor * weight;
}

Horizon::Linear Horizon::Linear::plus(int column, double weight) const {
  Linear sum = *this;
  sum.terms[column] += weight;
  return sum;
}

Horizon::Linear Horizon::Linear::minus(const Linear& other) const {
  Linear sum = *this;
  sum.add(other, -1);
  return sum;
}

Horizon::Horizon(const ControlTask& task, const LimitChecks& checks,
                 std::optional<double> interval_to_origin, Form form)
    : task_(task),
      checks_(checks),
      form_(form),
      euler_seconds_(interval_to_origin.value_or(linear_dynamics(task) ? 0 : task.step_seconds)),
      step_map_(first_step_map(task)),
      sizes_(signal_sizes(task)),
      soft_weights_(soft_weights(task, step_map_)),
      has_plain_names_(has_plain_names(task)),
      problem_{.name = task.name, .file = task.file},
      condensed_(form == Form::dense || (is_linear() && is_worth_condensing(task, step_map_))),
      values_(task.horizon + 1) {
  const size_t states = task.states.size();
  for (double& weight : soft_weights_) weight *= checks.weight_factor;
  for (size_t i = 0; i < states; ++i) values_[0].push_back(measured(i));
  for (int step = 0; step < task.horizon; ++step) {
    add_inputs(step);
    is_linear() ? add_motion(step) : add_euler_motion(step);
    add_input_costs(step);
    add_state_costs(step + 1);
    if (is_linear()) add_inner_limits(step);
  }
  for (size_t i = 0; i < states && interval_to_origin; ++i)
    add_row(name(i, task.horizon, ".end"), values_.back()[i], 0, 0);
  finish_objective();
  drop_idle_parameters();
  set_feeds(feed_values(parameter_values(task, initial_variables(task), 0)), problem_);
}

Horizon Horizon::densest() const {
  constexpr double most_growth = 100;  // Its square goes into the condition number of Q.
  constexpr size_t most_columns = 200;
  const bool suits = is_linear() && task_.norm == Norm::two && free_inputs(task_) <= most_columns &&
                     std::pow(growth_a_step(step_map_), task_.horizon) < most_growth;
  return suits ? Horizon(task_, checks_, {}, Form::dense) : *this;
}

std::string Horizon::name(size_t signal, int step, std::string_view tail) const {
  return fmt::format(
      "{}[{}]{}",
      has_plain_names_ ? task_.signal(signal).name : fmt::format("signal{}", signal + 1), step,
      tail);
}

int Horizon::add_column(std::string name, double size, double cost, double lower, double upper) {
  column_sizes_.push_back(size);
  problem_.columns.push_back({std::move(name), cost, lower, upper});
  return static_cast<int>(problem_.columns.size()) - 1;
}

void Horizon::add_row(std::string name, const Linear& sum, double lower, double upper) {
  double largest = 0;
  for (const auto& [j, value] : sum.terms) raise_to(largest, std::abs(value) * column_sizes_[j]);
  row_sizes_.push_back(largest > 0 ? largest : 1);
  const double negligible = 1e-12 * largest;  // Such a term would be a resistor of teraohms.
  const int row = static_cast<int>(problem_.rows.size());
  problem_.rows.push_back({std::move(name), lower - sum.constant, upper - sum.constant});
  for (const auto& [j, value] : sum.terms) {
    if (std::abs(value) * column_sizes_[j] > negligible) problem_.matrix.push_back({row, j, value});
  }
  add_feed({row, (std::isfinite(lower) ? lower : upper) - sum.constant}, sum, -1, negligible);
}

void Horizon::add_feed(Feed feed, const Linear& sum, double factor, double negligible) {
  for (const auto& [k, weight] : sum.parameters) {
    if (std::abs(weight) * sizes_[parameters_[k].signal] > negligible)
      feed.parameters[k] = factor * weight;
  }
  if (!feed.parameters.empty()) feeds_.push_back(std::move(feed));
}

Horizon::Linear Horizon::parameter(const PlanParameter& wanted) {
  const auto index = std::ranges::find(parameters_, wanted) - parameters_.begin();
  if (index == std::ssize(parameters_)) parameters_.push_back(wanted);
  return {.parameters = {{static_cast<int>(index), 1}}};
}

void Horizon::drop_idle_parameters() {
  std::map<int, int> renumbered;
  for (const Feed& feed : feeds_) {
    for (const auto& [k, weight] : feed.parameters) renumbered[k] = 0;
  }
  std::vector<PlanParameter> used;
  for (auto& [k, number] : renumbered) {
    number = static_cast<int>(used.size());
    used.push_back(parameters_[k]);
  }
  parameters_ = std::move(used);
  for (Feed& feed : feeds_) {
    for (const auto& [k, weight] : std::exchange(feed.parameters, {}))
      feed.parameters[renumbered[k]] = weight;
  }
}

Horizon::Linear Horizon::measured(size_t signal) {
  Linear value = parameter({signal});
  if (is_linear()) return value;
  // Expressions take columns only.
  const int step = is_input(task_, signal) ? -1 : 0;
  const int column = add_column(name(signal, step), sizes_[signal], 0, -infinity);
  problem_.columns[column].start = initial_variables(task_)[signal];
  add_row(name(signal, step, ".now"), value.plus(column, -1), 0, 0);
  return Linear().plus(column, 1);
}

int Horizon::add_state(size_t state, int step) {
  const int column = add_column(name(state, step), sizes_[state], 0, -infinity);
  if (!is_linear()) problem_.columns[column].start = task_.initial[state];
  return column;
}

Horizon::Linear Horizon::input_before(size_t signal, int step) {
  return step > 0 ? values_[step - 1][signal] : parameter({signal});
}

std::vector<Horizon::Linear> Horizon::variables_in_delay(int step) {
  std::vector<Linear> variables = values_[step];
  for (size_t k = task_.states.size(); k < task_.signal_count(); ++k)
    variables[k] = step > 0 ? values_[step - 1][k] : measured(k);
  return variables;
}

void Horizon::add_euler_motion(int step) {
  const auto column_of = [](const Linear& value) {
    return Expression::variable(value.terms.begin()->first);
  };
  const double delay = task_.delay_seconds.value_or(0);
  const std::vector<Expression> now = mapped(values_[step], column_of);
  const auto before = delay > 0 ? mapped(variables_in_delay(step), column_of) : now;
  for (size_t i = 0; i < task_.states.size(); ++i) {
    const int column = add_state(i, step + 1);
    add_row(name(i, step + 1, ".step"),
            (task_.discrete ? Linear() : values_[step][i]).plus(column, -1), 0, 0);
    Expression& change = problem_.rows.back().nonlinear;
    change = (task_.discrete ? 1 : euler_seconds_ - delay) * task_.dynamics[i].substitute(now);
    if (delay > 0) change = change + delay * task_.dynamics[i].substitute(before);
    values_[step + 1].push_back(Linear().plus(column, 1));
  }
}

void Horizon::add_inputs(int step) {
  const bool is_free = step < task_.control_horizon.value_or(task_.horizon);
  for (const Signal& input : task_.inputs) {
    const size_t k = values_[step].size();
    values_[step].push_back(
        is_free
            ? Linear().plus(add_column(name(k, step), sizes_[k], 0, input.lower, input.upper), 1)
            : values_[step - 1][k]);
    if (is_free) add_move_limits(k, step);
  }
  if (is_free) add_input_rows(step);
  for (size_t k = task_.signal_count(); k < task_.variable_count(); ++k)
    values_[step].push_back(step > 0 ? values_[0][k] : measured(k));
}

// One row for each side, so that each has one right-hand side to feed.
void Horizon::add_move_limits(size_t signal, int step) {
  const Signal& input = task_.signal(signal);
  const Linear move = values_[step][signal].minus(input_before(signal, step));
  if (std::isfinite(input.move_upper))
    add_row(name(signal, step, ".rise"), move, -infinity, input.move_upper);
  if (std::isfinite(input.move_lower))
    add_row(name(signal, step, ".fall"), move, input.move_lower, infinity);
}

Horizon::Linear Horizon::predicted(const AffineMap& map, size_t signal,
                                   const std::vector<Linear>& variables) const {
  Linear sum;
  for (size_t i = 0; i < map.size(); ++i) {
    const double share = signal < map.size()
                             ? static_cast<double>(i == signal)
                             : task_.output_matrix[signal - task_.variable_count()][i];
    if (share == 0) continue;
    sum.constant += share * map[i].back();
    for (size_t k = 0; k < task_.variable_count(); ++k) sum.add(variables[k], share * map[i][k]);
  }
  return sum;
}

Horizon::Linear Horizon::value_at(size_t signal, int step) const {
  if (signal < task_.variable_count()) return values_[step][signal];
  const std::vector<double>& row = task_.output_matrix[signal - task_.variable_count()];
  Linear sum;
  for (size_t i = 0; i < row.size(); ++i) {
    if (row[i] != 0) sum.add(values_[step][i], row[i]);
  }
  return sum;
}

std::vector<Horizon::Linear> Horizon::variables_after_delay(int step) {
  std::vector<Linear> variables = values_[step];
  if (!task_.delay_seconds) return variables;
  const std::vector<Linear> before = variables_in_delay(step);
  const AffineMap early = discretize(first_tangent(task_), *task_.delay_seconds);
  for (size_t i = 0; i < early.size(); ++i) variables[i] = predicted(early, i, before);
  return variables;
}

void Horizon::add_motion(int step) {
  const std::vector<Linear> start = variables_after_delay(step);
  const AffineMap map = task_.delay_seconds ? discretize(first_tangent(task_),
                                                         task_.step_seconds - *task_.delay_seconds)
                                            : step_map_;
  for (size_t i = 0; i < task_.states.size(); ++i) {
    Linear next = predicted(map, i, start);
    if (!condensed_) {
      const int column = add_state(i, step + 1);
      add_row(name(i, step + 1, ".step"), next.plus(column, -1), 0, 0);
      next = Linear().plus(column, 1);
    }
    values_[step + 1].push_back(std::move(next));
  }
}

void Horizon::add_soft_limits(size_t signal, const Linear& value, const std::string& stem) {
  const Signal& limited = task_.signal(signal);
  const bool has_lower = std::isfinite(limited.lower) && !checks_.far_lower.contains(signal);
  const bool has_upper = std::isfinite(limited.upper) && !checks_.far_upper.contains(signal);
  if (!has_lower && !has_upper) return;
  const int excess = add_column(stem + ".excess", sizes_[signal], soft_weights_[signal], 0);
  excesses_.push_back(excess);
  if (has_upper) add_row(stem + ".upper", value.plus(excess, -1), -infinity, limited.upper);
  if (has_lower) add_row(stem + ".lower", value.plus(excess, 1), limited.lower, infinity);
}

// Over the time for which this step's inputs act. With a delay, that ends within the next step, at
// a corner where a state is likely to peak.
void Horizon::add_inner_limits(int step) {
  if (checks_.states.empty()) return;
  const double delay = task_.delay_seconds.value_or(0) / task_.step_seconds;
  // Under a clock, the steps that are far from being carried out do with two parts.
  const bool is_coarse = task_.clocked && step > 1 && checks_.parts > 2;
  std::set<double> shares = is_coarse ? std::set{0.5} : checks_.shares(step);
  if (delay > 0) shares.insert(1);
  const std::vector<Linear> start = variables_after_delay(step);
  for (const double share : shares) {
    const double since_tick = delay + share;
    if (std::abs(since_tick - 1) < 0.01) continue;  // The next tick has its own check.
    const AffineMap map = discretize(first_tangent(task_), share * task_.step_seconds);
    for (const size_t i : checks_.states)
      add_soft_limits(i, predicted(map, i, start),
                      name(i, step, fmt::format(".at{:.4g}", since_tick)));
  }
}

void Horizon::add_input_rows(int step) {
  for (size_t r = 0; r < task_.input_rows.size(); ++r) {
    const auto& [weights, lower, upper] = task_.input_rows[r];
    Linear terms;
    for (size_t k = 0; k < weights.size(); ++k)
      terms.add(values_[step][task_.states.size() + k], weights[k]);
    add_row(fmt::format("inputs[{}].limit{}", step, r + 1), terms, lower, upper);
  }
}

std::vector<double> Horizon::first_inputs(std::span<const double> x) const {
  ensure(x.size() == problem_.columns.size(), "a value for each column");
  std::vector<double> inputs;
  for (size_t k = task_.states.size(); k < task_.signal_count(); ++k)
    inputs.push_back(x[first_column(k)]);
  return inputs;
}

bool Horizon::has_excess(std::span<const double> x) const {
  return std::ranges::any_of(excesses_, [&](int j) { return x[j] > 1e-6 * column_sizes_[j]; });
}

std::string Horizon::header(const Feed& feed) const {
  return feed.is_cost ? "cost:" + problem_.columns[feed.index].name
                      : "rhs:" + problem_.rows[feed.index].name;
}

std::vector<double> Horizon::parameter_values(const ControlTask& task,
                                              std::span<const double> variables,
                                              double seconds) const {
  return lpcircuit::parameter_values(parameters_, task, variables, seconds);
}

std::vector<double> Horizon::feed_values(std::span<const double> parameters) const {
  ensure(parameters.size() == parameters_.size(), "a value for each parameter");
  std::vector<double> values;
  for (const Feed& feed : feeds_) {
    double& value = values.emplace_back(feed.constant);
    for (const auto& [k, weight] : feed.parameters) value += weight * parameters[k];
  }
  return values;
}

void Horizon::set_feeds(std::span<const double> values, Problem& problem) const {
  ensure(values.size() == feeds_.size(), "a value for each feed");
  for (size_t k = 0; k < feeds_.size(); ++k) {
    if (feeds_[k].is_cost) {
      problem.columns[feeds_[k].index].cost = values[k];
      continue;
    }
    Row& row = problem.rows[feeds_[k].index];
    if (std::isfinite(row.lower)) row.lower = values[k];
    if (std::isfinite(row.upper)) row.upper = values[k];
  }
}

Instances Horizon::instances(const Trajectory& loop, std::span<const size_t> rows) const {
  const auto line_at = [&](size_t row) {
    return feed_values(parameter_values(task_, variables_at(task_, loop, row), loop.seconds[row]));
  };
  return make_instances(mapped(feeds_, [&](const Feed& feed) { return header(feed); }),
                        mapped(rows, line_at));
}

}  // namespace lpcircuit
