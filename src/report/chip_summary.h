// A chip's figures in words, for solvers and controllers alike.
#pragma once

#include "lpcircuit/control.h"
#include "report/table.h"

namespace lpcircuit {

// Labels and values. Adds nothing unless the level is `transistor`.
void add_chip_rows(Level level, const std::string& cell_choice, const std::optional<Chip>& chip,
                   std::vector<Cells>& rows);

std::string check_words(const TransistorCheck& check);

// Under a head. Empty if there are no corners.
std::vector<Cells> corner_table(const std::vector<CornerResult>& corners);
inline constexpr std::string_view corner_alignment = "lrrlrrrl";

}  // namespace lpcircuit
