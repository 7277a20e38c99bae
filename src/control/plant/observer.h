// A steady-state Kalman filter, for the states and for the disturbances that have no sensor.
#pragma once

#include "control/plant/horizon.h"

namespace lpcircuit {

// With the prediction g and the readings y, a tick plans with z = g + L (y - H g). The next
// prediction is the model one step on from z.
struct Observer {
  // The task must have an observer, and be valid but for this. Throws InputError if the sensors
  // cannot see a signal.
  explicit Observer(const ControlTask& task);

  std::vector<size_t> estimated;  // The signals of g and z.
  std::vector<size_t> sensors;    // Those of y.
  AffineMap sensor_matrix;        // H, with a row for each sensor.
  AffineMap gains;                // L, with a row for each estimate.
  // For each estimate, its next prediction: from the tick's variables with the inputs from before
  // it, and then a constant; and from the new inputs.
  AffineMap motion, input_motion;
};

// What a controller takes the plant's variables to be, from tick to tick.
class Estimator {
 public:
  explicit Estimator(const ControlTask& task);  // Keeps it.

  // From the true ones, through the sensors and any observer.
  std::vector<double> estimate(std::span<const double> variables, long tick);
  void predict(std::span<const double> new_inputs);

  [[nodiscard]] const std::vector<double>& innovations() const { return innovations_; }  // y - H g

 private:
  const ControlTask& task_;
  std::optional<Observer> observer_;
  std::vector<double> prediction_, innovations_, variables_;
};

// A circuit's live inputs: the plan's parameters, and then what only an observer takes.
std::vector<PlanParameter> live_parameters(const ControlTask& task, const Horizon& horizon);

// Whether the observer gives this parameter, and no sensor does.
bool is_unmeasured(const ControlTask& task, const PlanParameter& parameter);

// For an observer that will leave a steady error, why. Else empty.
std::string steady_error_note(const ControlTask& task);

}  // namespace lpcircuit
