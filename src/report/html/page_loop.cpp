// The page of a closed loop.
#include <fmt/format.h>

#include <algorithm>

#include "lpcircuit/report.h"
#include "report/chip_summary.h"
#include "report/html/pictures.h"
#include "report/loop_summary.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

constexpr size_t most_drawn_signals = 12;
constexpr size_t most_drawn_lines = 144;  // Of samples, over all signals.

html::Points points_of(const Trajectory& loop, size_t signal) {
  html::Points points;
  for (size_t row = 0; row < loop.seconds.size(); ++row)
    points.push_back({loop.seconds[row], loop.values[signal][row]});
  return points;
}

std::string signal_figure(const ControlTask& task, const ControlResult& result, size_t k,
                          size_t most_samples) {
  const Signal& signal = task.signal(k);
  const bool state = k < task.states.size();
  const bool output = k >= task.variable_count();
  html::Points reference;
  const bool disturbance = !output && k >= task.signal_count();
  if ((!signal.reference.empty() && !disturbance) || ((state || output) && signal.weight > 0)) {
    for (const double seconds : result.digital.seconds)
      reference.push_back({seconds, signal.reference_at(seconds)});
  }
  const html::Points own = points_of(result.loop, k);
  const html::Points digital = points_of(result.digital, k);
  html::Points estimates;
  for (size_t tick = 0; tick < result.loop.estimates.size() && (state || disturbance); ++tick) {
    estimates.push_back(
        {std::min(static_cast<double>(tick) * task.step_seconds, task.duration_seconds),
         result.loop.estimates[tick][k]});
  }
  html::Axis value{html::shortened(signal.name, 18) + " (the plant's units)"};
  for (const html::Points* points :
       {&own, &digital, &std::as_const(reference), &std::as_const(estimates)}) {
    for (const html::Point& point : *points) value.include(point.y);
  }
  value.widen(result.samples.empty() ? 0.08 : 0.2);
  html::Chart chart({"time (s)", html::Axis::Scale::linear, "s", 0, task.duration_seconds}, value);
  for (size_t sample = 0; sample < std::min(result.samples.size(), most_samples); ++sample)
    chart.line(points_of(result.samples[sample].loop, k), {html::palette[5], "samples", 0.8, 0.6});
  chart.line(reference, {html::palette[2], "reference", 1.2});
  for (const double limit : {signal.lower, signal.upper})
    chart.level(limit, {html::grey, "limit", 1, 1, true});
  const bool other = result.controller != Controller::digital;
  if (other) chart.line(own, {html::palette[0], std::string(to_string(result.controller)), 2.4});
  chart.line(digital, {html::palette[1], "digital", 1.6, 1, other});
  chart.line(estimates, {html::palette[3], "estimate", 1.2});
  const char* kind = state         ? "State "
                     : output      ? "Output "
                     : disturbance ? "Disturbance "
                                   : "Input ";
  const std::string title = kind + signal.name;
  return html::figure(title, chart.html(title + " against time"), "");
}

std::string tick_figure(const ControlTask& task, const ControlResult& result) {
  const std::vector<double>& ticks = result.loop.tick_settling_seconds;
  if (ticks.empty()) return "";
  html::Points points;
  for (const double seconds : ticks)
    points.push_back({static_cast<double>(points.size()) * task.step_seconds, seconds});
  const double delay = result.analog->delay_seconds.value();
  html::Chart chart({"time (s)", html::Axis::Scale::linear, "s", 0, task.duration_seconds},
                    {"settling time (s)", html::Axis::Scale::linear, "s", 0,
                     1.1 * std::max(delay, std::ranges::max(ticks))});
  chart.level(delay, {html::grey, "delay", 1, 1, true});
  chart.line(points, {html::palette[0], "settling", 1.6});
  return html::figure("Settling at each tick", chart.html("Each tick's settling time"), "");
}

std::string samples_html(const ControlResult& result) {
  std::vector<double> distances;
  for (const LoopSample& sample : result.samples) {
    if (sample.outcome <= Outcome::inaccurate) distances.push_back(sample.score.distance);
  }
  if (distances.empty()) return "";
  const html::Chart chart = html::yield_chart(
      distances, "distance from the digital loop (1 = a state's range)", result.accuracy);
  return html::heading("With real parts") +
         html::grid(html::figure("Distances of the samples",
                                 chart.html("A histogram of the samples' distances"), "") +
                    "<div>" + html::table(score_table(result.study.value()), "lrrrr") + "</div>");
}

html::Verdict verdict_of(const ControlTask& task, const ControlResult& result) {
  const bool optimal = result.status == Status::optimal && result.buildable;
  const std::string status = status_words(result.status, result.buildable);
  const std::string name = task.name.empty() ? "The loop" : task.name;
  html::Verdict verdict{optimal, fmt::format("{}: {}", name, status), result.message};
  if (optimal) {
    verdict.text = result.controller == Controller::digital
                       ? "The digital controller runs the plant to the end."
                       : fmt::format("The {} controller stays within {} of the digital loop.",
                                     to_string(result.controller), percent(result.score.distance));
  }
  if (!result.study) return verdict;
  const double yield = statistics(*result.study).yield.share;
  verdict.title =
      fmt::format("{}: a yield of {}, and {} with exact parts", name, percent(yield), status);
  verdict.text = fmt::format(
      "The yield is the share of {} random samples that are optimal at an accuracy of {}.{} With "
      "exact parts: {}",
      result.samples.size(), percent(result.accuracy),
      remedy_sentences(remedy_words(*result.study)), verdict.text);
  verdict.good &= yield >= good_yield;
  return verdict;
}

}  // namespace

std::string to_html(const ControlTask& task, const ControlResult& result) {
  std::vector<Cells> facts = loop_summary(task, result);
  std::erase_if(facts, [](const Cells& row) { return row[0] == "status" || row[0] == "because"; });
  for (const Diagnostic& warning : result.warnings)
    facts.insert(facts.begin(), {"warning", warning.message});
  const size_t inputs =
      std::min(task.inputs.size(),
               std::max(most_drawn_signals / 3,
                        most_drawn_signals - std::min(task.states.size(), most_drawn_signals)));
  const size_t states = std::min(task.states.size(), most_drawn_signals - inputs);
  if (states + inputs < task.signal_count())
    facts.push_back({"note", fmt::format("the first {} states and {} inputs are drawn: see --csv",
                                         states, inputs)});
  std::string figures;
  const auto draw = [&](size_t first, size_t count, size_t most_lines) {
    for (size_t k = first; k < first + count; ++k)
      figures += signal_figure(task, result, k, most_lines / (states + inputs));
  };
  draw(0, states, most_drawn_lines);
  draw(task.states.size(), inputs, most_drawn_lines);
  draw(task.variable_count(), std::min(task.outputs.size(), most_drawn_signals / 2),
       most_drawn_lines);
  if (task.observer)
    draw(task.signal_count(), std::min(task.disturbances.size(), most_drawn_signals / 2), 0);
  figures += tick_figure(task, result);
  const std::string corners =
      result.analog ? html::table(corner_table(result.analog->corners), corner_alignment) : "";
  return html::page(verdict_of(task, result),
                    html::facts(facts) + html::table(signal_table(result), "lrrrr") + corners +
                        html::grid(figures) + samples_html(result));
}

}  // namespace lpcircuit
