// Sums on virtual grounds, wired as on an analog computer's patch panel. Each block has at most one
// signal, which is 1 at full scale.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "topology/kit/schematic.h"

namespace lpcircuit {

// What every circuit of summing amplifiers must know of its parts.
struct Electrics {
  double volts;      // Of a signal at 1.
  double siemens;    // Into each summing node.
  double bandwidth;  // The op-amps', in rad/s.
  double node_lag;   // Of a summing node behind its parasitic capacitance, in units of 1/bandwidth.
};

struct Addend {
  Role role;
  Node node;
  double weight;  // Positive.
};

double total_weight(const std::vector<Addend>& addends);

struct Summer {
  Node node, out;
  double unit_siemens;  // Of a weight of 1.
};

// A side that no variable in its range can reach would only be slowed by its large constant.
double shrinkage(const Side& side);

// Of the right-hand side. A source that stops does so at twice full scale, within the rails.
double source_weight(const Side& side);

// A live input's pin carries its distance from `middle`, which is `reach` at full scale.
struct Swing {
  double middle, reach;
};
Swing swing_of(const InputRange& input, double volts);

// The greatest of 1, 2 and 5 times a power of ten that is at most this.
double plain_figure_below(double most);

class SummerNetwork {
 public:
  // Variable j is the signal of block j. Keeps the problem.
  SummerNetwork(const ScaledProblem& problem, const Electrics& electrics);

  // A new block, with a node of the same name for its signal.
  int add_signal(BlockId id, std::string title);
  [[nodiscard]] Node output(int block) const { return signals_[block].direct; }

  // A negative weight goes through the block's inverter.
  Addend addend(int block, double weight);
  Addend constant(const char* role, double value);
  int pin(int input);  // The block whose signal is that live input, as its Swing says.
  // factor * datum, for one that follows shared inputs: a resistor from each input's pin.
  std::vector<Addend> shared_sum(const Datum& datum, double factor);
  // Holds `node` at volts_per_unit times the datum: by a source that goes no further than `stop`,
  // or by a summer of the shared inputs.
  void hold_at(int block, const std::string& role, Node node, const Datum& datum,
               double volts_per_unit, double stop = infinity);
  // A block whose signal is the variable's cost over cost_reach().
  int add_live_cost(int variable);
  void add_cost(int variable, std::vector<Addend>& gradient);  // Live or not.

  // Every loop through a row needs one inversion. With polarity +1 the row sums a'x - b and gives
  // its negative. This picks the polarity that adds fewer inverters.
  [[nodiscard]] int polarity_of(const Side& side) const;
  // factor * (a'x - b). The source of a live input goes into `block`.
  std::vector<Addend> residual(int block, const Side& side, double factor);
  std::vector<Addend> right_hand_side(int block, const Side& side,
                                      double factor);  // Its -factor * b.
  // The sign that a summer of that residual gives where the side is broken, or 0 for an equality.
  static int sign_when_broken(const Side& side, double factor);

  // An inverting amplifier for the block's signal, as yet without its feedback.
  Summer add_summer(int block, const std::vector<Addend>& addends, int rectify = 0,
                    Role role = "amp");
  // The signal is -gain times the sum.
  Summer add_amplifier(int block, const std::vector<Addend>& addends, double gain, int rectify = 0);
  // The signal falls by the sum in `seconds`.
  void add_integrator(int block, const std::vector<Addend>& addends, double seconds);
  // Feedback through a resistor and a capacitor in series.
  void add_damped_feedback(int block, const Summer& summer, double ohms, double farads);
  void add_capacitor(int block, Node from, double farads);  // To the block's output.
  // A shared input may reach every summer. Followers take the load past `most_siemens` off its pin
  // and its inverter.
  void buffer_shared_pins(double most_siemens);

  Schematic schematic;
  double least_weight = 0;  // A summer with less in all still gets the resistors of this much.

 private:
  // The output of a block's amplifier, and of its inverter once that is needed.
  struct Signal {
    Node direct = ground;
    Node inverted = ground;
  };

  const ScaledProblem& problem_;
  Electrics electrics_;
  std::vector<Signal> signals_;  // By block.
  std::array<Node, 2> references_ = {ground, ground};
  std::vector<int> pins_;  // By live input: its block, or -1 while nothing needs one.
};

}  // namespace lpcircuit
