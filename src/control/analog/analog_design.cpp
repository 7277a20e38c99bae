#include "control/analog/analog_design.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "compile/compile.h"
#include "compile/hardware.h"
#include "compile/netlist.h"
#include "control/controllers.h"
#include "simulate/refined_board.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

constexpr size_t tuning_points = 24;
constexpr size_t ranging_points = 96;
constexpr double stray = 0.1;  // How far a state may be from the digital loop, over its range.

// Rows at even distances along the path of the signals, so that time at rest counts for little.
std::vector<size_t> spread_rows(const Trajectory& digital, const LoopScorer& scorer, size_t count) {
  std::vector<double> travelled = {0};
  for (size_t row = 1; row < digital.seconds.size(); ++row) {
    double moved = 1 / static_cast<double>(digital.seconds.size());
    for (size_t k = 0; k < digital.values.size(); ++k) {
      moved += std::abs(digital.values[k][row] - digital.values[k][row - 1]) / scorer.range(k);
    }
    travelled.push_back(travelled.back() + moved);
  }
  std::vector<size_t> rows;
  for (size_t k = 1; k <= count; ++k) {
    const double goal =
        travelled.back() * (static_cast<double>(k) - 0.5) / static_cast<double>(count);
    rows.push_back(std::ranges::lower_bound(travelled, goal) - travelled.begin());
  }
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

Duty duty_of(const ControlTask& task, const Horizon& horizon, const Trajectory& digital,
             const LoopScorer& scorer) {
  Duty duty{.column_sizes = horizon.column_sizes()};
  std::vector<double> states(task.states.size());
  for (const size_t row : spread_rows(digital, scorer, ranging_points)) {
    // Each state strays up or down, in turn.
    for (size_t i = 0; i < states.size(); ++i) {
      const Signal& state = task.states[i];
      const double value = digital.values[i][row];
      const double sign = (duty.ranged.size() >> (i % 6) & 1U) != 0 ? 1 : -1;
      states[i] = std::clamp(value + sign * stray * scorer.range(i), std::min(state.lower, value),
                             std::max(state.upper, value));
    }
    duty.ranged.push_back(horizon.feed_values(states, digital.seconds[row]));
  }
  for (size_t k = states.size(); k < task.signal_count(); ++k)
    duty.watched.push_back({horizon.first_column(k), 1 / scorer.range(k)});
  return duty;
}

std::vector<LiveInput> live_inputs(const Horizon& horizon, const Duty& duty) {
  const std::vector<double>& row_sizes = horizon.row_sizes();
  std::vector<LiveInput> inputs;
  for (size_t k = 0; k < horizon.feeds().size(); ++k) {
    LiveInput input{horizon.problem().rows[horizon.feeds()[k].row].name, infinity, -infinity};
    for (const std::vector<double>& point : duty.ranged) {
      input.low = std::min(input.low, point[k]);
      input.high = std::max(input.high, point[k]);
    }
    // A range must not be empty.
    const double size = std::max(input.high - input.low, std::abs(input.high));
    input.high += 1e-9 * std::max(size, row_sizes[horizon.feeds()[k].row]);
    inputs.push_back(std::move(input));
  }
  return inputs;
}

// Speed is tuned on the problem's own values, and a plant at rest would show nothing of it.
Problem at_farthest_point(Problem problem, const CompileOptions& circuit) {
  const std::vector<InputRange> ranges = input_ranges(problem, circuit);
  double farthest = 0;
  circuit.family.for_each([&](const Instance& point) {
    double distance = 0;
    for (size_t k = 0; k < ranges.size(); ++k)
      distance += std::abs(point.values[k]) / (ranges[k].high - ranges[k].low);
    if (distance <= farthest) return;
    farthest = distance;
    set_inputs(problem, ranges, point.values);
  });
  return problem;
}

std::vector<std::optional<double>> settling_by_point(const Testbench& testbench,
                                                     Specification spec) {
  std::vector<std::optional<double>> seconds;
  for (Scenario& scenario : std::exchange(spec.scenarios, {})) {
    spec.scenarios = {std::move(scenario)};
    seconds.push_back(slowest_settling_seconds(testbench, spec));
  }
  return seconds;
}

}  // namespace

AnalogDesign design_controller(const ControlTask& task, const Horizon& horizon,
                               const Trajectory& digital, const LoopScorer& scorer,
                               const ControlOptions& options) {
  CompileOptions circuit = options.circuit;
  if (circuit.topology != Topology::automatic && family_of(circuit.topology).fades) {
    throw InputError(
        DiagnosticCode::bad_option,
        "the " + std::string(to_string(circuit.topology)) +
            " network solves once for each charge of its cost, so it cannot follow a plant");
  }
  const Duty duty = duty_of(task, horizon, digital, scorer);
  circuit.accuracy = options.accuracy / 4;
  circuit.inputs = live_inputs(horizon, duty);
  circuit.family = horizon.instances(digital, spread_rows(digital, scorer, tuning_points));
  auto [design, spec, tuned] =
      design_circuit(at_farthest_point(horizon.problem(), circuit), circuit, duty);
  AnalogDesign analog{std::move(design), std::move(tuned.testbench), std::move(tuned.summary)};
  if (circuit.refine) {
    attach_circuit(analog.design, analog.testbench,
                   {"The circuit of a sampled controller", "Designed with " + analog.summary});
    circuit.family.for_each([&](const Instance& point) {
      RefinedBoard fresh(analog.design, analog.testbench.deck.circuit, Engine::native,
                         /*quick=*/true);
      const Refinement refinement = fresh.solve(point.values, refined_loop_residual(analog.design),
                                                Deadline(options.timeout_seconds));
      analog.settling_seconds = std::max(analog.settling_seconds.value_or(0), refinement.seconds);
    });
    return analog;
  }
  analog.settling_by_point = settling_by_point(analog.testbench, std::move(spec));
  if (std::ranges::count(analog.settling_by_point, std::optional<double>()) == 0)
    analog.settling_seconds = std::ranges::max(analog.settling_by_point);
  attach_subcircuits(analog.testbench, analog.design);
  return analog;
}

}  // namespace lpcircuit
