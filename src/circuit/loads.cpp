#include "circuit/loads.h"

#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "parts/part_parameters.h"

namespace lpcircuit {

std::vector<double> load_amps(const Circuit& circuit, std::span<const double> volts) {
  ensure(volts.size() >= circuit.nodes.size(), "a voltage for each node");
  std::vector<double> leaving(circuit.nodes.size());
  const auto conduct = [&](Node a, Node b, double ohms) {
    leaving[a] += (volts[a] - volts[b]) / ohms;
    leaving[b] -= (volts[a] - volts[b]) / ohms;
  };
  for (const Part& part : circuit.parts) {
    std::visit(Match{[&](const Resistor& r) { conduct(r.a, r.b, r.ohms); },
                     [&](const Leak& leak) { conduct(leak.a, leak.b, leak.ohms / leak.setting); },
                     [](const auto&) {}},
               part.device);
  }
  std::vector<double> amps;
  amps.reserve(circuit.parts.size());
  for (const Part& part : circuit.parts) {
    amps.push_back(std::visit(
        Match{[&](const OpAmp& amp) {
                // A rectifier that is off takes the current of its summing node instead.
                return std::max(std::abs(leaving[amp.out]),
                                amp.rectify == 0 ? 0 : std::abs(leaving[amp.minus]));
              },
              [&](const Source& source) { return std::abs(leaving[source.node]); },
              [&](const Dac& dac) { return std::abs(leaving[dac.setting.node]); },
              [&](const Multiplier& multiplier) { return std::abs(leaving[multiplier.out]); },
              [&](const Shaper& shaper) { return std::abs(leaving[shaper.out]); },
              [](const auto&) { return 0.0; }},
        part.device));
  }
  return amps;
}

double heaviest_load_amps(const Circuit& circuit, std::span<const double> volts) {
  const std::vector<double> amps = load_amps(circuit, volts);
  double heaviest = 0;
  for (size_t k = 0; k < amps.size(); ++k) {
    if (std::holds_alternative<OpAmp>(circuit.parts[k].device))
      heaviest = std::max(heaviest, amps[k]);
  }
  return heaviest;
}

std::vector<double> siemens_by_node(const Circuit& circuit) {
  std::vector<double> siemens(circuit.nodes.size());
  for (const Part& part : circuit.parts) {
    if (const auto* resistor = std::get_if<Resistor>(&part.device)) {
      for (const Node node : {resistor->a, resistor->b}) siemens[node] += 1 / resistor->ohms;
    }
  }
  return siemens;
}

std::vector<NodeKind> kinds_of_nodes(const Circuit& circuit) {
  std::vector<NodeKind> kinds(circuit.nodes.size());
  for (const Part& part : circuit.parts) {
    std::visit(
        Match{[&](const OpAmp& amp) {
                kinds[amp.out] = NodeKind::driven;
                if (amp.plus == ground) kinds[amp.minus] = NodeKind::virtual_ground;
              },
              [&](const Source& source) { kinds[source.node] = NodeKind::driven; },
              [&](const Dac& dac) { kinds[dac.setting.node] = NodeKind::driven; },
              [&](const Multiplier& multiplier) { kinds[multiplier.out] = NodeKind::driven; },
              [&](const Shaper& shaper) { kinds[shaper.out] = NodeKind::driven; },
              [](const auto&) {}},
        part.device);
  }
  return kinds;
}

double supply_watts(const Circuit& circuit, const PartSet& parts, std::span<const double> volts) {
  double amps = 0;
  for (const double load : load_amps(circuit, volts)) amps += load / 2;
  for (const Part& part : circuit.parts) {
    amps += std::visit(Match{[&](const IdealDiode&) { return parts.comparator_supply_amps; },
                             [&](const OpAmp&) { return parts.opamp_supply_amps; },
                             [&](const Multiplier&) { return parts.opamp_supply_amps; },
                             [&](const Shaper&) { return parts.opamp_supply_amps; },
                             [](const auto&) { return 0.0; }},
                       part.device);
  }
  return supply_volts(parts) * amps;
}

}  // namespace lpcircuit
