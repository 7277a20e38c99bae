#include "board/assembly.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "base/ensure.h"
#include "base/words.h"
#include "circuit/series.h"
#include "compile/netlist.h"
#include "lpcircuit/quantity.h"
#include "parts/chips.h"
#include "parts/part_parameters.h"

namespace lpcircuit::board {
namespace {

constexpr size_t most_header_pins = 40;

// The user's name goes after the block's id, which keeps it distinct and a plain word.
std::string label_of(const Problem& problem, const std::string& node) {
  constexpr size_t longest_name = 12;
  const size_t digits = std::min(node.find_first_not_of("0123456789", 1), node.size());
  const size_t number = digits > 1 && digits < 9 ? std::stoul(node.substr(1, digits - 1)) : 0;
  std::string name;
  if (node[0] == 'x' && number - 1 < problem.columns.size())
    name = problem.columns[number - 1].name;
  if (node[0] == 'r' && number - 1 < problem.rows.size()) name = problem.rows[number - 1].name;
  std::erase_if(name, [](char c) { return !reader::is_letter(c) && !reader::is_digit(c); });
  name = lower_case(name.substr(0, longest_name));
  const size_t id = std::min(node.find('_'), node.size());
  if (name.empty() || name == node.substr(0, digits)) return node;
  // A name such as "n" could turn x1 into the label of x1_n.
  const bool is_suffix = std::ranges::none_of(name, reader::is_digit) &&
                         reader::is_one_of(name, {"n", "m", "sw", "rc", "sum", "nsum", "out", "div",
                                                  "rhs", "dac", "level", "drive", "cmp"});
  return fmt::format("{}_{}{}{}", node.substr(0, id), name, is_suffix ? "0" : "", node.substr(id));
}

// As on a reel, such as 4.99k or 22p.
Component passive(double amount, std::string tolerance) {
  std::string value = format_quantity(amount, "");
  std::erase(value, ' ');
  return {.value = value, .tolerance = std::move(tolerance), .amount = amount};
}

Component semiconductor(const std::string& part_number, const char* model) {
  return {.value = part_number, .part_number = part_number, .model = model};
}

class Assembler {
 public:
  Assembler(const Design& design, const std::optional<Fittings>& fittings)
      : design_(design),
        circuit_(testbench_of(design).deck.circuit),
        parts_(testbench_of(design).deck.parts),
        fittings_(fittings) {
    ensure(!has_nonlinear_parts(circuit_), "no part for which a board has no chip");
    std::vector<std::string> labels;
    for (const std::string& node : circuit_.nodes) labels.push_back(all_.nets[add_net(node)].label);
    all_.nets[ground].label = "GND";
    all_.vcc = add_net("VCC");
    all_.vee = add_net("VEE");
    all_.titles = block_titles(design.problem, testbench_of(design), labels);
    connectors_ = add_block(fittings ? "Connectors" : "Sources");
    supplies_ = add_block("Supplies of the chips, and spare units");
  }

  Assembly assemble() && {
    std::vector<const Part*> parts;
    for (const Part& part : circuit_.parts) parts.push_back(&part);
    // A block's own amplifier comes before its inverter, and the two of a pair get adjacent
    // numbers.
    std::ranges::stable_sort(parts, {}, [](const Part* part) {
      const bool is_resistor = std::holds_alternative<Resistor>(part->device);
      return std::tuple(part->block, part->in_inverter, is_resistor, is_resistor ? part->role : "");
    });
    for (const Part* part : parts) {
      if (!is_parasitic(circuit_, *part)) add_part(*part);
    }
    if (fittings_) {
      add_test_points();
      add_connectors();
      finish_chips();
    } else {
      block_ = connectors_;
      add_headers(sources_, /*value=*/"");
    }
    all_.order = {connectors_};
    for (int block = 0; block < connectors_; ++block) {
      const bool first = circuit_.blocks[block].id == reference_block;
      all_.order.insert(first ? all_.order.begin() + 1 : all_.order.end(), block);
    }
    all_.order.push_back(supplies_);
    return std::move(all_);
  }

 private:
  Node add_net(const std::string& node) {
    all_.nets.push_back({node, label_of(design_.problem, node)});
    return static_cast<Node>(all_.nets.size()) - 1;
  }

