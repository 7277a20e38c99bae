#include "control/analog/clocked_loop.h"

#include <cmath>
#include <ranges>

#include "base/ranges.h"
#include "base/stage.h"
#include "control/digital/sampled_loop.h"
#include "control/plant/world.h"
#include "engine/native/clocked_stepper.h"
#include "engine/native/resting_ticks.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

constexpr double settled_share = 0.01;  // Of an input's range.

std::vector<Node> pin_nodes(const ClockedWiring& wiring) {
  return mapped(wiring.pins, &ClockedWiring::Pin::node);
}

class ClockedRun {
 public:
  ClockedRun(const ControlTask& task, const LoopScorer& scorer, const Deck& deck,
             const ClockedWiring& wiring, NodalSystem& system, const LoopRun& how)
      : task_(task),
        scorer_(scorer),
        wiring_(wiring),
        how_(how),
        stepper_(deck, system, pin_nodes(wiring), nodes_of(wiring.passed), how.deadline,
                 std::bind_front(&ClockedRun::follow, this)),
        plant_(task) {
    const HoldTiming& timing = wiring.timing;
    // Inputs that are delayed a step change while the plant is sampled, and so are never at rest.
    if (how.method == Method::equilibrium && !is_delayed_a_step(task)) {
      resting_.emplace(
          system,
          TickPlan{wiring.sample_clock, wiring.pass_clock, task.step_seconds, timing.pass_seconds,
                   task.step_seconds - timing.pass_seconds - timing.window_seconds,
                   nodes_of(wiring.solved), how.minds_lateness},
          pin_nodes(wiring), bandwidth(deck.parts), deck.transient.signal_volts);
    }
    for (const auto& [node, volts] : deck.transient.precharges) stepper_.volts()[node] = volts;
    const std::vector<double> first = pin_volts(plant_.variables(), 0);
    stepper_.set_pins(first);
    for (size_t k = 0; k < first.size(); ++k) stepper_.volts()[wiring.pins[k].node] = first[k];
  }

  Trajectory run() && {
    const std::vector<double>& times = plant_.times();
    Stage stage("running the loop", (std::ssize(times) + rows_a_step - 2) / rows_a_step);
    bool runs = true;
    for (size_t row = 0; row + 1 < times.size() && runs; row += rows_a_step, stage.advance()) {
      const double tick = times[row];
      const double next = row + rows_a_step + 1 < times.size() ? times[row + rows_a_step]
                                                               : tick + task_.step_seconds;
      const double end = next - wiring_.timing.window_seconds;
      runs = rests_at(tick) ? pass_on_at_rest(tick, end) : run_transients(tick, end);
      runs = runs && !(how_.stops && how_.stops(plant_.logged(), steps_));
    }
    // Inputs that are delayed a step change while the last tick is sampled.
    if (is_delayed_a_step(task_))
      runs = runs && sample_for(stepper_.seconds() + wiring_.timing.window_seconds);
    runs = runs && plant_.run_to(task_.duration_seconds);
    Trajectory loop = std::move(plant_).finish(runs);
    loop.tick_settling_seconds = std::move(settling_);
    loop.estimates = std::move(estimates_);
    return loop;
  }

 private:
  [[nodiscard]] std::vector<double> pin_volts(std::span<const double> variables,
                                              double seconds) const {
    std::vector<double> volts;
    const long tick = std::lround(seconds / task_.step_seconds);
    for (const auto& [parameter, node, volts_per_unit] : wiring_.pins) {
      const double noise = parameter.is_reference ? 0 : sensor_error(task_, parameter.signal, tick);
      volts.push_back(volts_per_unit * (parameter.value(task_, variables, seconds) + noise));
    }
    return volts;
  }

  void read_estimates(std::vector<double> variables) {
    for (const auto& [signal, tap] : wiring_.estimates)
      variables[signal] = tap.weight * stepper_.volts()[tap.node];
    if (task_.observer) estimates_.push_back(std::move(variables));
  }

  bool rests_at(double tick) {
    how_.deadline.check();
    return resting_ && resting_->tick(tick > 0 ? pin_volts(plant_.variables_at_tick(tick), tick)
                                               : std::vector<double>(),
                                      stepper_.volts());
  }

  bool pass_on_at_rest(double tick, double end) {
    if (!plant_.run_to(tick)) return false;
    read_estimates(plant_.variables());
    if (!plant_.run_to(tick + wiring_.timing.delay_seconds)) return false;
    plant_.set_inputs(read_meters(wiring_.passed, stepper_.volts()));
    stepper_.skip_to(end);
    return plant_.run_to(end);
  }

