#include "spice/chip_writer.h"

#include "base/append.h"
#include "chip/fitting.h"
#include "spice/process_models.h"
#include "spice/subcircuits.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

// Some tools cut long lines.
std::string wrapped(const std::vector<std::string>& words) {
  constexpr size_t words_a_line = 10;
  std::string text;
  for (size_t k = 0; k < words.size(); ++k)
    (text += k > 0 && k % words_a_line == 0 ? "\n+ " : " ") += words[k];
  return text;
}

std::string transistor_line(const InstalledProcess& process, const FoundryDevice& device) {
  std::vector<std::string> nodes = device.nodes;
  std::string text;
  if (device.threshold_volts != 0) {
    const std::string outer = std::exchange(nodes[1], device.name + "_gate");
    text = fmt::format("V{} {} {} {:.6g}\n", device.name, nodes[1], outer, device.threshold_volts);
  }
  const double one = process.metres_of_one;
  const double width = device.width_metres / one, diffusion = process.diffusion_metres / one;
  append(text, "{}{} {} {} w={:.6g} l={:.6g}", process.subcircuits ? 'X' : 'M', device.name,
         fmt::join(nodes, " "), device.kind == DeviceKind::nmos ? process.nmos : process.pmos,
         width, device.length_metres / one);
  if (diffusion == 0) return text;
  return text + fmt::format(" ad={0:.4g} as={0:.4g} pd={1:.4g} ps={1:.4g}", width * diffusion,
                            2 * (width + diffusion));
}

std::string passive_line(const InstalledProcess& process, const FoundryDevice& device) {
  const bool is_resistor = device.kind == DeviceKind::resistor;
  const PassiveDevice& own = is_resistor ? process.resistor : process.capacitor;
  return fmt::format("X{}{} {}{} {} {}={:.6g} {}={:.6g}", is_resistor ? 'R' : 'C', device.name,
                     fmt::join(device.nodes, " "), own.has_substrate ? " vss" : "", own.name,
                     own.length, device.length_metres / process.metres_of_one, own.width,
                     device.width_metres / process.metres_of_one);
}

std::string subcircuit_text(const Deck& deck, const ChipNetlist& netlist,
                            const std::vector<std::string>& titles) {
  const InstalledProcess& process = deck.parts.chip->process;
  std::string text = fmt::format(".subckt {}{}\n", chip_subcircuit, wrapped(netlist.all_pins()));
  for (size_t k = 0; k < netlist.sections.size(); ++k) {
    const auto& [title, devices, instances] = netlist.sections[k];
    if (devices.empty() && instances.empty()) continue;
    text += '\n' + comment_line(title.empty() ? titles.at(k) : title);
    for (const auto& [name, nodes, cell] : instances) {
      append(text, "{}{} {} {}\n", name, wrapped(nodes),
             fmt::join(netlist.cells.at(cell).shared_pins, " "), cell);
    }
    for (const FoundryDevice& device : devices) text += device_line(process, device);
  }
  return text + ".ends\n";
}

// The tester's switches are open. The start stands for a chip that has been powered for a while:
// from empty capacitors, the rising supplies would push charge into the holds.
std::string bench_text(const Deck& deck, const ChipNetlist& netlist) {
  const Circuit& circuit = deck.circuit;
  std::string text = comment_line("The test bench. Each supply's resistor shows its current");
  std::string start;
  double rail_volts = deck.parts.supply_volts / 2;
  for (const Node node : supply_nodes(circuit)) {
    append(text, "V{0} {0}_source 0 {1:.6g}\nR{0} {0}_source {0} {2}\n", circuit.nodes[node],
           rail_volts, supply_sense_ohms);
    append(start, ".ic v({})={:.6g}\n", circuit.nodes[node], rail_volts);
    rail_volts = -rail_volts;
  }
  for (const Part& part : circuit.parts) {
    if (!is_on_chip(circuit, part) && !is_parasitic(circuit, part) &&
        part.role.purpose != Purpose::supply)
      text += part_line(circuit, part) + '\n';
  }
  std::vector<std::string> nodes = netlist.pins;
  nodes.resize(nodes.size() + (netlist.probe_pin.empty() ? 1 : 2), "0");
  nodes.resize(nodes.size() + netlist.select_pins.size(), "vss");
  append(text, "X{}{} {}\n\n", chip_instance.substr(1), wrapped(nodes), chip_subcircuit);
  for (const auto& [node, volts] : netlist.rest_volts)
    append(start, ".ic v({}.{})={:.4g}\n", chip_instance, node, volts);
  return text + comment_line("The chip starts with its bias settled, and without signals") + start;
}

}  // namespace

std::string device_line(const InstalledProcess& process, const FoundryDevice& device) {
  return (device.is_transistor() ? transistor_line : passive_line)(process, device) +
         (device.count == 1 ? "\n" : fmt::format(" m={}\n", device.count));
}

std::string cell_text(const InstalledProcess& process, const Cell& cell) {
  std::string text = fmt::format(".subckt {}{} {}\n", cell.name, wrapped(cell.pins),
                                 fmt::join(cell.shared_pins, " "));
  for (const FoundryDevice& device : cell.devices) text += device_line(process, device);
  return text + ".ends\n";
}

PartSet with_plain_resistors(const PartSet& twins) {
  ChipKit kit = *twins.chip;
  const double one = kit.process.metres_of_one, scale = kit.running.resistor_scale;
  const PassiveFigures& strip = kit.passives;
  PassiveDevice& resistor = kit.process.resistor;
  resistor = {.name = "measured_resistor",
              .has_substrate = true,
              .narrowest_metres = resistor.narrowest_metres,
              .mismatch_metres = resistor.mismatch_metres};
  append(kit.process.passive_setup,
         ".subckt {0} a b substrate l=1 w=1\nRbody a b {{{1}*l+({2})}}\nCa a substrate {{{3}*l}}\n"
         "Cb b substrate {{{3}*l}}\n.ends",
         resistor.name, scale * strip.ohms_per_metre * one, scale * strip.end_ohms,
         strip.substrate_farads_per_metre * one / 2);
  return twin_parts(kit);
}

std::string chip_text(const Deck& deck, const std::vector<std::string>& titles) {
  const ChipKit& kit = *deck.parts.chip;
  const ChipNetlist netlist = chip_netlist(deck);
  std::string text = '\n' + comment_line("The models of " + kit.process.name) +
                     chip_models(kit.process, kit.running.conditions) + '\n';
  if (deck.circuit.draw) {
    text += comment_line(
        "A Monte-Carlo sample: a source at each gate stands for the error of its threshold");
  }
  text += comment_line("The cells");
  for (const auto& [name, cell] : netlist.cells) text += cell_text(kit.process, cell);
  return text + '\n' + comment_line("The chip") + subcircuit_text(deck, netlist, titles) + '\n' +
         bench_text(deck, netlist);
}

}  // namespace lpcircuit