  Node add_signal(const std::string& node) {
    const Node net = add_net(node);
    all_.nets[net].is_signal = true;
    return net;
  }

  int add_block(std::string title) {
    all_.titles.push_back(std::move(title));
    return static_cast<int>(all_.titles.size()) - 1;
  }

  int add_component(const Symbol& symbol, Component component) {
    all_.symbols.try_emplace(symbol.name, symbol);
    component.symbol = symbol.name;
    component.reference = fmt::format("{}{}", symbol.prefix(), ++counts_[symbol.prefix()]);
    all_.components.push_back(std::move(component));
    return static_cast<int>(all_.components.size()) - 1;
  }

  // The nets are in the order of the unit's pins.
  int connect(int component, int unit, const std::vector<Node>& nets) {
    const Element& element = all_.elements.emplace_back(Element{component, unit, block_});
    const std::vector<Pin>& pins = all_.unit_of(element).pins;
    ensure(nets.size() == pins.size(), "a net for each pin");
    for (size_t k = 0; k < nets.size(); ++k)
      all_.components[component].nets[pins[k].number] = nets[k];
    return static_cast<int>(all_.elements.size()) - 1;
  }

  // A component of one unit. Returns its element.
  int add_single(const Symbol& symbol, Component component, const std::vector<Node>& nets) {
    return connect(add_component(symbol, std::move(component)), 0, nets);
  }

  // Takes the next free unit of such a chip, or a new chip.
  void add_unit(const Symbol& symbol, const Component& component, const std::vector<Node>& nets) {
    const auto [entry, added] = open_chips_.try_emplace(symbol.name);
    auto& [chip, used] = entry->second;
    if (added || used == std::ssize(symbol.units) - 1) {
      chip = add_component(symbol, component);
      used = 0;
      chips_.push_back(chip);
    }
    connect(chip, used++, nets);
  }

  void add_resistor(Node a, Node b, double ohms) {
    const std::string tolerance = fmt::format("{:g}%", 100 * parts_.resistor_tolerance);
    add_single(resistor_symbol(), passive(ohms, tolerance), {a, b});
  }

  // Several in series if one would be too large to buy.
  void add_rough_resistor(Node a, Node b, double ohms) {
    const int count = parts_.highest_ohms > 0
                          ? static_cast<int>(std::ceil(1.02 * ohms / parts_.highest_ohms))
                          : 1;
    for (int k = 1; k <= count; ++k) {
      const Node next = k == count ? b : add_net(fmt::format("joint{}", all_.nets.size()));
      add_resistor(std::exchange(a, next), next, nearest_in_series(ohms / count, Series::e96));
    }
  }

  int add_capacitor(Node a, Node b, double farads) {
    const char* grade = farads > 5e-8 ? "10% X7R" : "5% C0G";
    return add_single(capacitor_symbol(), passive(farads, grade), {a, b});
  }

  // It conducts from a to b if `sign` is positive.
  void add_diode(Node a, Node b, int sign) {
    std::string part = part_number_of(parts_, "diode", "1N4148");
    if (part == "1N4148") part += 'W';  // The same in this package.
    add_single(diode_symbol(), semiconductor(part, "board_diode"),
               sign > 0 ? std::vector{a, b} : std::vector{b, a});
  }

  void add_switch(Node a, Node b, Node control) {
    add_unit(switch_symbol(package_of(parts_, "switch")),
             semiconductor(part_number_of(parts_, "switch", "switch"), "board_switch"),
             {a, b, control});
  }

  void add_part(const Part& part) {
    block_ = part.block;
    std::visit([this](const auto& device) { add(device); }, part.device);
    if (part.purpose == Purpose::output_series) {
      const auto& series = std::get<Resistor>(part.device);
      all_.nets[series.a].drives = series.b;
    }
    if (part.purpose == Purpose::rest_level)
      all_.nets[std::get<Dac>(part.device).setting.node].is_rest_level = true;
  }

  void add(const Resistor& resistor) { add_resistor(resistor.a, resistor.b, resistor.ohms); }
  void add(const Capacitor& capacitor) {
    add_capacitor(capacitor.a, capacitor.b, capacitor.farads);
  }

