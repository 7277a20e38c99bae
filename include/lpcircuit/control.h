// Model predictive control, in closed loop.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lpcircuit/control_task.h"
#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {

enum class Controller {
  analog,   // A circuit, coupled to the plant directly or through track-and-hold stages.
  digital,  // The same problem, solved exactly at each tick, or else 10 or 20 times a step.
  array,    // The processor array of Lin (1997), for norm 2.
};

std::string_view to_string(Controller controller);

struct ControlOptions {
  Controller controller = Controller::analog;
  double accuracy = 0.02;       // The most distance, input violation and swing that is optimal.
  CompileOptions circuit = {};  // Its accuracy and live inputs are set for you.
  Engine engine = Engine::automatic;
  // Wall-clock limit of the design with its nominal loop, and of each sample; 0 for none.
  double timeout_seconds = 600;
  long samples = 0;  // Of a Monte-Carlo study of the analog loop.
  Variation variation = {};
  int jobs = 0;  // 0 for all cores.
  Progress progress = {};
  std::optional<int> word_length = {};  // Runs the array in fixed point.
  std::optional<double> celsius = {};   // Of the loop with exact parts, as in SimulateOptions.
  // The rest are as in MonteCarloOptions. To cancel before the samples begin throws Cancelled.
  Shard shard = {};
  std::optional<int> audit = {};
  bool full_audits = false;  // Over the whole loop, and not its first steps.
  std::filesystem::path checkpoint = {};
  const std::atomic<bool>* cancel = nullptr;

  bool corners = false;  // Also runs a chip's loop as simulate_corners() runs a solver.
  bool transients =
      false;  // Every tick of every sample gets one, even where its equilibrium would do.
};

struct Trajectory {
  std::vector<double> seconds = {};
  std::vector<std::vector<double>> values = {};  // For each of the task's signals, over time.
  // Of a clocked circuit, from each tick until its inputs stay within 1% of their ranges.
  std::vector<double> tick_settling_seconds = {};
  std::optional<double> power_watts = {};  // Of a chip's transistors in ngspice, on average.
  // With an observer, for each tick: the states, last inputs and disturbances that it planned
  // with. Empty for a loop in ngspice.
  std::vector<std::vector<double>> estimates = {};
};

// Each is over the signal's range in the digital loop, and for the worst signal. A violation is
// over the limit's own size, unless that is zero.
struct LoopScore {
  double tracking_error = 0;  // Root mean square, of the states that have a weight.
  double input_violation = 0;
  double state_violation = 0;
  double distance = 0;  // The largest difference from the digital loop in a state.
  double move_violation = 0;
  double swing = 0;  // How much further than the digital loop's an input keeps going to and fro.
};

// In the signal's own units. A limited sum of inputs, or an input's move, counts as a signal.
struct SignalFigures {
  std::string name = {};
  // Of one that follows a set-point: its last value less that, and the most that it went past.
  std::optional<double> final_error = {}, overshoot = {};
  // Of one that has a limit: its extreme, and the limit that is nearest to that.
  std::optional<double> peak = {}, limit = {};
};

struct LoopSample {
  Outcome outcome = Outcome::crashed;
  // These only if it has run to the end.
  LoopScore score = {};
  double distance_from_nominal = 0;
  Trajectory loop = {};
  LoopFault fault = LoopFault::unfinished;
  double error = infinity;  // The least accuracy at which it would be optimal.
};

// A few steps of a chip's loop around its slowest tick, on its transistors and on their twins.
struct TransistorCheck {
  int first_step = 0, steps = 0;
  double input_difference = 0;  // The largest, over the input's range.
  std::optional<double> settling_seconds = {}, twin_settling_seconds = {};  // With a clock.
  double power_watts = 0;
};

