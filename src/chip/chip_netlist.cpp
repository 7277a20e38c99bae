#include "chip/chip_netlist.h"

#include <fmt/format.h>

#include "base/ensure.h"
#include "chip/mismatch.h"

namespace lpcircuit {
namespace {

// Area rules, all assumed. A gate comes with its diffusions and its share of wells and wiring.
constexpr double gate_area_factor = 3;
constexpr double link_square_metres = 30e-12;

enum class Place { outside, inside, pin };

std::vector<Node> nodes_of(const Device& device) {
  using Nodes = std::vector<Node>;
  return std::visit(Match{[](const OneOf<Resistor, Capacitor> auto& own) {
                            return Nodes{own.a, own.b};
                          },
                          [](const Source& source) { return Nodes{source.node}; },
                          [](const OpAmp& amp) {
                            return Nodes{amp.minus, amp.out};
                          },
                          [](const Switch& own) {
                            return Nodes{own.a, own.b, own.clock};
                          },
                          [](const OneOf<IdealDiode, Multiplier, Shaper, Dac, Adc, Leak> auto&) {
                            ensure(false, "a part that a chip has cells for");
                            return Nodes();
                          }},
                    device);
}

std::vector<Place> places_of_nodes(const Deck& deck) {
  const Circuit& circuit = deck.circuit;
  std::vector<Place> places(circuit.nodes.size());
  std::vector<Node> pins(deck.transient.probes.begin(),
                         deck.transient.probes.begin() + deck.transient.signal_count);
  for (const Part& part : circuit.parts) {
    if (is_parasitic(circuit, part)) continue;
    for (const Node node : nodes_of(part.device)) {
      places[node] = Place::inside;
      if (!is_on_chip(circuit, part)) pins.push_back(node);
    }
    if (const auto* own = std::get_if<Switch>(&part.device)) pins.push_back(own->clock);
  }
  if (deck.plant) {
    for (const PlantModel::Link& readout : deck.plant->readouts) {
      for (const auto& [node, weight] : readout.formula.terms) pins.push_back(node);
    }
  }
  for (const Node node : pins) places[node] = Place::pin;
  places[ground] = Place::outside;
  return places;
}

std::string tap_name(int steps) { return fmt::format("trim{}", steps); }

class ChipBuilder {
 public:
  explicit ChipBuilder(const Deck& deck)
      : circuit_(deck.circuit), kit_(*deck.parts.chip), ladder_(kit_) {
    const std::vector<Place> places = places_of_nodes(deck);
    for (size_t node = 0; node < places.size(); ++node) {
      if (places[node] == Place::pin) netlist_.pins.push_back(circuit_.nodes[node]);
    }
  }

  ChipNetlist build() && {
    netlist_.sections.resize(circuit_.blocks.size());
    for (const Part& part : circuit_.parts) {
      if (is_on_chip(circuit_, part)) add_part(part, netlist_.sections[part.block]);
    }
    add_instance(netlist_.sections.emplace_back(ChipNetlist::Section{"The bias of all amplifiers"}),
                 "Xbias", {}, CellKind::bias);
    add_ladder();
    add_probe_tree();
    return std::move(netlist_);
  }

 private:
  void add_instance(ChipNetlist::Section& section, const std::string& name,
                    std::vector<std::string> nodes, CellKind kind, int units = 1) {
    Cell cell = make_cell(kit_, kind, units);
    const std::string prefix = cell_plan(kind).name + '.';
    for (const auto& [node, volts] : kit_.running.rest_volts) {
      if (!node.starts_with(prefix)) continue;
      const std::string own = node.substr(prefix.size());
      const bool is_shared = std::ranges::count(cell.shared_pins, own) > 0;
      netlist_.rest_volts.emplace_back(is_shared ? own : fmt::format("{}.{}", name, own), volts);
    }
    if (circuit_.draw && kind != CellKind::probe) {
      cell = drawn_cell(kit_, std::move(cell), name, *circuit_.draw);
      cell.name += "_" + name;
    }
    section.instances.push_back({name, std::move(nodes), cell.name});
    netlist_.cells.try_emplace(section.instances.back().cell, std::move(cell));
  }

  void add_part(const Part& part, ChipNetlist::Section& section) {
    const std::string name = instance_name(circuit_, part);
    std::vector<std::string> nodes;
    for (const Node node : nodes_of(part.device))
      nodes.emplace_back(node == ground ? chip_ground : circuit_.nodes[node]);
    if (const auto* resistor = std::get_if<Resistor>(&part.device)) {
      section.devices.push_back(
          foundry_resistor(kit_, name.substr(1), nodes, resistor->ohms, part.units));
    } else if (const auto* capacitor = std::get_if<Capacitor>(&part.device)) {
      section.devices.push_back(foundry_capacitor(kit_, name.substr(1), nodes, capacitor->farads));
    } else if (const auto* amp = std::get_if<OpAmp>(&part.device)) {
      const auto [coarse, fine] =
          ladder_.taps_for(circuit_.draw ? trim_of(kit_, part, name, *circuit_.draw).code : 0);
      summing_nodes_.push_back(nodes.front());
      nodes.insert(nodes.end(), {tap_name(coarse), tap_name(fine)});
      add_instance(section, name, nodes, cell_kind_of(*amp), part.units);
    } else {
      add_instance(section, name, nodes, CellKind::hold_switch);
    }
  }

