#include "control/analog/loop_testbench.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "chip/fitting.h"
#include "compile/netlist.h"
#include "control/digital/sampled_loop.h"
#include "control/plant/world.h"
#include "engine/native/transient.h"
#include "engine/ngspice/ngspice.h"
#include "parts/part_parameters.h"
#include "scale/scaled_problem.h"
#include "simulate/refined_board.h"
#include "spice/subcircuits.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

// Of a step, after which a discrete plant finds its next states.
constexpr double latch_share = 0.9;

// The reference as seen `lead` seconds early.
std::vector<std::pair<double, double>> course_of(const Signal& signal, double lead, double scale,
                                                 double nearest) {
  std::vector<std::pair<double, double>> points = {{0, signal.reference_at(lead) / scale}};
  for (const auto& [seconds, value] : signal.reference) {
    if (seconds - lead > points.back().first + nearest) {
      points.emplace_back(seconds - lead, value / scale);
    } else if (seconds - lead > 0) {
      points.emplace_back(points.back().first + nearest, value / scale);
    }
  }
  return points;
}

void hold_between_ticks(const ControlTask& task, PlantModel::Course& course) {
  std::vector<std::pair<double, double>> stairs = {{0, course.volts_at(0)}};
  for (int tick = 1; tick * task.step_seconds < task.duration_seconds; ++tick) {
    const double seconds = tick * task.step_seconds;
    if (course.volts_at(seconds) == stairs.back().second) continue;
    stairs.emplace_back(seconds, stairs.back().second);
    stairs.emplace_back(seconds + 1e-4 * task.step_seconds, course.volts_at(seconds));
  }
  course.points = std::move(stairs);
}

// A circuit with converters, as a controller that has a clock. `circuit` is a variation of its own.
Trajectory run_refined_loop(const ControlTask& task, const Horizon& horizon, const Design& design,
                            const Circuit& circuit, const LoopRun& how) {
  const double row_seconds = task.step_seconds / rows_a_step;
  RefinedBoard board(design, circuit, how.engine, /*quick=*/true);
  std::vector<double> held = task.initial_inputs, coming;
  held.resize(task.inputs.size());
  // The next plan must find this one's inputs applied.
  const double delay =
      is_delayed_a_step(task) ? task.step_seconds - row_seconds : task.delay_seconds.value_or(0);
  double ready_seconds = 0, next_seconds = 0;
  // It samples as often as the digital loop does, unless its last solution is still under way.
  const Law law = [&](std::span<const double> variables,
                      double seconds) -> std::optional<std::vector<double>> {
    const double now = seconds + row_seconds / 2;
    if (!coming.empty() && now >= ready_seconds) held = std::exchange(coming, {});
    if (!coming.empty() || now < next_seconds) return held;
    const Refinement refinement =
        board.solve(horizon.feed_values(horizon.parameter_values(task, variables, seconds)),
                    refined_loop_residual(design), how.deadline);
    if (board.converters().hid_instability) return std::nullopt;
    coming = horizon.first_inputs(board.x());
    ready_seconds = seconds + std::max(refinement.seconds, delay);
    next_seconds = seconds + (task.clocked ? task.step_seconds : 2 * row_seconds);
    if (now >= ready_seconds) held = std::exchange(coming, {});
    return held;
  };
  return run_sampled(task, /*stride=*/1, law, how.deadline);
}

}  // namespace

void stretch_time(Deck& deck, double factor) {
  deck.parts.gbw_hz /= factor;
  deck.parts.slew_volts_per_second /= factor;
  deck.parts.comparator_delay_seconds *= factor;
  deck.parts.input_farads *= factor;
  for (Part& part : deck.circuit.parts) {
    if (auto* capacitor = std::get_if<Capacitor>(&part.device)) capacitor->farads *= factor;
  }
}

