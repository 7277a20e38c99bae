// What must be bought, for a bare circuit or for a board.
#include <fmt/format.h>

#include <cmath>
#include <map>

#include "board/lists/paperwork.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {
namespace {

// Equal items are bought together. The lines of a bill are in the order of these fields.
struct Item {
  std::string kind;
  double amount = 0;
  std::string unit = {}, printed = {}, footprint = {};
  std::string package = {}, tolerance = {}, part_number = {}, maker = {}, rating = {};

  auto operator<=>(const Item&) const = default;
};

// Each item with the names of its pieces.
using Bill = std::map<Item, std::vector<std::string>>;

// The parts of the netlist, which has no supplies and takes each op-amp for a chip.
Bill bill_of(const Circuit& circuit, const CompileOptions& options) {
  Bill bill;
  for (const Part& part : circuit.parts) {
    if (is_parasitic(circuit, part)) continue;
    // No resistor is sold closer than six digits, and no capacitor closer than three.
    const auto add = [&](const std::string& kind, double amount = 0, const char* unit = "",
                         int digits = 6) {
      const Item item{
          .kind = kind,
          .amount = parse_quantity(fmt::format("{:.{}g}", amount, digits), "").value_or(amount),
          .unit = unit,
          .part_number = part_number_of(options.parts, kind)};
      bill[item].push_back(instance_name(circuit, part));
    };
    std::visit(
        Match{[&](const Resistor& resistor) { add("resistor", resistor.ohms, "ohm"); },
              [&](const Capacitor& capacitor) { add("capacitor", capacitor.farads, "F", 3); },
              [&](const Source& source) { add("source", circuit.volts(source), "V"); },
              [&](const OpAmp& amp) {
                add("opamp");
                for (int k = 0; k < 2 && amp.rectify != 0 && !Makeup(options).is_chip(); ++k)
                  add("diode");
              },
              [&](const IdealDiode&) {
                add("comparator");
                add("switch");
              },
              [&](const Switch&) { add("switch"); },
              [&](const Dac&) { add("dac", options.converter_bits, "bit"); },
              [&](const Adc&) { add("adc", options.converter_bits, "bit"); },
              [&](const Leak& leak) { add("leak", std::round(leak.ohms), "ohm"); },
              [&](const Multiplier& multiplier) { add("multiplier", multiplier.unit_volts, "V"); },
              [&](const Shaper& shaper) {
                add(std::string(shape_names.at(static_cast<size_t>(shaper.shape))));
              }},
        part.device);
  }
  return bill;
}

}  // namespace

std::vector<Material> bill_of_materials(const Design& design) {
  if (!design.rig) return {};
  std::vector<Material> materials;
  for (const auto& [item, names] : bill_of(testbench_of(design).deck.circuit, design.options))
    materials.push_back({item.kind, item.part_number, item.amount, item.unit, names});
  return materials;
}

std::vector<BoardPart> board::parts_of(const Assembly& assembly) {
  Bill bill;
  for (const Component& component : assembly.components) {
    const Symbol& symbol = assembly.symbol_of(component);
    if (!symbol.is_bought()) continue;
    const Item item{.kind = symbol.prefix(),
                    .amount = component.amount,
                    .printed = component.value,
                    .footprint = symbol.footprint,
                    .package = symbol.package,
                    .tolerance = component.article.tolerance,
                    .part_number = component.article.part_number,
                    .maker = component.article.maker,
                    .rating = component.article.rating};
    bill[item].push_back(component.reference);
  }
  std::vector<BoardPart> parts;
  for (const auto& [item, names] : bill) {
    parts.push_back({names, item.printed, item.tolerance, item.package, item.part_number,
                     item.footprint, item.maker, item.rating});
  }
  return parts;
}

}  // namespace lpcircuit
