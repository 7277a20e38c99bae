// A circuit as components with references, whose pins are on nets.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "board/physical_circuit.h"
#include "board/symbols.h"

namespace lpcircuit::board {

struct Net {
  std::string node;        // In our own netlist.
  std::string label;       // In the schematic, with the user's name.
  bool is_signal = false;  // It is driven, and so is never drawn as part of another's wiring.
};

struct Component {
  std::string symbol;
  std::string reference;
  std::string value;
  std::string tolerance = {}, part_number = {};
  // Its subcircuit, or else the value of its one SPICE line. Neither if it is not simulated.
  std::string model = {};
  double amount = 0;
  std::map<int, Node> nets = {};           // By pin number.
  std::map<int, double> given_volts = {};  // Of a header's pins, in the simulation.
  std::map<int, std::string> remarks = {};
};

// One unit of a component, in the block that it is drawn in.
struct Element {
  int component, unit, block;
  std::vector<int> companions = {};  // The elements that decouple it.
};

struct Assembly {
  std::vector<Net> nets;  // The circuit's nodes come first.
  Node vcc = ground, vee = ground;
  std::vector<std::string> titles;  // Of the blocks.
  std::vector<int> order;           // In which those are drawn.
  std::map<std::string, Symbol> symbols;
  std::vector<Component> components;
  std::vector<Element> elements;

  [[nodiscard]] bool is_power(Node net) const { return net == ground || net == vcc || net == vee; }
  [[nodiscard]] const Unit& unit_of(const Element& element) const {
    return symbols.at(components[element.component].symbol).units[element.unit];
  }
  [[nodiscard]] Node net_of(const Element& element, size_t pin) const {
    return components[element.component].nets.at(unit_of(element).pins[pin].number);
  }
  [[nodiscard]] std::string name_of(const Element& element) const;  // Such as U3B.
};

struct Terminal {
  Node net;
  std::string meaning;
};

// What only a whole board has.
struct Fittings {
  VoltageReference reference;
  std::vector<Terminal> inputs, outputs;
  std::vector<Node> test_points;
};

// Without fittings, it has no supplies, and each source is a pin with its voltage beside it.
Assembly assemble(const Design& design, const std::optional<Fittings>& fittings);

// As on a reel, such as 4.99k or 22p.
std::string printed_value(double value);

}  // namespace lpcircuit::board
