#include "control/digital/loop_score.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/ensure.h"
#include "control/digital/sampled_loop.h"
#include "control/plant/plant.h"
#include "control/plant/signal_sizes.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

double violation(double value, double lower, double upper, double range) {
  const double limit = value < lower ? lower : upper;
  return std::max({lower - value, value - upper, 0.0}) /
         (limit == 0 || std::isinf(limit) ? range : std::abs(limit));
}

// Whether a weighted state is further from its reference than the task explains, and gets further
// as fast as ever.
bool runs_away(const ControlTask& task, const Trajectory& loop) {
  if (task.duration_seconds < task.horizon * task.step_seconds) return false;  // Too short to tell.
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
    if (state.weight > 0 && grows && peaks[3] > 2 * explained) return true;
  }
  return false;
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

double LoopScorer::distance(const Trajectory& a, const Trajectory& b) const {
  double largest = 0;
  for (size_t i = 0; i < task_.states.size(); ++i) {
    for (size_t row = 0; row < std::min(a.seconds.size(), b.seconds.size()); ++row) {
      largest = std::max(largest, std::abs(a.values[i][row] - b.values[i][row]) / ranges_[i]);
    }
  }
  return largest;
}

LoopScore LoopScorer::score(const Trajectory& loop) const {
  LoopScore score{.distance = distance(loop, digital_)};
  const size_t states = task_.states.size();
  const size_t rows = loop.seconds.size();
  // The inputs are still at zero in a circuit's first row, and until a clock has passed them on.
  const size_t first_driven = task_.clocked ? rows_a_step - 1 : 1;
  for (size_t k = 0; k < task_.logged_count() && rows > 0; ++k) {
    const Signal& signal = task_.signal(k);
    const bool is_steered = k < states || k >= task_.variable_count();
    double& worst = is_steered ? score.state_violation : score.input_violation;
    double squares = 0;
    for (size_t row = is_steered ? 0 : first_driven; row < rows; ++row) {
      worst =
          std::max(worst, violation(loop.values[k][row], signal.lower, signal.upper, ranges_[k]));
      squares += std::pow(loop.values[k][row] - signal.reference_at(loop.seconds[row]), 2);
    }
    if (!is_steered || signal.weight == 0) continue;
    score.tracking_error =
        std::max(score.tracking_error, std::sqrt(squares / static_cast<double>(rows)) / ranges_[k]);
  }
  for (const auto& [weights, lower, upper] : task_.input_rows) {
    for (size_t row = first_driven; row < rows; ++row) {
      double sum = 0;
      double range = 0;
      for (size_t k = 0; k < weights.size(); ++k) {
        sum += weights[k] * loop.values[states + k][row];
        range += std::abs(weights[k]) * ranges_[states + k];
      }
      score.input_violation = std::max(score.input_violation, violation(sum, lower, upper, range));
    }
  }
  return score;
}

}  // namespace lpcircuit
