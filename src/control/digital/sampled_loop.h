// A plant under a controller that has a clock.
#pragma once

#include <functional>
#include <span>

#include "control/plant/plant.h"
#include "engine/run.h"

namespace lpcircuit {

// The times at which every loop is logged.
std::vector<double> log_times(const ControlTask& task);

// Adds a row, with the outputs that follow from the variables.
void log_row(const ControlTask& task, double seconds, std::span<const double> variables,
             Trajectory& loop);

// The true plant on its way through a task's run.
class RunningPlant {
 public:
  explicit RunningPlant(const ControlTask& task);
  RunningPlant(const RunningPlant&) = delete;

  [[nodiscard]] const std::vector<double>& times() const { return times_; }  // Of the rows.
  [[nodiscard]] const Trajectory& logged() const { return loop_; }
  // The states, the inputs and the disturbances.
  [[nodiscard]] const std::vector<double>& variables() const { return variables_; }
  // What they will be at the next tick, which is at that time, if the inputs stay.
  [[nodiscard]] std::vector<double> variables_at_tick(double seconds);

  void set_inputs(std::span<const double> inputs);
  // Logs the rows before that time, up to the run's end. False once the plant has run away.
  bool run_to(double seconds);
  // With the last row, if the run has reached it and `completed` says that the controller has too.
  Trajectory finish(bool completed) &&;

 private:
  void move(std::vector<double>& variables, double until, bool is_tick);

  ControlTask task_;  // With the world's dynamics.
  PlantMotion motion_;
  std::vector<double> times_, variables_, runaway_;
  double seconds_ = 0;
  Trajectory loop_;
};

// The inputs for these variables at that time, or nothing if the controller has failed.
using Law = std::function<std::optional<std::vector<double>>(std::span<const double> variables,
                                                             double seconds)>;

// Asks the law at every `stride`-th row, with what the sensors and any observer make of the plant,
// and holds its answer from `delay_seconds` later on. The
// trajectory ends early if the law fails or the plant runs away.
Trajectory run_sampled(const ControlTask& task, int stride, const Law& law,
                       const Deadline& deadline, double delay_seconds = 0);

bool is_complete(const ControlTask& task, const Trajectory& loop);

}  // namespace lpcircuit