  void add(const Source& source) {
    all_.nets[source.node].is_signal = true;
    sources_.push_back({source.node, format_quantity(circuit_.volts(source), "V")});
    if (!fittings_ || source.input >= 0) return;
    const VoltageReference& reference = fittings_->reference;
    Component chip = semiconductor(std::string(reference.part_number), "board_reference");
    chip.amount = reference.volts;
    add_single(reference_symbol(reference.is_small), chip, {all_.vcc, source.node, ground});
    add_capacitor(all_.vcc, ground, 1e-6);
    add_capacitor(source.node, ground, 1e-6);
  }

  void add(const OpAmp& amp) {
    const Node drive = amp.rectify == 0 ? amp.out : add_signal(circuit_.nodes[amp.out] + "_drive");
    all_.nets[amp.out].is_signal = true;
    const int units = fittings_ ? static_cast<int>(parts_.opamps_a_chip) : 1;
    add_unit(opamp_symbol(units, package_of(parts_, "opamp")),
             semiconductor(part_number_of(parts_, "opamp", "op-amp"), "board_opamp"),
             {amp.plus, amp.minus, drive});
    if (amp.rectify == 0) return;
    all_.nets[drive].drives = amp.out;
    add_diode(drive, amp.out, amp.rectify);
    if (!amp.rests_on_load) return add_diode(amp.minus, drive, amp.rectify);
    // A clamp that follows the output. Its resistor keeps the loop's gain low, and its diode keeps
    // an output that is on from reaching the input through the collector.
    constexpr double emitter_ohms = 1e3;
    const bool npn = amp.rectify > 0;
    const Node emitter = add_net(circuit_.nodes[amp.out] + "_clamp");
    const Node collector = add_net(circuit_.nodes[amp.out] + "_collector");
    add_diode(amp.minus, collector, amp.rectify);
    add_single(
        transistor_symbol(npn),
        npn ? semiconductor("MMBT3904", "board_npn") : semiconductor("MMBT3906", "board_pnp"),
        {collector, emitter, amp.out});
    add_resistor(emitter, drive, emitter_ohms);
  }

  // The switch is closed at logic 0, which the open collector gives while its minus is the higher.
  void add(const IdealDiode& diode) {
    constexpr double pull_up_ohms = 1e4;
    const Node control = add_signal(circuit_.blocks[block_].id + "_cmp");
    add_switch(diode.a, diode.b, control);
    add_unit(comparator_symbol(package_of(parts_, "comparator")),
             semiconductor(part_number_of(parts_, "comparator", "comparator"), "board_comparator"),
             {diode.minus, diode.plus, control});
    add_resistor(control, all_.vcc, pull_up_ohms);
  }

  void add(const Dac& dac) {
    const Node node = dac.setting.node;
    all_.nets[node].is_signal = true;
    sources_.push_back({node, "a DAC"});
    dacs_.push_back({node, fmt::format("a DAC of {} a count", format_quantity(dac.step_volts, "V")),
                     circuit_.volts(dac)});
  }

  void add(const Adc& adc) {
    adcs_.push_back(
        {adc.in, fmt::format("an ADC of {} a count", format_quantity(adc.step_volts, "V"))});
  }

  static void add(const Switch& /*own*/) { ensure(false, "a circuit without a clock"); }

  // The weakest setting is always there, and each further one is switched in beside the others.
  void add(const Leak& leak) {
    if (!fittings_) return add_resistor(leak.a, leak.b, leak.ohms);
    add_rough_resistor(leak.a, leak.b, leak.ohms / leak_factor(0));
    for (int setting = 1; setting < leak_settings(); ++setting) {
      if (std::ssize(leak_lines_) < setting) {
        const Node line = add_signal(fmt::format("leak{}", setting));
        const double volts = leak_factor(setting) <= 1 ? 0 : 5;
        leak_lines_.push_back(
            {line, fmt::format("logic 0 at leak settings from {} up", setting), volts});
      }
      const Node middle = add_net(fmt::format("{}_leak{}", circuit_.blocks[block_].id, setting));
      add_switch(leak.a, middle, leak_lines_[setting - 1].net);
      add_rough_resistor(middle, leak.b,
                         leak.ohms / (leak_factor(setting) - leak_factor(setting - 1)));
    }
  }

