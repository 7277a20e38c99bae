// Runs Monte-Carlo samples, one after another. Each thread has its own.
#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "simulate/instance_stream.h"
#include "testbench/sampler.h"

namespace lpcircuit {

// What all of a study's threads share.
struct SampleSetup {
  SampleSetup(const Design& design, const Variation& variation, const MonteCarloOptions& options);

  const Design& design;
  const MonteCarloOptions& options;
  Judge judge;
  Sampler sampler;
  // Where each sample's search for its equilibrium starts. Empty if only a transient will do.
  std::optional<std::vector<double>> nominal_point;
  std::optional<SolvedInstances> instances;
  long confirming_samples = 0;  // How many must end in a transient as their equilibria say.
};

inline constexpr long exact_parts = -1;  // In place of a sample's index.

class SampleRunner {
 public:
  explicit SampleRunner(const SampleSetup& setup);

  // Throws Cancelled, and nothing for a sample's own failure. It stops after `most_instances`.
  Sample run(long index, Engine engine, Method method,
             long most_instances = std::numeric_limits<long>::max());

  // The sample that has just settled, after a disturbance from which ngspice brings it back. Not
  // for instances or refinement.
  Sample recover(long index);

  // Of the last sample: see RunningCircuit.
  [[nodiscard]] double rivalled_share() const { return circuit_.rivalled_share(); }

 private:
  [[nodiscard]] Deadline deadline() const;

  const SampleSetup& setup_;
  Circuit drawn_;
  RunningCircuit circuit_;
};

// Whether equilibria may stand for transients in a native study. The boards that decide it are the
// same in every shard. `notes` is told why not, if they show it.
Judging choose_method(const SampleSetup& setup, std::vector<std::string>& notes);

// Runs a few of the study's samples again, the worst among them. Fills in study.audit, and adds a
// note for each disagreement.
void audit(const SampleSetup& setup, Study& study);

}  // namespace lpcircuit
