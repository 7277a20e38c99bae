// The twins of the fast cells on one process. Each measurement is made once.
#pragma once

#include "chip/kit.h"

namespace lpcircuit {

// The kit must have its process and its resistors' width. Throws SimulatorError.
PassiveFigures measure_passives(const ChipKit& kit, const ChipConditions& conditions,
                                double timeout_seconds);

// It must have its passives too. Throws SimulatorError.
CellFigures measure_cells(const ChipKit& kit, const ChipConditions& conditions,
                          double timeout_seconds);

// Empty if it has the devices that a chip needs.
std::string why_no_chip(const Process& process);

// At the corner that chips are designed at. Throws InputError, and SimulatorError that names the
// figure if a device or a cell measures wrongly.
PartSet measure_twins(const Process& process, const ChipOptions& options, double timeout_seconds);

// The same chip's twins under other conditions. Throws as that does.
PartSet twins_under(const PartSet& twins, ChipConditions conditions, double timeout_seconds);

// What a table of corners tries. The first is as designed.
std::vector<ChipConditions> corner_conditions(const Process& process);

}  // namespace lpcircuit
