#include "engine/stillness.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {

bool Stillness::is_still(double seconds, std::span<const double> volts, double earliest_seconds) {
  const std::vector<Node>& probes = transient_.probes;
  bool moved = false;
  for (int k = 0; k < std::ssize(probes) && !moved; ++k) {
    moved = std::abs(volts[probes[k]] - anchor_[k]) >
            (k < transient_.signal_count ? signal_volts_ : amplifier_volts_);
  }
  if (moved) {
    std::ranges::transform(probes, anchor_.begin(), [&](Node node) { return volts[node]; });
    anchor_seconds_ = seconds;
  }
  return seconds >= std::max(2 * anchor_seconds_, earliest_seconds);
}

}  // namespace lpcircuit
