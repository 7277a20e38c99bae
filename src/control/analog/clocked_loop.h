// A clocked loop in the native engine, tick by tick. The plant runs outside the network, since the
// circuit sees it only while it samples.
#pragma once

#include "control/analog/track_and_hold.h"
#include "control/digital/loop_score.h"
#include "control/plant/horizon.h"
#include "testbench/testbench.h"

namespace lpcircuit {

struct ClockedWiring {
  struct Pin {
    PlanParameter parameter;
    Node node;
    double volts_per_unit;
    Node held = ground;  // Its stage's capacitor.
  };
  HoldTiming timing = {};
  Node sample_clock = ground, pass_clock = ground;
  std::vector<Pin> pins = {};
  std::vector<Meter> solved = {}, passed = {};  // Each input, before and after its stage.
};

// `circuit` may be a variation of the deck's own. The loop ends early if the circuit oscillates or
// the plant runs away. Throws SimulatorError.
Trajectory run_clocked_loop(const ControlTask& task, const LoopScorer& scorer, const Deck& deck,
                            const ClockedWiring& wiring, Circuit circuit, const Deadline& deadline);

}  // namespace lpcircuit
