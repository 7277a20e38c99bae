#pragma once

#include <algorithm>
#include <cmath>

#include "lpcircuit/simulate.h"

namespace lpcircuit::test {

// A settling time jumps by half a period when a peak of the ringing crosses the 1% band. This is
// the highest that the later run reaches after the earlier one has settled, as a share of |x|.
inline double disputed_peak(const Design& design, const Result& a, const Result& b) {
  const Result& later = a.settling_seconds > b.settling_seconds ? a : b;
  const double from = std::min(a.settling_seconds, b.settling_seconds).value_or(0);
  const auto& [nodes, seconds, volts] = later.waveforms;
  double norm = 0;
  for (const double value : later.x) norm += value * value;
  double peak = 0;
  for (size_t k = 0; k < seconds.size(); ++k) {
    if (seconds[k] < from) continue;
    double square = 0;
    size_t next = k * nodes.size();
    for (size_t j = 0; j < later.x.size(); ++j) {
      const VariableNode& variable = design.variables[j];
      if (!variable.node.empty())
        square += std::pow(variable.scale * volts[next++] - later.x[j], 2);
    }
    peak = std::max(peak, square);
  }
  return std::sqrt(peak / norm);
}

}  // namespace lpcircuit::test
