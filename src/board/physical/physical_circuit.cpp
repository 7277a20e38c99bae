#include "board/physical/physical_circuit.h"

#include <cmath>

#include "base/refuse.h"
#include "circuit/loads.h"
#include "circuit/resistor_range.h"
#include "compile/hardware.h"
#include "compile/netlist.h"
#include "lpcircuit/quantity.h"
#include "parts/catalogue.h"
#include "parts/part_parameters.h"
#include "parts/ratings.h"
#include "topology/family.h"

namespace lpcircuit::board {
namespace {

// Back to the exact values as far as they are known, since some are about to change.
void merge_pairs(Circuit& circuit) {
  const std::map<Node, Resistor> second_by_joint = seconds_of_pairs(circuit);
  std::erase_if(circuit.parts, [](const Part& part) { return part.role.is_second_of_pair; });
  for (Part& part : circuit.parts) {
    auto* resistor = std::get_if<Resistor>(&part.device);
    if (resistor == nullptr || !second_by_joint.contains(resistor->b)) continue;
    const Resistor& second = second_by_joint.at(resistor->b);
    circuit.nodes[resistor->b] += "_old";
    *resistor = {resistor->a, second.b, resistor->ohms + second.ohms};
  }
}

// Feeds every constant from one reference, through buffers of either sign.
class Constants {
 public:
  Constants(Circuit& circuit, const PartSet& parts)
      : circuit_(circuit), parts_(parts), kinds_(kinds_of_nodes(circuit)) {
    std::erase_if(circuit.parts, [&](const Part& part) {
      const auto* source = std::get_if<Source>(&part.device);
      if (source == nullptr || source->input >= 0) return false;
      return volts_.emplace(source->node, source->volts).second;
    });
    for (auto [k, load] : devices_of<Resistor>(circuit)) {
      if (!volts_.contains(load.a)) std::swap(load.a, load.b);
      if (volts_.contains(load.a)) loads_.emplace(k, load);
    }
  }

  void derive() {
    if (volts_.empty()) return;
    reference_ = choose_reference();
    block_ = circuit_.add_block(BlockId(BlockId::Kind::reference), "The voltage reference");
    source_ = circuit_.add_node("vref");
    circuit_.place(block_, "", Source{source_, reference_.volts});
    for (const auto& [k, load] : loads_) rewire(k, load);
  }

 private:
  // A virtual ground takes the same current from any voltage. Elsewhere a divider must reach it.
  [[nodiscard]] VoltageReference choose_reference() const {
    double needed = 0;
    for (const auto& [k, load] : loads_) {
      const double share = kinds_[load.b] == NodeKind::virtual_ground ? 0.7 : 1.01;
      raise_to(needed, share * std::abs(volts_.at(load.a)));
    }
    const double supply = supply_volts(parts_) / 2;
    for (auto reference = voltage_reference(needed, parts_.resistor_tolerance); reference;
         reference = voltage_reference(1.01 * reference->volts, parts_.resistor_tolerance)) {
      const bool has_supply = reference->is_small
                                  ? supply >= 1.8 && supply <= 5.5
                                  : supply >= reference->volts + 0.5 && supply <= 18;
      if (has_supply && reference->volts <= 0.85 * parts_.rail_volts) return *reference;
    }
    refuse(Code::unsupported,
           "no voltage reference gives {} from a supply of +-{}: try a lower "
           "--full-scale, or --parts opa4197",
           format_quantity(needed, "V"), format_quantity(supply, "V"));
  }

  void rewire(size_t k, const Resistor& load) {
    const Part part = circuit_.parts[k];
    const double share = std::abs(volts_.at(load.a)) / reference_.volts;
    if (share == 0) {
      circuit_.parts[k].device = Resistor{ground, load.b, load.ohms};
      return;
    }
    const Node rail = rail_for(volts_.at(load.a) > 0, reference_.volts * share / load.ohms);
    circuit_.parts[k].device = Resistor{rail, load.b, load.ohms / share};
    Role& role = circuit_.parts[k].role = part.role.piece_of_it("_ref", part.role.piece);
    role.from = block_;
    role.is_inverted = volts_.at(load.a) < 0;
    if (kinds_[load.b] != NodeKind::virtual_ground)
      circuit_.place(part.block, part.role.beside("_gnd"),
                     Resistor{load.b, ground, load.ohms / (1 - share)});
  }

  // A buffer that has room for this current too.
  Node rail_for(bool positive, double amps) {
    constexpr double inverter_ohms = 1e4;
    const double most_amps =
        std::min(parts_.current_limit_amps > 0 ? parts_.current_limit_amps / 2 : 10e-3,
                 0.5 * (parts_.rail_volts - reference_.volts) / parts_.output_ohms);
    Rail& rail = rails_[positive ? 0 : 1];
    if (rail.count > 0 && rail.amps + amps <= most_amps) {
      rail.amps += amps;
      return rail.node;
    }
    const std::string name = fmt::format("{}{}", positive ? "high" : "low",
                                         ++rail.count == 1 ? "" : fmt::to_string(rail.count));
    rail.amps = amps;
    rail.node = circuit_.add_node("vref_" + name);
    if (positive) {
      circuit_.place(block_, name, OpAmp{source_, rail.node, rail.node});
      return rail.node;
    }
    const Node sum = circuit_.add_node("vref_" + name + "_sum");
    circuit_.place(block_, name, OpAmp{ground, sum, rail.node});
    circuit_.place(block_, name + "_in", Resistor{source_, sum, inverter_ohms});
    circuit_.place(block_, name + "_back", Resistor{sum, rail.node, inverter_ohms});
    // As much as at its input, so that the feedback has no lag.
    circuit_.place(block_, name + "_lead",
                   Capacitor{sum, rail.node, std::max(node_farads(parts_), 1e-12)});
    return rail.node;
  }

