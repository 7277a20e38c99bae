// TR-BDF2 (Bank and others, 1985), with the error estimate of Hosea and Shampine (1996). It is
// L-stable, needs no history past a switching event, and both stages share one matrix. Steps are
// powers of two, so that the matrix seldom changes.
#pragma once

#include <functional>
#include <vector>

#include "engine/native/transient.h"

namespace lpcircuit {

class Stepper {
 public:
  // Keeps the first two. `set_time` moves the sources, if any depend on the time.
  Stepper(NodalSystem& system, const Transient& transient, const StepControl& control,
          std::function<void(double seconds)> set_time = {});

  [[nodiscard]] double seconds() const { return seconds_; }
  [[nodiscard]] const std::vector<double>& volts() const { return volts_; }

  // Before the first step: the nodes that no source holds start from these voltages.
  void start_from(std::span<const double> volts);

  // Tries one step that ends at `until` or before, and adapts the next one, up to about `longest`.
  // Returns whether it was kept. Throws SimulatorError.
  bool try_step(double until, double longest);

 private:
  // Returns the error as a share of what is allowed, or infinity if Newton's method failed.
  double attempt(double step);
  [[nodiscard]] double error(double step) const;

  NodalSystem& system_;
  const Transient& transient_;
  std::function<void(double)> set_time_;
  double tolerance_;
  // A node without capacitance jumps when a switch moves, and no step resolves that.
  double shortest_;
  double seconds_ = 0, step_;
  std::vector<double> volts_, slope_, next_, history_, middle_slope_, end_slope_;
};

}  // namespace lpcircuit
