#include "control/analog/analog_design.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/refuse.h"
#include "base/time_limit.h"
#include "compile/compile.h"
#include "compile/hardware.h"
#include "compile/netlist.h"
#include "compile/samples.h"
#include "control/controllers.h"
#include "control/digital/planner.h"
#include "simulate/refined_board.h"
#include "testbench/measure_kit.h"
#include "testbench/sampler.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

constexpr size_t tuning_points = 24;
constexpr size_t ranging_points = 96;
constexpr size_t ranging_starts = 32;

// Rows at even distances along the path of the signals, so that time at rest counts for little.
// With a clock, they are those of ticks.
std::vector<size_t> spread_rows(const ControlTask& task, const Trajectory& digital,
                                const LoopScorer& scorer, size_t count) {
  std::vector<double> travelled = {0};
  for (size_t row = 1; row < digital.seconds.size(); ++row) {
    double moved = 1 / static_cast<double>(digital.seconds.size());
    for (size_t k = 0; k < digital.values.size(); ++k)
      moved += std::abs(digital.values[k][row] - digital.values[k][row - 1]) / scorer.range(k);
    travelled.push_back(travelled.back() + moved);
  }
  std::vector<size_t> rows;
  for (size_t k = 1; k <= count; ++k) {
    const double goal =
        travelled.back() * (static_cast<double>(k) - 0.5) / static_cast<double>(count);
    rows.push_back(std::ranges::lower_bound(travelled, goal) - travelled.begin());
  }
  if (task.clocked) {
    for (size_t& row : rows) row -= row % rows_a_step;
    rows.insert(rows.begin(), 0);
  }
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

using Points = std::vector<std::vector<double>>;

// The parameters near the digital loop, and at other starts in the region.
Points points_to_range_for(const ControlTask& task, const Horizon& horizon,
                           const Trajectory& digital, const LoopScorer& scorer) {
  Region region(task, scorer, /*seed=*/1);
  Points points;
  for (const size_t row : spread_rows(task, digital, scorer, ranging_points))
    points.push_back(horizon.parameter_values(
        task, region.stray_from(variables_at(task, digital, row)), digital.seconds[row]));
  for (size_t k = 0; k < ranging_starts; ++k) {
    const ControlTask other = region.draw_task();
    points.push_back(horizon.parameter_values(other, initial_variables(other), 0));
  }
  return points;
}

// From a corner, the plant goes on to where no start lies, as a far position leads to a high speed.
// Room for the way back from beyond a limit would cost all other runs their resolution.
Points points_from_corners(const Horizon& horizon, const Starts& starts, const LoopScorer& scorer) {
  Points points;
  for (const Start& start : starts) {
    if (!start.is_corner || !start.is_held || start.signal_past_limit()) continue;
    const LoopScorer own(start.task, start.digital, scorer);
    for (const size_t row : spread_rows(start.task, start.digital, own, tuning_points))
      points.push_back(horizon.parameter_values(
          start.task, variables_at(start.task, start.digital, row), start.digital.seconds[row]));
  }
  return points;
}

// A multiplier is at its full price where a soft limit cannot be kept. Room for that would cost
// all other signals their resolution, and without it the rails set the price.
void drop_points_past_limits(const Horizon& horizon, Points& points) {
  Planner planner(horizon);
  std::erase_if(points, [&](const std::vector<double>& point) {
    TimeLimit::check();
    const Reference& plan = planner.plan(point);
    return plan.status != Status::optimal || horizon.has_excess(plan.x);
  });
}

LiveInput input_over(std::string name, size_t k, const Points& points, double size) {
  LiveInput input{std::move(name), infinity, -infinity};
  for (const std::vector<double>& point : points) {
    input.low = std::min(input.low, point[k]);
    input.high = std::max(input.high, point[k]);
  }
  // A range must not be empty.
  input.high += 1e-9 * std::max({input.high - input.low, std::abs(input.high), size});
  return input;
}

// The circuit sums the plant's own signals.
void take_parameters(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
                     const Points& points, CompileOptions& circuit) {
  for (size_t k = 0; k < horizon.parameters().size(); ++k) {
    const PlanParameter& own = horizon.parameters()[k];
    LiveInput& input = circuit.inputs.emplace_back(
        input_over(own.name(task), k, points, scorer.range(own.signal)));
    // A pin that rests at zero on this run still needs a sensible scale.
    input.high = std::max(input.high, input.low + scorer.range(own.signal) / 10);
    circuit.shared[input.row].value = own.value(task, initial_variables(task), 0);
  }
  for (const Feed& feed : horizon.feeds()) {
    for (const auto& [k, weight] : feed.parameters)
      circuit.shared[circuit.inputs[k].row].slopes[horizon.header(feed)] = weight;
  }
}

// With converters, the digital side sums them.
void take_feeds(const Horizon& horizon, const Points& points, CompileOptions& circuit) {
  for (size_t k = 0; k < horizon.feeds().size(); ++k) {
    const int row = horizon.feeds()[k].index;
    circuit.inputs.push_back(
        input_over(horizon.problem().rows[row].name, k, points, horizon.row_sizes()[row]));
  }
}

// Speed is tuned on the problem's own values, and a plant at rest would show nothing of it.
Problem at_farthest_point(Problem problem, CompileOptions& circuit) {
  const std::vector<InputRange> ranges = input_ranges(problem, circuit);
  double farthest = 0;
  std::vector<double> values = nominal_values(ranges);
  circuit.family.for_each([&](const Instance& point) {
    double distance = 0;
    for (size_t k = 0; k < ranges.size(); ++k)
      distance += std::abs(point.values[k]) / (ranges[k].high - ranges[k].low);
    if (distance <= farthest) return;
    farthest = distance;
    values = point.values;
  });
  set_nominal_inputs(problem, circuit, values);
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

AnalogDesign design_for(const ControlTask& task, Horizon form, const Trajectory& digital,
                        const Starts& starts, const LoopScorer& scorer,
                        const ControlOptions& options, Readout readout) {
  const auto horizon = std::make_shared<const Horizon>(std::move(form));
  CompileOptions circuit = options.circuit;
  circuit.accuracy = options.accuracy / 4;
  Duty duty{.ranged = points_to_range_for(task, *horizon, digital, scorer),
            .column_sizes = horizon->column_sizes(),
            .reads_watched_only = readout == Readout::first_inputs,
            .spare_seconds = task.delay_seconds.value_or(task.step_seconds / 100),
            .has_deadline = task.clocked && readout == Readout::first_inputs};
  for (size_t k = task.states.size(); k < task.signal_count(); ++k)
    duty.watched.push_back({horizon->first_column(k), 1 / scorer.range(k)});
  Points samples;
  for (const size_t row : spread_rows(task, digital, scorer, tuning_points))
    samples.push_back(
        horizon->parameter_values(task, variables_at(task, digital, row), digital.seconds[row]));
  std::ranges::move(points_from_corners(*horizon, starts, scorer), std::back_inserter(duty.ranged));
  const Starts worlds = run_corner_worlds(task, horizon->checks());
  std::ranges::move(points_from_corners(*horizon, worlds, scorer), std::back_inserter(duty.ranged));
  Points all = duty.ranged;
  all.insert(all.end(), samples.begin(), samples.end());
  if (task.clocked && has_state_limits(task)) drop_points_past_limits(*horizon, duty.ranged);
  circuit.inputs.clear();
  if (circuit.refine) {
    for (Points* points : {&duty.ranged, &samples, &all}) {
      for (std::vector<double>& point : *points) point = horizon->feed_values(point);
    }
    take_feeds(*horizon, all, circuit);
  } else {
    take_parameters(task, *horizon, scorer, all, circuit);
  }
  circuit.family =
      as_family(horizon->problem(), input_ranges(horizon->problem(), circuit), std::move(samples));
  const Problem problem = at_farthest_point(horizon->problem(), circuit);
  auto [design, spec, tuned] = design_circuit(problem, circuit, duty);
  AnalogDesign analog{horizon, std::move(design), std::move(tuned.testbench),
                      std::move(tuned.summary)};
  analog.stated_starts = starts;
  if (task.observer) {
    analog.observer_ranges.widen_to(task, digital);
    for (const Starts* others : {&starts, &worlds}) {
      for (const Start& start : *others) {
        if (start.is_held) analog.observer_ranges.widen_to(start.task, start.digital);
      }
    }
  }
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
  if (PartSet& parts = analog.testbench.deck.parts; parts.chip) {
    ChipConditions conditions = parts.chip->running.conditions;
    if (options.variation.celsius) conditions.celsius = chip_celsius(*options.variation.celsius);
    require_temperature(conditions.celsius = options.celsius.value_or(conditions.celsius));
    analog.design.options.parts = parts = twins_under(parts, conditions, options.timeout_seconds);
  }
  return analog;
}

}  // namespace

AnalogDesign design_controller(const ControlTask& task, const Horizon& horizon,
                               const Trajectory& digital, const LoopScorer& scorer,
                               const ControlOptions& options, Readout readout) {
  const CompileOptions& circuit = options.circuit;
  if (circuit.topology != Topology::automatic && family_of(circuit.topology).fades) {
    refuse(Code::bad_option,
           "the {} network solves once for each charge of its cost, so it cannot follow a plant",
           to_string(circuit.topology));
  }
  const TimeLimit limit(options.timeout_seconds);
  const Starts starts =
      corner_count(task) > 0 ? run_starts(task, scorer, horizon.checks()) : Starts();
  const bool in_loop = readout == Readout::first_inputs && !circuit.refine;
  const bool is_dense = circuit.topology == Topology::automatic
                            ? task.clocked && may_choose_splitting(circuit)
                            : family_of(circuit.topology).is_dense;
  AnalogDesign analog = design_for(task, in_loop && is_dense ? horizon.densest() : horizon, digital,
                                   starts, scorer, options, readout);
  TimeLimit::check();
  return analog;
}

}  // namespace lpcircuit
