// A clocked loop in the native engine, tick by tick. The plant runs outside the network, since the
// circuit sees it only while it samples.
#pragma once

#include "control/analog/track_and_hold.h"
#include "control/digital/loop_score.h"
#include "control/plant/horizon.h"
#include "engine/native/nodal_system.h"
#include "engine/run.h"
#include "testbench/testbench.h"

namespace lpcircuit {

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

// Some of it applies only to a clocked loop in the native engine.
struct LoopRun {
  Engine engine = Engine::native;
  Deadline deadline = {};
  Method method = Method::transient;  // Or else only those ticks get one that need it.
  // Whether the rest is of no interest, by the loop so far and the time steps that it has taken.
  std::function<bool(const Trajectory&, long steps)> stops = {};
  std::optional<NodalSystem>* system = nullptr;  // Keeps the ordering for other runs of the deck.
};

// `circuit` may be a variation of the deck's own. The loop ends early if the circuit oscillates or
// the plant runs away. Throws SimulatorError.
Trajectory run_clocked_loop(const ControlTask& task, const LoopScorer& scorer, const Deck& deck,
                            const ClockedWiring& wiring, const Circuit& circuit,
                            const LoopRun& how);

}  // namespace lpcircuit
