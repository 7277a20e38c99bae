// The plant under the processor array, and near the origin under a linear law.
#include "control/controllers.h"

#include <fmt/format.h>

#include <Eigen/LU>

#include "base/ensure.h"
#include "base/refuse.h"
#include "control/plant/riccati.h"
#include "lpcircuit/quantity.h"
#include "reference/nonconvex/local.h"
#include "report/advice.h"

namespace lpcircuit {
namespace {

constexpr double cost_accuracy = 0.01;

// As Horizon counts it, for a plan at time zero.
double cost_of(const ArraySetup& setup, const array::Plan& plan) {
  const array::Goal& goal = setup.goal;
  double cost = 0;
  for (int i = 0; i <= goal.horizon; ++i) {
    for (int k = 0; k < std::ssize(goal.weights); ++k) {
      const bool state = k < setup.elements.model.states;
      if (i == (state ? 0 : goal.horizon)) continue;
      const double value = plan.signals[i][k];
      cost += goal.weights[k] * std::pow(value - goal.reference(k, i * goal.step_seconds), 2);
      if (state)
        cost +=
            goal.soft_weights[k] * std::max({goal.lower[k] - value, value - goal.upper[k], 0.0});
    }
  }
  return cost * setup.cost_scale;
}

std::optional<double> reference_cost(const ControlTask& task, const ArraySetup& setup,
                                     const LimitChecks& checks, const array::Plan& plan) {
  const Horizon horizon(task, {.weight_factor = checks.weight_factor},
                        setup.goal.two_phase ? std::optional(plan.interval_seconds) : std::nullopt);
  const std::optional<Reference> reference = solve_locally(horizon.problem());
  return reference ? std::optional(reference->objective) : std::nullopt;
}

using Matrix = Eigen::MatrixXd;

// Zero if there is none.
Matrix regulator_gain(const Matrix& a, const Matrix& b, const Eigen::VectorXd& weights) {
  const Matrix r = weights.tail(b.cols()).asDiagonal();
  const Matrix q = weights.head(a.rows()).asDiagonal();
  const Matrix cost = solve_riccati(a, b, q, r).value_or(Matrix::Zero(a.rows(), a.rows()));
  return -Matrix(r + b.transpose() * cost * b).inverse() * b.transpose() * cost * a;
}

bool is_contraction(Matrix step) {
  for (int squarings = 0; squarings < 30; ++squarings) step = step * step;
  return step.norm() < 0.5;
}

// The feedback u = Cx that takes over near the origin.
class LinearLaw {
 public:
  // The task's gain, or else the LQR's for inputs held over `period_seconds`. Keeps the task.
  // Throws InputError if the task's gain does not hold the origin.
  LinearLaw(const ControlTask& task, const ArraySetup& setup, double period_seconds)
      : task_(task), gain_(task.array.gain) {
    const auto states = std::ssize(task.states), inputs = std::ssize(task.inputs);
    const std::vector<double>& scales = setup.scales;
    const AffineMap map = discretize(
        tangent_dynamics(task, std::vector<double>(task.signal_count())), period_seconds);
    const Matrix step = Matrix::NullaryExpr(
        states, states + inputs, [&](auto i, auto k) { return map[i][k] * scales[k] / scales[i]; });
    // An input that costs nothing would get an infinite gain.
    const Eigen::VectorXd weights =
        Eigen::Map<const Eigen::VectorXd>(setup.goal.weights.data(), states + inputs)
            .cwiseMax(1e-3);
    const Matrix gain = gain_.empty()
                            ? regulator_gain(step.leftCols(states), step.rightCols(inputs), weights)
                            : Matrix(Matrix::NullaryExpr(inputs, states, [&](auto k, auto i) {
                                return gain_[k][i] * scales[i] / scales[states + k];
                              }));
    if (!is_contraction(step.leftCols(states) + step.rightCols(inputs) * gain)) {
      if (gain_.empty()) return;
      refuse({task.file}, Code::bad_option,
             "the gain in [array] does not hold the plant at the origin, with u = gain * x");
    }
    gain_.assign(inputs, std::vector<double>(states));
    double size = 0.1;
    for (int k = 0; k < inputs; ++k) {
      for (int i = 0; i < states; ++i) gain_[k][i] = gain(k, i) * scales[states + k] / scales[i];
      const double room = std::min(-setup.goal.lower[states + k], setup.goal.upper[states + k]);
      size = std::min(size, room / gain.row(k).lpNorm<1>());
    }
    for (int i = 0; i < states; ++i)
      region_.push_back(task.array.region.value_or(size * scales[i]));
  }

