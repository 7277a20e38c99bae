#include "board/physical_circuit.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "circuit/loads.h"
#include "circuit/resistor_range.h"
#include "circuit/series.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

constexpr std::array<VoltageReference, 5> references = {{{1.25, "REF3012AIDBZR", true},
                                                         {2.5, "REF5025AIDR", false},
                                                         {4.096, "REF5040AIDR", false},
                                                         {5, "REF5050AIDR", false},
                                                         {10, "REF5010AIDR", false}}};

// Back to the exact values as far as they are known, since some are about to change.
void merge_pairs(Circuit& circuit) {
  const std::map<Node, Resistor> second_by_joint = seconds_of_pairs(circuit);
  std::erase_if(circuit.parts,
                [](const Part& part) { return part.purpose == Purpose::second_of_pair; });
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
  }

  VoltageReference derive() {
    reference_ = choose_reference();
    if (volts_.empty()) return reference_;
    block_ = circuit_.add_block(std::string(reference_block), "The voltage reference");
    source_ = circuit_.add_node("vref");
    circuit_.place(block_, "", Source{source_, reference_.volts});
    for (size_t k = 0, count = circuit_.parts.size(); k < count; ++k) {
      if (const std::optional<Resistor> load = as_load(circuit_.parts[k])) rewire(k, *load);
    }
    return reference_;
  }

 private:
  // From the constant, if the part is a resistor on one.
  [[nodiscard]] std::optional<Resistor> as_load(const Part& part) const {
    const auto* resistor = std::get_if<Resistor>(&part.device);
    if (resistor != nullptr && volts_.contains(resistor->a)) return *resistor;
    if (resistor != nullptr && volts_.contains(resistor->b))
      return Resistor{resistor->b, resistor->a, resistor->ohms};
    return std::nullopt;
  }

  // A virtual ground takes the same current from any voltage. Elsewhere a divider must reach it.
  [[nodiscard]] VoltageReference choose_reference() const {
    double needed = 0;
    for (const Part& part : circuit_.parts) {
      if (const std::optional<Resistor> load = as_load(part)) {
        const double share = kinds_[load->b] == NodeKind::virtual_ground ? 0.7 : 1.01;
        needed = std::max(needed, share * std::abs(volts_.at(load->a)));
      }
    }
    const double supply = supply_volts(parts_) / 2;
    for (const VoltageReference& reference : references) {
      const bool fits = (reference.is_small ? supply >= 1.8 && supply <= 5.5
                                            : supply >= reference.volts + 0.5 && supply <= 18) &&
                        reference.volts <= 0.85 * parts_.rail_volts;
      if (fits && reference.volts >= needed) return reference;
    }
    throw InputError(DiagnosticCode::unsupported,
                     fmt::format("no voltage reference gives {} from a supply of +-{}: try a lower "
                                 "--full-scale, or --parts opa4197",
                                 format_quantity(needed, "V"), format_quantity(supply, "V")));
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
    circuit_.parts[k].role += "_ref";
    circuit_.parts[k].purpose = Purpose::plain;  // Its value now sets the constant.
    if (kinds_[load.b] != NodeKind::virtual_ground)
      circuit_.place(part.block, part.role + "_gnd",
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
  VoltageReference reference_{};
  int block_ = 0;
  Node source_ = ground;
  std::array<Rail, 2> rails_;
};

// In E12, and upward, since a slower integrator is the safer one.
double standard_farads(double farads) {
  constexpr std::array e12 = {10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82, 100};
  const double wanted = std::max(0.96 * farads, 1e-12);
  const int exponent = static_cast<int>(std::floor(std::log10(wanted))) - 1;
  const int digits = *std::ranges::find_if(
      e12, [&](int value) { return value * std::pow(10.0, exponent) >= wanted * (1 - 1e-9); });
  return parse_quantity(fmt::format("{}e{}", digits, exponent), "").value();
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
                     [&](const Dac& dac) { used[dac.setting.node] = true; }, [](const auto&) {}},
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
  for (const Part& part : circuit.parts) {
    if (part.purpose != Purpose::second_of_pair) continue;
    const auto& resistor = std::get<Resistor>(part.device);
    seconds.emplace(resistor.a, resistor);
  }
  return seconds;
}

PhysicalCircuit physical_circuit(const Design& design, const BoardOptions& options) {
  Testbench testbench = testbench_of(design);
  testbench.modelled = true;
  testbench.edited = false;
  testbench.dual_step = 0;  // There is no cost drive left to step.
  testbench.deck.parts.vendor = {};
  testbench.deck.transient.from_operating_point = testbench.deck.is_loose = false;
  const PartSet& parts = testbench.deck.parts;
  Circuit& circuit = testbench.deck.circuit;
  std::erase_if(circuit.parts, [&](const Part& part) { return is_parasitic(circuit, part); });
  merge_pairs(circuit);
  // First those that a divider may have to match.
  for (Part& part : circuit.parts) {
    auto* resistor = std::get_if<Resistor>(&part.device);
    if (resistor != nullptr && !sets_the_answer(part))
      resistor->ohms = nearest_in_series(resistor->ohms, options.series);
  }
  const VoltageReference reference = Constants(circuit, parts).derive();
  for (Part& part : circuit.parts) {
    if (auto* capacitor = std::get_if<Capacitor>(&part.device))
      capacitor->farads = standard_farads(capacitor->farads);
  }
  replace_large_resistors(circuit, parts, options.series, /*negligible=*/0);
  round_resistors(circuit, options.series, options.pairs, parts.lowest_ohms);
  hold_unused_nodes(circuit);
  add_parasitics(circuit, parts.parasitic_farads,
                 family_of(design.topology).is_dense ? resistor_end_farads(parts) : 0);
  return {std::move(testbench), reference};
}

}  // namespace lpcircuit
