#include "board/assembly/controller_pins.h"

#include <cmath>

#include "base/append.h"
#include "board/assembly/connectors.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "topology/kit/summer_network.h"

namespace lpcircuit::board {
namespace {

// A reference goes by its signal's name, unless that has a pin of its own.
std::string pin_name(const ControlTask& task, const PlanParameter& parameter) {
  std::string name = task.signal(parameter.signal).name;
  if (parameter.is_reference && parameter.signal < task.variable_count()) name += " reference";
  return parameter.ahead == 0 ? name : fmt::format("{} at step {}", name, parameter.ahead);
}

// A divider before a follower, or in its feedback. Returns the stage's output.
Node add_gain_stage(Deck& deck, int block, Node in, double gain) {
  Circuit& circuit = deck.circuit;
  const Node out = circuit.add_node(block, ""), tap = circuit.add_node(block, "_tap");
  // Low enough that the tap's stray capacitance adds little lag.
  const double ohms = std::max(4 * deck.parts.output_ohms, 1e3);
  const double share = std::min(gain, 1 / gain);
  const Node top = gain < 1 ? in : out;
  circuit.place(block, "upper", Resistor{top, tap, ohms / share - ohms});
  circuit.place(block, "lower", Resistor{tap, ground, ohms});
  circuit.place(block, "lead",
                Capacitor{top, tap, std::min(share / (1 - share), 2.0) * node_farads(deck.parts)});
  circuit.place(block, "amp", gain < 1 ? OpAmp{tap, out, out} : OpAmp{in, tap, out});
  return out;
}

}  // namespace

void add_plain_outputs(const ControlTask& task, AnalogDesign& analog) {
  constexpr double least_share = 0.4;  // Of the amplifiers' full scale, that a pin is raised to.
  Deck& deck = analog.testbench.deck;
  const Transient& transient = deck.transient;
  const double most_gain =
      std::max(least_share * transient.amplifier_volts / transient.signal_volts, 1.0);
  for (size_t k = 0; k < task.inputs.size(); ++k) {
    Meter& meter = analog.testbench.x[analog.horizon->first_column(task.states.size() + k)];
    for (Tap& tap : meter.taps) {
      const double volts_per_unit = plain_figure_below(most_gain / tap.weight);
      const double gain = volts_per_unit * tap.weight;
      if (std::abs(gain - 1) < 1e-9) continue;
      const int block = deck.circuit.add_block(
          BlockId(BlockId::Kind::scale, static_cast<int>(k)),
          fmt::format("Scales {} to {:g} V a unit", task.inputs[k].name, volts_per_unit));
      tap = {add_gain_stage(deck, block, tap.node, gain), 1 / volts_per_unit};
    }
  }
}

void add_idle_pins(const ControlTask& task, const Horizon& horizon, Circuit& circuit) {
  constexpr double load_ohms = 1e5;
  const std::vector<PlanParameter> parameters = live_parameters(task, horizon);
  std::vector<bool> has_pin(parameters.size());
  for (const auto& [k, source] : devices_of<Source>(circuit)) {
    if (source.input >= 0) has_pin[source.input] = true;
  }
  for (int k = 0; k < std::ssize(has_pin); ++k) {
    const PlanParameter& parameter = parameters[k];
    const bool is_last_input = !parameter.is_reference && is_input(task, parameter.signal);
    if (has_pin[k] || is_last_input || is_unmeasured(task, parameter)) continue;
    const int block = circuit.add_block(BlockId(BlockId::Kind::pin, k),
                                        "The plan does not depend on " + parameter.name(task));
    const Node node = circuit.add_node(block, "");
    circuit.place(block, "", Source{node, 0, k, 1});
    circuit.place(block, {"load", Purpose::load}, Resistor{node, ground, load_ohms});
  }
}

ControllerPins::ControllerPins(const ControlTask& task, const Horizon& horizon,
                               const LoopTestbench& testbench, const std::vector<PinRange>& ranges,
                               bool wants_timers) {
  const Deck deck = testbench.controller();
  const std::vector<PlanParameter> parameters = live_parameters(task, horizon);
  fittings_ = {{{"From the plant"}, {"To the plant"}}, test_points_of(deck)};
  std::map<std::tuple<bool, size_t, int>, Source> sources;  // The references come last.
  for (const auto& [k, source] : devices_of<Source>(deck.circuit)) {
    if (source.input < 0) continue;
    const PlanParameter& own = parameters[source.input];
    sources.emplace(std::tuple(own.is_reference, own.signal, own.ahead), source);
  }
  for (const auto& [order, source] : sources) {
    const PlanParameter& parameter = parameters[source.input];
    const PinRange& range = ranges[source.input];
    const std::string name = pin_name(task, parameter);
    inputs_.push_back(
        {source.node, {name, "", 1 / source.volts_per_unit}, deck.circuit.volts(source), range});
    fittings_.names[source.node] =
        (parameter.is_reference ? "ref" : "") + task.signal(parameter.signal).name;
    const double ohms = load_ohms(deck.circuit, source.node);
    fittings_.headers[0].terminals.push_back(
        {source.node,
         fmt::format("V = {:g} * ({}), for {:.4g} to {:.4g}, into {}. {}", source.volts_per_unit,
                     parameter.name(task), range.low, range.high,
                     std::isinf(ohms) ? "a hold capacitor" : format_quantity(ohms, "ohm"),
                     task.clocked ? "The board clamps it" : "Clamp V to the supplies"),
         std::nullopt, task.clocked ? Terminal::Kind::sensor : Terminal::Kind::input});
  }
  for (size_t k = 0; k < task.inputs.size(); ++k) {
    const auto& [offset, taps] = testbench.outputs()[k];
    const std::string& name = task.inputs[k].name;
    const auto [node, weight] = taps.empty() ? Tap{ground, 0} : taps[0];
    outputs_.push_back({node, {name, "", weight, offset}});
    if (taps.empty()) continue;
    fittings_.names[node] = name;
    fittings_.headers[1].terminals.push_back(
        {node, fmt::format("{} = {:g} * V", name, weight), std::nullopt, Terminal::Kind::output});
  }
  const std::optional<ClockedWiring>& wiring = testbench.wiring();
  if (!wiring) return;
  std::vector<std::string> safe;
  for (const Signal& output : outputs_)
    append(safe, "{} = {:g}", output.variable.name, output.variable.offset);
  fittings_.safe_state = fmt::to_string(fmt::join(safe, " and "));
  const HoldTiming& timing = wiring->timing;
  Clock& clock = fittings_.clock.emplace(Clock{
      wiring->sample_clock, wiring->pass_clock, task.step_seconds,
      timing.closing_seconds + timing.window_seconds, timing.pass_seconds - timing.closing_seconds,
      false, timing.closing_seconds, timing.closing_seconds + timing.pass_window_seconds});
  clock.has_timers = wants_timers && timers_can_give(clock, deck.parts);
}

void ControllerPins::describe(const Assembly& assembly, Board& board) const {
  const auto with_net = [&](const Signal& signal) {
    VariableNode variable = signal.variable;
    if (signal.node != ground) variable.node = assembly.pins.at(signal.node).net;
    return variable;
  };
  for (const Signal& input : inputs_) {
    board.inputs.push_back(with_net(input));
    board.input_ranges.push_back({input.variable.name, input.range.low, input.range.high});
    board.input_volts.emplace_back(assembly.pins.at(input.node).place, input.start_volts);
  }
  for (const Signal& output : outputs_) board.variables.push_back(with_net(output));
  if (!fittings_.clock) return;
  board.result.notes.emplace_back(
      fittings_.clock->has_timers
          ? "the clock has the times that its resistors set. Its timers can be 5% off those, so "
            "measure it at its header"
          : "the board has no timers: give both phases of the clock at its header");
}

}  // namespace lpcircuit::board
