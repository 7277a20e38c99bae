// A circuit as components with references, whose pins are on nets.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "board/assembly/symbols.h"
#include "board/physical/physical_circuit.h"
#include "parts/catalogue.h"

namespace lpcircuit::board {

struct Net {
  std::string node;            // In our own netlist.
  std::string label;           // In the schematic, with the user's name.
  bool is_signal = false;      // It is driven, and so is never drawn as part of another's wiring.
  bool is_rest_level = false;  // A rectifier's load pulls toward it, as others do toward ground.
  // Of an op-amp's own output, the signal that it drives through a diode or a resistor.
  std::optional<Node> drives = {};
  bool is_pin = false;  // It is known outside by its label, even if nothing else needs one.
};

struct Component {
  std::string symbol = {}, reference = {}, value = {};
  Article article = {};
  // Its subcircuit, or else the value of its one SPICE line. Neither if it is not simulated.
  std::string model = {};
  double amount = 0;
  std::map<int, Node> nets = {};  // By pin number.
  // The SPICE sources in series that drive a header's or a timer's pin, in the simulation.
  std::map<int, std::vector<std::string>> waves = {};
  std::map<int, std::string> remarks = {};

  [[nodiscard]] bool is_simulated() const { return !model.empty() || amount != 0; }
};

// One unit of a component, in the block that it is drawn in.
struct Element {
  int component, unit, block;
  std::vector<int> companions = {};  // The elements that decouple it.
};

// The parts of a schematic that have sheets of their own, in the order of the pages.
enum class Section {
  connectors,
  sampling,
  inputs,
  matrix,
  rows,
  columns,
  outputs,
  power,  // From here on, they serve all others.
  reference,
  clock,
  supplies,
};

struct DrawnBlock {
  std::string title;
  Section section;
};

// One gain of a dense circuit, from a signal to a summing node.
struct Crossing {
  Node from, to;
  int column;  // The block that gives the signal, in either sign.
  double gain;
  std::vector<int> elements = {};  // In series, from the signal on. None for a T network.
};

struct Assembly {
  std::vector<Net> nets;  // The circuit's nodes come first.
  Node vcc = ground, vee = ground;
  std::vector<DrawnBlock> blocks;
  std::vector<Crossing> matrix;   // Row by row.
  std::map<Node, BoardPin> pins;  // By the terminals' nets.
  std::vector<Node> leak_lines;
  // Of the switches under a clock. Elsewhere, a comparator's delay has that of its switch.
  double closing_seconds = 0;
  std::map<std::string, Symbol> symbols;
  std::vector<Component> components;
  std::vector<Element> elements;

  [[nodiscard]] bool is_power(Node net) const { return net == ground || net == vcc || net == vee; }
  [[nodiscard]] const Symbol& symbol_of(const Component& component) const {
    return symbols.at(component.symbol);
  }
  [[nodiscard]] const Unit& unit_of(const Element& element) const {
    return symbol_of(components[element.component]).units[element.unit];
  }
  [[nodiscard]] Node net_of(const Element& element, size_t pin) const {
    return components[element.component].nets.at(unit_of(element).pins[pin].number);
  }
  [[nodiscard]] std::string name_of(const Element& element) const;  // Such as U3B.
};

struct Terminal {
  // A `sensor` gets a series resistor and a clamp. An `enable` is pulled up, and logic inputs down.
  enum class Kind { input, sensor, logic_input, enable, output };
  Node net;
  std::string meaning = {};
  std::optional<double> volts = {};  // In the simulation, if it is driven from outside.
  Kind kind = Kind::input;
  std::vector<std::string> waves = {};  // In place of those, as in Component.
};

struct Header {
  std::string title;
  std::vector<Terminal> terminals = {};
};

// Of the switches' logic, whose windows open before the switches conduct.
struct Clock {
  Node sample, pass;
  double step_seconds, window_seconds;
  double pass_seconds;  // From a tick until the outputs' window opens.
  bool has_timers;      // Or else both phases come through pins.
  double closing_seconds = 0;
  double pass_window_seconds = window_seconds;
};

bool timers_can_give(const Clock& clock, const PartSet& parts);

// With the times that the timers' resistors set, if it has timers.
Clock as_timed(Clock clock);

// What only a whole board has.
struct Fittings {
  std::vector<Header> headers = {};
  std::vector<Node> test_points = {};
  std::map<Node, std::string> names = {};  // The user's, for labels that would have none.
  std::optional<Clock> clock = {};
  // Of an enable pin, which the output terminals then obey: what they mean at 0 V. Else empty.
  std::string safe_state = {};
};

// Without fittings, it has no supplies, and each source is a pin with its voltage beside it.
Assembly assemble(const Design& design, const std::optional<Fittings>& fittings);

}  // namespace lpcircuit::board
