#include "circuit/circuit.h"

#include <cmath>
#include <utility>

#include "base/ensure.h"

namespace lpcircuit {

Node Circuit::add_node(std::string name) {
  nodes.push_back(std::move(name));
  return static_cast<Node>(nodes.size()) - 1;
}

Node Circuit::add_node(int block, std::string_view suffix) {
  return add_node(blocks[block].id.name + std::string(suffix));
}

int Circuit::add_block(BlockId id, std::string title) {
  blocks.push_back({std::move(id), std::move(title)});
  return static_cast<int>(blocks.size()) - 1;
}

void Circuit::place(int block, Role role, Device device) {
  parts.push_back({device, block, std::move(role)});
}

double Circuit::volts(const Source& source) const {
  if (source.input < 0) return source.volts;
  const double asked = source.volts + source.volts_per_unit * inputs[source.input].value;
  return source.limit_volts ? std::clamp(asked, -*source.limit_volts, *source.limit_volts) : asked;
}

double Circuit::volts(const Dac& dac) const {
  const double steps = std::floor(volts(dac.setting) / dac.step_volts + 0.5);
  return (1 + dac.gain_error) * steps * dac.step_volts + dac.offset_volts;
}

void Circuit::set_inputs(std::span<const double> values) {
  ensure(values.size() <= inputs.size(), "no more values than live inputs");
  for (size_t k = 0; k < values.size(); ++k) inputs[k].value = values[k];
}

std::string instance_name(const Circuit& circuit, const Part& part) {
  constexpr std::string_view letters = "RCVXXXXXXXX";  // In the order of Device.
  const std::string role = part.role.text();
  return letters[part.device.index()] + circuit.blocks[part.block].id.name +
         (role.empty() ? "" : "_") + role;
}

int parasitic_block_of(Circuit& circuit) {
  const BlockId stray(BlockId::Kind::stray);
  const auto found = std::ranges::find(circuit.blocks, stray, &Block::id);
  if (found != circuit.blocks.end()) return static_cast<int>(found - circuit.blocks.begin());
  return circuit.add_block(stray, "Parasitic capacitance");
}

std::vector<int> resistors_by_node(const Circuit& circuit) {
  std::vector<int> counts(circuit.nodes.size());
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    for (const Node node : {resistor.a, resistor.b}) ++counts[node];
  }
  return counts;
}

void add_parasitics(Circuit& circuit, double farads, double each_farads) {
  if (farads == 0) return;
  const std::vector<int> resistors = resistors_by_node(circuit);
  std::vector<bool> held(circuit.nodes.size());
  for (const auto& [k, source] : devices_of<Source>(circuit)) held[source.node] = true;
  for (const auto& [k, dac] : devices_of<Dac>(circuit)) held[dac.setting.node] = true;
  const int block = parasitic_block_of(circuit);
  for (Node node = 1; node < std::ssize(held); ++node) {
    if (!held[node])
      circuit.place(block, circuit.nodes[node],
                    Capacitor{node, ground, farads + each_farads * resistors[node]});
  }
}

bool is_parasitic(const Circuit& circuit, const Part& part) {
  return circuit.blocks[part.block].id.kind == BlockId::Kind::stray;
}

PartCounts count_parts(const Circuit& circuit) {
  PartCounts counts;
  for (const Part& part : circuit.parts) {
    if (is_parasitic(circuit, part)) continue;
    std::visit(
        Match{[&](const Resistor&) { ++counts.resistors; },
              [&](const Capacitor&) { ++counts.capacitors; }, [](const Source&) {},
              [&](const OpAmp& opamp) {
                ++(part.role.purpose == Purpose::comparator ? counts.comparators : counts.opamps);
                if (opamp.rectify != 0) counts.diodes += 2;
              },
              [&](const IdealDiode&) { ++counts.comparators; },
              [&](const Multiplier&) { ++counts.multipliers; },
              [&](const Shaper&) { ++counts.shapers; }, [&](const Dac&) { ++counts.dacs; },
              [&](const Adc&) { ++counts.adcs; }, [&](const Leak&) { ++counts.leaks; },
              [&](const Switch&) { ++counts.switches; }},
        part.device);
  }
  return counts;
}

}  // namespace lpcircuit
