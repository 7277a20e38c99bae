#include "board/physical/economy.h"

#include <algorithm>
#include <numeric>

#include "base/parallel.h"
#include "board/physical/physical_circuit.h"
#include "parts/catalogue.h"
#include "yield/sample_runner.h"

namespace lpcircuit::board {

Variation variation_of(const CompileOptions& circuit, const BoardOptions& options) {
  return {.resistor_tolerance =
              circuit.refine ? finest_rule(circuit, options).tolerance : options.resistor_tolerance,
          .distribution = Distribution::marked,
          .seed = options.seed,
          .celsius = options.celsius};
}

ValueRule economical_rule(const CompileOptions& circuit, const BoardOptions& options,
                          double accuracy, long samples, const Trial& trial) {
  constexpr std::uint64_t trial_seed = 1ULL << 63;  // Above any that the command line takes.
  constexpr double bearable_rise = 1.08;
  const ValueRule finest = finest_rule(circuit, options);
  if (!options.economize) return finest;
  ValueRule rule = finest;
  if (circuit.refine) {
    rule.slack = rule.tolerance;  // The rounds make up for it.
    return rule;
  }
  Variation variation = variation_of(circuit, options);
  variation.seed = trial_seed;
  variation.resistor_tolerance = finest.tolerance;
  variation = complete(variation, circuit.parts);
  // That with exact parts, and the mean of the samples'.
  const auto errors_with = [&](const ValueRule& own) {
    const std::function<ErrorOf()> start = trial(own, variation);
    std::vector<double> errors(samples + 1);
    run_parallel(samples + 1, options.jobs, [&]() -> Task {
      return [&, error_of = start()](long k) { errors[k] = error_of(exact_parts + k); };
    });
    return std::pair(errors[0],
                     std::reduce(errors.begin() + 1, errors.end()) / static_cast<double>(samples));
  };
  const auto [best_exact, best_mean] = errors_with(finest);
  if (!std::isfinite(best_mean)) return finest;
  for (const double tolerances : {6.0, 2.0, 0.6, 0.2, 0.07}) {
    rule.slack = tolerances * std::min(finest.tolerance, plain_tolerance);
    const auto [exact, mean] = errors_with(rule);
    if (exact <= std::max(bearable_rise * best_exact, 0.75 * accuracy) &&
        mean <= std::max(bearable_rise * best_mean, accuracy / 3))
      return rule;
  }
  return finest;
}

}  // namespace lpcircuit::board
