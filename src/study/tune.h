// The design step: picks a topology's free parameters from forecasts of the circuits they give.
#pragma once

#include <optional>
#include <string>

#include "study/forecast.h"

namespace lpcircuit {

enum class Effort {
  full,
  error_only,  // Leaves the dynamics untuned, and takes them to be stable.
};

struct Tuned {
  Rig rig = {};
  std::optional<Prediction> prediction = {};
  double relative_solution = 0;
  double cost_drive = 0;     // resistive only.
  std::string summary = {};  // The parameters, for the netlist's heading.
};

Tuned tune_resistive(const Brief& brief, const CompileOptions& options, Effort effort);
Tuned tune_primal_dual(const Brief& brief, const CompileOptions& options, Effort effort);

// `topology` must not be automatic.
Tuned tune(const Brief& brief, const CompileOptions& options, Topology topology, Effort effort);

// Leaves room for overshoot, and for multipliers that are not the reference's.
double full_scale_volts(const CompileOptions& options);

// Enough conductance that a node's parasitic lags half as much as an op-amp.
double unit_siemens(const CompileOptions& options, Topology topology);

}  // namespace lpcircuit
