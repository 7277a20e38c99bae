// The SPICE lines that bring in a process's transistors, from whichever edition --pdk holds.
#pragma once

#include <string>
#include <string_view>

#include "chip/kit.h"

namespace lpcircuit {

inline constexpr std::string_view corner_mark = "{corner}";
// Precedes an include that depends on the corner, and gives its pattern.
inline constexpr std::string_view corner_remark = "* For another corner: ";

std::string with_corner(std::string line, const std::string& corner);

// Throws InputError if the models are not found, or hold simulator commands.
InstalledProcess install(const Process& process);

// All of a chip's models, with its temperature. Throws InputError for an unknown corner.
std::string chip_models(const InstalledProcess& process, const ChipConditions& conditions);

// The models, and around them the subcircuits "n" and "p" that our cells use. Throws InputError if
// they are not found, or hold simulator commands.
std::string process_models(const Process& process);

}  // namespace lpcircuit