  bool run_transients(double tick, double end) {
    if (tick > 0 && !sample_for(tick)) return false;
    const double pass = tick + wiring_.timing.pass_seconds;
    readings_.clear();
    std::vector<double> sampled = plant_.variables();
    const bool holds = stepper_.hold_until(pass);
    read_estimates(std::move(sampled));
    if (!holds || !stepper_.track(wiring_.pass_clock, pass + wiring_.timing.pass_window_seconds) ||
        !stepper_.hold_until(end))
      return false;
    settling_.push_back(tick_settling_seconds(task_, scorer_, wiring_, readings_, tick));
    return true;
  }

  // The plant follows, under the mean of its inputs over the step.
  bool follow(double seconds, std::span<const double> before, std::span<const double> after) {
    std::vector<double> mean = read_meters(wiring_.passed, before);
    std::ranges::transform(mean, read_meters(wiring_.passed, after), mean.begin(),
                           [](double a, double b) { return (a + b) / 2; });
    plant_.set_inputs(mean);
    ++steps_;
    readings_.push_back({seconds, read_meters(wiring_.solved, after)});
    return plant_.run_to(seconds);
  }

  bool sample_for(double tick) {
    std::vector<double> last = pin_volts(plant_.variables_at_tick(tick), tick);
    // The plant takes its disturbances at the ticks, but their pins follow their courses.
    std::vector<double> variables = plant_.variables();
    set_disturbances(task_, stepper_.seconds(), variables);
    const std::vector<double> first =
        task_.discrete ? last : pin_volts(variables, stepper_.seconds());
    std::vector<double> now = first;
    return stepper_.track(wiring_.sample_clock, tick,
                          [&, span = tick - stepper_.seconds()](double seconds) {
                            // Such inputs change within this window, and the plant with them.
                            if (is_delayed_a_step(task_))
                              last = pin_volts(plant_.variables_at_tick(tick), tick);
                            for (size_t k = 0; k < now.size(); ++k)
                              now[k] = std::lerp(first[k], last[k], seconds / span);
                            stepper_.set_pins(now);
                          });
  }

  const ControlTask& task_;
  const LoopScorer& scorer_;
  const ClockedWiring& wiring_;
  const LoopRun& how_;
  ClockedStepper stepper_;
  std::optional<RestingTicks> resting_;
  RunningPlant plant_;
  std::vector<SolverReading> readings_;  // Since the tick.
  std::vector<double> settling_;
  std::vector<std::vector<double>> estimates_;
  long steps_ = 0;
};

}  // namespace

std::vector<Node> nodes_of(const std::vector<Meter>& meters) {
  std::vector<Node> nodes;
  for (const Meter& meter : meters) {
    for (const Tap& tap : meter.taps) nodes.push_back(tap.node);
  }
  return nodes;
}

// The outputs' stages load the solver for a moment, which does not count.
double tick_settling_seconds(const ControlTask& task, const LoopScorer& scorer,
                             const ClockedWiring& wiring, std::span<const SolverReading> readings,
                             double tick) {
  const HoldTiming& timing = wiring.timing;
  const double pass = tick + timing.pass_seconds, passed = pass + timing.pass_window_seconds;
  // On a chip, the edges of the clock do so too.
  const double edge = timing.sign < 0 ? timing.pass_window_seconds / 4 : 0;
  const std::vector<double>& last = readings.back().inputs;
  const auto bands_away = [&](const SolverReading& reading) {
    double most = 0;
    for (size_t k = 0; k < last.size(); ++k)
      raise_to(most, std::abs(reading.inputs[k] - last[k]) / scorer.range(task.states.size() + k));
    return most / settled_share;
  };
  double settled = readings.back().seconds, inside = 0;
  for (const SolverReading& reading : std::views::reverse(readings)) {
    if (reading.seconds > pass - edge / 8 && reading.seconds < passed + edge) continue;
    const double away = bands_away(reading);
    if (away > 1) {
      // Distances fall exponentially, so their logarithms are what to interpolate.
      settled = std::lerp(reading.seconds, settled,
                          std::log(away) / std::log(away / std::max(inside, 0.125)));
      break;
    }
    settled = reading.seconds;
    inside = away;
  }
  return settled - tick + (wiring.counts_sampling ? timing.window_seconds : 0);
}

Trajectory run_clocked_loop(const ControlTask& task, const LoopScorer& scorer, const Deck& deck,
                            const ClockedWiring& wiring, const Circuit& circuit,
                            const LoopRun& how) {
  Network network = clocked_network(deck, circuit, pin_nodes(wiring));
  std::optional<NodalSystem> own;
  std::optional<NodalSystem>& system = how.system != nullptr ? *how.system : own;
  if (system)
    system->reload(std::move(network));
  else
    system.emplace(std::move(network));
  return ClockedRun(task, scorer, deck, wiring, *system, how).run();
}

}  // namespace lpcircuit
