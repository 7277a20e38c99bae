// Steps a circuit whose switches follow a clock, from one phase to the next.
#pragma once

#include "engine/native/stepper.h"

namespace lpcircuit {

// `circuit` may be a variation of the deck's own. The plant is left at zero, and the `driven` nodes
// and the clocks take injected currents in place of their sources.
Network clocked_network(const Deck& deck, const Circuit& circuit, std::vector<Node> driven);

class ClockedStepper {
 public:
  // Is told of each step, with the voltages before and after it. False ends the run.
  using Observer = std::function<bool(double seconds, std::span<const double> before,
                                      std::span<const double> after)>;

  // The caller drives the `pins`. A rest must include the `outputs`. Keeps the system, which is
  // that of a clocked_network(), and the deadline.
  ClockedStepper(const Deck& deck, NodalSystem& system, std::vector<Node> pins,
                 std::span<const Node> outputs, const Deadline& deadline, Observer observe);

  [[nodiscard]] double seconds() const { return seconds_; }
  std::vector<double>& volts() { return volts_; }

  void skip_to(double seconds) { seconds_ = seconds; }
  void set_pins(std::span<const double> volts);

  // With the switches of that clock closed. `set_time` gets the time since the phase began.
  bool track(Node clock, double until, std::function<void(double)> set_time = {});
  // With all switches open: a transient until the circuit rests, and long steps from there on.
  // False if it finds no stable rest.
  bool hold_until(double until);

 private:
  Stepper start_phase(Node high, double first_step, std::function<void(double)> set_time = {});
  bool accept(double seconds, const std::vector<double>& volts);
  bool run_to_rest(double until);
  bool bridge(double until, double step);

  std::vector<PlantModel::Clock> clocks_;
  std::vector<Node> pins_;
  const Deadline& deadline_;
  Observer observe_;
  double bandwidth_;
  Transient transient_;
  NodalSystem& system_;
  std::vector<double> volts_;
  double seconds_ = 0;
};

}  // namespace lpcircuit