  // Whether the states are within that many times the region.
  [[nodiscard]] bool is_near(std::span<const double> states, double times) const {
    return std::ranges::equal(states, region_,
                              [&](double x, double limit) { return std::abs(x) <= times * limit; });
  }

  // Drawn toward zero as far as the limits need.
  [[nodiscard]] std::vector<double> inputs(std::span<const double> states) const {
    std::vector<double> inputs;
    for (size_t k = 0; k < gain_.size(); ++k) {
      const double wanted = weighted_sum(gain_[k], states);
      inputs.push_back(std::clamp(wanted, task_.inputs[k].lower, task_.inputs[k].upper));
    }
    double share = 1;
    for (const auto& [weights, lower, upper] : task_.input_rows) {
      const double sum = weighted_sum(weights, inputs);
      if (sum != 0) share = std::min(share, std::clamp(sum, lower, upper) / sum);
    }
    for (double& input : inputs) input *= share;
    return inputs;
  }

 private:
  const ControlTask& task_;
  std::vector<std::vector<double>> gain_;
  std::vector<double> region_;  // Empty if no gain was found.
};

// For a controller that plans for the ends of the steps only: moves the inputs, within their
// limits, until they meet the checks within the first step. For one input, that is the optimum.
class InputLimiter {
 public:
  // Keeps both.
  InputLimiter(const ControlTask& task, const LimitChecks& checks) : task_(task), checks_(checks) {
    if (!task.input_rows.empty()) return;  // A move could break one.
    for (const double share : checks.shares(0))
      maps_.push_back(discretize(first_tangent(task), share * task.step_seconds));
  }

  void apply(std::span<const double> states, std::vector<double>& inputs) const {
    ensure(states.size() + inputs.size() == task_.signal_count(), "a value for each signal");
    for (const AffineMap& map : maps_) {
      for (const size_t i : checks_.states) {
        const auto reach = std::span(map[i]).subspan(states.size(), inputs.size());
        const double value =
            weighted_sum(map[i], states, map[i].back()) + weighted_sum(reach, inputs);
        const double excess =
            value - std::clamp(value, task_.states[i].lower, task_.states[i].upper);
        const double squares = weighted_sum(reach, reach);
        for (size_t k = 0; k < inputs.size() && squares > 0; ++k) {
          inputs[k] = std::clamp(inputs[k] - excess * reach[k] / squares, task_.inputs[k].lower,
                                 task_.inputs[k].upper);
        }
      }
    }
  }

 private:
  const ControlTask& task_;
  const LimitChecks& checks_;
  std::vector<AffineMap> maps_;
};

class Loop {
 public:
  Loop(const ControlTask& task, const ArraySetup& setup, const LimitChecks& checks,
       const ControlOptions& options, ArrayController& found)
      : task_(task),
        setup_(setup),
        checks_(checks),
        limiter_(task, checks),
        found_(found),
        deadline_(options.timeout_seconds),
        array_(setup.elements, task.horizon + 1,
               options.word_length ? std::optional(fixed_point_for(task, *options.word_length))
                                   : std::nullopt),
        planner_(array_, setup.goal, task.array) {
    found.two_phase = setup.goal.two_phase;
    found.word_length = options.word_length;
    found.period_seconds = stride() * task.step_seconds / rows_a_step;
    if (found.two_phase) law_.emplace(task, setup, found.period_seconds);
  }

  Trajectory run() {
    Trajectory loop = run_sampled(
        task_, stride(),
        [this](auto variables, double seconds) {
          return decide(variables.first(task_.states.size()), seconds);
        },
        deadline_);
    found_.overflowed = array_.fixed_point() && array_.fixed_point()->overflowed;
    if (found_.solutions > 0) found_.mean_seconds /= static_cast<double>(found_.solutions);
    return loop;
  }

  [[nodiscard]] const std::string& failure() const { return failure_; }

 private:
  [[nodiscard]] int stride() const {
    return std::max(1, rows_a_step / task_.array.solutions_a_step);
  }