  void add(const Multiplier& /*refused earlier*/) {}
  void add(const Shaper& /*refused earlier*/) {}

  void add_header(const std::vector<Terminal>& terminals, const char* value, bool gives_power) {
    Component header{.value = value};
    std::vector<Node> nets;
    for (const auto& [net, meaning, volts] : terminals) {
      nets.push_back(net);
      const int pin = static_cast<int>(nets.size());
      if (!meaning.empty()) header.remarks[pin] = meaning;
      if (volts) header.given_volts[pin] = *volts;
    }
    add_single(header_symbol(static_cast<int>(nets.size()), gives_power), header, nets);
    Component& added = all_.components.back();
    if (!added.given_volts.empty()) added.model = "board_" + lower_case(added.reference);
  }

  // Each header ends in a ground pin.
  void add_headers(std::span<const Terminal> terminals, const char* value) {
    while (!terminals.empty()) {
      const auto own = terminals.first(std::min(terminals.size(), most_header_pins - 1));
      std::vector<Terminal> pins(own.begin(), own.end());
      pins.push_back({ground});
      add_header(pins, value, /*gives_power=*/false);
      terminals = terminals.subspan(own.size());
    }
  }

  void add_connectors() {
    block_ = connectors_;
    const double volts = supply_volts(parts_) / 2;
    const Terminal positive{all_.vcc, fmt::format("+{:g} V", volts), volts};
    const Terminal negative{all_.vee, fmt::format("-{:g} V", volts), -volts};
    add_header({positive, {ground}, negative}, "Power", /*gives_power=*/true);
    for (const Node rail : {all_.vcc, all_.vee}) add_capacitor(rail, ground, 4.7e-6);
    add_headers(fittings_->inputs, "Inputs");
    add_headers(fittings_->outputs, "Outputs");
    add_headers(dacs_, "DACs");
    add_headers(adcs_, "ADCs");
    add_headers(leak_lines_, "Leaks");
  }

  void add_test_points() {
    for (const Node net : fittings_->test_points) {
      block_ = -1;  // It is drawn with its net.
      all_.nets[net].is_signal = true;
      add_single(test_point_symbol(), {.value = "TestPoint"}, {net});
    }
  }

  // A spare op-amp follows ground, and a spare switch rests on it.
  void finish_chips() {
    block_ = supplies_;
    for (const int chip : chips_) {
      const std::vector<Unit> units = all_.symbol_of(all_.components[chip]).units;
      std::vector<Node> nets = {all_.vcc, all_.vee, ground};
      nets.resize(units.back().pins.size());
      const int element = connect(chip, static_cast<int>(units.size()) - 1, nets);
      for (const Node rail : {all_.vcc, all_.vee}) {
        const int capacitor = add_capacitor(rail, ground, 1e-7);
        all_.elements[element].companions.push_back(capacitor);
      }
    }
    for (const auto& [name, open] : open_chips_) {
      const std::vector<Unit>& units = all_.symbols.at(name).units;
      for (int unit = open.second; unit + 1 < std::ssize(units); ++unit) {
        if (units[unit].shape != Unit::Shape::amplifier) {
          connect(open.first, unit, {ground, ground, ground});
          continue;
        }
        const Node loop = add_net(fmt::format("spare{}", unit));
        connect(open.first, unit, {ground, loop, loop});
      }
    }
  }

  const Design& design_;
  const Circuit& circuit_;
  const PartSet& parts_;
  const std::optional<Fittings>& fittings_;
  Assembly all_;
  int block_ = 0, connectors_ = 0, supplies_ = 0;
  std::map<std::string, int> counts_;                      // By prefix.
  std::map<std::string, std::pair<int, int>> open_chips_;  // By symbol: the chip, its used units.
  std::vector<int> chips_;
  std::vector<Terminal> sources_, dacs_, adcs_, leak_lines_;
};

}  // namespace

std::string Assembly::name_of(const Element& element) const {
  const Component& component = components[element.component];
  const bool has_units = symbol_of(component).units.size() > 1;
  return has_units ? component.reference + static_cast<char>('A' + element.unit)
                   : component.reference;
}

Assembly assemble(const Design& design, const std::optional<Fittings>& fittings) {
  return Assembler(design, fittings).assemble();
}

}  // namespace lpcircuit::board
