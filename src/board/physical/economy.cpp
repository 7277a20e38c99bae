#include "board/physical/economy.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/parallel.h"
#include "base/stage.h"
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
  constexpr std::array slacks = {6.0, 2.0, 0.6, 0.2, 0.07};  // In tolerances.
  Stage stage("choosing the resistors' values", std::ssize(slacks) + 1);
  // That with exact parts, and the mean of the samples'. They stop once either is above `most`.
  struct Errors {
    double exact, mean;
  };
  const auto errors_with = [&](const ValueRule& own, const Errors& most) {
    const std::function<ErrorOf()> start = trial(own, variation);
    std::vector<double> errors(samples + 1);
    std::atomic<bool> misses = false;
    run_parallel(samples + 1, options.jobs, [&]() -> Task {
      return [&, error_of = start()](long k) {
        errors[k] = misses ? infinity : error_of(exact_parts + k);
        if (errors[k] > (k == 0 ? most.exact : static_cast<double>(samples) * most.mean))
          misses = true;
      };
    });
    stage.advance();
    return Errors{errors[0],
                  std::reduce(errors.begin() + 1, errors.end()) / static_cast<double>(samples)};
  };
  const Errors best = errors_with(finest, {infinity, infinity});
  if (!std::isfinite(best.mean)) return finest;
  const Errors most = {std::max(bearable_rise * best.exact, 0.75 * accuracy),
                       std::max(bearable_rise * best.mean, accuracy / 3)};
  for (const double tolerances : slacks) {
    rule.slack = tolerances * std::min(finest.tolerance, plain_tolerance);
    const auto [exact, mean] = errors_with(rule, most);
    if (exact <= most.exact && mean <= most.mean) return rule;
  }
  return finest;
}

}  // namespace lpcircuit::board
