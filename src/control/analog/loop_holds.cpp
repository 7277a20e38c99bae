// Puts a clocked controller's track-and-hold stages, and any observer, around its solver.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "base/refuse.h"
#include "chip/devices.h"
#include "chip/fitting.h"
#include "control/analog/clocked_loop.h"
#include "control/analog/loop_testbench.h"
#include "control/plant/plant.h"
#include "control/plant/world.h"
#include "lpcircuit/quantity.h"
#include "parts/chips.h"
#include "parts/part_parameters.h"
#include "parts/ratings.h"
#include "topology/kit/summer_network.h"

namespace lpcircuit {
namespace {

// Of full scale: for droop over a step, and for charge injection.
constexpr double hold_error = 5e-4;
constexpr double lags_a_window = 8;

// Both windows must fit between the delay and the next tick. A discrete plant moves on in one.
double longest_window_seconds(const ControlTask& task, double closing_seconds) {
  if (is_delayed_a_step(task)) return task.step_seconds / 12;
  const double step = task.step_seconds, spare = step - task.delay_seconds.value_or(step / 2);
  return std::min(task.delay_seconds ? 0.4 * spare : step / (task.discrete ? 50 : 8),
                  (spare - closing_seconds) / 2);
}

// `lag` is that of an output's stage, and `follower_lag` that of its amplifier.
void choose_delay(const ControlTask& task, double wait_seconds, double lag, double follower_lag,
                  HoldTiming& timing) {
  const double step = task.step_seconds;
  timing.delay_seconds = task.delay_seconds.value_or(
      std::clamp(wait_seconds + lag, std::max(step / 1000, 2 * timing.closing_seconds), step / 2));
  timing.pass_seconds =
      std::max(timing.delay_seconds - lag - follower_lag, timing.delay_seconds / 2);
  // A second stage then passes the inputs on as the sensors are sampled.
  if (is_delayed_a_step(task)) timing.pass_seconds = 0.75 * step;
}

HoldTiming board_timing(const ControlTask& task, const Deck& deck, double wait_seconds) {
  const PartSet parts = at_level(deck.parts, deck.level);
  const double volts = deck.transient.signal_volts;
  const double step = task.step_seconds;
  const double by_current =
      parts.current_limit_amps > 0 ? 1.5 * volts / parts.current_limit_amps : 0;
  HoldTiming timing{.series_ohms = std::max({parts.output_ohms, by_current, 50.0})};
  if (deck.level != Level::ideal) {
    require_time_to_switch(task, parts);
    timing.closing_seconds = switch_closing_seconds(parts);
  }
  const double ohms = timing.series_ohms + parts.switch_on_ohms;
  const double leak_amps = parts.bias_amps + volts / parts.switch_off_ohms;
  const double wanted =
      std::max({parts.switch_coulombs / (hold_error * volts),
                leak_amps * step / (hold_error * volts), 20 * node_farads(parts), 1e-12});
  const double longest = longest_window_seconds(task, timing.closing_seconds);
  const double opamp_seconds = 20 / bandwidth(parts);
  const auto size_for = [&](double most_seconds) {
    const double farads =
        std::max(std::min(wanted, (most_seconds - opamp_seconds) / (lags_a_window * ohms)), 1e-12);
    return std::pair(farads,
                     std::min(lags_a_window * (ohms * farads) + opamp_seconds, most_seconds));
  };
  std::tie(timing.pass_farads, timing.pass_window_seconds) = size_for(longest);
  // Inputs that wait for the sampling come early by its window.
  std::tie(timing.farads, timing.window_seconds) =
      size_for(is_delayed_a_step(task) ? std::min(longest, std::max(step / 64, 2 * opamp_seconds))
                                       : longest);
  const double lag = ohms * timing.pass_farads;
  choose_delay(task, wait_seconds, lag, 3 / bandwidth(parts), timing);  // With some slewing.
  return timing;
}

// The sampling counts toward a chip's speed, so its stages hold only until the inputs are passed
// on.
HoldTiming chip_timing(const ControlTask& task, const ChipKit& kit, double volts,
                       double wait_seconds) {
  constexpr double slow_corner = 1.4;  // By which a hot chip of a slow corner lags more.
  constexpr double leak_amps = 1e-12;  // Assumed.
  const CellFigures& cells = kit.designed;
  const auto farads_for = [&](double seconds, double least) {
    return std::max(
        std::max(leak_amps * seconds, std::abs(cells.switch_coulombs)) / (hold_error * volts),
        least);
  };
  HoldTiming timing{.series_ohms = hold_ohms(kit), .sign = -1};
  const double ohms = timing.series_ohms + 2 * cells.switch_ohms;
  const auto window_for = [&](double farads) {
    return std::min(lags_a_window * slow_corner * ohms * farads, longest_window_seconds(task, 0));
  };
  timing.pass_farads = farads_for(task.step_seconds, 5 * least_hold_farads);
  timing.pass_window_seconds = window_for(timing.pass_farads);
  choose_delay(task, wait_seconds, ohms * timing.pass_farads, 0, timing);
  timing.farads = farads_for(timing.pass_seconds + timing.pass_window_seconds, least_hold_farads);
  // Such a stage holds for a whole step, or must match one that does.
  if (is_delayed_a_step(task) || task.observer) timing.farads = timing.pass_farads;
  timing.window_seconds = window_for(timing.farads);
  return timing;
}

// `settling_seconds` is the solver's, if it is known. Throws as require_time_to_switch() does.
HoldTiming choose_hold_timing(const ControlTask& task, const Deck& deck,
                              std::optional<double> settling_seconds, double wait_share) {
  // The last percent takes a while, and other ticks may be slower. But lateness costs accuracy too.
  const double step = task.step_seconds, settling = settling_seconds.value_or(step);
  const double wait =
      wait_share * (task.discrete ? 4 * settling : std::clamp(step / 200, settling, 4 * settling));
  return deck.parts.chip ? chip_timing(task, *deck.parts.chip, deck.transient.signal_volts, wait)
                         : board_timing(task, deck, wait);
}

// The switch lies at a virtual ground, so the amplifier needs no range of common voltages, and the
// injected charge does not depend on the signal.
void add_inverting_hold(Deck& deck, const HoldTiming& timing, const Hold& hold,
                        std::optional<double> start_volts) {
  Circuit& circuit = deck.circuit;
  const CellFigures& cells = deck.parts.chip->running;
  const int block = circuit.add_block(hold.id, hold.title);
  const Node sum = circuit.add_node(block, "_sum"), held = circuit.add_node(block, "_held");
  circuit.place(block, "in", Resistor{hold.in, sum, -timing.series_ohms / hold.gain});
  circuit.place(block, Role::feedback(), Resistor{sum, hold.out, timing.series_ohms});
  circuit.place(block, "switch",
                Switch{sum, held, hold.clock, cells.switch_ohms, deck.parts.switch_off_ohms,
                       cells.switch_coulombs / clock_volts});
  circuit.place(block,
                {"hold", hold.farads > largest_plate_farads ? Purpose::off_chip : Purpose::plain},
                Capacitor{held, hold.out, hold.farads});
  circuit.place(block, "amp", OpAmp{ground, held, hold.out});
  if (start_volts) deck.transient.precharges.push_back({hold.out, hold.gain * *start_volts});
}

}  // namespace

// With these times, choose_hold_timing() has room for a window of at least half the closing time.
void require_time_to_switch(const ControlTask& task, const PartSet& parts) {
  const double closing = switch_closing_seconds(parts);
  const auto require = [&](double seconds, double closings, const char* what) {
    if (seconds >= closings * closing) return;
    refuse({task.file}, Code::unsupported,
           "the {} takes {} to close, so {} must be at least {}, and is {}",
           part_number_of(parts, "switch"), format_quantity(closing, "s"), what,
           format_quantity(closings * closing, "s"), format_quantity(seconds, "s"));
  };
  if (task.discrete) require(task.step_seconds, 25, "the step of a discrete plant");
  if (is_delayed_a_step(task)) return require(task.step_seconds, 25, "a step that is all delay");
  if (!task.delay_seconds) return require(task.step_seconds, 6, "the step");
  require(*task.delay_seconds, 2, "the delay");
  require(task.step_seconds - *task.delay_seconds, 3, "the step less the delay");
}

void add_hold(Deck& deck, const HoldTiming& timing, const Hold& hold,
              std::optional<double> start_volts) {
  if (deck.parts.chip) return add_inverting_hold(deck, timing, hold, start_volts);
  const PartSet parts = at_level(deck.parts, deck.level);
  Circuit& circuit = deck.circuit;
  const int block = circuit.add_block(hold.id, hold.title);
  const auto add_node = [&](const std::string& name) {
    const Node node = circuit.add_node(block, "_" + name);
    if (parts.parasitic_farads > 0)
      circuit.place(parasitic_block_of(circuit), circuit.nodes[node],
                    Capacitor{node, ground, parts.parasitic_farads});
    return node;
  };
  Node in = hold.in;
  if (hold.from_opamp) {
    // A gain below one makes a divider of the series resistor.
    const double share = std::min(hold.gain, 1.0);
    in = add_node("in");
    circuit.place(block, "in", Resistor{hold.in, in, timing.series_ohms / share});
    if (share < 1)
      circuit.place(block, "shunt", Resistor{in, ground, timing.series_ohms / (1 - share)});
  }
  const Node held = add_node("held");
  circuit.place(block, "switch",
                Switch{in, held, hold.clock, parts.switch_on_ohms, parts.switch_off_ohms,
                       parts.switch_coulombs / clock_volts});
  circuit.place(block, "hold", Capacitor{held, ground, hold.farads});
  Node back = hold.out;
  if (hold.gain > 1) {
    back = add_node("back");
    const double ohms = 4 * timing.series_ohms;
    circuit.place(block, Role::feedback(), Resistor{hold.out, back, ohms});
    circuit.place(block, "gain", Resistor{back, ground, ohms / (hold.gain - 1)});
  }
  circuit.place(block, "amp", OpAmp{held, back, hold.out});
  if (start_volts)
    deck.transient.precharges.push_back({held, std::min(hold.gain, 1.0) * *start_volts});
}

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
  std::vector<Source> sources = take_live_sources(circuit);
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
