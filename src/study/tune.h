// The design step: picks a topology's free parameters from forecasts of the circuits they give.
#pragma once

#include <optional>
#include <string>

#include "study/forecast.h"
#include "topology/patch.h"

namespace lpcircuit {

enum class Effort {
  full,
  error_only,  // Leaves the dynamics untuned, and takes them to be stable.
};

struct Tuned {
  Rig rig = {};
  std::optional<Prediction> prediction = {};
  // For the choice of topology: the predicted error that the accuracy limits, and that of x.
  double error = infinity;
  double relative_solution = 0;
  double cost_drive = 0;             // resistive and comparator.
  std::string summary = {};          // The parameters, for the netlist's heading.
  std::vector<double> landing = {};  // penalty: the x that it is predicted to rest at.
};

Tuned tune_resistive(const Brief& brief, const CompileOptions& options, Effort effort);
// The primal-dual circuit or the comparator network.
Tuned tune_loops(const Brief& brief, const CompileOptions& options, Topology topology,
                 Effort effort);
Tuned tune_threshold(const Brief& brief, const CompileOptions& options);
Tuned tune_penalty(const Brief& brief, const CompileOptions& options, Effort effort);

// `topology` must not be automatic.
Tuned tune(const Brief& brief, const CompileOptions& options, Topology topology, Effort effort);

// Leaves room for overshoot, and for multipliers that are not the reference's.
double full_scale_volts(const CompileOptions& options);

// Enough conductance that a node's parasitic lags half as much as an op-amp.
double unit_siemens(const CompileOptions& options, Topology topology);

Electrics electrics_of(const CompileOptions& options, Topology topology);

// The start of a summary.
std::string describe(const Electrics& electrics);

}  // namespace lpcircuit
