#include "engine/loop_watch.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {

bool LoopWatch::record(double seconds, std::span<const double> volts) {
  if (!std::ranges::all_of(volts, [](double value) { return std::abs(value) < 1e12; }))
    return false;
  if (trace.times.empty() || seconds > trace.times.back()) {
    trace.times.push_back(seconds);
    trace.volts.insert(trace.volts.end(), volts.begin(), volts.end());
  }
  // A change of the active set takes some hundreds of steps, and power-on some thousands.
  constexpr long batch_steps = 10'000;
  if (++steps_ % batch_steps != 0) return true;
  const double covered = seconds - batch_start_;
  batch_start_ = seconds;
  return covered > 10 * longest_step_;
}

}  // namespace lpcircuit
