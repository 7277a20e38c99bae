#include "circuit/series.h"

#include <cmath>
#include <utility>

#include "base/ensure.h"
#include "circuit/loads.h"

namespace lpcircuit {
namespace {

// The value number `step` of the series, counted from 1 ohm.
double value_at(int step, Series series) {
  constexpr std::array e24 = {100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300,
                              330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910};
  const int count = static_cast<int>(series);
  const int place = (step % count + count) % count;
  double digits = series == Series::e24
                      ? e24.at(place)
                      : std::round(100 * std::pow(10.0, place / static_cast<double>(count)));
  if (digits == 919) digits = 920;  // The one exception to E192's rule.
  const int exponent = (step - place) / count - 2;
  return exponent < 0 ? digits / std::pow(10.0, -exponent) : digits * std::pow(10.0, exponent);
}

int step_near(double ohms, Series series) {
  return static_cast<int>(std::lround(std::log10(ohms) * static_cast<int>(series)));
}

// The second is zero if one resistor does as well.
std::pair<double, double> best_pair(double ohms, Series series, double lowest_ohms) {
  std::pair<double, double> best = {nearest_in_series(ohms, series), 0};
  constexpr double close_enough = 2e-5;  // Far below any resistor's own tolerance.
  if (std::abs(best.first - ohms) < close_enough * ohms) return best;
  const int top = step_near(ohms, series) + 1;
  for (int step = top; value_at(step, series) >= ohms / 2; --step) {
    const double first = value_at(step, series);
    if (first >= ohms) continue;
    const double second = nearest_in_series(ohms - first, series);
    const double gained =
        std::abs(best.first + best.second - ohms) - std::abs(first + second - ohms);
    if (second >= lowest_ohms && gained > 1e-9 * ohms) best = {first, second};
  }
  return best;
}

}  // namespace

std::string_view to_string(Series series) {
  return series == Series::e24    ? "E24"
         : series == Series::e96  ? "E96"
         : series == Series::e192 ? "E192"
                                  : "exact";
}

double nearest_in_series(double ohms, Series series) {
  ensure(series != Series::exact, "a series of standard values");
  const int near = step_near(ohms, series);
  return std::ranges::min(
      {value_at(near, series), value_at(near - 1, series), value_at(near + 1, series)}, {},
      [&](double value) { return std::abs(value - ohms); });
}

std::vector<double> series_values(Series series, double lowest, double highest) {
  std::vector<double> values;
  for (int step = step_near(lowest, series) - 1; value_at(step, series) <= highest; ++step) {
    if (value_at(step, series) >= lowest) values.push_back(value_at(step, series));
  }
  return values;
}

void place_pair(Circuit& circuit, size_t index, Resistor first, double second_ohms) {
  if (second_ohms > 0) {
    const Part part = circuit.parts[index];
    const Node joint = circuit.add_node(part.block, "_" + part.role.text() + "_joint");
    circuit.place(part.block, part.role.second_of_its_pair(),
                  Resistor{joint, std::exchange(first.b, joint), second_ohms});
  }
  circuit.parts[index].device = first;
}

void round_resistors(Circuit& circuit, Series series, bool pairs, double lowest_ohms) {
  if (series == Series::exact) return;
  const std::vector<NodeKind> kinds = kinds_of_nodes(circuit);
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    const auto [a, b, ohms] = resistor;
    auto [first, second] = pairs && circuit.parts[k].role.sets_the_answer()
                               ? best_pair(ohms, series, lowest_ohms)
                               : std::pair(nearest_in_series(ohms, series), 0.0);
    // The joint's stray capacitance would load a summing node through the smaller one.
    if (second > 0 && kinds[b] == NodeKind::virtual_ground) std::swap(first, second);
    place_pair(circuit, k, {a, b, first}, second);
  }
}

}  // namespace lpcircuit