LoopTestbench::LoopTestbench(const ControlTask& task, const LoopScorer& scorer,
                             const AnalogDesign& analog)
    : task_(task),
      scorer_(scorer),
      horizon_(analog.horizon),
      parameters_(live_parameters(task, *horizon_)),
      deck_(analog.testbench.deck),
      titles_(block_titles(analog.design.problem, analog.testbench)) {
  if (analog.design.options.refine) {
    refined_ = analog.design;
    return;
  }
  remarks_ = {
      fmt::format("The plant {} under the {} circuit, with a horizon of {} steps of {} s",
                  task.name, to_string(analog.design.topology), task.horizon, task.step_seconds),
      "Designed with " + analog.summary};
  deck_.transient.stop_seconds = task.duration_seconds;
  deck_.plant.emplace().longest_step_seconds =
      std::min(task.step_seconds / 20, task.duration_seconds / 20);
  std::vector<Meter> inputs;
  for (size_t k = task.states.size(); k < task.signal_count(); ++k)
    inputs.push_back(analog.testbench.x[horizon_->first_column(k)]);
  if (deck_.parts.chip) {
    deck_.plant->probes = supply_nodes(deck_.circuit);
    std::ranges::copy(nodes_of(inputs), std::back_inserter(deck_.plant->probes));
  }
  if (task.clocked) add_holds(analog, inputs);
  if (analog.build) analog.build(deck_);
  if (!task.clocked && !analog.build) slow_down(analog);
  controller_nodes_ = deck_.circuit.nodes.size();
  add_plant(inputs);
  if (task.discrete) latch_states();
  connect_parameters();
  outputs_ = std::move(inputs);
  while (titles_.size() < deck_.circuit.blocks.size())
    titles_.push_back(deck_.circuit.blocks[titles_.size()].title);
}

// ngspice cannot take steps more than 1e11 apart in one run, and loses digits well before.
void LoopTestbench::slow_down(const AnalogDesign& analog) {
  if (!deck_.makeup.runs_natively() || deck_.makeup.is_chip()) return;
  const double step = task_.step_seconds;
  const double settling =
      analog.settling_seconds.value_or(std::ranges::max(analog.settling_by_point).value_or(0));
  const double most = std::min(step * bandwidth(deck_.parts) / 1e5, step / 30 / settling);
  if (most < 10) return;
  slowdown_ = std::pow(10, std::floor(std::log10(most)));
  stretch_time(deck_, slowdown_);
  remarks_.push_back(
      fmt::format("The controller's parts are {:g} times slower, and its capacitors that much "
                  "larger, than designed",
                  slowdown_));
}

// A signal keeps its own units where those suit a simulator's tolerances.
double LoopTestbench::scale_of(size_t signal) const {
  const double range = scorer_.range(signal);
  return range >= 0.01 && range <= 1000 ? 1 : power_of_two_above(range);
}

Node LoopTestbench::add_course(size_t signal, double lead_seconds, const std::string& node,
                               std::string title) {
  const Node own = deck_.circuit.add_node(node);
  deck_.plant->courses.push_back(
      {own,
       course_of(task_.signal(signal), lead_seconds, scale_of(signal), 1e-4 * task_.step_seconds),
       std::move(title)});
  return own;
}

Node LoopTestbench::add_clock(const std::string& node, double rise_seconds, double width_seconds,
                              std::string title) {
  const Node own = deck_.circuit.add_node(node);
  deck_.plant->clocks.push_back(
      {own, rise_seconds, width_seconds, task_.step_seconds, std::move(title)});
  return own;
}

void LoopTestbench::add_plant(const std::vector<Meter>& inputs) {
  const size_t states = task_.states.size();
  std::vector<Node> probes;
  for (size_t k = 0; k < task_.signal_count(); ++k) {
    const std::string node =
        k < states ? fmt::format("state{}", k + 1) : fmt::format("input{}", k - states + 1);
    nodes_.push_back({task_.signal(k).name, node, scale_of(k)});
    probes.push_back(deck_.circuit.add_node(node));
  }
  for (size_t k = task_.signal_count(); k < task_.variable_count(); ++k) {
    probes.push_back(add_course(k, 0, fmt::format("disturbance{}", k - task_.signal_count() + 1),
                                "The disturbance " + task_.signal(k).name));
    if (task_.clocked) hold_between_ticks(task_, deck_.plant->courses.back());
  }
  const ControlTask world = true_plant(task_);
  const std::optional<AffineMap> linear = linear_dynamics(world);
  std::vector<Expression> variables;
  for (size_t j = 0; j < probes.size(); ++j)
    variables.push_back(scale_of(j) * Expression::variable(probes[j]));
  for (size_t k = 0; k < nodes_.size(); ++k) {
    const auto& [name, node, scale, offset] = nodes_[k];
    const std::string title = fmt::format("The plant's {} {} = {} * V({})",
                                          k < states ? "state" : "input", name, scale, node);
    if (k >= states) {
      const Meter& meter = inputs[k - states];
      Formula value{meter.offset / scale};  // An input with equal limits has no amplifier.
      for (const Tap& tap : meter.taps) value.terms.emplace_back(tap.node, tap.weight / scale);
      deck_.plant->readouts.push_back({probes[k], std::move(value), title});
      continue;
    }
    Formula slope{linear ? (*linear)[k].back() / scale : 0};
    if (!linear) slope.nonlinear = world.dynamics[k].substitute(variables) / scale;
    for (size_t j = 0; linear && j < probes.size(); ++j) {
      if (const double gain = (*linear)[k][j]; gain != 0)
        slope.terms.emplace_back(probes[j], gain * scale_of(j) / scale);
    }
    deck_.plant->states.push_back({probes[k], std::move(slope), title});
    deck_.transient.precharges.push_back({probes[k], task_.initial[k] / scale});
  }
}

