#include "control/digital/loop_figures.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "control/digital/sampled_loop.h"

namespace lpcircuit {
namespace {

// A row by which the first plan has reached the plant. With a clock, each later plan has a step on.
size_t first_driven_row(const ControlTask& task) {
  if (!task.clocked) return 1;
  return task.delay_seconds.value_or(0) > 0 ? rows_a_step : rows_a_step - 1;
}

LimitedCourse moves_of(const ControlTask& task, const LoopScorer& scorer, const Trajectory& loop,
                       size_t k) {
  const Signal& input = task.signal(k);
  LimitedCourse moves{LimitedCourse::Kind::move, "the move of " + input.name, input.move_lower,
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
  LimitedCourse sum{LimitedCourse::Kind::input, "", limit.lower, limit.upper, 0};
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

}  // namespace

double LimitedCourse::violation(double value) const {
  const double limit = std::clamp(value, lower, upper);
  return value == limit ? 0 : std::abs(value - limit) / (limit == 0 ? range : std::abs(limit));
}

double LimitedCourse::worst() const {
  const auto [low, high] = std::ranges::minmax(values);
  return violation(low) > violation(high) ? low : high;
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
    courses.push_back({drives ? LimitedCourse::Kind::input : LimitedCourse::Kind::state,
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
    const bool is_steered = k < task.states.size() || k >= task.variable_count();
    if (is_disturbance(task, k) || (signal.reference.empty() && !(is_steered && signal.weight > 0)))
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

}  // namespace lpcircuit
