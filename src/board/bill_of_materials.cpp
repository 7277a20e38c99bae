#include <fmt/format.h>

#include <cmath>
#include <map>

#include "lpcircuit/quantity.h"
#include "spice/writer.h"
#include "testbench/testbench.h"

namespace lpcircuit {

std::vector<Material> bill_of_materials(const Design& design) {
  if (!design.rig) return {};
  const Circuit& circuit = testbench_of(design).deck.circuit;
  const bool on_chip = design.options.level == Level::transistor;
  std::map<std::pair<std::string, double>, Material> groups;
  for (const Part& part : circuit.parts) {
    if (is_parasitic(circuit, part)) continue;
    const auto add = [&](const std::string& kind, double value = 0, const char* unit = "") {
      // No capacitor is sold closer than three digits, and no resistor closer than six.
      value = *parse_quantity(fmt::format("{:.{}g}", value, kind == "capacitor" ? 3 : 6), "");
      const auto number = design.options.parts.part_numbers.find(kind);
      const bool numbered = number != design.options.parts.part_numbers.end();
      const auto group = groups.try_emplace(
          {kind, value}, Material{kind, numbered ? number->second : "", value, unit});
      group.first->second.instances.push_back(instance_name(circuit, part));
    };
    std::visit(
        Match{[&](const Resistor& resistor) { add("resistor", resistor.ohms, "ohm"); },
              [&](const Capacitor& capacitor) { add("capacitor", capacitor.farads, "F"); },
              [&](const Source& source) { add("source", circuit.volts(source), "V"); },
              [&](const OpAmp& amp) {
                add("opamp");
                for (int k = 0; k < 2 && amp.rectify != 0 && !on_chip; ++k) add("diode");
              },
              [&](const IdealDiode&) {
                add("comparator");
                add("switch");
              },
              [&](const Dac&) { add("dac", design.options.converter_bits, "bit"); },
              [&](const Adc&) { add("adc", design.options.converter_bits, "bit"); },
              [&](const Leak& leak) { add("leak", std::round(leak.ohms), "ohm"); },
              [&](const Multiplier& multiplier) { add("multiplier", multiplier.unit_volts, "V"); },
              [&](const Shaper& shaper) {
                add(std::string(shape_names.at(static_cast<size_t>(shaper.shape))));
              }},
        part.device);
  }
  std::vector<Material> materials;
  materials.reserve(groups.size());
  for (auto& [key, material] : groups) materials.push_back(std::move(material));
  return materials;
}

}  // namespace lpcircuit
