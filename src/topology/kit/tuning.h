// What the families' tuners share. Each picks its free parameters from predictions of the circuits
// that they give.
#pragma once

#include <optional>
#include <string>

#include "lpcircuit/options.h"
#include "testbench/prediction.h"
#include "topology/kit/summer_network.h"

namespace lpcircuit {

enum class Effort {
  full,
  error_only,  // Leaves the dynamics untuned, and takes them to be stable.
};

struct Tuned {
  Testbench testbench = {};
  std::optional<Prediction> prediction = {};
  // For the choice of topology: the predicted error that the accuracy limits, and that of x.
  double error = infinity;
  double relative_solution = 0;
  double cost_drive = 0;             // If the family has one.
  std::string summary = {};          // The parameters, for the netlist's heading.
  std::vector<double> landing = {};  // The predicted x, if the problem may have local optima.
  bool gives_duals = true;
  std::string savings = {};  // As in Design.
};

// A family's design step, from a class that tunes one specification.
template <typename Tuner>
Tuned run_tuner(const Specification& spec, const CompileOptions& options, Effort effort) {
  return Tuner(spec, options).tune(effort);
}

// Leaves room for overshoot, and for multipliers that are not the reference's.
double full_scale_volts(const CompileOptions& options);

// Enough conductance that a node's parasitic lags half as much as an op-amp.
double node_siemens(const CompileOptions& options, double least_on_chip);
// Integrators can be slowed to suit a lag, which is better than loading the outputs down.
double summer_siemens(const CompileOptions& options);

Electrics electrics_of(const CompileOptions& options,
                       double (*siemens_of)(const CompileOptions&) = summer_siemens);

// With an impedance at which each op-amp of that circuit can drive its loads and its feedback.
Electrics within_current_limit(Electrics electrics, const Circuit& circuit,
                               const CompileOptions& options);

// The parameters that several families take.
inline constexpr Parameter cost_drive_parameter = {"--cost-drive", "",
                                                   "resistive, comparator: the objective's weight",
                                                   &CompileOptions::cost_drive};
inline constexpr Parameter damping_parameter = {
    "--damping", "", "primal-dual, comparator: the proportional gain", &CompileOptions::damping};
inline constexpr std::array loop_parameters = {cost_drive_parameter, damping_parameter};
void parse_start(std::string_view text, CompileOptions& options);
inline constexpr Parameter start_parameter = {
    .flag = "--start",
    .help = "threshold, penalty: a value at power-on (repeatable)",
    .syntax = "COLUMN=VALUE",
    .parse = parse_start,
    .is_given = [](const CompileOptions& options) { return !options.start.empty(); },
    .repeatable = true};

// The start of a summary.
std::string describe(const Electrics& electrics);

}  // namespace lpcircuit
