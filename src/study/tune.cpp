#include "study/tune.h"

#include <fmt/format.h>

#include <algorithm>

#include "circuit/figures.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {

Tuned tune(const Brief& brief, const CompileOptions& options, Topology topology, Effort effort) {
  if (topology == Topology::resistive) return tune_resistive(brief, options, effort);
  if (topology == Topology::threshold) return tune_threshold(brief, options);
  if (topology == Topology::penalty) return tune_penalty(brief, options, effort);
  return tune_loops(brief, options, topology, effort);
}

double full_scale_volts(const CompileOptions& options) {
  return options.full_scale_volts.value_or(0.4 * options.parts.rail_volts);
}

double unit_siemens(const CompileOptions& options, Topology topology) {
  if (options.impedance_ohms) return 1 / *options.impedance_ohms;
  // On a board, less would need resistors that cannot be bought. A chip's outputs are weaker, but
  // its switches inject charge that must drain quickly.
  const double on_chip = topology == Topology::resistive ? 5e-5 : 1e-5;
  const double least_siemens = options.level == Level::transistor ? on_chip : 1e-4;
  const double siemens =
      std::max(2 * bandwidth(options.parts) * options.parts.parasitic_farads, least_siemens);
  // Integrators can be slowed to suit a lag, which is better than loading the outputs down. A
  // negative resistor cannot.
  return topology == Topology::resistive ? siemens
                                         : std::min(siemens, 0.05 / options.parts.output_ohms);
}

Electrics electrics_of(const CompileOptions& options, Topology topology) {
  const double siemens = unit_siemens(options, topology);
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
