#include "engine/native/clocked_stepper.h"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

#include "engine/native/stability.h"
#include "engine/recorder.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"

namespace lpcircuit {

Network clocked_network(const Deck& deck, const Circuit& circuit, std::vector<Node> driven) {
  const PlantModel& plant = deck.plant.value();
  std::ranges::copy(plant.logged(), std::back_inserter(driven));
  for (const PlantModel::Link& next : plant.next_states) driven.push_back(next.node);
  for (const PlantModel::Course& course : plant.courses) driven.push_back(course.node);
  for (const PlantModel::Clock& clock : plant.clocks) driven.push_back(clock.node);
  Network network = build_network(circuit, at_level(deck.parts, deck.level));
  for (const Node node : driven) {
    network.held[node] = 0;
    network.power_on[node] = 0;
    network.branches.push_back({node, ground, node, ground, stiff_siemens});
  }
  return network;
}

ClockedStepper::ClockedStepper(const Deck& deck, NodalSystem& system, std::vector<Node> pins,
                               std::span<const Node> outputs, const Deadline& deadline,
                               Observer observe)
    : clocks_(deck.plant.value().clocks),
      pins_(std::move(pins)),
      deadline_(deadline),
      observe_(std::move(observe)),
      bandwidth_(bandwidth(deck.parts)),
      transient_(deck.transient),
      system_(system),
      volts_(system_.network().power_on) {
  std::ranges::copy(outputs, std::back_inserter(transient_.probes));
}

void ClockedStepper::set_pins(std::span<const double> volts) {
  for (size_t k = 0; k < volts.size(); ++k) system_.inject(pins_[k], stiff_siemens * volts[k]);
}

bool ClockedStepper::accept(double seconds, const std::vector<double>& volts) {
  const bool goes_on = observe_(seconds_ = seconds, volts_, volts);
  volts_ = volts;
  return goes_on;
}

// Opens every switch but those of this clock, and starts a transient from there.
Stepper ClockedStepper::start_phase(Node high, double first_step,
                                    std::function<void(double)> set_time) {
  std::vector<double> switched = volts_;
  for (const Node clock : std::views::transform(clocks_, &PlantModel::Clock::node)) {
    switched[clock] = clock == high ? clock_volts : 0;
    system_.inject(clock, stiff_siemens * switched[clock]);
  }
  system_.set_gates(switched);
  system_.enter_phase(high);
  Stepper stepper(system_, transient_,
                  {.bandwidth = bandwidth_, .tolerance = 3e-3, .first_step_seconds = first_step},
                  std::move(set_time));
  stepper.start_from(volts_);
  return stepper;
}

bool ClockedStepper::track(Node clock, double until, std::function<void(double)> set_time) {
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

bool ClockedStepper::hold_until(double until) {
  constexpr int most_solves = 30'000;
  // Rows that are active together but not independent leave a mode that only shifts their
  // multipliers. It may grow until one row lets go, so a rest that is not stable gets a push.
  for (const double push_share : {0.01, -0.04, 0.16, -0.64, 0.0}) {
    const double start = seconds_;
    if (!run_to_rest(until)) return false;
    if (seconds_ >= until) return true;
    // Long implicit steps would damp an oscillation that has yet to grow.
    const Stability stability =
        check_stability(system_, bandwidth_, clocks_.front().period_seconds, most_solves);
    if (stability.verdict == Stability::Verdict::stable) return bridge(until, seconds_ - start);
    const double size = largest_magnitude(stability.mode);
    if (!std::isnormal(size)) return false;
    for (size_t node = 0; node < volts_.size(); ++node)
      volts_[node] += push_share * transient_.signal_volts * stability.mode[node] / size;
  }
  return false;
}

// Or to `until`, if that comes first. False if it reaches neither.
bool ClockedStepper::run_to_rest(double until) {
  // A rectifier at its kink may keep the inner signals moving, and leave the inputs alone.
  constexpr int steps_for_inner_signals = 500;
  constexpr int most_steps = 5000;
  const double start = seconds_;
  const double span = until - start;
  // A tick need not come as close as a solver does, since the bridge follows what is left.
  constexpr double band = 1e-3;
  const double least = 100 / bandwidth_;
  Stepper stepper = start_phase(ground, 4 / bandwidth_);
  Stillness all(transient_, band, band), inputs(transient_, 3 * band, infinity);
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
bool ClockedStepper::bridge(double until, double step) {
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

}  // namespace lpcircuit
