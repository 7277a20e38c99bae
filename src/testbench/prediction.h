// What a circuit will do, by the native engine's model of it. Budgets are counts of operations, not
// seconds, so that a design repeats exactly.
#pragma once

#include <optional>
#include <vector>

#include "lpcircuit/simulate.h"
#include "testbench/specification.h"
#include "testbench/testbench.h"

namespace lpcircuit {

struct OperatingPoint {
  // The worst over the scenarios. Infinite if there is no equilibrium.
  double relative_objective = infinity;
  double relative_violation = infinity;
  double row_violation = 0;
  double relative_solution = 0;  // Of the first scenario, if its optimizer is unique.
  double peak_volts = 0;         // Of any node, those inside amplifiers too.
  double peak_amps = 0;          // Of any op-amp's load, if they have a current limit.
  bool at_rail = false;
  bool at_kink = false;  // A rectifier with a drop rests with next to no current in either diode.
  std::vector<double> volts = {};  // In the first scenario.
  std::vector<std::vector<double>> other_volts = {};

  [[nodiscard]] Errors errors() const;
  [[nodiscard]] double error() const;
  // What tuning lowers. An objective can be flat at its minimum, so the distance counts too.
  [[nodiscard]] double badness() const;
};

enum class Rails { kept, removed };

OperatingPoint find_operating_point(const Testbench& testbench, const Specification& spec,
                                    Rails rails);

// The 95th percentile of that error over samples drawn with the part set's tolerances. It is
// infinite for a sample without a stable equilibrium, and as soon as it is known to be above
// `enough`.
double error_under_tolerances(const Testbench& testbench, const Specification& spec,
                              double enough = infinity);

struct Response {
  bool stable = false;                          // The linear model at each scenario's equilibrium.
  std::optional<double> settling_seconds = {};  // Empty if the budget did not reach it.
  std::optional<double> quiet_seconds = {};     // When the signals are within 1e-4 of full scale.
  double ringing = 0;  // The way that the amplifiers travel, over the way to their peaks.
  double flops = 0;
};

// From a coarse transient if the budget allows: an LP spends most of its time crossing faces that
// the linear model at the solution does not see. Otherwise from that model's step response.
Response find_response(const Testbench& testbench, const OperatingPoint& point);

// Whether a finer and longer transient from power-on ends in an oscillation, which that coarse one
// can step over or not reach. It is too dear for every trial of a tuner.
bool keeps_swinging(const Testbench& testbench);

struct TransientPrediction {
  OperatingPoint point = {};
  Response response = {};  // Stable if the answer has stopped moving.

  [[nodiscard]] double cost() const;  // What tuning lowers.
};

// Both of those from a transient in each scenario, for a circuit whose end depends on its path.
TransientPrediction predict_transient(const Testbench& testbench, const Specification& spec);

// Until the watched columns stay within 1%, in the slowest scenario. Empty if one does not settle.
std::optional<double> slowest_settling_seconds(const Testbench& testbench,
                                               const Specification& spec);

// The circuit at rest for each of the specification's solutions, or for as many as can be afforded.
struct Check {
  size_t solution;
  Prediction prediction;
};
std::vector<Check> check_solutions(const Testbench& testbench, const Specification& spec,
                                   const CompileOptions& options);

// Whether predictions take seconds rather than minutes. `leeway` multiplies the limits on size.
bool is_cheap_to_predict(const Testbench& testbench, double leeway = 1);

// Ends the netlist's own transient well after the circuit is expected to be quiet.
void set_stop_time(Testbench& testbench, const Response& response, const CompileOptions& options);

Prediction predict(const OperatingPoint& point, const Response& response,
                   const CompileOptions& options);

}  // namespace lpcircuit
