#include "simulate/circuit_changes.h"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "base/ensure.h"
#include "parts/part_parameters.h"
#include "topology/kit/tuning.h"

namespace lpcircuit {

std::string plain_power(double value) {
  const double exponent = std::floor(std::log10(value) + 1e-9);
  return fmt::format("{:.3g}e{}", value / std::pow(10, exponent), exponent);
}

CircuitChanges to_primal_dual(CompileOptions options, Topology built) {
  if (built == Topology::primal_dual) return {};
  options.topology = Topology::primal_dual;
  return {CircuitChange{options, "--topology primal-dual"}};  // GCC 12 crashes without the name.
}

CircuitChanges to_chips(const CompileOptions& options, const std::vector<PartSet>& chips,
                        double (*merit)(const PartSet&)) {
  CircuitChanges changes;
  for (const PartSet& parts : chips) {
    if (merit != nullptr && merit(parts) <= merit(options.parts)) continue;
    changes.push_back({options, "--parts " + parts.name});
    changes.back().settings.parts = parts;
  }
  return changes;
}

CircuitChanges to_series(CompileOptions options, bool pairs, Series coarsest) {
  CircuitChanges changes;
  options.pairs = pairs;
  for (const Series series : {Series::e24, Series::e96, Series::e192}) {
    if (series < coarsest) continue;
    options.series = series;
    changes.push_back(
        {options, fmt::format("--series {}{}", to_string(series), pairs ? " --pairs" : "")});
  }
  return changes;
}

CircuitChanges to_higher_gains(CompileOptions options, double lowest,
                               std::string (*spell)(double)) {
  ensure(lowest > 0, "a gain above zero");
  CircuitChanges changes;
  for (options.parts.gain = lowest; options.parts.gain <= highest_real_gain;
       options.parts.gain *= 10)
    changes.push_back({options, "--gain " + spell(options.parts.gain)});
  return changes;
}

CircuitChanges to_slower_opamps(CompileOptions options) {
  CircuitChanges changes;
  for (int decades = 1; decades <= 4; ++decades) {
    options.parts.gbw_hz /= 10;
    changes.push_back(
        {options, "--gbw " + plain_power(options.parts.gbw_hz), Fact{Fact::opamps_too_fast}});
  }
  return changes;
}

CircuitChanges without_each_given_setting(const CompileOptions& given) {
  CircuitChanges changes;
  for (const auto& [flag, member] : {std::pair("--full-scale", &CompileOptions::full_scale_volts),
                                     {"--impedance", &CompileOptions::impedance_ohms},
                                     {"--cost-drive", &CompileOptions::cost_drive},
                                     {"--damping", &CompileOptions::damping}}) {
    CompileOptions without = given;
    if (std::exchange(without.*member, std::nullopt))
      changes.push_back(
          {without, fmt::format("leaving out {}", flag), Fact{Fact::option_does_not_suit, {flag}}});
  }
  return changes;
}

Fact drift_of_offsets(const PartSet& parts, double celsius) {
  const double volts = parts.offset_volts_per_kelvin * std::abs(celsius - rated_celsius);
  return {Fact::offsets_drifted, {Fact::Quantity{volts, "V"}, celsius}};
}

// The usual full scale, and then its halves.
CircuitChanges to_lower_full_scales(const CompileOptions& given) {
  CompileOptions lower = given;
  lower.full_scale_volts.reset();
  const double usual = full_scale_volts(lower);
  CircuitChanges changes;
  for (const double volts : {usual, usual / 2, usual / 4, usual / 8}) {
    lower.full_scale_volts = volts;
    if (volts < full_scale_volts(given))
      changes.push_back({lower, fmt::format("--full-scale {:.3g}", volts)});
  }
  return changes;
}

}  // namespace lpcircuit
