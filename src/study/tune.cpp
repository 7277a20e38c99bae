#include "study/tune.h"

#include <algorithm>

#include "circuit/figures.h"

namespace lpcircuit {

Tuned tune(const Brief& brief, const CompileOptions& options, Topology topology, Effort effort) {
  return topology == Topology::resistive ? tune_resistive(brief, options, effort)
                                         : tune_primal_dual(brief, options, effort);
}

double full_scale_volts(const CompileOptions& options) {
  return options.full_scale_volts.value_or(0.4 * options.parts.rail_volts);
}

double unit_siemens(const CompileOptions& options, Topology topology) {
  if (options.impedance_ohms) return 1 / *options.impedance_ohms;
  constexpr double least_siemens = 1e-4;  // Less would need resistors that cannot be bought.
  const double siemens =
      std::max(2 * bandwidth(options.parts) * options.parts.parasitic_farads, least_siemens);
  // Integrators can be slowed to suit a lag, which is better than loading the outputs down. A
  // negative resistor cannot.
  return topology == Topology::resistive ? siemens
                                         : std::min(siemens, 0.05 / options.parts.output_ohms);
}

}  // namespace lpcircuit