// A discrete plant is two latches for each state: one finds its next value, and the other takes
// that just before the controller samples it.
void LoopTestbench::latch_states() {
  const double step = task_.step_seconds;
  const double window = clocked_->timing.window_seconds;
  const Node find =
      add_clock("find", latch_share * step, window, "The plant finds its next states");
  const Node take = add_clock("take", step - 1.2 * window, window / 8, "The plant takes them");
  const auto approach = [](Formula goal, Node node, double seconds) {
    constexpr double lags = 25;
    goal.terms.emplace_back(node, -1);
    goal.constant *= lags / seconds;
    goal.nonlinear = lags / seconds * goal.nonlinear;
    for (auto& [other, weight] : goal.terms) weight *= lags / seconds;
    return goal;
  };
  for (PlantModel::Link& state : deck_.plant->states) {
    const Node next = deck_.circuit.add_node(deck_.circuit.nodes[state.node] + "_next");
    deck_.plant->next_states.push_back(
        {next, approach(state.formula, next, window), "The next value of a state", find});
    state.formula = approach({0, {{next, 1}}}, state.node, window / 8);
    state.clock = take;
  }
}

// It steps halfway between the ticks, at which it is sampled.
Node LoopTestbench::add_noise(size_t signal) {
  const double step = task_.step_seconds, scale = scale_of(signal);
  PlantModel::Course course{deck_.circuit.add_node(fmt::format("noise{}", signal + 1)),
                            {{0, sensor_error(task_, signal, 0) / scale}},
                            "The noise of the sensor for " + task_.signal(signal).name};
  for (int tick = 1; (tick - 1) * step < task_.duration_seconds; ++tick) {
    course.points.emplace_back((tick - 0.6) * step, course.points.back().second);
    course.points.emplace_back((tick - 0.5) * step, sensor_error(task_, signal, tick) / scale);
  }
  return deck_.plant->courses.emplace_back(std::move(course)).node;
}

// Sensors are no part of the controller, and are exact but for the world's noise.
void LoopTestbench::connect_parameters() {
  const std::vector<Node> logged = deck_.plant->logged();
  for (size_t k = 0; k < parameters_.size(); ++k) {
    const PlanParameter& own = parameters_[k];
    Formula& formula = deck_.circuit.inputs[k].formula.emplace();
    if (is_unmeasured(task_, own)) continue;
    if (!own.is_reference && own.signal >= task_.variable_count()) {
      const std::vector<double>& row = task_.output_matrix[own.signal - task_.variable_count()];
      for (size_t i = 0; i < row.size(); ++i)
        formula.terms.emplace_back(logged[i], row[i] * scale_of(i));
    } else if (own.is_reference || own.signal >= task_.signal_count()) {
      formula.terms.emplace_back(
          add_course(own.signal, own.ahead * task_.step_seconds, fmt::format("course{}", k + 1),
                     "The course of " + own.name(task_)),
          scale_of(own.signal));
    } else {
      formula.terms.emplace_back(logged[own.signal], scale_of(own.signal));
    }
    if (!own.is_reference && noise_of(task_.world.noise, task_.signal(own.signal)) > 0)
      formula.terms.emplace_back(add_noise(own.signal), scale_of(own.signal));
  }
}

