// A circuit as it can be built: one voltage reference, and standard values.
#pragma once

#include <map>
#include <string_view>

#include "lpcircuit/board.h"
#include "testbench/testbench.h"

namespace lpcircuit {

struct VoltageReference {
  double volts;
  std::string_view part_number;
  bool is_small;  // In three pins, for a low supply.
};

inline constexpr std::string_view reference_block = "ref";

struct PhysicalCircuit {
  Testbench testbench;
  VoltageReference reference;  // The circuit's only source that is not live, if it has any.
};

// By the joint of each pair of resistors.
std::map<Node, Resistor> seconds_of_pairs(const Circuit& circuit);

// The circuit's nodes keep their numbers. Throws InputError.
PhysicalCircuit physical_circuit(const Design& design, const BoardOptions& options);

}  // namespace lpcircuit
