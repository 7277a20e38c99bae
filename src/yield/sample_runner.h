// Runs a solver's Monte-Carlo samples, and checks the native ones: the shortcut against transients,
// and the engine against ngspice.
#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "simulate/instance_stream.h"
#include "testbench/sampler.h"
#include "yield/study_driver.h"

namespace lpcircuit {

inline constexpr long most_audited_instances = 8;  // ngspice takes a whole run for each.

// A chip at the variation's temperature. Empty if the design needs no change for it.
std::optional<Design> chip_for_study(const Design& design, const Variation& variation);

// What all threads of a solver's study share.
struct SampleSetup : StudySubject {
  SampleSetup(const Design& design, const Variation& variation, const MonteCarloOptions& options);

  [[nodiscard]] Runner runner() const override;
  [[nodiscard]] bool has_shortcut() const override { return nominal_point.has_value(); }
  [[nodiscard]] Judging choose_method(std::vector<std::string>& notes) const override;
  [[nodiscard]] bool is_too_large_to_audit() const override;
  [[nodiscard]] bool can_rerun_in_ngspice() const override { return !design.chip; }
  [[nodiscard]] Recheck recheck(const Sample& sample, Engine engine, Method method) const override;

  const Design& design;
  const MonteCarloOptions& options;
  Judge judge;
  Sampler sampler;
  // Where each sample's search for its equilibrium starts. Empty if only a transient will do.
  std::optional<std::vector<double>> nominal_point;
  std::optional<SolvedInstances> instances;
  long confirming_samples = 0;  // How many must end in a transient as their equilibria say.
};

// Runs samples one after another. Each thread has its own.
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

}  // namespace lpcircuit
