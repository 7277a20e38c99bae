// Netlists that spice_writer.h wrote, read back into typed parts.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "circuit/deck.h"

namespace lpcircuit {

// Fills in the deck's parts, inputs, figures and time limit. On entry it holds the level, the part
// set, the transient as compiled, the inputs' names and any nodes whose numbers must be kept.
// The deck's makeup then tells whether a user has added devices or changed a model. Throws
// InputError, naming `file`. A chip's parts come from its `twin`.
void read_spice(std::string_view netlist, const std::string& file, Deck& deck,
                const std::vector<std::string>& twin = {});

// A chip's netlist has devices in place of our parts, so its manifest keeps these.
std::vector<std::string> twin_lines(const Circuit& circuit);

// A hash of all that the simulator sees, but for the live inputs' values.
std::uint64_t digest(std::string_view netlist, const Circuit& circuit);

// The netlist of `original`, with the lines of those parts and inputs rewritten that differ in
// `changed`.
std::string rewrite_parts(std::string_view netlist, const Circuit& original,
                          const Circuit& changed);

}  // namespace lpcircuit
