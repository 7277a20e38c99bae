// The thresholds of the splitting circuit's tuning. docs/reference/benchmarks.md says what each
// stage buys. A share is the most that a change may leave of the best figure so far.
#pragma once

namespace lpcircuit {

struct SplittingSearch {
  // Budgets count operations and not seconds, so that a design repeats exactly.
  double weight_flops = 1e10;
  double one_flow_flops = weight_flops / 16;
  double transient_flops = 4e10;

  // The weights, on the ideal flow. A rule gives them from Q and A alone.
  double rule_share = 0.9;      // A coarse step of the rule must do more than the flow's own noise.
  double halving_share = 0.95;  // Then the common factor is doubled or halved.
  double equality_factor = 100;  // An equality is always active, so a large weight only helps it.
  double firm_equality_factor = 1e4;
  double firm_share = 0.7;  // That spreads the resistors' values, and so must gain clearly.

  // Single weights. With fewer samples, they would draw the samples' active sets into the
  // resistors. The bound, either way from the rule, does the same with many.
  unsigned fewest_samples = 8;
  double weight_bound = 10;
  int single_rounds = 24;
  double single_share = 0.97;
  int sensitivity_tries = 60;
  double sensitivity_share = 0.95;
  double most_spare_taus = 100;  // That a controller may give up for less sensitive weights.

  // The error at rest.
  int accuracy_rounds = 3;
  double fuller_share = 0.7;  // Small gains come back only if they are worth their resistors.

  // The real circuit, on the scenarios for which the ideal flow is slowest.
  unsigned hardest_scenarios = 3;
  double slow_lag = 16;  // tau, in 1/bandwidth, where lightly damped modes need more margin.
  // In units of tau. It damps slow modes about as a tau that much longer would, at far less cost.
  double damping_memory = 64;
  double step_share = 0.9;
  double shorter_tau_share = 0.7;  // It spends a margin that untried active sets may need.
};

inline constexpr SplittingSearch splitting_search;

}  // namespace lpcircuit