struct AnalogController {
  Topology topology = Topology::automatic;
  std::string choice = {};
  Level level = Level::behavioral;
  std::string parts = {};
  PartCounts counts = {};
  std::string netlist = {};              // Of plant and controller together.
  std::vector<VariableNode> nodes = {};  // Of the states, and then the inputs.
  // Until the inputs are within 1% of their ranges, from power-on, at the slowest operating point
  // that was tried. Empty if it does not settle there. With a clock, that of the slowest tick.
  std::optional<double> settling_seconds = {};
  double slowdown = 1;  // Of the netlist's parts, where they are too fast for ngspice to span.
  Engine engine = Engine::automatic;  // The one that ran.
  Engine sample_engine = Engine::automatic;
  std::vector<Material> materials = {};
  std::optional<double> delay_seconds = {};  // With a clock: the task's own, or the compiler's.
  // The distances from the digital loop, from starts that the circuit was not designed on.
  // Infinite where the loop does not finish.
  std::vector<double> other_distances = {};
  std::vector<double> corner_distances = {};  // The same from corners of a stated region.

  std::string cell_choice = {};  // As in Design.
  std::optional<Chip> chip = {};
  // Of a chip: its power, and that times the settling time.
  std::optional<double> power_watts = {}, energy_joules = {};
  std::optional<TransistorCheck> transistor_check = {};
  std::vector<CornerResult> corners = {};
};

// Of one solution, in hardware.
struct ArrayWork {
  long outer_iterations = 0, inner_iterations = 0;
  long multiplications = 0, additions = 0;  // Of all elements together.
  double seconds = 0;
};

struct ArrayController {
  bool two_phase = false;
  std::optional<int> word_length = {};
  bool overflowed = false;
  double period_seconds = 0;  // Between solutions.
  long solutions = 0;
  ArrayWork first = {}, slowest = {};
  double mean_seconds = 0;
  // Of the first solution. The reference is Ipopt's, on the same problem.
  double horizon_seconds = 0;
  std::optional<double> cost = {}, reference_cost = {};
  std::optional<double> switch_seconds = {};  // When linear feedback took over for good.
};

struct ControlResult {
  // optimal within the accuracy, inaccurate beyond it, and unsettled if the loop did not finish.
  Status status = Status::unsettled;
  std::string message = {};
  std::vector<std::string> notes = {};
  std::vector<Diagnostic> warnings = {};
  Controller controller = Controller::analog;
  double accuracy = 0;

  Trajectory loop = {}, digital = {};
  LoopScore score = {}, digital_score = {};
  double digital_seconds = 0;  // Wall-clock time of one digital solution, on average.
  // The plant's fastest. Empty if it has none, as a chain of integrators has not.
  std::optional<double> time_constant_seconds = {};

  std::optional<AnalogController> analog = {};
  std::optional<ArrayController> array = {};
  Variation variation = {};  // Of the samples, with nothing left empty.
  std::vector<LoopSample> samples = {};
  std::vector<Remedy> remedies = {};  // For a poor yield.
  // Of control_problem(), at each step of the digital loop. For linear plants.
  Instances instances = {};

  bool buildable = true;              // All resistors can be bought. If not, the message says so.
  LoopFault fault = LoopFault::none;  // Of an analog loop.
  std::vector<SignalFigures> figures = {}, digital_figures = {};
  std::optional<Study> study = {};  // Of those samples, with its audit.
  // For each input, the root mean square by which the sensors' noise moves it in the digital loop.
  // Empty unless the world or the observer states a noise.
  std::vector<double> input_noise = {};
};

// Throws InputError for a task that the controller cannot take, and SimulatorError.
ControlResult run_control(const ControlTask& task, const ControlOptions& options = {});

// The problem of one horizon, at the initial state: an LP or a QP if the plant is linear. With
// limits on states it runs the digital loop, to learn where to check them. Throws InputError.
Problem control_problem(const ControlTask& task);

// The analog controller without its plant, at the operating point that is furthest from rest.
struct ControllerCircuit {
  Design design = {};
  std::vector<std::string> feeds = {};  // Each live input's value, as a formula of the plant.
  std::vector<int> outputs = {};        // The column that gives each of the plant's inputs.
  std::vector<std::string> output_names = {};
};

// Throws InputError, and SimulatorError.
ControllerCircuit controller_circuit(const ControlTask& task, const ControlOptions& options = {});

struct ArrayVerilog {
  std::string module = {};  // lin_array, and all that it is made of.
  std::string bench = {};
};

// Throws InputError unless the norm is 2, and the dynamics are polynomials.
ArrayVerilog array_verilog(const ControlTask& task, int word_length = 32);

}  // namespace lpcircuit
