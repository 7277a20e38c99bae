// The range of a chart's axis, and its ticks.
#pragma once

#include <string>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit::html {

struct Axis {
  enum class Scale { linear, logarithmic };
  std::string label;  // With the unit.
  Scale scale = Scale::linear;
  std::string unit = {};  // If not empty, each tick has it, with an SI prefix.
  double low = infinity, high = -infinity;

  // Ignores a value that the axis cannot show.
  void include(double value);
  // Leaves this share free at both ends, and makes sure that the range is not empty.
  void widen(double margin);

  // From 0 at the low end to 1 at the high one.
  [[nodiscard]] double share_of(double value) const;
  [[nodiscard]] std::vector<std::pair<double, std::string>> ticks() const;
};

}  // namespace lpcircuit::html
