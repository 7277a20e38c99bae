// One circuit through a sequence of instances.

#include <algorithm>
#include <numeric>

#include "report/html/pictures.h"

namespace lpcircuit::html {
namespace {

Axis line_axis(const InstanceSummary& summary) {
  Axis axis{"line of the file"};
  for (const InstanceResult& result : summary.results) axis.include(result.line);
  axis.widen(0.02);
  return axis;
}

// The columns whose optimal values move most.
std::vector<size_t> liveliest_columns(const InstanceSummary& summary, size_t columns, size_t most) {
  std::vector<Axis> spans(columns);
  for (const InstanceResult& result : summary.results) {
    for (size_t j = 0; j < result.reference_x.size(); ++j) spans[j].include(result.reference_x[j]);
  }
  std::vector<size_t> order(columns);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t j) { return spans[j].low - spans[j].high; });
  order.resize(std::min(columns, most));
  return order;
}

}  // namespace

std::string tracking_figure(const Design& design, const InstanceSummary& summary) {
  const std::vector<size_t> columns = liveliest_columns(summary, design.variables.size(), 4);
  Axis value{"value (the problem's units)"};
  std::vector<Points> circuit(columns.size()), digital(columns.size());
  for (const InstanceResult& result : summary.results) {
    for (size_t k = 0; k < columns.size() && !result.x.empty(); ++k) {
      circuit[k].push_back({static_cast<double>(result.line), result.x[columns[k]]});
      digital[k].push_back({static_cast<double>(result.line), result.reference_x[columns[k]]});
      value.include(circuit[k].back().y);
      value.include(digital[k].back().y);
    }
  }
  if (circuit.empty() || circuit[0].empty()) return "";
  value.widen(0.05);
  Chart chart(line_axis(summary), value);
  for (size_t k = 0; k < columns.size(); ++k)
    chart.line(circuit[k], {palette[k], design.variables[columns[k]].name, 2.4});
  for (const Points& points : digital)
    chart.line(points, {palette[6], "digital reference", 0.9, 1, true});
  return figure(
      "Tracking", chart.html("The circuit's answers against the lines"),
      "The columns that move most, as read from the circuit once it has settled on each instance.");
}

std::string settling_figure(const InstanceSummary& summary) {
  constexpr size_t most_dots = 1024;
  Axis time{"settling time (s)", Axis::Scale::logarithmic, "s"};
  for (const InstanceResult& result : summary.results)
    time.include(result.settling_seconds.value_or(0));
  if (time.low > time.high) return "";
  time.widen(0.05);
  Chart chart(line_axis(summary), time);
  for (size_t k = 0; k < summary.results.size();
       k += 1 + (summary.results.size() - 1) / most_dots) {
    const InstanceResult& result = summary.results[k];
    const bool optimal = result.status == Status::optimal;
    if (result.settling_seconds > 0)
      chart.dot({static_cast<double>(result.line), *result.settling_seconds},
                {palette[optimal ? 0 : 1], optimal ? "optimal" : "missed", 1, 0.6});
  }
  if (summary.median_settling_seconds > 0)
    chart.level(*summary.median_settling_seconds, {grey, "median", 1, 1, true});
  return figure("Settling times", chart.html("Settling times against the lines"),
                "From each change of the inputs, in simulated time. An instance whose answer is "
                "within 1% of the last has no dot.");
}

}  // namespace lpcircuit::html
