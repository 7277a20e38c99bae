// ngspice runs commands that it finds in a netlist, shell commands among them. We do not.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace lpcircuit {

// Throws InputError if the netlist, or a file that it includes, holds a command, or if includes
// go round in a circle or pass their limits. Returns it with absolute include paths, since the
// simulator runs in another folder.
std::string screen_netlist(std::string_view netlist, const std::filesystem::path& file);

}  // namespace lpcircuit
