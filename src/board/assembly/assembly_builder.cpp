#include "board/assembly/assembly_builder.h"

#include <fmt/format.h>

#include "base/ensure.h"
#include "base/words.h"
#include "compile/netlist.h"
#include "lpcircuit/quantity.h"
#include "spice/names.h"
#include "topology/kit/ids.h"

namespace lpcircuit::board {
namespace {

// The user's name goes after the block's id, which keeps it distinct and a plain word.
std::string label_of(const Problem& problem, const std::string& node) {
  const BlockId id = parse_block_id(node);
  const std::string* own = name_behind(problem, id);
  const std::string name = own == nullptr ? "" : plain_word(*own);
  if (name.empty() || name == BlockId(id.kind, id.index).name) return node;
  // A name such as "n" could turn x1 into the label of x1_n.
  const bool is_suffix = std::ranges::none_of(name, reader::is_digit) &&
                         reader::is_one_of(name, {"n", "m", "sw", "rc", "sum", "nsum", "out", "div",
                                                  "rhs", "dac", "level", "drive", "cmp", "pin"});
  return fmt::format("{}_{}{}{}", id.name, name, is_suffix ? "0" : "", node.substr(id.name.size()));
}

// Of a circuit's block, by its id: see topology/kit/ids.h.
Section section_of(const BlockId& id) {
  using Kind = BlockId::Kind;
  if (id.kind == Kind::reference) return Section::reference;
  if (id.kind == Kind::hold || id.kind == Kind::pin) return Section::sampling;
  if (id.kind == Kind::output || id.kind == Kind::scale) return Section::outputs;
  if (id.kind == Kind::input || id.kind == Kind::mode || id.job == BlockId::Job::live_cost)
    return Section::inputs;
  const bool is_variable = id.kind == Kind::column || id.kind == Kind::lifted;
  return is_variable && id.job != BlockId::Job::helper ? Section::columns : Section::rows;
}

// As on a reel, such as 4.99k or 22p.
Component passive(double amount, Article article) {
  std::string value = format_quantity(amount, "");
  std::erase(value, ' ');
  return {.value = value, .article = std::move(article), .amount = amount};
}

}  // namespace

std::string plain_word(std::string name) {
  constexpr size_t longest_name = 12;
  std::erase_if(name, [](char c) { return !reader::is_letter(c) && !reader::is_digit(c); });
  return lower_case(name.substr(0, longest_name));
}

Component semiconductor(const std::string& name, const char* model) {
  return {.value = name, .article = semiconductor_article(name), .model = model};
}

AssemblyBuilder::AssemblyBuilder(const Design& design)
    : problem_(design.problem), parts_(testbench_of(design).deck.parts) {
  const Circuit& circuit = testbench_of(design).deck.circuit;
  std::vector<std::string> labels;
  for (const std::string& node : circuit.nodes) labels.push_back(all.nets[add_net(node)].label);
  all.nets[ground].label = "GND";
  all.vcc = add_net("VCC");
  all.vee = add_net("VEE");
  const std::vector<std::string> titles = block_titles(problem_, testbench_of(design), labels);
  for (size_t k = 0; k < titles.size(); ++k)
    start_block(titles[k], section_of(circuit.blocks[k].id));
}

Node AssemblyBuilder::add_net(const std::string& node) {
  all.nets.push_back({node, label_of(problem_, node)});
  return static_cast<Node>(all.nets.size()) - 1;
}

Node AssemblyBuilder::add_signal(const std::string& node) {
  const Node net = add_net(node);
  all.nets[net].is_signal = true;
  return net;
}

void AssemblyBuilder::start_block(std::string title, Section section) {
  block = static_cast<int>(all.blocks.size());
  all.blocks.push_back({std::move(title), section});
}

int AssemblyBuilder::add_component(const Symbol& symbol, Component component) {
  all.symbols.try_emplace(symbol.name, symbol);
  component.symbol = symbol.name;
  component.reference = fmt::format("{}{}", symbol.prefix(), ++counts_[symbol.prefix()]);
  all.components.push_back(std::move(component));
  return static_cast<int>(all.components.size()) - 1;
}

int AssemblyBuilder::connect(int component, int unit, const std::vector<Node>& nets) {
  const Element& element = all.elements.emplace_back(Element{component, unit, block});
  const std::vector<Pin>& pins = all.unit_of(element).pins;
  ensure(nets.size() == pins.size(), "a net for each pin");
  for (size_t k = 0; k < nets.size(); ++k) all.components[component].nets[pins[k].number] = nets[k];
  return static_cast<int>(all.elements.size()) - 1;
}

int AssemblyBuilder::add_single(const Symbol& symbol, Component component,
                                const std::vector<Node>& nets) {
  return connect(add_component(symbol, std::move(component)), 0, nets);
}

void AssemblyBuilder::add_unit(const Symbol& symbol, const Component& component,
                               const std::vector<Node>& nets) {
  const auto [entry, added] = open_chips_.try_emplace(symbol.name);
  auto& [chip, used] = entry->second;
  if (added || used == std::ssize(symbol.units) - 1) {
    chip = add_component(symbol, component);
    used = 0;
    chips_.push_back(chip);
  }
  connect(chip, used++, nets);
}

int AssemblyBuilder::add_resistor(Node a, Node b, double ohms, double tolerance) {
  return add_single(resistor_symbol(), passive(ohms, resistor_article(ohms, tolerance)), {a, b});
}

void AssemblyBuilder::add_diode(Node anode, Node cathode) {
  std::string part = part_number_of(parts_, "diode", "1N4148");
  if (part == "1N4148") part += 'W';  // The same in this package.
  add_single(diode_symbol(), semiconductor(part, "board_diode"), {anode, cathode});
}

int AssemblyBuilder::add_capacitor(Node a, Node b, double farads, const CapacitorArticle& bought) {
  return add_single(capacitor_symbol(bought.package, bought.footprint),
                    passive(farads, bought.article), {a, b});
}

// A circuit that is only drawn may have any value.
void AssemblyBuilder::add_signal_capacitor(Node a, Node b, double farads) {
  const bool is_made = farads <= most_ceramic_farads || farads == film_farads;
  add_capacitor(a, b, farads, is_made ? signal_capacitor(farads) : CapacitorArticle());
}

int AssemblyBuilder::add_supply_capacitor(Node rail, double farads) {
  return add_capacitor(rail, ground, farads, supply_capacitor(farads));
}

void AssemblyBuilder::add_header(const Symbol& symbol, Component header,
                                 std::span<const Terminal> terminals) {
  std::vector<Node> nets;
  for (const Terminal& terminal : terminals) {
    nets.push_back(terminal.net);
    const int pin = static_cast<int>(nets.size());
    if (!terminal.meaning.empty()) header.remarks[pin] = terminal.meaning;
    if (terminal.volts) header.waves[pin] = {fmt::to_string(*terminal.volts)};
    if (!terminal.waves.empty()) header.waves[pin] = terminal.waves;
  }
  add_single(symbol, std::move(header), nets);
  Component& added = all.components.back();
  if (!added.waves.empty()) added.model = "board_" + lower_case(added.reference);
}

// A spare op-amp follows ground, and a spare switch rests on it.
void AssemblyBuilder::finish_chips() {
  for (const int chip : chips_) {
    const std::vector<Unit> units = all.symbol_of(all.components[chip]).units;
    std::vector<Node> nets = {all.vcc, all.vee, ground};
    // Left open, a comparator's balance pins pick up its output, and it oscillates.
    const bool has_balance = units.back().pins.size() > nets.size();
    nets.resize(
        units.back().pins.size(),
        has_balance ? add_net(lower_case(all.components[chip].reference) + "_balance") : ground);
    const int element = connect(chip, static_cast<int>(units.size()) - 1, nets);
    for (const Node rail : {all.vcc, all.vee}) {
      const int capacitor = add_supply_capacitor(rail, 1e-7);
      all.elements[element].companions.push_back(capacitor);
    }
  }
  for (const auto& [name, open] : open_chips_) {
    const std::vector<Unit>& units = all.symbols.at(name).units;
    for (int unit = open.second; unit + 1 < std::ssize(units); ++unit) {
      const bool is_amplifier = units[unit].shape == Unit::Shape::amplifier;
      const Node loop = is_amplifier ? add_net(fmt::format("spare{}", unit)) : ground;
      connect(open.first, unit, {ground, loop, loop});
    }
  }
}

}  // namespace lpcircuit::board
