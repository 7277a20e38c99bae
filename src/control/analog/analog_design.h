// The circuit for a horizon's problem, designed over the loop's operating range.
#pragma once

#include "control/analog/clocked_loop.h"
#include "control/analog/region.h"
#include "testbench/testbench.h"

namespace lpcircuit {

struct AnalogDesign {
  // In the circuit's own form. Its parameters are the live inputs, or with converters its feeds.
  std::shared_ptr<const Horizon> horizon = {};
  Design design = {};  // Without a netlist, unless it has converters. Its predicted errors are
                       // those of the inputs.
  Testbench testbench = {};
  std::string summary = {};
  std::optional<double> settling_seconds = {};                // See AnalogController.
  std::vector<std::optional<double>> settling_by_point = {};  // Empty where it does not settle.
  // If given, each design that advice tries in place of this one goes through it.
  std::function<AnalogDesign(AnalogDesign)> prepare = {};
  // If given, it turns the circuit with its track-and-hold stages into one of real parts.
  std::function<void(Deck&)> build = {};
  Starts stated_starts = {};  // Empty unless the task states a region.
  double wait_share = 1;      // Of the usual wait from a tick until the inputs are passed on.
  ObserverRanges observer_ranges = {};
};

enum class Readout { first_inputs, all_columns };

// The digital loop says where the plant goes, and so gives the magnitudes. Throws
// TimeoutError.
AnalogDesign design_controller(const ControlTask& task, const Horizon& horizon,
                               const Trajectory& digital, const LoopScorer& scorer,
                               const ControlOptions& options,
                               Readout readout = Readout::first_inputs);

// At which a solution with converters ends. The objective is flat near its minimum, so the inputs
// need it far closer than they are themselves.
inline double refined_loop_residual(const Design& design) { return design.options.accuracy / 50; }

// What the work on one analog loop shares.
struct LoopSetup {
  const ControlTask& task;
  const Horizon& horizon;
  const LoopScorer& scorer;
  const ControlOptions& options;

  [[nodiscard]] AnalogDesign design(const ControlOptions& own) const {
    return design_controller(task, horizon, scorer.digital(), scorer, own);
  }
};

// A design, tried in the loop, since a prediction holds the plant still. One that fails there gets
// another delay or topology, if those are ours to choose and cure it. The result must have its
// digital loop, and gets the circuit's loop and its status.
AnalogDesign design_in_loop(const LoopSetup& loop, ControlResult& result);

// Then this adds the causes and remedies of a miss.
void explain(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result);

// The verdict and its explanation, for a design that is at hand.
void run_designed_loop(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result);

// The solver alone. The design must read all columns.
ControllerCircuit solver_of(const ControlTask& task, const Horizon& horizon, AnalogDesign analog);

// The result must have its loop and its status. It gets the message, and warnings.
void advise(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result);

}  // namespace lpcircuit
