// The SPICE lines that bring in a process's transistors, from whichever edition --pdk holds.
#pragma once

#include <string>
#include <string_view>

#include "lpcircuit/parts.h"

namespace lpcircuit {

inline constexpr std::string_view corner_mark = "{corner}";
// Precedes an include that depends on the corner, and gives its pattern.
inline constexpr std::string_view corner_remark = "* For another corner: ";

std::string with_corner(std::string line, const std::string& corner);

// The models, and around them the subcircuits "n" and "p" that our cells use. Throws InputError if
// they are not found, or hold simulator commands.
std::string process_models(const Process& process);

}  // namespace lpcircuit
