#include "control/digital/loop_score.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/ensure.h"
#include "base/ranges.h"
#include "control/controllers.h"
#include "control/digital/sampled_loop.h"
#include "control/plant/plant.h"
#include "lpcircuit/quantity.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

// Something that has a limit, over the part of a run in which the limit applies.
struct LimitedCourse {
  double LoopScore::*figure;  // An output counts as a state, and a sum as an input.
  std::string name;
  double lower, upper, range;
  std::vector<double> values = {};  // Never empty.

  // As in LoopScore.
  [[nodiscard]] double violation(double value) const {
    const double limit = std::clamp(value, lower, upper);
    return value == limit ? 0 : std::abs(value - limit) / (limit == 0 ? range : std::abs(limit));
  }

  // The value that has the most of it.
  [[nodiscard]] double worst() const {
    const auto [low, high] = std::ranges::minmax(values);
    return violation(low) > violation(high) ? low : high;
  }
};

// A row by which the first plan has reached the plant. With a clock, each later plan has a step on.
size_t first_driven_row(const ControlTask& task) {
  if (!task.clocked) return 1;
  return task.delay_seconds.value_or(0) > 0 ? rows_a_step : rows_a_step - 1;
}

LimitedCourse moves_of(const ControlTask& task, const LoopScorer& scorer, const Trajectory& loop,
                       size_t k) {
  const Signal& input = task.signal(k);
  LimitedCourse moves{&LoopScore::move_violation, "the move of " + input.name, input.move_lower,
                      input.move_upper, scorer.range(k)};
  // The last row may come before its place.
  const double last_place = task.duration_seconds / task.step_seconds * rows_a_step + 0.01;
  double before = initial_variables(task)[k];
  for (size_t row = first_driven_row(task);
       row < loop.seconds.size() && static_cast<double>(row) < last_place; row += rows_a_step) {
    moves.values.push_back(loop.values[k][row] - before);
    before = loop.values[k][row];
  }
  return moves;
}

LimitedCourse sum_of(const ControlTask& task, const LoopScorer& scorer, const Trajectory& loop,
                     const InputRow& limit) {
  LimitedCourse sum{&LoopScore::input_violation, "", limit.lower, limit.upper, 0};
  const size_t first = std::min(first_driven_row(task), loop.seconds.size());
  sum.values.resize(loop.seconds.size() - first);
  for (size_t j = 0; j < limit.weights.size(); ++j) {
    const double weight = limit.weights[j];
    if (weight == 0) continue;
    const size_t k = task.states.size() + j;
    sum.name += weight < 0 ? (sum.name.empty() ? "-" : " - ") : (sum.name.empty() ? "" : " + ");
    if (std::abs(weight) != 1) sum.name += fmt::format("{:g}*", std::abs(weight));
    sum.name += task.signal(k).name;
    sum.range += std::abs(weight) * scorer.range(k);
    for (size_t row = first; row < loop.seconds.size(); ++row)
      sum.values[row - first] += weight * loop.values[k][row];
  }
  return sum;
}

// The lesser of the largest rise and the largest fall, which is zero for values that go one way.
double reversal_of(std::span<const double> values) {
  double lowest = infinity, highest = -infinity, rise = 0, fall = 0;
  for (const double value : values) {
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
    rise = std::max(rise, value - lowest);
    fall = std::max(fall, highest - value);
  }
  return std::min(rise, fall);
}

// Past the set-point, from the side on which the signal was when that last moved.
double overshoot_of(const ControlTask& task, const Trajectory& loop, size_t k) {
  const Signal& signal = task.signal(k);
  const double lead = task.preview ? task.horizon * task.step_seconds : 0;
  double overshoot = 0, side = 0, before = infinity;
  for (size_t row = 0; row < loop.seconds.size(); ++row) {
    const double goal = signal.reference_at(loop.seconds[row]);
    const double error = loop.values[k][row] - goal;
    if (goal != before) side = error < 0 ? 1 : error > 0 ? -1 : 0;
    before = goal;
    // A controller that sees the next set-point may leave for it early.
    if (signal.reference_at(loop.seconds[row] + lead) == goal)
      overshoot = std::max(overshoot, side * error);
  }
  return overshoot;
}

