// The feedback u = Cx that takes over near the origin.
#pragma once

#include <span>

#include "control/array/array_setup.h"

namespace lpcircuit {

class LinearLaw {
 public:
  // The task's gain, or else the LQR's for inputs held over `period_seconds`. Keeps the task.
  // Throws InputError if the task's gain does not hold the origin.
  LinearLaw(const ControlTask& task, const ArraySetup& setup, double period_seconds);

  // Whether the states are within that many times the region.
  [[nodiscard]] bool is_near(std::span<const double> states, double times) const;
  // Drawn toward zero as far as the limits need.
  [[nodiscard]] std::vector<double> inputs(std::span<const double> states) const;

 private:
  const ControlTask& task_;
  std::vector<std::vector<double>> gain_;
  std::vector<double> region_;  // Empty if no gain was found.
};

}  // namespace lpcircuit
