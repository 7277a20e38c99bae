// The same circuit at another temperature, and with its noise.
#pragma once

#include <optional>
#include <vector>

#include "engine/run.h"
#include "lpcircuit/simulate.h"

namespace lpcircuit {

// Empty if the options change nothing about the design. Throws InputError.
std::optional<Design> under_conditions(const Design& design, const SimulateOptions& options);

// About the point at these voltages.
Noise noise_at(const Design& design, const std::vector<double>& volts, const Deadline& deadline);

}  // namespace lpcircuit
