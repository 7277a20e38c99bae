// Voltages and errors against time, as in Figure 12 of Vichik and Borrelli (2014).
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/ensure.h"
#include "report/html/pictures.h"

namespace lpcircuit::html {
namespace {

// From well before the settling time to well after it.
Axis time_axis(const Result& result) {
  const std::vector<double>& seconds = result.waveforms.seconds;
  ensure(seconds.size() >= 2, "a waveform past power-on");
  const double settling = result.settling_seconds.value_or(0);
  Axis axis{"time since the inputs were applied (s)", Axis::Scale::logarithmic, "s"};
  axis.include(settling > 0 ? std::min(seconds.back(), 1e3 * settling) : seconds.back());
  axis.include(std::max(seconds[1], axis.high / 1e8));
  axis.widen(0);
  return axis;
}

void mark_settling(const Result& result, Chart& chart) {
  if (result.settling_seconds && !result.refinement)
    chart.moment(*result.settling_seconds, {grey, "settled to 1%", 1, 1, true});
}

}  // namespace

std::string voltage_figure(const Design& design, const Result& result) {
  constexpr size_t most_drawn = 40;
  const auto& [nodes, seconds, volts] = result.waveforms;
  std::vector<std::string> names;
  for (const VariableNode& variable : design.variables) {
    if (!variable.node.empty()) names.push_back(variable.name);
  }
  if (names.empty() || seconds.size() < 2) return "";
  std::vector<size_t> order(names.size());
  std::iota(order.begin(), order.end(), 0);
  const double* last = &volts[volts.size() - nodes.size()];
  if (order.size() > most_drawn)
    std::ranges::stable_sort(order, {},
                             [&](size_t p) { return std::isnan(last[p]) ? 0 : last[p]; });

  const size_t drawn = std::min(order.size(), most_drawn);
  const auto probe = [&](size_t k) {
    return order[drawn == order.size() ? k : k * (order.size() - 1) / (drawn - 1)];
  };
  Axis voltage{"node voltage (V)"};
  std::vector<Points> lines(drawn);
  for (size_t row = 1; row < result.waveforms.seconds.size(); ++row) {
    for (size_t k = 0; k < drawn; ++k) {
      lines[k].push_back({seconds[row], volts[row * nodes.size() + probe(k)]});
      voltage.include(lines[k].back().y);
    }
  }
  voltage.widen(0.05);
  Chart chart(time_axis(result), voltage);
  const bool few = drawn <= palette.size();
  for (size_t k = 0; k < drawn; ++k)
    chart.line(lines[k], {palette[k % (few ? palette.size() : 6)], few ? names[probe(k)] : "",
                          few ? 1.8 : 1});
  mark_settling(result, chart);
  return figure(
      "Voltages", chart.html("Node voltages against time"),
      drawn == names.size()
          ? "One line for each column's node."
          : fmt::format(
                "{} of the {} columns' nodes, spread from the lowest final voltage to the highest.",
                drawn, names.size()));
}

std::string error_figure(const std::vector<Moment>& history, const Result& result) {
  constexpr double least_shown = 1e-10;
  if (history.size() < 2) return "";
  Axis error{"relative error (1 = 100%)", Axis::Scale::logarithmic};
  std::array<Points, 3> lines;
  for (const auto& [seconds, x, errors] : history) {
    const std::array values = {errors.relative_objective, errors.relative_solution.value_or(NAN),
                               errors.relative_violation};
    for (size_t k = 0; k < values.size() && seconds > 0; ++k) {
      if (std::isnan(values[k])) continue;
      lines[k].push_back({seconds, values[k]});
      if (values[k] > 0) error.include(std::max(values[k], least_shown));
    }
  }
  error.include(result.accuracy);
  error.widen(0.05);
  Chart chart(time_axis(result), error);
  const std::array labels = {"objective", "solution", "violation"};
  for (size_t k = 0; k < lines.size(); ++k) chart.line(lines[k], {palette[k], labels[k]});
  chart.level(result.accuracy, {palette[6], "accuracy", 1, 1, true});
  mark_settling(result, chart);
  return figure(
      "Errors", chart.html("Errors against time"),
      "Against the digital reference. A line that leaves the bottom is at zero, or nearly.");
}

std::string rounds_figure(const Result& result) {
  if (!result.refinement || result.refinement->history.empty()) return "";
  Axis round{"round"};
  Axis error{"relative error (1 = 100%)", Axis::Scale::logarithmic};
  Points errors, residuals;
  for (const RefinementRound& each : result.refinement->history) {
    const auto number = static_cast<double>(errors.size() + 1);
    errors.push_back({number, std::max(each.error, 1e-16)});
    residuals.push_back({number, std::max(each.residual, 1e-16)});
    round.include(number);
    error.include(errors.back().y);
    error.include(residuals.back().y);
  }
  error.include(result.accuracy);
  round.widen(0.05);
  error.widen(0.05);
  Chart chart(round, error);
  chart.line(residuals, {palette[1], "the digital residual"});
  chart.line(errors, {palette[0], "against the reference"});
  for (size_t k = 0; k < std::min<size_t>(errors.size(), 200); ++k)
    chart.dot(errors[k], {palette[0]});
  chart.level(result.accuracy, {palette[6], "accuracy", 1, 1, true});
  return figure("Refinement", chart.html("Errors against the rounds"),
                "After each round. The pictures against time show the first round alone.");
}

}  // namespace lpcircuit::html
