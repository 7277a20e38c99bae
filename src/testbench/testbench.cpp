#include "testbench/testbench.h"

#include <cmath>

#include "parts/part_parameters.h"

namespace lpcircuit {

double earliest_share(Level level) { return level == Level::ideal ? 1e-7 : 1e-3; }

std::vector<double> read_meters(const std::vector<Meter>& meters, std::span<const double> volts) {
  return mapped(meters, [&](const Meter& meter) {
    double value = meter.offset;
    for (const auto& [node, weight] : meter.taps) value += weight * volts[node];
    return value;
  });
}

// The first probes are the nodes of the columns that are not fixed, in order.
std::vector<double> x_at(const Testbench& testbench, const Trace& trace, size_t sample) {
  size_t next = sample * testbench.deck.transient.probes.size();
  return mapped(testbench.x, [&](const Meter& meter) {
    return meter.offset + (meter.taps.empty() ? 0 : meter.taps[0].weight * trace.volts[next++]);
  });
}

double settling_seconds(const Testbench& testbench, const Trace& trace) {
  const size_t last = trace.times.size() - 1;
  const std::vector<double> final_x = x_at(testbench, trace, last);
  const auto distance = [&](const std::vector<double>& x) {
    double square = 0;
    for (size_t j = 0; j < x.size(); ++j) square += (x[j] - final_x[j]) * (x[j] - final_x[j]);
    return std::sqrt(square);
  };
  // An optimizer at the origin has no size of its own, so the variables' ranges stand in.
  const double range = largest_of(testbench.x, [](const Meter& meter) {
    return meter.taps.empty() ? 0 : meter.taps[0].weight;
  });
  const double band = 0.01 * std::max(distance(std::vector<double>(final_x.size())),
                                      1e-2 * range * testbench.deck.transient.signal_volts);
  double inside = 0;
  for (size_t k = last; k-- > 0;) {
    const double outside = distance(x_at(testbench, trace, k));
    if (outside > band) {
      // Distances fall exponentially, so their logarithms are what to interpolate.
      const double share =
          std::log(outside / band) / std::log(outside / std::max(inside, band / 8));
      return std::lerp(trace.times[k], trace.times[k + 1], share);
    }
    inside = outside;
  }
  return 0;
}

Network network_of(const Deck& deck, const Circuit& circuit) {
  return build_network(circuit, at_level(deck.parts, deck.level));
}

double horizon_seconds(const Deck& deck) {
  return deck.transient.earliest_stop_seconds / earliest_share(deck.level);
}

bool is_cut_short(const Deck& deck) {
  return deck.transient.time_limit_seconds < 0.99 * horizon_seconds(deck);
}

double linear_horizon_seconds(const Deck& deck) {
  const double horizon = horizon_seconds(deck);
  return deck.level == Level::ideal ? std::min(horizon, 1e7 / bandwidth(deck.parts)) : horizon;
}

EquilibriumSearch search_from_power_on(const Deck& deck) {
  return {16 / bandwidth(deck.parts), horizon_seconds(deck), 1e-7 * deck.transient.signal_volts};
}

EquilibriumSearch search_from_nearby(const Deck& deck) {
  EquilibriumSearch search = search_from_power_on(deck);
  search.first_step_seconds *= 1024;
  search.from_rest = true;
  return search;
}

}  // namespace lpcircuit
