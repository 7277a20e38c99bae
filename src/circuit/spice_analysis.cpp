#include "circuit/spice_analysis.h"

#include <fmt/format.h>

#include <algorithm>

#include "circuit/figures.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {
namespace {

bool has_switches(const Circuit& circuit) {
  return std::ranges::any_of(circuit.parts, [](const Part& part) {
    return std::holds_alternative<IdealDiode>(part.device);
  });
}

// ngspice gives up on a step below 1e-11 of the longest. At power-on it takes steps down to about
// 1e-4/bandwidth where switches close, and 1e-2/bandwidth elsewhere.
double longest_step_seconds(const Bench& bench) {
  return (has_switches(bench.circuit) ? 3e5 : 1e8) / bandwidth(bench.parts);
}

// ngspice limits each capacitor's error relative to its own charge, or to this floor. The floor
// keeps it from resolving capacitors that are nearly empty, or too small to matter.
double charge_floor(const Bench& bench) {
  std::vector<double> farads;
  for (const Part& part : bench.circuit.parts) {
    const auto* capacitor = std::get_if<Capacitor>(&part.device);
    if (capacitor != nullptr && capacitor->b != ground) farads.push_back(capacitor->farads);
  }
  const double opamp_siemens = 1e-5 / bench.parts.output_ohms;  // As in the models.
  const double typical =
      farads.empty() ? opamp_siemens / bandwidth(bench.parts) : std::ranges::min(farads);
  return charge_weight(bench) * typical * bench.transient.signal_volts;
}

std::string save_lines(const Bench& bench) {
  constexpr size_t nodes_a_line = 8;
  const std::vector<Node> saved =
      bench.surroundings ? bench.surroundings->logged() : bench.transient.probes;
  std::string text;
  for (size_t i = 0; i < saved.size(); ++i) {
    if (i % nodes_a_line == 0) text += ".save";
    text += fmt::format(" v({})", bench.circuit.nodes[saved[i]]);
    if ((i + 1) % nodes_a_line == 0 || i + 1 == saved.size()) text += '\n';
  }
  return text;
}

}  // namespace

// A closing switch evens out its two nodes in femtoseconds, which need not be followed.
double charge_weight(const Bench& bench) {
  const bool own_models = bench.level == Level::behavioral && bench.parts.vendor.file.empty();
  return own_models && has_switches(bench.circuit) ? 1e12 : 1;
}

double longest_run_seconds(const Bench& bench) {
  constexpr double most_steps = 2e4;  // Up to a minute, for a hundred columns.
  return parse_quantity(fmt::format("{:.2g}", most_steps * longest_step_seconds(bench)), "")
      .value();
}

std::string analysis_text(const Bench& bench) {
  const Transient& transient = bench.transient;
  std::string text = bench.surroundings
                         ? "\n* The loop, from power-on\n"
                         : "\n* From power-on until well after the circuit has settled\n";
  // Final voltages need no tight steps, but the settling time does. Small circuits can afford more.
  const double step_tolerance =
      bench.surroundings ? 2 : std::clamp(count_parts(bench.circuit).opamps / 1000.0, 0.01, 0.3);
  text += fmt::format(".options method=gear trtol={:.2g} vntol={:.3g} abstol=1e-11 chgtol={:.3g}\n",
                      step_tolerance, 1e-6 * transient.signal_volts, charge_floor(bench));
  for (const auto& [node, volts] : transient.precharges) {
    text += fmt::format(".ic v({})={}\n", bench.circuit.nodes[node], volts);
  }
  const double stop = transient.stop_seconds;
  const double longest = bench.surroundings ? bench.surroundings->longest_step_seconds
                                            : std::min(stop / 20, longest_step_seconds(bench));
  return text + save_lines(bench) +
         fmt::format(".tran {:.3g} {} 0 {:.3g} uic\n",
                     std::min(10 / bandwidth(bench.parts), stop / 100), stop, longest);
}

}  // namespace lpcircuit