  std::optional<std::vector<double>> decide(std::span<const double> states, double seconds) {
    // A box is no invariant set, so the linear law keeps the plant until it is well outside.
    if (law_ && law_->is_near(states, found_.switch_seconds ? 2 : 1)) {
      found_.switch_seconds = found_.switch_seconds.value_or(seconds);
      has_switched_ = true;
      return law_->inputs(states);
    }
    found_.switch_seconds.reset();
    const array::Plan plan = planner_.plan(setup_.scaled(states), seconds, deadline_);
    record(plan, seconds);
    if (!plan.failure.empty()) {
      failure_ = fmt::format(
          "at {}, {}{}", format_quantity(seconds, "s"),
          has_switched_
              ? "after the linear feedback has lost the plant (see gain and region in [array]), "
              : "",
          plan.failure);
      return std::nullopt;
    }
    std::vector<double> inputs;
    for (size_t k = states.size(); k < task_.signal_count(); ++k) {
      inputs.push_back(std::clamp(setup_.offsets[k] + plan.signals[0][k] * setup_.scales[k],
                                  task_.signal(k).lower, task_.signal(k).upper));
    }
    limiter_.apply(states, inputs);
    return inputs;
  }

  void record(const array::Plan& plan, double seconds) {
    found_.mean_seconds += plan.work.seconds;
    if (plan.work.seconds > found_.slowest.seconds) found_.slowest = plan.work;
    if (++found_.solutions > 1) return;
    found_.first = plan.work;
    found_.horizon_seconds = plan.interval_seconds * task_.horizon;
    if (seconds > 0 || !plan.failure.empty()) return;
    found_.cost = cost_of(setup_, plan);
    found_.reference_cost = reference_cost(task_, setup_, checks_, plan);
  }

  const ControlTask& task_;
  const ArraySetup& setup_;
  const LimitChecks& checks_;
  InputLimiter limiter_;
  ArrayController& found_;
  Deadline deadline_;
  array::ProcessorArray array_;
  array::Planner planner_;
  std::optional<LinearLaw> law_;
  bool has_switched_ = false;
  std::string failure_;
};

// A cost below Ipopt's is a miss only if the file has set when the array stops.
bool misses_first_cost(const ControlTask& task, const ArraySetup& setup,
                       const ArrayController& found) {
  if (!found.reference_cost) return false;
  const double excess = *found.cost - *found.reference_cost;
  const double allowed = cost_accuracy * std::max(*found.reference_cost, 1e-3 * setup.cost_scale);
  const bool stop_is_given = task.array.outer_iterations || task.array.tolerance;
  return (stop_is_given ? std::abs(excess) : excess) > allowed;
}

// Empty if the loop is optimal.
std::string miss_of(const ControlTask& task, const ArraySetup& setup, const ControlResult& result) {
  const ArrayController& found = *result.array;
  if (misses_first_cost(task, setup, found))
    return words_of({Fact::first_cost_off, {*found.cost, *found.reference_cost}},
                    "more iterations in [array]");
  if (!found.two_phase && result.score.distance > result.accuracy)
    return words_of({Fact::array_holds_inputs},
                    "more solutions_a_step, or a lower tolerance, in [array]");
  if (!found.two_phase) return "";
  if (result.score.state_violation > result.digital_score.state_violation + result.accuracy)
    return words_of({Fact::limit_passed_on_way},
                    "a higher soft_weight, or two_phase = false in [array]");
  if (result.score.tracking_error > 1.25 * result.digital_score.tracking_error + result.accuracy)
    return words_of({Fact::far_from_origin},
                    "a smaller region, another gain, or two_phase = false in [array]");
  return "";
}

}  // namespace

void run_array_loop(const ControlTask& task, const ArraySetup& setup, const LimitChecks& checks,
                    const LoopScorer& scorer, const ControlOptions& options,
                    ControlResult& result) {
  ArrayController& found = result.array.emplace();
  Loop loop(task, setup, checks, options, found);
  result.loop = loop.run();
  result.score = scorer.score(result.loop);
  if (found.slowest.seconds > found.period_seconds) {
    warn(result, task, Code::slow_parts,
         "the array is too slow: a solution takes up to {}, and one is needed every "
         "{}. The loop is run as if it kept up",
         format_quantity(found.slowest.seconds, "s"), format_quantity(found.period_seconds, "s"));
  }
  if (!holds_plant(task, result.loop)) {
    result.message = loop.failure().empty() ? "the plant runs away" : loop.failure();
    return;
  }
  result.message = miss_of(task, setup, result);
  result.status = result.message.empty() ? Status::optimal : Status::inaccurate;
  if (result.status == Status::optimal && found.two_phase) {
    result.notes.emplace_back(
        "each plan ends at the origin and the digital loop's need not, so the distance between the "
        "loops is no error");
  }
}

}  // namespace lpcircuit
