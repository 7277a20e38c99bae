#include "topology/kit/tuning.h"

#include <fmt/format.h>

#include <algorithm>

#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"

namespace lpcircuit {

double full_scale_volts(const CompileOptions& options) {
  return options.full_scale_volts.value_or(0.4 * options.parts.rail_volts);
}

double node_siemens(const CompileOptions& options, double least_on_chip) {
  if (options.impedance_ohms) return 1 / *options.impedance_ohms;
  // On a board, less would need resistors that cannot be bought.
  return std::max(2 * bandwidth(options.parts) * options.parts.parasitic_farads,
                  options.level == Level::transistor ? least_on_chip : 1e-4);
}

double summer_siemens(const CompileOptions& options) {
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

Electrics electrics_of(const CompileOptions& options) {
  const double siemens = summer_siemens(options);
  return {.volts = full_scale_volts(options),
          .siemens = siemens,
          .bandwidth = bandwidth(options.parts),
          .node_lag = bandwidth(options.parts) * options.parts.parasitic_farads / siemens};
}

std::string describe(const Electrics& electrics) {
  return fmt::format("full scale {}, impedance {}", format_quantity(electrics.volts, "V"),
                     format_quantity(1 / electrics.siemens, "ohm"));
}

}  // namespace lpcircuit
