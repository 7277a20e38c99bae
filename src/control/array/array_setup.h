// A control task in the processor array's terms.
#pragma once

#include "array/planner.h"

namespace lpcircuit {

struct ArraySetup {
  array::Elements elements;
  array::Goal goal;
  std::vector<double> scales;   // Powers of two.
  std::vector<double> offsets;  // A signal is its offset, plus its word times its scale.
  double cost_scale;

  [[nodiscard]] std::vector<double> scaled(std::span<const double> states) const;
};

// Keeps the task. Throws InputError for a task that the array cannot take.
ArraySetup set_up_array(const ControlTask& task);

// Throws InputError for a word length out of range, or dynamics that are no polynomials.
array::FixedPoint fixed_point_for(const ControlTask& task, int bits);

}  // namespace lpcircuit
