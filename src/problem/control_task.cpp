#include "lpcircuit/control_task.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {

double Signal::reference_at(double seconds) const {
  if (reference.empty()) return 0;
  const auto after =
      std::ranges::upper_bound(reference, seconds, {}, &std::pair<double, double>::first);
  if (after == reference.begin()) return after->second;
  const auto& [start, value] = *(after - 1);
  if (after == reference.end()) return value;
  return std::lerp(value, after->second, (seconds - start) / (after->first - start));
}

}  // namespace lpcircuit
