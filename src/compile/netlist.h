// A design's netlist, and the summary of it that the public Design holds.
#pragma once

#include <string>
#include <vector>

#include "testbench/testbench.h"

namespace lpcircuit {

PartCounts counts_of(const Testbench& testbench);

// Puts the user's names, and the way back to the user's units, before the topology's own words.
// `labels`, by node, replace the names of the nodes there.
std::vector<std::string> block_titles(const Problem& problem, const Testbench& testbench,
                                      std::span<const std::string> labels = {});

// Writes the netlist, with these lines of comment at its head, and gives the design the testbench.
void attach_circuit(Design& design, Testbench testbench, const std::vector<std::string>& remarks);

// The design with other values of its live inputs, and their digital answer.
Design with_inputs(Design design, std::span<const double> values, Reference reference);

// Its netlist with the values of `circuit`, which is a variation of its own.
std::string netlist_with(const Design& design, const Circuit& circuit);

// Throws InputError, naming the option, for a chip of fast cells that a user has edited.
void require_unedited_chip(const Design& design, std::string_view option);

// The same chip of fast cells elsewhere. Throws InputError and SimulatorError.
Design chip_under(Design design, const ChipConditions& conditions);

// All of parse_netlist() that is reading: it fills in the design, but solves nothing. The text has
// been decoded. Throws InputError.
Testbench read_netlist(std::string_view text, const std::string& file, Design& design);

}  // namespace lpcircuit