  // The foot of a divider from mid to vss. The bulks there are below their sources.
  void add_ladder() {
    constexpr double amps = 10e-6;
    const double half = kit_.process.supply_volts / 2;
    Cell ladder{"trim_ladder", {}, {}, {}};
    std::string below = "vss";
    double below_volts = 0;
    const auto add = [&](std::string node, double volts) {
      const double ohms = (volts - below_volts) / amps;
      ladder.devices.push_back(
          foundry_resistor(kit_, "to_" + node, {below, node}, ohms, strips_for(kit_, ohms)));
      below = std::move(node);
      below_volts = volts;
    };
    for (const int tap : ladder_.all_taps()) {
      add(tap_name(tap), (tap + ladder_.fine_taps) * ladder_.step_volts);
      netlist_.rest_volts.emplace_back(below,
                                       (below_volts - half) * kit_.running.conditions.supply_share);
    }
    add(std::string(chip_ground), half);
    if (circuit_.draw) ladder = drawn_cell(kit_, ladder, ladder.name, *circuit_.draw);
    netlist_.sections.push_back(
        {"The trim's ladder. The taps of each amplifier are the two links that were not cut",
         std::move(ladder.devices)});
  }

  // A tree of switches joins any one summing node to the tester. Each level has four select pins.
  void add_probe_tree() {
    constexpr size_t fan = 4;
    ChipNetlist::Section section{"The switches through which a tester reads each offset"};
    std::vector<std::string> nodes = summing_nodes_;
    for (int level = 1; !nodes.empty() && netlist_.probe_pin.empty(); ++level) {
      std::vector<std::string> next;
      if (nodes.size() <= fan) netlist_.probe_pin = "probe";
      for (size_t k = 0; k < nodes.size(); ++k) {
        if (k % fan == 0)
          next.push_back(nodes.size() <= fan ? netlist_.probe_pin
                                             : fmt::format("probe{}_{}", level, k / fan));
        const std::string select = fmt::format("select{}_{}", level, k % fan);
        if (k < fan) netlist_.select_pins.push_back(select);
        add_instance(section, fmt::format("Xprobe{}_{}", level, k), {nodes[k], next.back(), select},
                     CellKind::probe);
      }
      nodes = std::move(next);
    }
    netlist_.sections.push_back(std::move(section));
  }

  const Circuit& circuit_;
  const ChipKit& kit_;
  TrimLadder ladder_;
  ChipNetlist netlist_;
  std::vector<std::string> summing_nodes_;
};

void for_each_device(const ChipNetlist& netlist, const auto& visit) {
  for (const ChipNetlist::Section& section : netlist.sections) {
    std::ranges::for_each(section.devices, visit);
    for (const ChipNetlist::Instance& instance : section.instances)
      std::ranges::for_each(netlist.cells.at(instance.cell).devices, visit);
  }
}

}  // namespace

std::vector<std::string> ChipNetlist::all_pins() const {
  std::vector<std::string> all = pins;
  all.emplace_back(chip_ground);
  if (!probe_pin.empty()) all.push_back(probe_pin);
  all.insert(all.end(), select_pins.begin(), select_pins.end());
  return all;
}

ChipNetlist chip_netlist(const Deck& deck) { return ChipBuilder(deck).build(); }

bool is_on_chip(const Circuit& circuit, const Part& part) {
  return !std::holds_alternative<Source>(part.device) && part.role.purpose != Purpose::off_chip &&
         !is_parasitic(circuit, part);
}

std::vector<std::string> flat_node_names(const Deck& deck) {
  std::vector<std::string> names = deck.circuit.nodes;
  if (!deck.parts.chip) return names;
  const std::vector<Place> places = places_of_nodes(deck);
  for (size_t node = 0; node < names.size(); ++node) {
    if (places[node] == Place::inside)
      names[node] = fmt::format("{}.{}", chip_instance, names[node]);
  }
  return names;
}

Chip describe_chip(const Deck& deck) {
  const ChipKit& kit = *deck.parts.chip;
  const Circuit& circuit = deck.circuit;
  const ChipNetlist netlist = chip_netlist(deck);
  const TrimLadder ladder(kit);
  Chip chip{.subcircuit = std::string(chip_subcircuit),
            .pins = netlist.all_pins(),
            .conditions = kit.running.conditions,
            .power_watts = chip_watts(kit, circuit),
            .trim_bits = kit.trim_bits,
            .trim_step_volts = std::abs(ladder.offset_step_volts(kit.designed)),
            .resistor_width_metres = kit.resistor_width_metres,
            .is_resistor_mismatch_assumed = kit.process.resistor.is_mismatch_assumed};
  for_each_device(netlist, [&](const FoundryDevice& own) {
    if (own.is_transistor()) chip.area.transistors += own.square_metres() * gate_area_factor;
    if (own.kind == DeviceKind::resistor) chip.area.resistors += own.square_metres();
    if (own.kind == DeviceKind::capacitor) chip.area.capacitors += own.square_metres();
  });
  chip.area.trim_links = link_square_metres * ladder.links() * count_parts(circuit).opamps;
  for (const Part& part : circuit.parts) {
    if (part.role.purpose != Purpose::off_chip) continue;
    const auto& [a, b, farads] = std::get<Capacitor>(part.device);
    chip.outside_capacitors.push_back({circuit.nodes[a], circuit.nodes[b], farads});
  }
  return chip;
}

int count_transistors(const ChipNetlist& netlist) {
  int count = 0;
  for_each_device(netlist, [&](const FoundryDevice& own) { count += own.is_transistor() ? 1 : 0; });
  return count;
}

}  // namespace lpcircuit
