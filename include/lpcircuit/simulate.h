// From a circuit to an answer, and a verdict on it.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/design.h"

namespace lpcircuit {

enum class Engine {
  automatic,  // ngspice for one run unless the circuit is too large for it; native for many.
  ngspice,
  native,
};

std::string_view to_string(Engine engine);

// Called from any thread, though never from two at once.
using Progress = std::function<void(long done, long total)>;

struct SimulateOptions {
  Engine engine = Engine::automatic;
  double timeout_seconds = 600;         // Wall-clock limit of one simulation; 0 for none.
  std::optional<double> accuracy = {};  // In place of the one that the design was compiled for.
  std::optional<double> solution_accuracy = {};  // Likewise.

  std::optional<double> celsius = {};  // Each part drifts by its typical figure, from 25 C.
  bool noise = false;                  // Adds it to the result, and to the readings of refinement.
  bool remedies = true;                // If not, a failure's message gives its cause alone.
};

// Against the digital reference. docs/reference/results.md has the definitions.
struct Errors {
  double objective = 0;
  std::optional<double> solution = {};  // Empty where the optimizer is not unique.
  double violation = 0;
  double relative_objective = 0;
  std::optional<double> relative_solution = {};
  double relative_violation = 0;
  // The largest violation of a row or bound over its own size. It may be ten times the accuracy.
  double row_violation = 0;
};

enum class Cause {
  none,
  gain,
  rails,
  cost_drive,
  conditioning,  // The problem needs more gain than any op-amp has.
  stability,
  time_limit,
  input_range,    // A live input is outside the range that it was compiled for.
  part_values,    // The circuit as designed would work, but its parts have other values.
  local_optimum,  // The problem is not convex, and the reference has found a better point.
  parameters,     // Those of the paper, as the user has set them.
  rounds,         // Refinement was still converging at its last round.
  output_current,
  phase_margin,
  input_capacitance,
  bias_current,
  temperature,
  resistor_range,  // The answer is right, but the circuit cannot be built.
};

std::string_view to_string(Cause cause);

struct Waveforms {
  std::vector<std::string> nodes = {};  // The variables' first, then the other amplifiers'.
  std::vector<double> seconds = {};
  std::vector<double> volts = {};  // One row of nodes for each time.
};

struct RefinementRound {
  double zoom = 0;
  double leak = 0;  // Over the conductance of a summing node's inputs.
  bool settled = false, clipped = false;
  // After the round: as the digital side sees it, and against the reference.
  double residual = 0, error = 0;
};

struct Refinement {
  int rounds = 0;
  double residual = 0;     // The digital side's own estimate of the relative error.
  bool converged = false;  // It has stopped because that is within the accuracy.
  double seconds = 0;      // Simulated: settling and conversions, without the arithmetic.
  long products = 0;       // Of a vector with the problem's matrices.
  std::vector<RefinementRound> history = {};
};

struct NoiseSource {
  std::string part = {};   // Its name in the netlist.
  std::string kind = {};   // "resistor", "voltage noise" or "current noise".
  std::string where = {};  // Such as "row CAP1, column X3".
  double share = 0;        // Of the variance.
};

// Of the linear model at rest, as root mean squares over the band.
struct Noise {
  double lowest_hz = 0, highest_hz = 0;
  std::vector<double> x = {};             // In the problem's units.
  std::vector<NoiseSource> largest = {};  // For each column. Empty words if it has no noise.
  std::vector<NoiseSource> sources = {};  // Of all columns together, the largest first.
  double relative = 0;                    // The 2-norm of `x` over the optimizer's.
  std::optional<double> counts = {};      // With refinement: at the noisiest ADC.
};

struct Result {
  Status status = Status::unsettled;
  std::string message = {};  // Unless optimal: the cause, the place and the remedy, in words.
  Cause cause = Cause::none;
  std::string where = {};   // Such as "row CAP1".
  std::string remedy = {};  // Options that are predicted to cure it, such as "--gain 1e8".
  std::vector<std::string> notes = {};

  Engine engine = Engine::automatic;  // The one that ran.
  double objective = 0;
  std::vector<double> x = {};      // Read from node voltages. Empty if there is no circuit.
  std::vector<double> duals = {};  // Empty for the threshold network, and with binary columns.
  bool unique = true;              // Whether the problem is known to have one optimizer only.
  Errors error = {};
  std::optional<double> settling_seconds = {};  // Simulated time. Empty if unsettled.
  double wall_seconds = 0;
  Waveforms waveforms = {};
  // From the supply: at rest, and until x has settled. Empty at the ideal level.
  std::optional<double> power_watts = {};
  std::optional<double> energy_joules = {};
  double accuracy = 0;  // That it was judged by.
  // With it, the waveforms are those of the first round, and the settling time is that of all.
  std::optional<Refinement> refinement = {};

  bool buildable = true;  // All resistors can be bought. If not, the message says so.
  std::optional<Noise> noise = {};
  std::optional<double> celsius = {};  // As in the options.
};

// Runs a transient from power-on until the circuit has settled. Throws SimulatorError.
Result simulate(const Design& design, const SimulateOptions& options = {});

// The design's chip at each corner at -40 and 85 C, and with its supply 10% off, on its twins.
// Throws InputError unless it has the fast cells.
std::vector<CornerResult> simulate_corners(const Design& design,
                                           const SimulateOptions& options = {}, int jobs = 0);

struct InstanceResult {
  long index = 0;  // From 0.
  int line = 0;
  Status status = Status::unsettled;
  bool outside = false;  // Of the ranges that the circuit was compiled for.
  std::string message = {};
  // The rest is known only if the instance has an optimizer.
  double objective = 0, reference_objective = 0;
  Errors error = {};
  std::optional<double> settling_seconds = {};  // From the change of the inputs.
  std::vector<double> x = {}, reference_x = {};
  std::optional<int> rounds = {};  // Of refinement.
};

struct InstanceOptions {
  SimulateOptions simulate = {};
  bool keep_all = false;                                 // Otherwise memory does not grow.
  std::function<void(const InstanceResult&)> each = {};  // Gets each result as it comes.
  Progress progress = {};
};

struct InstanceSummary {
  long count = 0, outside = 0;
  std::map<Status, long> statuses = {};
  // Over those that have settled. The medians are those of `results`.
  double median_error = 0, worst_error = 0;
  std::optional<double> median_settling_seconds = {}, worst_settling_seconds = {};
  // All with `keep_all`, and otherwise up to 1,024 at even distances.
  std::vector<InstanceResult> results = {};
  std::vector<InstanceResult> remarkable = {};  // The first ten that failed or were outside.
  int worst_line = 0;
  Engine engine = Engine::automatic;
};

struct InstanceRun {
  InstanceSummary summary = {};
  // The worst instance in full: the first that the circuit missed, or else the first without an
  // optimizer, or else the one with the largest error.
  Design design = {};
  Result result = {};
};

// Solves each instance in turn on the one circuit, which starts from its last answer. Live inputs
// that the instances leave out keep their values. Throws InputError and SimulatorError.
InstanceRun simulate_instances(const Design& design, const Instances& instances,
                               const InstanceOptions& options = {});

struct Moment {
  double seconds = 0;
  std::vector<double> x = {};
  Errors error = {};
};

// The way to the result, at about `most` times that are spread evenly on a logarithmic scale.
std::vector<Moment> history(const Design& design, const Result& result, size_t most = 500);

}  // namespace lpcircuit
