#include <algorithm>
#include <cmath>
#include <functional>

#include "base/ensure.h"
#include "base/ranges.h"
#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {
namespace {

Yield wilson_yield(long good, long samples) {
  if (samples == 0) return {};
  constexpr double z = 1.959963984540054;
  const auto n = static_cast<double>(samples);
  const double share = static_cast<double>(good) / n;
  const double center = (share + z * z / (2 * n)) / (1 + z * z / n);
  const double half =
      z * std::sqrt(share * (1 - share) / n + z * z / (4 * n * n)) / (1 + z * z / n);
  return {samples, share, good == 0 ? 0 : center - half, good == samples ? 1 : center + half};
}

template <typename Value>
Spread spread_of(const std::vector<Sample>& samples, const Value& value_of) {
  std::vector<double> values;
  for (const Sample& sample : samples) {
    if (sample.settled()) values.push_back(std::invoke(value_of, sample));
  }
  return lpcircuit::spread_of(std::move(values));
}

std::optional<double> unconfirmed_yield(const std::vector<Sample>& samples) {
  long recorded = 0, unconfirmed = 0;
  for (const Sample& sample : samples) {
    if (!sample.settled()) continue;
    if (!sample.converged) return std::nullopt;
    ++recorded;
    if (sample.outcome == Outcome::optimal && !*sample.converged) ++unconfirmed;
  }
  if (recorded == 0) return std::nullopt;
  return static_cast<double>(unconfirmed) / static_cast<double>(samples.size());
}

}  // namespace

Spread spread_of(std::vector<double> values) {
  if (values.empty()) return {};
  std::ranges::sort(values);
  const auto last = static_cast<double>(values.size() - 1);
  const auto percentile = [&](double share) {
    const double below = std::floor(share * last);
    return std::lerp(values[static_cast<size_t>(below)],
                     values[static_cast<size_t>(std::min(below + 1, last))], share * last - below);
  };
  // Sums about the median keep their digits, and equal values get a deviation of exactly zero.
  const double median = percentile(0.5);
  const double shift = sum_of(values, [&](double v) { return (v - median) / (last + 1); });
  const double squares = sum_of(values, [&](double v) { return std::pow(v - median - shift, 2); });
  return {median + shift, std::sqrt(squares / std::max(last, 1.0)),
          values.front(), percentile(0.05),
          median,         percentile(0.95),
          values.back()};
}

Statistics statistics(const Study& study) {
  const std::vector<Sample>& samples = study.samples;
  Statistics result;
  for (int k = 0; k <= static_cast<int>(Outcome::timed_out); ++k) {
    const auto outcome = static_cast<Outcome>(k);
    result.outcomes[outcome] = std::ranges::count(samples, outcome, &Sample::outcome);
  }
  for (const Sample& sample : samples) {
    ensure(!sample.settled() || sample.x.size() >= study.columns.size(), "a value for each column");
    if (sample.fault && sample.outcome != Outcome::optimal) ++result.faults[*sample.fault];
  }
  result.settled = std::ranges::count_if(samples, &Sample::settled);
  result.yield = wilson_yield(result.outcomes[Outcome::optimal], std::ssize(samples));
  result.objective = spread_of(samples, &Sample::objective);
  result.relative_objective = spread_of(samples, &Sample::relative_objective);
  result.relative_violation = spread_of(samples, &Sample::relative_violation);
  if (std::ranges::any_of(samples, [](const Sample& s) { return s.rounds.has_value(); }))
    result.rounds = spread_of(samples, [](const Sample& s) { return s.rounds.value_or(0); });
  result.unconfirmed_yield = unconfirmed_yield(samples);
  for (size_t j = 0; j < study.columns.size(); ++j)
    result.x.push_back(spread_of(samples, [j](const Sample& s) { return s.x[j]; }));
  return result;
}

}  // namespace lpcircuit
