// Puts a clocked controller's track-and-hold stages, and any observer, around its solver.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "chip/fitting.h"
#include "control/analog/loop_testbench.h"
#include "control/plant/world.h"
#include "topology/kit/summer_network.h"

namespace lpcircuit {

// `inputs` are the solver's, and become those that the plant gets.
void LoopTestbench::add_holds(const AnalogDesign& analog, std::vector<Meter>& inputs) {
  const HoldTiming timing =
      choose_hold_timing(task_, deck_, analog.settling_seconds, analog.wait_share);
  ClockedWiring& wiring = clocked_.emplace(ClockedWiring{
      .timing = timing,
      .sample_clock =
          add_clock("sample", task_.step_seconds - timing.window_seconds, timing.window_seconds,
                    "The clock that samples the plant's signals, until each tick"),
      .pass_clock = add_clock("pass", timing.pass_seconds, timing.pass_window_seconds,
                              "The clock that passes the new inputs on"),
      .solved = inputs,
      .counts_sampling = task_.discrete || deck_.parts.chip});
  add_output_holds(wiring.pass_clock, "", inputs);
  ObserverTerminals terminals;
  for (Source source : take_sources(analog.observer_ranges)) {
    const PlanParameter& own = parameters_[source.input];
    const bool is_observed = task_.observer && !own.is_reference;
    if (is_observed && (own.signal < task_.states.size() || is_unmeasured(task_, own))) {
      terminals.estimates[own.signal] = {source.node, source.volts_per_unit};
      wiring.estimates[own.signal] = {source.node, 1 / source.volts_per_unit};
      if (is_unmeasured(task_, own)) continue;
      source.node = deck_.circuit.add_node(fmt::format("sensor{}", own.signal + 1));
    }
    if (is_observed) terminals.held[own.signal] = {source.node, source.volts_per_unit};
    add_input_hold(source, inputs);
  }
  if (task_.observer) add_observer(deck_, task_, analog.observer_ranges, wiring, terminals);
  if (is_delayed_a_step(task_)) add_output_holds(wiring.sample_clock, "_late", inputs);
  wiring.passed = inputs;
  if (deck_.parts.chip)
    size_devices(deck_.circuit, *deck_.parts.chip, deck_.transient.amplifier_volts);
}

// Of a hold whose input is that tap.
std::optional<double> LoopTestbench::start_volts(size_t input, const Tap& tap) const {
  const double value = initial_variables(task_)[task_.states.size() + input];
  return value == 0 ? std::nullopt : std::optional(value / tap.weight);
}

void LoopTestbench::add_output_holds(Node clock, std::string_view suffix,
                                     std::vector<Meter>& inputs) {
  const HoldTiming& timing = clocked_->timing;
  for (size_t k = 0; k < inputs.size(); ++k) {
    for (Tap& tap : inputs[k].taps) {
      BlockId id(BlockId::Kind::output, static_cast<int>(k));
      id.name += suffix;
      const Node before = std::exchange(tap.node, deck_.circuit.add_node(id.name));
      add_hold(deck_, timing,
               {id, "Holds the input " + task_.inputs[k].name, before, tap.node, clock,
                clock == clocked_->pass_clock ? timing.pass_farads : timing.farads, timing.sign},
               start_volts(k, tap));
      tap.weight *= timing.sign;
    }
  }
}

// Removes those of the live inputs, and makes one up for each that only the observer needs.
std::vector<Source> LoopTestbench::take_sources(const ObserverRanges& ranges) {
  Circuit& circuit = deck_.circuit;
  std::vector<Source> sources;
  std::erase_if(circuit.parts, [&](const Part& part) {
    const auto* source = std::get_if<Source>(&part.device);
    if (source != nullptr && source->input >= 0) sources.push_back(*source);
    return source != nullptr && source->input >= 0;
  });
  for (int k = 0; k < std::ssize(parameters_); ++k) {
    const PlanParameter& own = parameters_[k];
    const BlockId id(BlockId::Kind::input, k);
    for (Block& block : circuit.blocks) {
      if (block.id == id) block.title = "The live input " + own.name(task_);
    }
    if (k == std::ssize(circuit.inputs)) circuit.inputs.push_back({id.name, 0});
    if (!task_.observer || own.is_reference || std::ranges::count(sources, k, &Source::input) > 0)
      continue;
    const double peak = std::max(1.2 * ranges.signals[own.signal], scorer_.range(own.signal));
    sources.push_back({circuit.add_node(id.name), 0, k,
                       plain_figure_below(deck_.transient.amplifier_volts / peak)});
  }
  return sources;
}

// In place of the source: from a pin, or for a last input from its own stage in `inputs`.
void LoopTestbench::add_input_hold(Source source, const std::vector<Meter>& inputs) {
  Circuit& circuit = deck_.circuit;
  const HoldTiming& timing = clocked_->timing;
  const PlanParameter& own = parameters_[source.input];
  Hold hold{BlockId(BlockId::Kind::hold, source.input),
            "Holds " + own.name(task_),
            ground,
            source.node,
            clocked_->sample_clock,
            timing.farads,
            timing.sign};
  const size_t input = own.signal - task_.states.size();
  if (!own.is_reference && input < inputs.size() && !inputs[input].taps.empty()) {
    const Tap& tap = inputs[input].taps[0];
    hold.in = tap.node;
    // Without a follower, a board's capacitor would kick the plant's input as it is sampled.
    if (!deck_.parts.chip) {
      const int copy = circuit.add_block(hold.id.helper("_copy"), "Copies " + own.name(task_));
      hold.in = circuit.add_node(copy, "");
      circuit.place(copy, "amp", OpAmp{tap.node, hold.in, hold.in});
    }
    hold.gain = source.volts_per_unit * tap.weight;
    return add_hold(deck_, timing, hold, start_volts(input, tap));
  }
  source.volts_per_unit *= timing.sign;
  const int pin = circuit.add_block(
      BlockId(BlockId::Kind::pin, source.input),
      fmt::format("The pin for {}, at {:g} V a unit", own.name(task_), source.volts_per_unit));
  hold.in = source.node = circuit.add_node(pin, "");
  hold.from_opamp = false;
  circuit.place(pin, "", source);
  const double noise = own.is_reference ? 0 : sensor_error(task_, own.signal, 0);
  add_hold(deck_, timing, hold,
           source.volts_per_unit * (own.value(task_, initial_variables(task_), 0) + noise));
  clocked_->pins.push_back({own, hold.in, source.volts_per_unit});
}

}  // namespace lpcircuit
