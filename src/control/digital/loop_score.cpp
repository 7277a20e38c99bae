#include "control/digital/loop_score.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/ensure.h"
#include "control/controllers.h"
#include "control/digital/loop_figures.h"
#include "control/digital/sampled_loop.h"
#include "control/plant/plant.h"
#include "control/plant/signal_sizes.h"
#include "lpcircuit/quantity.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

// A weighted state that is further from its reference than the task explains, and gets further as
// fast as ever.
std::optional<size_t> fleeing_state(const ControlTask& task, const Trajectory& loop) {
  if (task.duration_seconds < task.horizon * task.step_seconds) return {};  // Too short to tell.
  const std::vector<double> sizes = signal_sizes(task);
  for (const size_t i : steered_signals(task)) {
    const Signal& state = task.signal(i);
    const double start = signal_value(task, i, task.initial);
    double explained = 0;
    std::array<double, 4> peaks = {};  // Of each quarter, since it may swing as it grows.
    for (size_t row = 0; row < loop.seconds.size(); ++row) {
      const double reference = state.reference_at(loop.seconds[row]);
      explained = std::max(explained, std::abs(start - reference));
      double& peak = peaks.at(4 * row / loop.seconds.size());
      peak = std::max(peak, std::abs(loop.values[i][row] - reference));
    }
    const bool grows = peaks[1] > 1e-6 * std::max(sizes[i], std::abs(start)) &&
                       peaks[1] > peaks[0] && peaks[2] > 1.1 * peaks[1] &&
                       peaks[3] - peaks[2] > 0.95 * (peaks[2] - peaks[1]);
    if (state.weight > 0 && grows && peaks[3] > 2 * explained) return i;
  }
  return {};
}

// A slow but bounded answer to a late push looks the same, and only a longer run tells them apart.
bool runs_away(const ControlTask& task, const Trajectory& loop) {
  const std::optional<size_t> state = fleeing_state(task, loop);
  if (!state) return false;
  ControlTask longer = task;
  for (int round = 0; round < (linear_dynamics(task) ? 2 : 1); ++round) {
    longer.duration_seconds *= 4;
    ControlResult trial;
    run_digital_loop(longer, Horizon(longer), {}, trial);
    if (!is_complete(longer, trial.digital)) return true;
    if (fleeing_state(longer, trial.digital)) continue;
    // Another controller may lose a plant that the digital one holds.
    return largest_magnitude(loop.values[*state]) >
           2 * largest_magnitude(trial.digital.values[*state]);
  }
  return true;
}

}  // namespace

bool holds_plant(const ControlTask& task, const Trajectory& loop) {
  return is_complete(task, loop) && !runs_away(task, loop);
}

LoopScorer::LoopScorer(const ControlTask& task, const Trajectory& digital)
    : task_(task), digital_(digital) {
  ensure(digital.values.size() == task.logged_count(), "a trajectory of every signal");
  const std::vector<double> expected = signal_sizes(task);
  for (size_t k = 0; k < digital.values.size(); ++k) {
    const std::vector<double>& values = digital.values[k];
    const double size = largest_magnitude(values);
    const double range = values.empty() ? 0 : std::ranges::max(values) - std::ranges::min(values);
    ranges_.push_back(size < 1e-9 * expected[k] ? expected[k] : range > 1e-6 * size ? range : size);
  }
}

LoopScorer::LoopScorer(const ControlTask& task, const Trajectory& digital, const LoopScorer& usual)
    : LoopScorer(task, digital) {
  for (size_t k = 0; k < ranges_.size(); ++k) ranges_[k] = std::max(ranges_[k], usual.range(k));
}

double LoopScorer::distance(const Trajectory& a, const Trajectory& b, size_t first_row) const {
  double largest = 0;
  for (size_t i = 0; i < task_.states.size(); ++i) {
    double apart = 0;
    for (size_t row = first_row; row < std::min(a.seconds.size(), b.seconds.size()); ++row)
      apart = std::max(apart, std::abs(a.values[i][row] - b.values[i][row]));
    largest = std::max(largest, apart / ranges_[i]);
  }
  return largest;
}

std::pair<size_t, double> LoopScorer::worst_swing(const Trajectory& loop) const {
  std::pair<size_t, double> worst = {task_.states.size(), 0};
  for (size_t k = task_.states.size(); k < task_.signal_count(); ++k) {
    const double swing = lasting_swing(loop.values[k], digital_.values[k]);
    if (swing / ranges_[k] > worst.second / ranges_[worst.first]) worst = {k, swing};
  }
  return worst;
}

LoopScore LoopScorer::score(const Trajectory& loop) const {
  const auto [input, swing] = worst_swing(loop);
  LoopScore score{.distance = distance(loop, digital_), .swing = swing / ranges_[input]};
  const size_t rows = loop.seconds.size();
  for (const size_t k : steered_signals(task_)) {
    const Signal& signal = task_.signal(k);
    if (signal.weight == 0 || rows == 0) continue;
    double squares = 0;
    for (size_t row = 0; row < rows; ++row)
      squares += std::pow(loop.values[k][row] - signal.reference_at(loop.seconds[row]), 2);
    score.tracking_error =
        std::max(score.tracking_error, std::sqrt(squares / static_cast<double>(rows)) / ranges_[k]);
  }
  for (const LimitedCourse& course : limited_courses(task_, *this, loop)) {
    double& worst = course.kind == LimitedCourse::Kind::state   ? score.state_violation
                    : course.kind == LimitedCourse::Kind::input ? score.input_violation
                                                                : score.move_violation;
    worst = std::max(worst, course.violation(course.worst()));
  }
  return score;
}

std::string LoopScorer::passed_hard_limit(const Trajectory& loop, double accuracy) const {
  std::string words;
  double most = accuracy;
  for (const LimitedCourse& course : limited_courses(task_, *this, loop)) {
    const double value = course.worst();
    if (course.kind == LimitedCourse::Kind::state || course.violation(value) <= most) continue;
    most = course.violation(value);
    words =
        fmt::format("{} passes its hard limit of {:g} by {:.3g}%, and reaches {:.4g}", course.name,
                    std::clamp(value, course.lower, course.upper), 100 * most, value);
  }
  return words;
}

LoopVerdict LoopScorer::judge(const Trajectory& loop, double accuracy) const {
  if (is_complete(task_, loop)) return judge_part(loop, accuracy);
  LoopVerdict verdict{.score = score(loop)};
  verdict.message += " at " + format_quantity(loop.seconds.empty() ? 0 : loop.seconds.back(), "s");
  return verdict;
}

LoopVerdict LoopScorer::judge_part(const Trajectory& loop, double accuracy) const {
  const LoopScore found = score(loop);
  const double error =
      std::max({found.distance, found.input_violation, found.move_violation, found.swing});
  if (error <= accuracy) return {LoopFault::none, "", found, error};
  if (found.swing > accuracy) {
    const auto [input, swing] = worst_swing(loop);
    return {LoopFault::swing,
            fmt::format("the loop oscillates: {} keeps swinging by {:.3g} more than in the digital "
                        "loop, which is {:.3g}% of its range",
                        task_.signal(input).name, swing, 100 * found.swing),
            found, error};
  }
  const std::string limit = passed_hard_limit(loop, accuracy);
  if (found.distance <= accuracy) return {LoopFault::input_limit, limit, found, error};
  return {LoopFault::distance,
          fmt::format("a state is {:.3g}% of its range from the digital loop{}",
                      100 * found.distance, limit.empty() ? "" : ", and " + limit),
          found, error};
}

}  // namespace lpcircuit
