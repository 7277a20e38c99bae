// Plant and controller in one netlist.
#pragma once

#include "control/analog/analog_design.h"
#include "control/analog/clocked_loop.h"

namespace lpcircuit {

// Slower op-amps with larger capacitors are the same circuit, on another scale of time.
void stretch_time(Deck& deck, double factor);

class LoopTestbench {
 public:
  // Keeps the task and the scorer. The task may have another start and other references than the
  // one that the circuit was designed for.
  LoopTestbench(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog);

  [[nodiscard]] const Circuit& circuit() const { return deck_.circuit; }
  // Of the track-and-hold stages, if it has any.
  [[nodiscard]] std::optional<double> delay_seconds() const {
    return clocked_ ? std::optional(clocked_->timing.delay_seconds) : std::nullopt;
  }
  [[nodiscard]] double slowdown() const { return slowdown_; }
  [[nodiscard]] const std::vector<VariableNode>& nodes() const { return nodes_; }

  [[nodiscard]] const Deck& deck() const { return deck_; }
  // Without the plant, and with its live inputs as they are at the start.
  [[nodiscard]] Deck controller() const;
  [[nodiscard]] const std::optional<ClockedWiring>& wiring() const { return clocked_; }
  [[nodiscard]] const std::vector<Meter>& outputs() const { return outputs_; }  // To the plant.

  // `circuit` may be a variation of the deck's own.
  [[nodiscard]] std::string netlist(const Circuit& circuit, bool for_export = false) const;
  // It ends early if the circuit oscillates or diverges. Throws SimulatorError.
  [[nodiscard]] Trajectory run(const Circuit& circuit, const LoopRun& how) const;
  // Of a run that has logged the plant's nodes.
  [[nodiscard]] Trajectory trajectory_of(const Trace& trace) const;

 private:
  void slow_down(const AnalogDesign& analog);
  [[nodiscard]] double scale_of(size_t signal) const;
  Node add_course(size_t signal, double lead_seconds, const std::string& node, std::string title);
  Node add_clock(const std::string& node, double rise_seconds, double width_seconds,
                 std::string title);
  void add_holds(const AnalogDesign& analog, std::vector<Meter>& inputs);
  [[nodiscard]] std::optional<double> start_volts(size_t input, const Tap& tap) const;
  void add_output_holds(Node clock, std::string_view suffix, std::vector<Meter>& inputs);
  std::vector<Source> take_sources(const ObserverRanges& ranges);
  void add_input_hold(Source source, const std::vector<Meter>& inputs);
  void add_plant(const std::vector<Meter>& inputs);
  void latch_states();
  Node add_noise(size_t signal);
  void connect_parameters();
  void read_probes(const Trace& trace, Trajectory& loop) const;

  const ControlTask& task_;
  const LoopScorer& scorer_;
  std::shared_ptr<const Horizon> horizon_;
  std::vector<PlanParameter> parameters_;  // Of the circuit's live inputs.
  std::optional<ClockedWiring> clocked_;
  std::optional<Design> refined_;  // A sampled controller, whose netlist has no plant.
  Deck deck_;
  size_t controller_nodes_ = 0;  // The plant's come after them.
  std::vector<Meter> outputs_;
  double slowdown_ = 1;
  std::vector<VariableNode> nodes_;
  std::vector<std::string> titles_, remarks_;
};

}  // namespace lpcircuit
