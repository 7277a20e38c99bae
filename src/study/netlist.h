// A design's netlist, and the summary of it that the public Design holds.
#pragma once

#include <string>
#include <vector>

#include "study/rig.h"

namespace lpcircuit {

PartCounts counts_of(const Rig& rig);

// Puts the user's names, and the way back to the user's units, before the topology's own words.
std::vector<std::string> block_titles(const Problem& problem, const Rig& rig);

// Writes the netlist, with these lines of comment at its head, and gives the design the rig.
void attach_circuit(Design& design, Rig rig, const std::vector<std::string>& remarks);

// All of parse_netlist() that is reading: it fills in the design, but solves nothing. The text has
// been decoded. Throws InputError.
Rig read_netlist(std::string_view text, const std::string& file, Design& design);

}  // namespace lpcircuit