  struct Rail {
    Node node = ground;
    double amps = 0;
    int count = 0;
  };

  Circuit& circuit_;
  const PartSet& parts_;
  std::vector<NodeKind> kinds_;
  std::map<Node, double> volts_;
  std::map<size_t, Resistor> loads_;  // By part, each with its constant at the end a.
  VoltageReference reference_{};
  int block_ = 0;
  Node source_ = ground;
  std::array<Rail, 2> rails_;
};

// For those that no T network can stand for.
void string_large_resistors(Circuit& circuit, double highest_ohms) {
  constexpr int most_pieces = 5;
  for (auto [k, rest] : devices_of<Resistor>(circuit)) {
    if (rest.ohms > most_pieces * highest_ohms) continue;
    const Part part = circuit.parts[k];
    const auto pieces = static_cast<int>(std::ceil(rest.ohms / highest_ohms));
    rest.ohms /= pieces;
    for (int piece = 2; piece <= pieces; ++piece) {
      const Role role = part.role.piece_of_it(fmt::format("_piece{}", piece), part.role.piece);
      const Node joint = circuit.add_node(part.block, "_" + role.text());
      circuit.place(part.block, role, Resistor{joint, std::exchange(rest.b, joint), rest.ohms});
    }
    circuit.parts[k].device = rest;
  }
}

// The engines need an equation for each node, also for those that have lost all their parts.
void hold_unused_nodes(Circuit& circuit) {
  std::vector<bool> used(circuit.nodes.size());
  for (const Part& part : circuit.parts) {
    if (is_parasitic(circuit, part)) continue;
    std::visit(Match{[&](const Resistor& r) { used[r.a] = used[r.b] = true; },
                     [&](const Capacitor& c) { used[c.a] = used[c.b] = true; },
                     [&](const OpAmp& amp) { used[amp.out] = used[amp.minus] = true; },
                     [&](const Source& source) { used[source.node] = true; },
                     [&](const Dac& dac) { used[dac.setting.node] = true; },
                     [&](const Switch& own) { used[own.clock] = true; },
                     [](const OneOf<IdealDiode, Multiplier, Shaper, Adc, Leak> auto&) {}},
               part.device);
  }
  const int block = parasitic_block_of(circuit);
  for (Node node = 1; node < std::ssize(used); ++node) {
    if (!used[node]) circuit.place(block, circuit.nodes[node], Source{node, 0});
  }
}

}  // namespace

std::map<Node, Resistor> seconds_of_pairs(const Circuit& circuit) {
  std::map<Node, Resistor> seconds;
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    if (circuit.parts[k].role.is_second_of_pair) seconds.emplace(resistor.a, resistor);
  }
  return seconds;
}

ValueRule finest_rule(const CompileOptions& circuit, const BoardOptions& options) {
  const bool is_refined = circuit.refine.has_value();
  return {.series = options.series,
          .pairs = options.pairs && !(is_refined && options.economize),
          .tolerance = options.resistor_tolerance.value_or(
              is_refined ? plain_tolerance : circuit.parts.resistor_tolerance)};
}

void use_board_parts(Testbench& testbench, const ValueRule& rule) {
  testbench.deck.makeup = Makeup::own_models;
  testbench.edited = false;
  testbench.dual_step = 0;  // There is no cost drive left to step.
  testbench.deck.transient.from_operating_point = testbench.deck.is_loose = false;
  PartSet& parts = testbench.deck.parts;
  parts.vendor = {};
  parts.resistor_tolerance = rule.tolerance;
  if (rule.tolerance >= plain_tolerance) parts = with_thick_film(parts);
  raise_to(parts.lowest_ohms, least_sold_ohms);
  if (parts.highest_ohms == 0 || parts.highest_ohms > most_sold_ohms)
    parts.highest_ohms = most_sold_ohms;
}

void make_physical(Deck& deck, Topology topology, const ValueRule& rule) {
  const PartSet& parts = deck.parts;
  Circuit& circuit = deck.circuit;
  std::erase_if(circuit.parts, [&](const Part& part) { return is_parasitic(circuit, part); });
  merge_pairs(circuit);
  round_rough_resistors(circuit, parts, rule);  // First, since a divider may have to match one.
  Constants(circuit, parts).derive();
  replace_large_resistors(circuit, parts, rule.series, /*negligible=*/0);
  string_large_resistors(circuit, parts.highest_ohms);
  choose_standard_values(circuit, parts, rule);
  hold_unused_nodes(circuit);
  add_parasitics(circuit, parts.parasitic_farads,
                 family_of(topology).is_dense ? resistor_end_farads(parts) : 0);
}

Design physical_design(const Design& design, const ValueRule& rule) {
  Testbench testbench = testbench_of(design);
  use_board_parts(testbench, rule);
  make_physical(testbench.deck, design.topology, rule);
  return with_physical_circuit(design, std::move(testbench), rule);
}

Design with_physical_circuit(const Design& design, Testbench testbench, const ValueRule& rule) {
  Design physical = design;
  physical.options.series = rule.series;
  physical.options.pairs = rule.pairs;
  physical.options.parts = testbench.deck.parts;
  physical.prediction.reset();
  if (std::optional<Advice> why = why_unbuildable(physical, testbench)) {
    why->change.clear();  // It is a guess, and has not been tried on a board.
    throw UnbuildableError(*why, design.problem.file);
  }
  attach_circuit(physical, std::move(testbench),
                 {"The circuit of a board, with its standard values and its voltage reference"});
  physical.warnings = design.warnings;
  return physical;
}

}  // namespace lpcircuit::board
