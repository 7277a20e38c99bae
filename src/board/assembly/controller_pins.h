// The pins between a controller's board and its plant.
#pragma once

#include "board/assembly/assembly.h"
#include "board/verdict/loop_ranges.h"
#include "control/analog/loop_testbench.h"

namespace lpcircuit::board {

// Gives each of the plant's inputs a stage that has 1, 2 or 5 times a power of ten volts a unit.
void add_plain_outputs(const ControlTask& task, AnalogDesign& analog);

// Gives a signal that the plan does not depend on a pin all the same, with a resistor to ground.
void add_idle_pins(const ControlTask& task, const Horizon& horizon, Circuit& circuit);

class ControllerPins {
 public:
  // With a range for each of the horizon's parameters.
  ControllerPins(const ControlTask& task, const Horizon& horizon, const LoopTestbench& testbench,
                 const std::vector<PinRange>& ranges, bool wants_timers);

  [[nodiscard]] const Fittings& fittings() const { return fittings_; }

  // Gives the board its inputs and its variables, and the voltages that a bench starts with.
  void describe(const Assembly& assembly, Board& board) const;

 private:
  struct Signal {
    Node node;
    VariableNode variable;  // Without its node's name.
    double start_volts = 0;
    PinRange range = {};
  };
  Fittings fittings_;
  std::vector<Signal> inputs_, outputs_;
};

}  // namespace lpcircuit::board
