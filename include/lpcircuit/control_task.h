// A plant, and what a predictive controller is to do with it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

// A state, an input, a disturbance or an output.
struct Signal {
  std::string name = {};
  double lower = -infinity;
  double upper = infinity;
  double weight = 0;
  // Times and values, joined by lines and flat beyond both ends. Empty for zero. For a disturbance,
  // this is its own course.
  std::vector<std::pair<double, double>> reference = {};

  // Of an input's change from one step to the next.
  double move_weight = 0;
  double move_lower = -infinity;
  double move_upper = infinity;

  // The values that a circuit is to be ranged for: of a state's start or a disturbance, and of the
  // reference. By default, those near the task's own.
  std::optional<std::pair<double, double>> region = {}, reference_region = {};

  int reference_line = 0, move_limits_line = 0;  // For messages.

  [[nodiscard]] double reference_at(double seconds) const;
};

// lower <= the sum of weights[k] * input k <= upper.
struct InputRow {
  std::vector<double> weights = {};
  double lower = -infinity;
  double upper = infinity;
};

enum class Norm { one, two, infinite };

// What a list or a matrix of weights is for. `terminal` is the states at the last step.
enum class Weighted { states, inputs, outputs, moves, terminal };
using WeightMatrix = std::vector<std::vector<double>>;

std::string_view weights_key(Weighted kind);  // In a control file, such as "state_weights".

// Of the processor array of Lin (1997), under his names. Steps and tolerances are for signals and
// weights that are scaled to about 1.
struct ArraySettings {
  // Without a tolerance, given counts are run in full. By default the loops end at 1e-5.
  std::optional<int> outer_iterations = {}, inner_iterations = {};
  std::optional<double> tolerance = {};
  double gamma1 = 0.5;  // The outer step.
  std::optional<double> gamma2 =
      {};               // The inner one. By default, close to the longest that is safe.
  double gamma3 = 0.1;  // That of the search for a horizon.
  std::optional<double> delta =
      {};                 // The floor under the weights: 1/32 in phase 1, and 1/4 in phase 2.
  double epsilon = 1e-4;  // The squared slacks or residuals that count as zero.

  std::optional<bool> two_phase = {};  // By default, if the task is to rest at the origin.
  std::optional<double> horizon_step_seconds = {}, longest_horizon_seconds = {};
  std::vector<std::vector<double>> gain = {};  // u = gain * x near the origin. Empty for the LQR's.
  std::optional<double> region = {};           // How near, in each state.

  int solutions_a_step = 10;
  int integer_bits = 8;  // Of a fixed-point word, with the sign.
  double multiplier_seconds = 3.8e-9, adder_seconds = 0.2e-9, link_seconds = 0.1e-9;
};

// Standard deviations, by the names of signals.
struct NoiseFigures {
  std::map<std::string, double> by_name = {};
  int line = 0;  // For messages.
};

// What the gains of a steady-state Kalman filter are chosen for.
struct ObserverSettings {
  NoiseFigures process_noise = {};  // Over one step, of states and unmeasured disturbances.
  NoiseFigures sensor_noise = {};   // Of each measured state and output.
};

// The true plant, where it differs from the model that the plans are made with.
struct World {
  // A run takes the middle, and each sample of a study draws its own value.
  struct Parameter {
    std::string name = {};
    double low = 0, high = 0;
  };
  // As the task's own, with the parameters as further variables. Empty for the task's own.
  std::vector<Expression> dynamics = {};
  std::vector<Parameter> parameters = {};
  NoiseFigures noise = {};  // Of the sensors, at each tick.
  std::uint64_t seed = 1;   // Of that noise. run_control() takes that of its variation.
  int line = 0;
};

struct ControlTask {
  std::string name = {};
  std::string file = {};  // For messages.
  std::vector<Signal> states = {};
  std::vector<Signal> inputs = {};
  // Each state's derivative, or its next value if the plant is discrete. The variables are the
  // states, the inputs, and then the disturbances.
  std::vector<Expression> dynamics = {};
  int dynamics_line = 0;
  std::vector<double> initial = {};
  std::vector<InputRow> input_rows = {};

  int horizon = 0;
  double step_seconds = 0;
  Norm norm = Norm::two;
  // The cost of a unit past a state's limit, at one step. By default it outweighs any gain.
  std::optional<double> soft_weight = {};
  double duration_seconds = 0;
  ArraySettings array = {};
  std::vector<Diagnostic> warnings = {};  // What the reader had to interpret.

  std::vector<Signal> disturbances = {};  // Not moved by the controller.
  std::vector<Signal> outputs = {};
  std::vector<std::vector<double>> output_matrix = {};  // C, with the outputs C x.
  bool discrete = false;                                // It needs `clocked`.
  bool clocked = false;                                 // One plan for each step.
  std::optional<double> delay_seconds = {};             // From a tick until its inputs apply.
  bool preview = true;                                  // The plan sees the references ahead.
  std::optional<int> control_horizon = {};              // Later inputs equal the last free one.
  // In place of the states' weights at the last step: a list, or Riccati's matrix.
  std::vector<double> terminal_weights = {};
  bool riccati = false;
  int terminal_line = 0;
  bool check_between_ticks = false;  // The limits of states and outputs. For a linear plant.
  // What set_weights() keeps of a matrix W that is not diagonal: W[i][j] / sqrt(W[i][i] W[j][j]).
  // The diagonal is in the signals' own weights, so a change to one scales its row and column.
  std::map<Weighted, WeightMatrix> weight_correlations = {};

  std::vector<double> initial_inputs = {};  // Before the first tick. Empty for zero.
  // The names of the signals that have a sensor. By default, all states and disturbances.
  std::optional<std::vector<std::string>> measured = {};
  int measured_line = 0;
  std::optional<ObserverSettings> observer = {};  // Needs `clocked`.
  World world = {};

  // The cost becomes e'We. Throws InputError, with that line, unless W has the right size, is
  // symmetric and positive semidefinite but for rounding, and is diagonal if the norm is not 2.
  void set_weights(Weighted kind, const WeightMatrix& matrix, int line = 0);
  [[nodiscard]] WeightMatrix weights(Weighted kind) const;

  // Signals are numbered as the states, the inputs, the disturbances, and then the outputs. These
  // count the first two kinds, the first three, and all.
  [[nodiscard]] size_t signal_count() const { return states.size() + inputs.size(); }
  [[nodiscard]] size_t variable_count() const { return signal_count() + disturbances.size(); }
  [[nodiscard]] size_t logged_count() const { return variable_count() + outputs.size(); }
  [[nodiscard]] const Signal& signal(size_t k) const { return signal_of(*this, k); }
  [[nodiscard]] Signal& signal(size_t k) { return signal_of(*this, k); }

 private:
  template <typename Task>
  static auto signal_of(Task& task, size_t k) -> decltype(task.states[k]) {
    if (k < task.states.size()) return task.states[k];
    if (k < task.signal_count()) return task.inputs[k - task.states.size()];
    if (k < task.variable_count()) return task.disturbances[k - task.signal_count()];
    return task.outputs[k - task.variable_count()];
  }
};

// Both throw InputError.
ControlTask read_control_task(const std::filesystem::path& path);
ControlTask parse_control_task(std::string_view text, const std::string& file = "<text>");

// Whether the file is TOML with a [plant], rather than a problem or unreadable.
bool is_control_file(const std::filesystem::path& path);

}  // namespace lpcircuit
