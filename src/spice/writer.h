// A deck as SPICE text.
#pragma once

#include <string>
#include <string_view>

#include "circuit/deck.h"

namespace lpcircuit {

// The first line of every netlist. It is fixed, since ngspice runs some titles as commands.
inline constexpr std::string_view netlist_title = "lpcircuit netlist";
inline constexpr std::string_view loop_title = "lpcircuit closed loop";

// The part's line, without a line end.
std::string part_line(const Circuit& circuit, const Part& part);

// `text` as one comment line that ngspice cannot take for anything else.
std::string comment_line(std::string_view text);

// Inputs, parts, models and analysis: all that lies between the heading and ".end".
// Each block gets its title as a comment.
std::string write_spice(const Deck& deck, const std::vector<std::string>& titles);

// The plant of a closed loop from its start, with the sources that it drives.
std::string plant_text(const Deck& deck);

}  // namespace lpcircuit
