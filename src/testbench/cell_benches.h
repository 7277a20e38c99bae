// Test benches in ngspice for a process's passive devices, and for our fast cells of it.
#pragma once

#include "chip/kit.h"

namespace lpcircuit {

// The kit must have its process and its resistors' width. Throws SimulatorError.
PassiveFigures measure_passives(const ChipKit& kit, const ChipConditions& conditions,
                                double timeout_seconds);

// It must have its passives too. Throws SimulatorError.
CellFigures measure_cells(const ChipKit& kit, const ChipConditions& conditions,
                          double timeout_seconds);

}  // namespace lpcircuit
