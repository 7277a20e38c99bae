// Plant and controller in one netlist.
#pragma once

#include "control/analog/analog_design.h"

namespace lpcircuit {

// Slower op-amps with larger capacitors are the same circuit, on another scale of time.
void stretch_time(Deck& deck, double factor);

class LoopTestbench {
 public:
  // Keeps the task.
  LoopTestbench(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
                const AnalogDesign& analog);

  [[nodiscard]] const Circuit& circuit() const { return deck_.circuit; }
  [[nodiscard]] double slowdown() const { return slowdown_; }
  [[nodiscard]] const std::vector<VariableNode>& nodes() const { return nodes_; }

  // `circuit` may be a variation of the deck's own.
  [[nodiscard]] std::string netlist(const Circuit& circuit) const;
  // It ends early if the circuit oscillates or diverges. Throws SimulatorError.
  [[nodiscard]] Trajectory run(const Circuit& circuit, Engine engine,
                               const Deadline& deadline) const;

 private:
  void slow_down(const AnalogDesign& analog);
  void add_plant(const Horizon& horizon, const LoopScorer& scorer, const Testbench& testbench);
  void connect_feeds(const Horizon& horizon);

  const ControlTask& task_;
  const Horizon& horizon_;
  std::optional<Design> refined_;  // A sampled controller, whose netlist has no plant.
  Deck deck_;
  double slowdown_ = 1;
  std::vector<VariableNode> nodes_;
  std::vector<std::string> titles_, remarks_;
};

}  // namespace lpcircuit
