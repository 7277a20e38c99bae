// Runs Monte-Carlo samples, one after another. Each thread has its own.
#pragma once

#include <optional>
#include <vector>

#include "study/sampler.h"
#include "study/verdict.h"

namespace lpcircuit {

// What all of a study's threads share.
struct SampleSetup {
  SampleSetup(const Design& design, const Variation& variation, const MonteCarloOptions& options);

  const Design& design;
  const MonteCarloOptions& options;
  Judge judge;
  Sampler sampler;
  // Where each sample's search for its equilibrium starts. Empty if only a transient will do.
  std::optional<std::vector<double>> nominal_rest;
};

class SampleRunner {
 public:
  explicit SampleRunner(const SampleSetup& setup);

  // Throws Cancelled, and nothing for a sample's own failure.
  Sample run(long index, Engine engine);

 private:
  std::optional<Verdict> fast_verdict();

  const SampleSetup& setup_;
  const Bench& bench_;
  Circuit circuit_;
  NodalSystem system_;
};

}  // namespace lpcircuit
