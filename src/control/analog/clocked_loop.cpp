#include "control/analog/clocked_loop.h"

#include <algorithm>
#include <cmath>

#include "control/digital/sampled_loop.h"
#include "engine/native/stability.h"
#include "engine/native/stepper.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

constexpr double stiff_siemens = 1e6;   // Stands for a voltage source.
constexpr double quiet_share = 1e-3;    // Of full scale.
constexpr double settled_share = 0.01;  // Of an input's range.

Network clocked_network(const Deck& deck, const ClockedWiring& wiring, Circuit circuit) {
  // The netlist's plant is left at zero.
  const PlantModel& plant = deck.plant.value();
  std::vector<Node> driven = plant.logged();
  for (const PlantModel::Link& next : plant.next_states) driven.push_back(next.node);
  for (const PlantModel::Course& course : plant.courses) driven.push_back(course.node);
  for (const PlantModel::Clock& clock : plant.clocks) driven.push_back(clock.node);
  for (const ClockedWiring::Pin& pin : wiring.pins) driven.push_back(pin.node);
  std::erase_if(circuit.parts, [&](const Part& part) {
    const auto* source = std::get_if<Source>(&part.device);
    return source != nullptr && std::ranges::count(driven, source->node) > 0;
  });
  Network network = network_of(deck, circuit);
  for (const Node node : driven)
    network.branches.push_back({node, ground, node, ground, stiff_siemens});
  return network;
}

// Since when a set of nodes has stayed within a band.
class Stillness {
 public:
  Stillness(std::span<const Node> nodes, double band_volts)
      : nodes_(nodes), band_volts_(band_volts) {}

  // Whether that is the later half of the time so far, and `least_seconds` more.
  bool is_still(double seconds, const std::vector<double>& volts, double least_seconds) {
    const auto has_moved = [&](Node node) {
      return std::abs(volts[node] - anchor_[node]) > band_volts_;
    };
    if (anchor_.empty() || std::ranges::any_of(nodes_, has_moved)) {
      anchor_ = volts;
      since_ = seconds;
    }
    return seconds > 2 * since_ + least_seconds;
  }

 private:
  std::span<const Node> nodes_;
  double band_volts_;
  std::vector<double> anchor_;
  double since_ = 0;
};

class ClockedRun {
 public:
  ClockedRun(const ControlTask& task, const LoopScorer& scorer, const Deck& deck,
             const ClockedWiring& wiring, Circuit circuit, const Deadline& deadline)
      : task_(task),
        scorer_(scorer),
        wiring_(wiring),
        deadline_(deadline),
        bandwidth_(bandwidth(deck.parts)),
        transient_(deck.transient),
        system_(clocked_network(deck, wiring, std::move(circuit))),
        volts_(system_.network().power_on),
        plant_(task) {
    for (const Meter& meter : wiring.passed) {
      for (const Tap& tap : meter.taps) transient_.probes.push_back(tap.node);
    }
  }

  Trajectory run() && {
    const std::vector<double> times = log_times(task_);
    const double window = wiring_.timing.window_seconds;
    set_pins(pin_volts(plant_.variables(), 0));
    for (const ClockedWiring::Pin& pin : wiring_.pins)
      volts_[pin.held] = volts_[pin.node] =
          pin.volts_per_unit * pin.parameter.value(task_, plant_.variables(), 0);
    std::vector<double> settling;
    bool runs = true;
    for (size_t row = 0; row + 1 < times.size() && runs; row += rows_a_step) {
      const double tick = times[row];
      const double next = row + rows_a_step + 1 < times.size() ? times[row + rows_a_step]
                                                               : tick + task_.step_seconds;
      const double pass = tick + wiring_.timing.pass_seconds;
      readings_.clear();
      runs =
          hold_until(pass) && track(wiring_.pass_clock, pass + window) && hold_until(next - window);
      // A discrete plant's states come as the sampling begins.
      if (runs) settling.push_back(settled_at(pass) - tick + (task_.discrete ? window : 0));
      runs = runs && sample_for(next);
    }
    runs = runs && plant_.run_to(task_.duration_seconds);
    Trajectory loop = std::move(plant_).finish(runs);
    loop.tick_settling_seconds = std::move(settling);
    return loop;
  }

 private:
  struct Reading {
    double seconds;
    std::vector<double> inputs;
  };

  [[nodiscard]] std::vector<double> pin_volts(std::span<const double> variables,
                                              double seconds) const {
    std::vector<double> volts;
    for (const ClockedWiring::Pin& pin : wiring_.pins)
      volts.push_back(pin.volts_per_unit * pin.parameter.value(task_, variables, seconds));
    return volts;
  }

  void set_pins(std::span<const double> volts) {
    for (size_t k = 0; k < volts.size(); ++k)
      system_.inject(wiring_.pins[k].node, stiff_siemens * volts[k]);
  }

  // Opens every switch but those of this clock, and starts a transient from there.
  Stepper start_phase(Node high, double first_step, std::function<void(double)> set_time = {}) {
    std::vector<double> switched = volts_;
    for (const Node clock : {wiring_.sample_clock, wiring_.pass_clock}) {
      switched[clock] = clock == high ? clock_volts : 0;
      system_.inject(clock, stiff_siemens * switched[clock]);
    }
    system_.set_gates(switched);
    Stepper stepper(system_, transient_,
                    {.bandwidth = bandwidth_, .tolerance = 3e-3, .first_step_seconds = first_step},
                    std::move(set_time));
    stepper.start_from(volts_);
    return stepper;
  }

