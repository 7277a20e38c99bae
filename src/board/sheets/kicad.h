// A board's files in the formats of KiCad 9.
#pragma once

#include <string>
#include <vector>

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

struct Project {
  std::string name;  // A plain word.
  std::string title;
  std::string models;                  // The text of the model library.
  std::string analysis;                // The simulator's directives.
  std::vector<std::string> statement;  // For the root sheet.
};

// The root sheet comes first. The same input gives the same bytes.
std::vector<BoardFile> kicad_files(const Assembly& assembly, const Project& project);

}  // namespace lpcircuit::board
