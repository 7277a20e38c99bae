// What ngspice may be given: statements that we have rewritten in plain ASCII, and that are on a
// list. Anything else is refused, so a feature of ngspice that we do not know of is out of reach.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace lpcircuit {

// With the u that ngspice knows for each micro sign, in UTF-8 or Latin-1.
std::string with_plain_micro(std::string_view line);

// In printable ASCII, without its comment, and empty if it is one. Other bytes, and the # and `
// that ngspice's commands are made with, are spelled as letters, so that names stay distinct.
std::string plain_line(std::string_view line, bool pspice);

// In lower case, or empty for a line without a dot. ngspice knows most keywords by their first
// letters, so ".ENDS* next" gives ".ends", as does its other name ".eom".
std::string keyword_of(std::string_view line);

// Whether it only asks for output, or marks an end or a part not to be listed, and so changes
// nothing in the circuit.
bool is_idle(std::string_view statement);

// Why ngspice may not have this statement, which is a plain line with its continuations joined.
std::optional<std::string> objection_to(std::string_view statement);

}  // namespace lpcircuit
