#include "circuit/loads.h"

#include <cmath>

#include "base/ensure.h"
#include "parts/part_parameters.h"

namespace lpcircuit {

std::optional<Node> driven_node(const Device& device) {
  using Driven = std::optional<Node>;
  return std::visit(
      Match{[](const OneOf<OpAmp, Multiplier, Shaper> auto& own) { return Driven(own.out); },
            [](const Source& source) { return Driven(source.node); },
            [](const Dac& dac) { return Driven(dac.setting.node); },
            [](const OneOf<Resistor, Capacitor, IdealDiode, Adc, Leak, Switch> auto&) {
              return Driven();
            }},
      device);
}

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
                     [](const OneOf<Capacitor, Source, OpAmp, IdealDiode, Multiplier, Shaper, Dac,
                                    Adc, Switch> auto&) {}},
               part.device);
  }
  return mapped(circuit.parts, [&](const Part& part) {
    const std::optional<Node> out = driven_node(part.device);
    const double own = out ? std::abs(leaving[*out]) : 0;
    // A rectifier that is off takes the current of its summing node instead.
    const auto* amp = std::get_if<OpAmp>(&part.device);
    const bool rectifies = amp != nullptr && amp->rectify != 0;
    return rectifies ? std::max(own, std::abs(leaving[amp->minus])) : own;
  });
}

double heaviest_load_amps(const Circuit& circuit, std::span<const double> volts) {
  const std::vector<double> amps = load_amps(circuit, volts);
  return largest_of(devices_of<OpAmp>(circuit), [&](const auto& amp) { return amps[amp.first]; });
}

std::vector<double> siemens_by_node(const Circuit& circuit) {
  std::vector<double> siemens(circuit.nodes.size());
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    for (const Node node : {resistor.a, resistor.b}) siemens[node] += 1 / resistor.ohms;
  }
  return siemens;
}

std::vector<NodeKind> kinds_of_nodes(const Circuit& circuit) {
  std::vector<NodeKind> kinds(circuit.nodes.size());
  for (const Part& part : circuit.parts) {
    if (const std::optional<Node> out = driven_node(part.device)) kinds[*out] = NodeKind::driven;
    const auto* amp = std::get_if<OpAmp>(&part.device);
    if (amp != nullptr && amp->plus == ground) kinds[amp->minus] = NodeKind::virtual_ground;
  }
  return kinds;
}

double supply_watts(const Circuit& circuit, const PartSet& parts, std::span<const double> volts) {
  double amps = sum_of(load_amps(circuit, volts), [](double load) { return load / 2; });
  for (const Part& part : circuit.parts) {
    amps += std::visit(
        Match{[&](const IdealDiode&) { return parts.comparator_supply_amps; },
              [&](const OneOf<OpAmp, Multiplier, Shaper> auto&) { return parts.opamp_supply_amps; },
              [](const OneOf<Resistor, Capacitor, Source, Dac, Adc, Leak, Switch> auto&) {
                return 0.0;
              }},
        part.device);
  }
  return supply_volts(parts) * amps;
}

}  // namespace lpcircuit