std::string LoopTestbench::netlist(const Circuit& circuit, bool for_export) const {
  if (refined_) return refined_->netlist;
  Deck deck = deck_;
  // ngspice 46 aborts where a clock's edge is within rounding of the end.
  if (for_export && clocked_) deck.transient.stop_seconds += 1e-6 * task_.step_seconds;
  deck.circuit = circuit;
  std::string text = fmt::format("{}\n", loop_title);
  for (const std::string& remark : remarks_) text += comment_line(remark);
  return text + write_spice(deck, titles_) + ".end\n";
}

Trajectory LoopTestbench::run(const Circuit& circuit, const LoopRun& how) const {
  if (refined_) return run_refined_loop(task_, *horizon_, *refined_, circuit, how);
  if (how.engine == Engine::native) {
    return clocked_ ? run_clocked_loop(task_, scorer_, deck_, *clocked_, circuit, how)
                    : trajectory_of(run_native_loop(deck_, circuit, how.deadline));
  }
  const Trace trace = run_ngspice_loop(deck_, netlist(circuit), how.deadline);
  Trajectory loop = trajectory_of(trace);
  if (deck_.parts.chip) read_probes(trace, loop);
  return loop;
}

// A chip's power, and the settling at each of its ticks.
void LoopTestbench::read_probes(const Trace& trace, Trajectory& loop) const {
  const std::vector<Node> saved = deck_.plant->saved();
  const std::vector<Node> rails = supply_nodes(deck_.circuit);
  std::vector<double> volts(deck_.circuit.nodes.size());
  std::vector<SolverReading> readings;
  double joules = 0;
  for (size_t row = 1; row < trace.times.size(); ++row) {
    for (size_t k = 0; k < saved.size(); ++k) volts[saved[k]] = trace.volts[row * saved.size() + k];
    joules += sensed_watts(deck_.parts.supply_volts, volts[rails[0]] - volts[rails[1]]) *
              (trace.times[row] - trace.times[row - 1]);
    if (clocked_) readings.push_back({trace.times[row], read_meters(clocked_->solved, volts)});
  }
  if (trace.times.size() > 1) loop.power_watts = joules / trace.times.back();
  if (!clocked_) return;
  const auto from = [&](double seconds) {
    return std::ranges::lower_bound(readings, seconds, {}, &SolverReading::seconds);
  };
  for (size_t row = 0; row + rows_a_step < loop.seconds.size(); row += rows_a_step) {
    const double tick = loop.seconds[row];
    // A discrete plant's next states come a little before the sampling does.
    const double end = tick + task_.step_seconds - 2 * clocked_->timing.window_seconds;
    if (from(tick) >= from(end)) break;
    loop.tick_settling_seconds.push_back(
        tick_settling_seconds(task_, scorer_, *clocked_, {from(tick), from(end)}, tick));
  }
}

Deck LoopTestbench::controller() const {
  Deck deck = deck_;
  deck.plant.reset();
  deck.circuit.nodes.resize(controller_nodes_);
  deck.transient.precharges.clear();
  for (Input& input : deck.circuit.inputs) input.formula.reset();
  deck.circuit.set_inputs(parameter_values(parameters_, task_, initial_variables(task_), 0));
  return deck;
}

Trajectory LoopTestbench::trajectory_of(const Trace& trace) const {
  Trajectory loop{.values = std::vector<std::vector<double>>(task_.logged_count())};
  std::vector<double> variables(task_.variable_count());
  const size_t width = trace.volts.size() / std::max<size_t>(trace.times.size(), 1);
  size_t after = 1;
  for (const double seconds : log_times(task_)) {
    if (trace.times.size() < 2 || seconds > trace.times.back() * (1 + 1e-9)) break;
    while (after + 1 < trace.times.size() && trace.times[after] < seconds) ++after;
    const double share =
        (seconds - trace.times[after - 1]) / (trace.times[after] - trace.times[after - 1]);
    for (size_t k = 0; k < nodes_.size(); ++k) {
      const double volts = std::lerp(trace.volts[(after - 1) * width + k],
                                     trace.volts[after * width + k], std::clamp(share, 0.0, 1.0));
      variables[k] = nodes_[k].scale * volts;
    }
    set_disturbances(task_, seconds, variables);
    log_row(task_, seconds, variables, loop);
  }
  return loop;
}

}  // namespace lpcircuit
