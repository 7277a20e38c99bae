#include "report/html/axis.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lpcircuit/quantity.h"

namespace lpcircuit::html {

void Axis::include(double value) {
  if (!(std::abs(value) < 1e100) || (scale == Scale::logarithmic && value < 1e-100)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

void Axis::widen(double margin) {
  if (low > high) low = high = 1;
  if (scale == Scale::logarithmic) {
    // At least two decades have a tick.
    const double factor = std::max(std::pow(high / low, margin), std::sqrt(100 * low / high));
    low /= factor;
    high *= factor;
    return;
  }
  const double size = std::max(std::abs(low), std::abs(high));
  const double room = high - low > 1e-9 * size && size > 1e-30 ? margin * (high - low)
                      : size > 1e-30                           ? size / 10
                                                               : 1;
  low -= room;
  high += room;
}

double Axis::share_of(double value) const {
  if (scale == Scale::linear) return (value - low) / (high - low);
  return std::log(std::max(value, low / 2) / low) / std::log(high / low);
}

std::vector<std::pair<double, std::string>> Axis::ticks() const {
  constexpr double most = 7;
  std::vector<std::pair<double, std::string>> ticks;
  if (scale == Scale::logarithmic) {
    const int stride = static_cast<int>(std::ceil(std::log10(high / low) / most));
    for (int power = stride * static_cast<int>(std::ceil(std::log10(low) / stride));
         std::pow(10, power) <= high; power += stride) {
      const double value = std::pow(10, power);
      ticks.emplace_back(value, !unit.empty()              ? format_quantity(value, unit)
                                : std::abs(power - 1) <= 2 ? fmt::format("{:g}", value)
                                                           : fmt::format("1e{}", power));
    }
    return ticks;
  }
  const double least = (high - low) / most;
  const double decade = std::pow(10, std::floor(std::log10(least)));
  const double step = decade * (least > 5 * decade ? 10 : least > 2 * decade ? 5 : 2);
  for (double k = std::ceil(low / step); k * step <= high; ++k) {
    const double value = k * step + 0.0;
    ticks.emplace_back(value, unit.empty() || value == 0 ? fmt::format("{:.10g}", value)
                                                         : format_quantity(value, unit));
  }
  return ticks;
}

}  // namespace lpcircuit::html
