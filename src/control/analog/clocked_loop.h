// A clocked controller: its stages, its observer, and its loop.
#pragma once

#include <algorithm>
#include <map>

#include "circuit/deck.h"
#include "control/digital/loop_score.h"
#include "control/plant/horizon.h"
#include "control/plant/observer.h"
#include "engine/native/nodal_system.h"
#include "engine/run.h"
#include "lpcircuit/control_task.h"
#include "testbench/testbench.h"

namespace lpcircuit {

// The stages that give a circuit a clock. One phase samples the plant's signals just before each
// tick, and the other passes the new inputs on to the plant.

struct HoldTiming {
  double farads = 0;
  double series_ohms = 0;     // Keeps the capacitor off an op-amp's output.
  double window_seconds = 0;  // For which a stage tracks.
  // The same for the outputs' stages. On a chip, only those hold for a whole step.
  double pass_farads = 0, pass_window_seconds = 0;
  double sign = 1;             // Of a stage's gain. A chip's stages invert.
  double delay_seconds = 0;    // From a tick until the new inputs apply, on average.
  double pass_seconds = 0;     // From a tick until the outputs' window opens.
  double closing_seconds = 0;  // By which a switch's logic must come before its window.
};

// Throws InputError if the task's times leave these switches no time to close and to track.
void require_time_to_switch(const ControlTask& task, const PartSet& parts);

struct Hold {
  BlockId id;
  std::string title;
  Node in, out, clock;
  double farads;
  double gain;             // With the timing's sign.
  bool from_opamp = true;  // Or else from a sensor, which can charge the capacitor directly.
};

// A switch, a capacitor and an amplifier. With `start_volts`, it has sampled that before the run.
void add_hold(Deck& deck, const HoldTiming& timing, const Hold& hold,
              std::optional<double> start_volts);

struct ClockedWiring {
  struct Pin {
    PlanParameter parameter;
    Node node;
    double volts_per_unit;
  };
  HoldTiming timing = {};
  Node sample_clock = ground, pass_clock = ground;
  std::vector<Pin> pins = {};
  std::vector<Meter> solved = {}, passed = {};  // Each input, before and after its stage.
  // Toward the settling time. A discrete plant's states come as the sampling begins, and a chip
  // does much of its work before the sampling ends.
  bool counts_sampling = false;
  std::map<size_t, Tap> estimates = {};  // Of an observer, by signal.
};

std::vector<Node> nodes_of(const std::vector<Meter>& meters);

struct SolverReading {
  double seconds;
  std::vector<double> inputs;
};

// Until the solver's inputs came to stay near their last values, by the readings of one tick.
double tick_settling_seconds(const ControlTask& task, const LoopScorer& scorer,
                             const ClockedWiring& wiring, std::span<const SolverReading> readings,
                             double tick);

inline std::optional<double> slowest_tick(const Trajectory& loop) {
  const std::vector<double>& ticks = loop.tick_settling_seconds;
  return ticks.empty() ? std::nullopt : std::optional(std::ranges::max(ticks));
}

// Some of it applies only to a clocked loop in the native engine.
struct LoopRun {
  Engine engine = Engine::native;
  Deadline deadline = {};
  Method method = Method::transient;  // Or else only those ticks get one that need it.
  // Whether the rest is of no interest, by the loop so far and the time steps that it has taken.
  std::function<bool(const Trajectory&, long steps)> stops = {};
  std::optional<NodalSystem>* system = nullptr;  // Keeps the ordering for other runs of the deck.
  bool minds_lateness = true;  // If not, a stable equilibrium counts however late it is reached.
};

// A clocked loop in the native engine, tick by tick. The plant runs outside the network, since the
// circuit sees it only while it samples.
// `circuit` may be a variation of the deck's own. The loop ends early if the circuit oscillates or
// the plant runs away. Throws SimulatorError.
Trajectory run_clocked_loop(const ControlTask& task, const LoopScorer& scorer, const Deck& deck,
                            const ClockedWiring& wiring, const Circuit& circuit,
                            const LoopRun& how);

// The observer as summers and holds. It forms each y - H g first, in a summer of its own: the
// large gains of L then act on a small signal, and need not cancel each other.

// The largest magnitudes in some digital loops.
struct ObserverRanges {
  std::vector<double> signals = {};      // True or estimated.
  std::vector<double> innovations = {};  // For each sensor.

  void widen_to(const ControlTask& task, const Trajectory& digital);
};

struct ScaledNode {
  Node node;
  double volts_per_unit;
};

// By signal.
struct ObserverTerminals {
  std::map<size_t, ScaledNode> held;       // The sensors and the last inputs, after their stages.
  std::map<size_t, ScaledNode> estimates;  // The solver's live inputs, which the observer drives.
};

// The prediction is stored as the inputs are passed on, and taken up as the sensors are sampled.
void add_observer(Deck& deck, const ControlTask& task, const ObserverRanges& ranges,
                  const ClockedWiring& wiring, const ObserverTerminals& terminals);

}  // namespace lpcircuit
