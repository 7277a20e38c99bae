#include "topology/kit/tuning.h"

#include <fmt/format.h>

#include "chip/kit.h"
#include "circuit/loads.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"

namespace lpcircuit {

double full_scale_volts(const CompileOptions& options) {
  const PartSet& parts = options.parts;
  return options.full_scale_volts.value_or(parts.chip ? chip_full_scale_volts(*parts.chip)
                                                      : 0.4 * parts.rail_volts);
}

double node_siemens(const CompileOptions& options, double least_on_chip) {
  if (options.impedance_ohms) return 1 / *options.impedance_ohms;
  // On a board, less would need resistors that cannot be bought.
  return std::max(2 * bandwidth(options.parts) * node_farads(options.parts),
                  Makeup(options).is_chip() ? least_on_chip : 1e-4);
}

double summer_siemens(const CompileOptions& options) {
  if (options.parts.chip)
    return 1 / options.impedance_ohms.value_or(chip_impedance_ohms(*options.parts.chip));
  return std::min(node_siemens(options, /*least_on_chip=*/1e-5),
                  options.impedance_ohms ? infinity : 0.05 / options.parts.output_ohms);
}

void parse_start(std::string_view text, CompileOptions& options) {
  const size_t equals = text.rfind('=');
  const auto value =
      equals == text.npos ? std::nullopt : parse_quantity(text.substr(equals + 1), "");
  if (!value) refuse_option("--start", text, "COLUMN=VALUE, such as x1=0.5");
  options.start[std::string(text.substr(0, equals))] = *value;
}

Electrics electrics_of(const CompileOptions& options, double (*siemens_of)(const CompileOptions&)) {
  const double siemens = siemens_of(options);
  return {.volts = full_scale_volts(options),
          .siemens = siemens,
          .bandwidth = bandwidth(options.parts),
          .node_lag = bandwidth(options.parts) * node_farads(options.parts) / siemens};
}

Electrics within_current_limit(Electrics electrics, const Circuit& circuit,
                               const CompileOptions& options) {
  constexpr double usable = 0.7;  // Signals overshoot, and chips differ.
  const double limit = at_level(options.parts, options.level).current_limit_amps;
  if (limit == 0 || options.impedance_ohms) return electrics;
  const std::vector<double> siemens = siemens_by_node(circuit);
  double heaviest = 0;
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit))
    raise_to(heaviest, siemens[amp.out] + electrics.siemens);
  const double excess = std::max(1.0, heaviest * electrics.volts / (usable * limit));
  electrics.siemens /= excess;
  electrics.node_lag *= excess;
  return electrics;
}

std::string describe(const Electrics& electrics) {
  return fmt::format("full scale {}, impedance {}", format_quantity(electrics.volts, "V"),
                     format_quantity(1 / electrics.siemens, "ohm"));
}

}  // namespace lpcircuit
