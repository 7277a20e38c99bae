#include "chip/devices.h"

#include <cmath>

namespace lpcircuit {

int strips_for(const ChipKit& kit, double ohms, double squares) {
  // In a shorter strip the contacts would count, and they follow other corners than the body.
  constexpr double shortest_squares = 5;
  const double own = ohms / (kit.passives.ohms_per_metre * kit.resistor_width_metres);
  return static_cast<int>(std::clamp(
      std::max(std::round(std::sqrt(squares / own)), std::ceil(shortest_squares / own)), 1.0, 1e6));
}

double strip_metres(const ChipKit& kit, double ohms, int strips) {
  return (ohms * strips - kit.passives.end_ohms) / kit.passives.ohms_per_metre;
}

FoundryDevice foundry_resistor(const ChipKit& kit, std::string name, std::vector<std::string> nodes,
                               double ohms, int strips) {
  const double width = kit.resistor_width_metres, length = strip_metres(kit, ohms, strips);
  return {std::move(name), DeviceKind::resistor, std::move(nodes), width, length, strips};
}

FoundryDevice foundry_capacitor(const ChipKit& kit, std::string name,
                                std::vector<std::string> nodes, double farads) {
  const double plates = std::ceil(farads / largest_plate_farads);
  const double area = kit.passives.farads_per_square_metre;
  const double edge = kit.passives.farads_per_side_metre;
  const double side = (std::sqrt(edge * edge + 4 * area * farads / plates) - edge) / (2 * area);
  const int count = static_cast<int>(std::min(plates, 1e9));
  return {std::move(name), DeviceKind::capacitor, std::move(nodes), side, side, count};
}

double least_chip_farads(const ChipKit& kit) {
  const double side = kit.process.capacitor.narrowest_metres;
  return side * (side * kit.passives.farads_per_square_metre + kit.passives.farads_per_side_metre);
}

CellKind cell_kind_of(const OpAmp& amp) {
  return amp.rectify == 0  ? CellKind::amplifier
         : amp.rectify > 0 ? CellKind::rising
                           : CellKind::falling;
}

Cell make_cell(const ChipKit& kit, CellKind kind, int units) {
  const CellPlan& plan = cell_plan(kind);
  const Process& process = kit.process;
  Cell cell{plan.name, plan.pins, plan.shared_pins, {}};
  if (std::ranges::any_of(plan.devices, &CellPlan::Device::is_sized))
    cell.name += "_" + std::to_string(units);
  for (const CellPlan::Device& own : plan.devices) {
    const int count = own.count * (own.is_sized ? units : 1);
    if (own.kind == DeviceKind::resistor) {
      const double ohms = own.value / count;
      cell.devices.push_back(
          foundry_resistor(kit, own.name, own.nodes, ohms, strips_for(kit, ohms)));
    } else if (own.kind == DeviceKind::capacitor) {
      const double farads = own.value * count * (own.compensates ? kit.compensation : 1);
      cell.devices.push_back(
          foundry_capacitor(kit, own.name, own.nodes, std::max(farads, least_chip_farads(kit))));
    } else {
      // A hair more, since a model's range of lengths may leave out its own lower end.
      const double length =
          std::max(own.length * process.unit_metres, 1.001 * process.shortest_metres);
      cell.devices.push_back(
          {own.name, own.kind, own.nodes, own.width * process.unit_metres, length, count});
    }
  }
  return cell;
}

}  // namespace lpcircuit
