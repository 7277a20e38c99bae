// The basic module as Verilog-2005. The handshakes are in models/array.v, and the arithmetic is
// printed from the elements' graphs.
#pragma once

#include <span>
#include <string>

#include "array/planner.h"

namespace lpcircuit::array {

// The array must have a fixed point. `legend` says what the words of y are.
std::string module_verilog(const ProcessorArray& array, const std::string& legend);

// Runs each of the goal's phases once on the array, from these states, and writes a test bench that
// expects the same.
std::string bench_verilog(ProcessorArray& array, const Goal& goal, const ArraySettings& settings,
                          std::span<const double> states);

}  // namespace lpcircuit::array
