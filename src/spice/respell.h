// What PSpice's and LTspice's models say, in words that ngspice reads rightly in every mode. Its
// compatibility modes misread these without complaint, or do not know them.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace lpcircuit {

struct Statement {
  std::string text = {};  // A plain line, with its continuations joined.
  std::filesystem::path file = {};
  int line = 0;
};

// Respells values such as 4k7, the factors of RES, CAP and IND models, areas, "noiseless", and a
// subcircuit's own node "gnd". Returns whether anything has changed. Throws InputError for a model
// that ngspice has no words for.
bool respell(std::vector<Statement>& statements);

// Gives PWR and PWRS the meaning that both dialects have, which ngspice's mode "lt" spoils for a
// negative base. Returns whether either is used.
bool respell_powers(std::vector<Statement>& statements);

// The first value in a line that is written like "4k7", or nothing.
std::string_view value_with_inner_prefix(std::string_view line);

}  // namespace lpcircuit
