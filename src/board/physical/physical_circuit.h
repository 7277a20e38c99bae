// A circuit as it can be built: one voltage reference, and standard values.
#pragma once

#include <map>

#include "board/physical/standard_values.h"
#include "lpcircuit/board.h"
#include "report/advice.h"
#include "testbench/testbench.h"

namespace lpcircuit::board {

struct UnbuildableError : InputError {
  UnbuildableError(const Advice& why, const std::string& file)
      : InputError(DiagnosticCode::unsupported, words_of(why), file), advice(why) {}

  Advice advice;
};

// By the joint of each pair of resistors.
std::map<Node, Resistor> seconds_of_pairs(const Circuit& circuit);

// The one that comes closest to the circuit's own values.
ValueRule finest_rule(const CompileOptions& circuit, const BoardOptions& options);

// With our own models of the parts, and a range of resistors that are sold.
void use_board_parts(Testbench& testbench, const ValueRule& rule);

// The circuit's nodes keep their numbers. Both throw InputError.
void make_physical(Deck& deck, Topology topology, const ValueRule& rule);
Design physical_design(const Design& design, const ValueRule& rule);

// Gives the design this physical circuit, and its netlist. Throws InputError.
Design with_physical_circuit(const Design& design, Testbench testbench, const ValueRule& rule);

}  // namespace lpcircuit::board
