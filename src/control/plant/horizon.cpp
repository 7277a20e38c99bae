#include "control/plant/horizon.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "control/plant/signal_sizes.h"
#include "control/plant/state_limits.h"
#include "problem/expression_parser.h"

namespace lpcircuit {
namespace {

bool moves(const Signal& signal) {
  return std::ranges::any_of(signal.reference, [&](const auto& point) {
    return point.second != signal.reference[0].second;
  });
}

// Other names could not stand in an MPS file.
bool has_plain_names(const ControlTask& task) {
  const auto is_plain = [](const Signal& signal) { return is_variable_name(signal.name); };
  return std::ranges::all_of(task.states, is_plain) && std::ranges::all_of(task.inputs, is_plain);
}

// Without columns for the future states there are fewer amplifiers, and the errors of their rows do
// not add up along the horizon. But the rows are dense, and grow as an unstable plant does.
bool is_worth_condensing(const ControlTask& task, const AffineMap& step_map) {
  return std::pow(growth_a_step(step_map), task.horizon) < mild_growth &&
         task.horizon * task.inputs.size() <= 40;
}

}  // namespace

std::set<double> LimitChecks::shares(int step) const {
  std::set<double> shares;
  for (int k = 1; k < parts; ++k) shares.insert(static_cast<double>(k) / parts);
  for (int k = 1; k <= halvings && step == 0; ++k) shares.insert(std::exp2(-k));
  return shares;
}

void Horizon::Linear::add(const Linear& other, double factor) {
  constant += factor * other.constant;
  for (const auto& [column, weight] : other.terms) terms[column] += factor * weight;
  for (const auto& [state, weight] : other.states) states[state] += factor * weight;
}

Horizon::Linear Horizon::Linear::plus(int column, double weight) const {
  Linear sum = *this;
  sum.terms[column] += weight;
  return sum;
}

Horizon::Horizon(const ControlTask& task, const LimitChecks& checks,
                 std::optional<double> interval_to_origin)
    : task_(task),
      euler_seconds_(interval_to_origin.value_or(linear_dynamics(task) ? 0 : task.step_seconds)),
      step_map_(first_step_map(task)),
      sizes_(signal_sizes(task)),
      soft_weights_(soft_weights(task, step_map_)),
      has_plain_names_(has_plain_names(task)),
      problem_{.name = task.name, .file = task.file},
      condensed_(is_linear() && is_worth_condensing(task, step_map_)),
      values_(task.horizon + 1) {
  const size_t states = task.states.size();
  for (double& weight : soft_weights_) weight *= checks.weight_factor;
  for (int i = 0; i < std::ssize(task.states); ++i) {
    values_[0].push_back({.states = {{i, 1}}});
    if (is_linear()) continue;
    // Expressions take columns only.
    const int column = add_state(i, 0);
    add_row(name(i, 0, ".now"), values_[0][i].plus(column, -1), 0, 0);
    values_[0][i] = Linear().plus(column, 1);
  }
  for (int step = 0; step < task.horizon; ++step) {
    add_inputs(step);
    add_input_rows(step);
    is_linear() ? add_motion(step) : add_euler_motion(step);
    int largest_input = -1;
    int largest_state = -1;
    for (size_t k = states; k < task.signal_count(); ++k) add_cost(k, step, largest_input);
    for (size_t i = 0; i < states; ++i) {
      add_cost(i, step + 1, largest_state);
      add_soft_limits(checks, i, values_[step + 1][i], name(i, step + 1));
    }
    if (is_linear()) add_inner_limits(checks, step);
  }
  for (size_t i = 0; i < states && interval_to_origin; ++i)
    add_row(name(i, task.horizon, ".end"), values_.back()[i], 0, 0);
  set_feeds(feed_values(task.initial, 0), problem_);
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

void Horizon::add_row(std::string name, const Linear& sum, double lower, double upper, int signal,
                      int ahead) {
  double largest = 0;
  for (const auto& [j, value] : sum.terms)
    largest = std::max(largest, std::abs(value) * column_sizes_[j]);
  row_sizes_.push_back(largest > 0 ? largest : 1);
  const double negligible = 1e-12 * largest;  // Such a term would be a resistor of teraohms.
  const int row = static_cast<int>(problem_.rows.size());
  problem_.rows.push_back({std::move(name), lower - sum.constant, upper - sum.constant});
  for (const auto& [j, value] : sum.terms) {
    if (std::abs(value) * column_sizes_[j] > negligible) problem_.matrix.push_back({row, j, value});
  }
  Feed feed{row, (std::isfinite(lower) ? lower : upper) - sum.constant, {}, signal, ahead};
  for (const auto& [state, weight] : sum.states) {
    if (std::abs(weight) * sizes_[state] > negligible) feed.states[state] = -weight;
  }
  if (signal >= 0 || !feed.states.empty()) feeds_.push_back(std::move(feed));
}

int Horizon::add_state(size_t state, int step) {
  const int column = add_column(name(state, step), sizes_[state], 0, -infinity);
  if (!is_linear()) problem_.columns[column].start = task_.initial[state];
  return column;
}

void Horizon::add_euler_motion(int step) {
  std::vector<Expression> signals;
  for (const Linear& value : values_[step])
    signals.push_back(Expression::variable(value.terms.begin()->first));
  for (size_t i = 0; i < task_.states.size(); ++i) {
    const int column = add_state(i, step + 1);
    add_row(name(i, step + 1, ".step"), values_[step][i].plus(column, -1), 0, 0);
    problem_.rows.back().nonlinear = euler_seconds_ * task_.dynamics[i].substitute(signals);
    values_[step + 1].push_back(Linear().plus(column, 1));
  }
}

void Horizon::add_inputs(int step) {
  for (const Signal& input : task_.inputs) {
    const size_t k = values_[step].size();
    values_[step].push_back(
        Linear().plus(add_column(name(k, step), sizes_[k], 0, input.lower, input.upper), 1));
  }
}

Horizon::Linear Horizon::predicted(const std::vector<double>& row, int step) const {
  Linear sum{.constant = row.back()};
  for (size_t k = 0; k < task_.signal_count(); ++k) sum.add(values_[step][k], row[k]);
  return sum;
}

void Horizon::add_motion(int step) {
  for (size_t i = 0; i < task_.states.size(); ++i) {
    Linear next = predicted(step_map_[i], step);
    if (!condensed_) {
      const int column = add_state(i, step + 1);
      add_row(name(i, step + 1, ".step"), next.plus(column, -1), 0, 0);
      next = Linear().plus(column, 1);
    }
    values_[step + 1].push_back(std::move(next));
  }
}

// The reference enters through one row's right-hand side, so that one source can move it.
// `largest` is the column that bounds this step's errors in the infinity-norm, once there is one.
void Horizon::add_cost(size_t signal, int step, int& largest) {
  const Signal& tracked = task_.signal(signal);
  if (tracked.weight == 0) return;
  const double target = moves(tracked) ? 0 : tracked.reference_at(0);
  const Linear& value = values_[step][signal];
  const double size = sizes_[signal];
  const auto add_error_row = [&](const Linear& sum) {
    add_row(name(signal, step, ".aim"), sum, target, target,
            moves(tracked) ? static_cast<int>(signal) : -1, step);
  };
  if (task_.norm == Norm::one) {
    const int over = add_column(name(signal, step, ".over"), size, tracked.weight, 0);
    const int under = add_column(name(signal, step, ".under"), size, tracked.weight, 0);
    add_error_row(value.plus(over, -1).plus(under, 1));
    return;
  }
  int error = value.terms.begin()->first;
  if (moves(tracked) || target != 0 || (condensed_ && signal < task_.states.size())) {
    error = add_column(name(signal, step, ".error"), size, 0, -infinity);
    add_error_row(value.plus(error, -1));
  }
  if (task_.norm == Norm::two) {
    problem_.quadratic.push_back({error, error, 2 * tracked.weight});
    return;
  }
  if (largest < 0) largest = add_column(name(signal, step, ".norm"), 0, 1, 0);
  column_sizes_[largest] = std::max(column_sizes_[largest], tracked.weight * size);
  add_row(name(signal, step, ".over"), {{{error, tracked.weight}, {largest, -1}}}, -infinity, 0);
  add_row(name(signal, step, ".under"), {{{error, tracked.weight}, {largest, 1}}}, 0, infinity);
}

void Horizon::add_soft_limits(const LimitChecks& checks, size_t state, const Linear& value,
                              const std::string& stem) {
  const Signal& limited = task_.states[state];
  const bool has_lower = std::isfinite(limited.lower) && !checks.far_lower.contains(state);
  const bool has_upper = std::isfinite(limited.upper) && !checks.far_upper.contains(state);
  if (!has_lower && !has_upper) return;
  const int excess = add_column(stem + ".excess", sizes_[state], soft_weights_[state], 0);
  if (has_upper) add_row(stem + ".upper", value.plus(excess, -1), -infinity, limited.upper);
  if (has_lower) add_row(stem + ".lower", value.plus(excess, 1), limited.lower, infinity);
}

void Horizon::add_inner_limits(const LimitChecks& checks, int step) {
  for (const double share : checks.shares(step)) {
    const AffineMap map = discretize(first_tangent(task_), share * task_.step_seconds);
    for (const size_t i : checks.states)
      add_soft_limits(checks, i, predicted(map[i], step),
                      name(i, step, fmt::format(".at{}", share)));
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

std::vector<double> Horizon::feed_values(std::span<const double> states, double seconds) const {
  ensure(states.size() >= task_.states.size(), "a value for each state");
  std::vector<double> values;
  values.reserve(feeds_.size());
  for (const Feed& feed : feeds_) {
    double value = feed.constant;
    for (const auto& [state, weight] : feed.states) value += weight * states[state];
    if (feed.signal >= 0)
      value += task_.signal(feed.signal).reference_at(seconds + feed.ahead * task_.step_seconds);
    values.push_back(value);
  }
  return values;
}

void Horizon::set_feeds(std::span<const double> values, Problem& problem) const {
  ensure(values.size() == feeds_.size(), "a value for each feed");
  for (size_t k = 0; k < feeds_.size(); ++k) {
    Row& row = problem.rows[feeds_[k].row];
    if (std::isfinite(row.lower)) row.lower = values[k];
    if (std::isfinite(row.upper)) row.upper = values[k];
  }
}

Instances Horizon::instances(const Trajectory& loop, std::span<const size_t> rows) const {
  std::vector<std::string> inputs;
  for (const Feed& feed : feeds_) inputs.push_back("rhs:" + problem_.rows[feed.row].name);
  std::vector<std::vector<double>> lines;
  std::vector<double> states(task_.states.size());
  for (const size_t row : rows) {
    for (size_t i = 0; i < states.size(); ++i) states[i] = loop.values[i][row];
    lines.push_back(feed_values(states, loop.seconds[row]));
  }
  return make_instances(std::move(inputs), std::move(lines));
}

}  // namespace lpcircuit