// Toward its one limit. Between two, it is the larger extreme, unless the other is clearly past.
double peak_of(const LimitedCourse& course) {
  constexpr double clearly_past = 1e-3;
  const auto [low, high] = std::ranges::minmax(course.values);
  if (std::isinf(course.lower)) return high;
  if (std::isinf(course.upper)) return low;
  if (course.violation(course.worst()) > clearly_past) return course.worst();
  return std::abs(low) > std::abs(high) ? low : high;
}

std::vector<LimitedCourse> limited_courses(const ControlTask& task, const LoopScorer& scorer,
                                           const Trajectory& loop) {
  std::vector<LimitedCourse> courses;
  for (size_t k = 0; k < task.logged_count(); ++k) {
    const Signal& signal = task.signal(k);
    const bool drives = is_input(task, k);
    const std::span values =
        std::span(loop.values[k])
            .subspan(std::min(drives ? first_driven_row(task) : 0, loop.seconds.size()));
    courses.push_back({drives ? &LoopScore::input_violation : &LoopScore::state_violation,
                       signal.name,
                       signal.lower,
                       signal.upper,
                       scorer.range(k),
                       {values.begin(), values.end()}});
    if (drives && task.clocked) courses.push_back(moves_of(task, scorer, loop, k));
  }
  for (const InputRow& limit : task.input_rows)
    courses.push_back(sum_of(task, scorer, loop, limit));
  std::erase_if(courses, [](const LimitedCourse& course) {
    return course.values.empty() || (std::isinf(course.lower) && std::isinf(course.upper));
  });
  return courses;
}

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
      raise_to(peaks.at(4 * row / loop.seconds.size()), std::abs(loop.values[i][row] - reference));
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

double lasting_swing(std::span<const double> values, std::span<const double> yardstick) {
  constexpr size_t spans = 3;
  const size_t rows = std::min(values.size(), yardstick.size());
  double swing = 0;
  // A slow swing needs long spans, and one that lasts for a part of the run needs short ones.
  for (size_t span = std::clamp<size_t>(rows / (spans + 1), rows_a_step, size_t{4} * rows_a_step);
       spans * span < rows; span *= 2) {
    for (size_t end = rows; end > spans * span; end -= span) {
      const size_t start = end - spans * span - 1;
      double least = infinity;
      for (size_t k = 0; k < spans; ++k)
        least = std::min(least, reversal_of(values.subspan(start + k * span, span + 1)));
      swing = std::max(swing, least - reversal_of(yardstick.subspan(start, end - start)));
    }
  }
  return swing;
}

std::vector<SignalFigures> signal_figures(const ControlTask& task, const LoopScorer& scorer,
                                          const Trajectory& loop) {
  std::vector<SignalFigures> figures;
  for (size_t k = 0; k < task.logged_count() && is_complete(task, loop); ++k) {
    const Signal& signal = task.signal(k);
    if (is_disturbance(task, k) ||
        (signal.reference.empty() && !(is_steered(task, k) && signal.weight > 0)))
      continue;
    figures.push_back({signal.name,
                       loop.values[k].back() - signal.reference_at(loop.seconds.back()),
                       overshoot_of(task, loop, k)});
  }
  for (const LimitedCourse& course : limited_courses(task, scorer, loop)) {
    auto own = std::ranges::find(figures, course.name, &SignalFigures::name);
    if (own == figures.end()) own = figures.insert(own, {course.name});
    const double peak = own->peak.emplace(peak_of(course));
    own->limit = peak - course.lower < course.upper - peak ? course.lower : course.upper;
  }
  return figures;
}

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
    raise_to(score.tracking_error, std::sqrt(squares / static_cast<double>(rows)) / ranges_[k]);
  }
  for (const LimitedCourse& course : limited_courses(task_, *this, loop))
    raise_to(score.*course.figure, course.violation(course.worst()));
  return score;
}

std::string LoopScorer::passed_hard_limit(const Trajectory& loop, double accuracy) const {
  std::string words;
  double most = accuracy;
  for (const LimitedCourse& course : limited_courses(task_, *this, loop)) {
    const double value = course.worst();
    if (course.figure == &LoopScore::state_violation || course.violation(value) <= most) continue;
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