  // The plant follows, under the mean of its inputs over the step.
  bool accept(double seconds, const std::vector<double>& volts) {
    const std::vector<double> before = read_meters(wiring_.passed, volts_);
    const std::vector<double> after = read_meters(wiring_.passed, volts_ = volts);
    std::vector<double> mean;
    std::ranges::transform(before, after, std::back_inserter(mean),
                           [](double a, double b) { return (a + b) / 2; });
    plant_.set_inputs(mean);
    readings_.push_back({seconds_ = seconds, read_meters(wiring_.solved, volts_)});
    return plant_.run_to(seconds);
  }

  bool track(Node clock, double until, std::function<void(double)> set_time = {}) {
    const double start = seconds_;
    const double span = until - start;
    Stepper stepper = start_phase(clock, span / 16, std::move(set_time));
    while (stepper.seconds() < span) {
      deadline_.check();
      if (stepper.try_step(span, span) &&
          !accept(stepper.seconds() < span ? start + stepper.seconds() : until, stepper.volts()))
        return false;
    }
    return true;
  }

  bool sample_for(double tick) {
    const std::vector<double> last = pin_volts(plant_.variables_at_tick(tick), tick);
    const std::vector<double> first =
        task_.discrete ? last : pin_volts(plant_.variables(), seconds_);
    std::vector<double> now = first;
    return track(wiring_.sample_clock, tick, [&, span = tick - seconds_](double seconds) {
      for (size_t k = 0; k < now.size(); ++k) now[k] = std::lerp(first[k], last[k], seconds / span);
      set_pins(now);
    });
  }

  // Runs a transient until the circuit rests, and bridges the rest. False if it finds no stable
  // rest.
  bool hold_until(double until) {
    constexpr int most_solves = 30'000;
    // Rows that are active together but not independent leave a mode that only shifts their
    // multipliers. It may grow until one row lets go, so a rest that is not stable gets a push.
    for (const double push_share : {0.01, -0.04, 0.16, -0.64, 0.0}) {
      const double start = seconds_;
      if (!run_to_rest(until)) return false;
      if (seconds_ >= until) return true;
      // Long implicit steps would damp an oscillation that has yet to grow.
      const Stability stability =
          check_stability(system_, bandwidth_, task_.step_seconds, most_solves);
      if (stability.verdict == Stability::Verdict::stable) return bridge(until, seconds_ - start);
      const double size = largest_magnitude(stability.mode);
      if (!std::isnormal(size)) return false;
      for (size_t node = 0; node < volts_.size(); ++node)
        volts_[node] += push_share * transient_.signal_volts * stability.mode[node] / size;
    }
    return false;
  }

  // Or to `until`, if that comes first. False if it reaches neither.
  bool run_to_rest(double until) {
    // A rectifier at its kink may keep the inner signals moving, and leave the inputs alone.
    constexpr int steps_for_inner_signals = 500;
    constexpr int most_steps = 5000;
    const double start = seconds_;
    const double span = until - start;
    const double least = 50 / bandwidth_;
    Stepper stepper = start_phase(ground, 4 / bandwidth_);
    Stillness all(transient_.probes, quiet_share * transient_.signal_volts);
    Stillness inputs(std::span(transient_.probes).first(transient_.signal_count),
                     3 * quiet_share * transient_.signal_volts);
    for (int steps = 0; stepper.seconds() < span; ++steps) {
      deadline_.check();
      if (steps == most_steps) return false;
      if (!stepper.try_step(span, span)) continue;
      const double seconds = stepper.seconds();
      if (!accept(seconds < span ? start + seconds : until, stepper.volts())) return false;
      const bool inputs_rest = inputs.is_still(seconds, volts_, least);
      if (all.is_still(seconds, volts_, least) || (inputs_rest && steps > steps_for_inner_signals))
        break;
    }
    return true;
  }

  // Backward Euler's steps, which follow the droop and any slow drift to another active set.
  bool bridge(double until, double step) {
    constexpr double growth = 16;
    for (int failures = 0; seconds_ < until;) {
      const double end = std::min(seconds_ + (step *= growth), until);
      std::vector<double> next = volts_;
      if (system_.solve_stage(1 / (end - seconds_), volts_, next, /*most_iterations=*/30) > 0) {
        if (!accept(end, next)) return false;
        continue;
      }
      if (++failures > 50) return false;
      system_.set_gates(volts_);
      step = (end - seconds_) / (4 * growth);
    }
    return true;
  }

  // When the solver's inputs came to stay near their last values. The outputs' stages load it for a
  // moment from `pass` on, which does not count.
  [[nodiscard]] double settled_at(double pass) const {
    const std::vector<double>& last = readings_.back().inputs;
    double settled = readings_.back().seconds;
    for (auto reading = readings_.rbegin(); reading != readings_.rend(); ++reading) {
      if (reading->seconds > pass && reading->seconds < pass + wiring_.timing.window_seconds)
        continue;
      for (size_t k = 0; k < last.size(); ++k) {
        if (std::abs(reading->inputs[k] - last[k]) >
            settled_share * scorer_.range(task_.states.size() + k))
          return settled;
      }
      settled = reading->seconds;
    }
    return settled;
  }

  const ControlTask& task_;
  const LoopScorer& scorer_;
  const ClockedWiring& wiring_;
  const Deadline& deadline_;
  double bandwidth_;
  Transient transient_;
  NodalSystem system_;
  std::vector<double> volts_;
  RunningPlant plant_;
  double seconds_ = 0;
  std::vector<Reading> readings_;  // Since the tick.
};

}  // namespace

Trajectory run_clocked_loop(const ControlTask& task, const LoopScorer& scorer, const Deck& deck,
                            const ClockedWiring& wiring, Circuit circuit,
                            const Deadline& deadline) {
  return ClockedRun(task, scorer, deck, wiring, std::move(circuit), deadline).run();
}

}  // namespace lpcircuit
