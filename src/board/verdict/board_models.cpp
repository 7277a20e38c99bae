#include "board/verdict/board_models.h"

#include <fmt/format.h>

#include <set>

#include "base/model_files.h"
#include "parts/part_parameters.h"
#include "spice/analysis.h"
#include "spice/subcircuits.h"
#include "spice/writer.h"

namespace lpcircuit::board {
namespace {

// The inside of the subcircuit. Empty for those that models/board.sub has.
std::string inside_of(const Component& component, const Symbol& symbol) {
  const auto pin = [&](size_t unit, size_t k) { return symbol.units[unit].pins[k].number; };
  const size_t supply = symbol.units.size() - 1;
  std::string text;
  for (size_t unit = 0; unit < supply; ++unit) {
    const std::string start =
        fmt::format("X{} p{} p{} p{}", unit + 1, pin(unit, 0), pin(unit, 1), pin(unit, 2));
    if (symbol.kind == Kind::opamp)
      text += fmt::format("{} p{} p{} board_unit\n", start, pin(supply, 0), pin(supply, 1));
    if (symbol.kind == Kind::analog_switch)
      text += fmt::format("{} p{} board_contact\n", start, pin(supply, 2));
  }
  if (symbol.kind == Kind::reference) {
    text = fmt::format("Vcore core p{0} {1}\nRout core p{2} 0.01\nIsupply p{3} p{0} 1e-3\n",
                       pin(0, 2), component.amount, pin(0, 1), pin(0, 0));
  }
  // A header stands for what is plugged into it, and a timer gives the times that it is set to.
  for (const auto& [number, waves] : component.waves) {
    std::string below = "0";
    for (size_t k = 0; k < waves.size(); ++k) {
      const std::string node = fmt::format("v{}_{}", number, k);
      text += fmt::format("V{0} {0} {1} {2}\n", node, std::exchange(below, node), waves[k]);
    }
    text += fmt::format("R{0} {1} p{0} 0.01\n", number, below);
  }
  return text;
}

// The subcircuit that each unit of an op-amp's chip is.
std::string amplifier_model(const PartSet& parts) {
  const std::string head = ".subckt board_amplifier plus minus out vdd vss\n";
  if (parts.vendor.file.empty()) {
    return fmt::format(
        "{}\n{}Xpart plus minus out opamp\nIsupply vdd vss {{opamp_supply_current}}\n.ends\n",
        model_text("full_opamp.sub"), head);
  }
  return fmt::format("{}{}{}.ends\n", vendor_definitions(parts.vendor), head,
                     vendor_instance(parts.vendor));
}

}  // namespace

std::string model_library(const Assembly& assembly, const PartSet& parts) {
  std::string text = comment_line("lpcircuit's own models of the part set " + parts.name);
  for (const PartParameter& parameter : part_parameters()) {
    const bool read = parameter.in_models || parameter.key == "parasitic" ||
                      parameter.key == "supply_current" || parameter.key == "charge_injection";
    if (read)
      text += fmt::format(".param {}={}\n", parameter.param_name(), parts.*parameter.member);
  }
  text += fmt::format(
      ".param diode_recovery={}\n.param switch_closing={}\n.param charge_weight=1\n\n{}\n{}",
      diode_recovery_seconds(parts), assembly.closing_seconds, amplifier_model(parts),
      model_text("board.sub"));
  std::set<std::string> written;
  for (const Component& component : assembly.components) {
    if (component.model.empty() || !written.insert(component.model).second) continue;
    const std::string inside = inside_of(component, assembly.symbol_of(component));
    if (inside.empty()) continue;
    text += "\n.subckt " + component.model;
    for (const auto& [number, net] : component.nets) text += fmt::format(" p{}", number);
    text += fmt::format("\n{}.ends\n", inside);
  }
  return text;
}

std::string analysis_lines(const Deck& deck, const std::vector<std::string>& saved) {
  constexpr size_t nodes_a_line = 6;
  const Transient& transient = deck.transient;
  // A loop's netlist takes the steps of any other. ngspice's usual pivots would double its fill-in.
  const std::string_view steps = deck.plant ? "trtol=2 pivrel=1e-8 pivtol=1e-18" : "trtol=1";
  std::string text = temperature_line(deck.circuit);
  text += deck.parts.vendor.file.empty()
              ? fmt::format(".options method=gear {} vntol={:.3g} abstol=1e-10 chgtol=1e-11", steps,
                            1e-6 * transient.signal_volts)
              : std::string(loose_options);
  for (size_t k = 0; k < saved.size(); ++k)
    text += fmt::format("{} v({})", k % nodes_a_line == 0 ? "\n.save" : "", saved[k]);
  const double longest =
      deck.plant ? deck.plant->longest_step_seconds : transient.stop_seconds / 20;
  return text + fmt::format("\n.tran {:.3g} {:.12g} 0 {:.3g} uic", 10 / bandwidth(deck.parts),
                            transient.stop_seconds, longest);
}

std::string board_netlist(const Assembly& assembly, const Deck& deck) {
  std::string text = "lpcircuit board\n";
  for (const Component& component : assembly.components) {
    if (!component.is_simulated()) continue;
    text += (component.model.empty() ? "" : "X") + component.reference;
    for (const auto& [number, net] : component.nets) (text += ' ') += assembly.nets[net].node;
    text += fmt::format(
        " {}\n", component.model.empty() ? fmt::to_string(component.amount) : component.model);
  }
  std::vector<std::string> saved;
  for (const Node node : deck.plant ? deck.plant->logged() : deck.transient.probes)
    saved.push_back(deck.circuit.nodes[node]);
  if (deck.plant) text += plant_text(deck);
  return fmt::format("{}\n{}\n{}\n.end\n", text, model_library(assembly, deck.parts),
                     analysis_lines(deck, saved));
}

}  // namespace lpcircuit::board
