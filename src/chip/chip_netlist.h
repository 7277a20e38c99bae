// Every device of a chip, as a layout must have them, from its twin.
#pragma once

#include "chip/devices.h"
#include "circuit/deck.h"

namespace lpcircuit {

inline constexpr std::string_view chip_subcircuit = "solver";
inline constexpr std::string_view chip_instance = "xchip";
inline constexpr std::string_view chip_ground = "mid";

struct ChipNetlist {
  struct Instance {
    std::string name;
    std::vector<std::string> nodes;  // For the cell's own pins.
    std::string cell;
  };
  struct Section {
    std::string title = {};
    std::vector<FoundryDevice> devices = {};
    std::vector<Instance> instances = {};
  };

  std::map<std::string, Cell> cells = {};
  std::vector<Section> sections = {};  // Each block of the circuit, and then what they share.
  // Besides ground: the pins that are nodes of the circuit, and those for the tester.
  std::vector<std::string> pins = {}, select_pins = {};
  std::string probe_pin = {};
  // Where inner nodes rest while the chip is powered and has no signals.
  std::vector<std::pair<std::string, double>> rest_volts = {};

  [[nodiscard]] std::vector<std::string> all_pins() const;  // In the subcircuit's order.
};

// The deck must have twins.
ChipNetlist chip_netlist(const Deck& deck);

bool is_on_chip(const Circuit& circuit, const Part& part);

// Each node as the simulator names it. Those inside a chip have its instance before them.
std::vector<std::string> flat_node_names(const Deck& deck);

Chip describe_chip(const Deck& deck);
int count_transistors(const ChipNetlist& netlist);

}  // namespace lpcircuit
