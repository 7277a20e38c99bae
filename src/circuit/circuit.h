// A circuit as typed parts. Topologies place them; writers and engines decide what they mean.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "base/ranges.h"
#include "circuit/roles.h"
#include "circuit/shaper.h"
#include "lpcircuit/expression.h"
#include "lpcircuit/parts.h"

namespace lpcircuit {

inline constexpr Node ground = 0;

struct Resistor {
  Node a, b;
  double ohms;
  bool operator==(const Resistor&) const = default;
};

struct Capacitor {
  Node a, b;
  double farads;
  bool operator==(const Capacitor&) const = default;
};

// Holds a node at volts + volts_per_unit * (the live input's value), from power-on.
struct Source {
  Node node;
  double volts;
  int input = -1;  // Index into Circuit::inputs, or -1.
  double volts_per_unit = 0;
  std::optional<double> limit_volts = {};  // Either way, as a converter has.
  bool operator==(const Source&) const = default;
};

struct OpAmp {
  Node plus, minus, out;
  // +1 or -1 makes it a precision rectifier, whose output takes that sign or rests at zero.
  int rectify = 0;
  double offset_volts = 0;
  // A rectifier that rests wherever its load pulls it, and not at zero.
  bool rests_on_load = false;
  bool operator==(const OpAmp&) const = default;
};

// A switch from a to b, which a comparator closes while plus is above minus.
struct IdealDiode {
  Node a, b, plus, minus;
  double offset_volts = 0;
  bool operator==(const IdealDiode&) const = default;
};

// V(out) = V(a) V(b) / unit.
struct Multiplier {
  Node a, b, out;
  double unit_volts;
  double offset_volts = 0;
  bool operator==(const Multiplier&) const = default;
};

// Holds its node at the whole number of steps that is nearest to the setting.
struct Dac {
  Source setting;
  double step_volts;
  double gain_error = 0;
  double offset_volts = 0;
  bool operator==(const Dac&) const = default;
};

// Counts its node's voltage in steps. It draws no current.
struct Adc {
  Node in;
  double step_volts;
  double gain_error = 0;
  double offset_volts = 0;
  double seed = 0;  // Of its noise.
  bool operator==(const Adc&) const = default;
};

// A resistor that is switched to ohms / setting.
struct Leak {
  Node a, b;
  double ohms;
  double setting = 1;
  bool operator==(const Leak&) const = default;
};

// Closed while the logic signal at `clock` is high. As it opens, its gate's charge goes into b.
struct Switch {
  Node a, b, clock;
  double on_ohms, off_ohms;
  double gate_farads;
  bool operator==(const Switch&) const = default;
};
inline constexpr double clock_volts = 5;

using Device = std::variant<Resistor, Capacitor, Source, OpAmp, IdealDiode, Multiplier, Shaper, Dac,
                            Adc, Leak, Switch>;

// A node that does not start from zero.
struct Precharge {
  Node node;
  double volts;
};

// The parts that stand for one row, column or bound.
struct Block {
  BlockId id;
  std::string title = {};  // For the netlist's reader.
};

struct Part {
  Device device;
  int block;
  Role role;
  int units = 1;  // On a chip: a resistor's strips in parallel, or the size of an amplifier.
};

// constant + the sum of weight * V(node) + nonlinear.
struct Formula {
  double constant = 0;
  std::vector<std::pair<Node, double>> terms = {};
  Expression nonlinear = {};  // Variable k is V(node k). Only the plant of a clocked loop has one.
};

struct Input {
  std::string param;
  double value;
  std::optional<Formula> formula = {};  // In a closed loop, this takes the value's place.
};

// Stands for the mismatch of each transistor of one chip: see chip/mismatch.h.
struct ChipDraw {
  std::uint64_t seed;
  double scale;  // Of the process's own mismatch.
};

struct Circuit {
  std::vector<std::string> nodes = {"0"};
  std::vector<Block> blocks;
  std::vector<Part> parts;
  std::vector<Input> inputs;
  std::optional<double> celsius;  // If the parts have drifted to it, for models that follow it.
  std::optional<ChipDraw> draw;

  Node add_node(std::string name);
  Node add_node(int block, std::string_view suffix);  // Named after the block.
  int add_block(BlockId id, std::string title);
  void place(int block, Role role, Device device);
  [[nodiscard]] double volts(const Source& source) const;
  [[nodiscard]] double volts(const Dac& dac) const;
  [[nodiscard]] std::vector<double> input_values() const { return mapped(inputs, &Input::value); }
  void set_inputs(std::span<const double> values);
};

// Each device of that kind, after the index of its part. They are copies, so a loop over them may
// change parts or add some.
template <typename Own>
std::vector<std::pair<size_t, Own>> devices_of(const Circuit& circuit) {
  std::vector<std::pair<size_t, Own>> found;
  for (size_t k = 0; k < circuit.parts.size(); ++k) {
    if (const auto* own = std::get_if<Own>(&circuit.parts[k].device)) found.emplace_back(k, *own);
  }
  return found;
}

template <typename... Devices>
bool has_any(const Circuit& circuit) {
  return std::ranges::any_of(circuit.parts, [](const Part& part) {
    return (std::holds_alternative<Devices>(part.device) || ...);
  });
}

// Such as Rr3_feedback: the kind's letter, the block's id and the role.
std::string instance_name(const Circuit& circuit, const Part& part);

// For std::visit.
template <typename... Cases>
struct Match : Cases... {
  using Cases::operator()...;
};
template <typename... Cases>
Match(Cases...) -> Match<Cases...>;

// For a case that names the devices which it leaves alone, so that a new one does not compile.
template <typename Own, typename... Devices>
concept OneOf = (std::is_same_v<Own, Devices> || ...);

// Gives each node that no source holds this capacitance to ground, and `each_farads` more for each
// of its resistors.
void add_parasitics(Circuit& circuit, double farads, double each_farads = 0);

std::vector<int> resistors_by_node(const Circuit& circuit);

int parasitic_block_of(Circuit& circuit);  // It holds what is no part. Adds it if need be.
bool is_parasitic(const Circuit& circuit, const Part& part);

inline bool has_nonlinear_parts(const Circuit& circuit) {
  return has_any<Multiplier, Shaper>(circuit);
}
inline bool has_converters(const Circuit& circuit) { return has_any<Adc>(circuit); }

PartCounts count_parts(const Circuit& circuit);

}  // namespace lpcircuit
