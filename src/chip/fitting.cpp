#include "chip/fitting.h"

#include <cmath>
#include <numbers>

#include "base/ensure.h"
#include "chip/devices.h"
#include "circuit/loads.h"

namespace lpcircuit {
namespace {

// A topology has at most two constants, which differ in sign. The negative one gets an inverter.
void derive_constants(Circuit& circuit, double ohms) {
  const auto constant = [&](double sign) {
    return std::ranges::find_if(circuit.parts, [&](const Part& part) {
      const auto* source = std::get_if<Source>(&part.device);
      return source != nullptr && source->input < 0 && sign * source->volts > 0;
    });
  };
  if (constant(-1) == circuit.parts.end()) return;
  const int block = constant(-1)->block;
  const Source low = std::get<Source>(constant(-1)->device);
  circuit.parts.erase(constant(-1));
  if (constant(1) == circuit.parts.end()) {
    circuit.place(circuit.add_block(BlockId("high"), "The high reference voltage"), "ref",
                  Source{circuit.add_node("ref_high"), -low.volts});
  }
  const Source high = std::get<Source>(constant(1)->device);
  ensure(high.volts == -low.volts && constant(-1) == circuit.parts.end(), "one reference voltage");
  const Node sum = circuit.add_node(block, "_sum");
  circuit.place(block, "amp", OpAmp{ground, sum, low.node});
  circuit.place(block, "in", Resistor{high.node, sum, ohms});
  circuit.place(block, Role::feedback(), Resistor{sum, low.node, ohms});
}

// A longer strip would lag behind its own capacitance by more than a few of the amplifiers' lags.
double highest_ohms(const ChipKit& kit) {
  constexpr double lags = 6;
  const PassiveFigures& strip = kit.passives;
  const double metres = std::sqrt(lags / (2 * std::numbers::pi * kit.designed.gbw_hz) /
                                  (strip.ohms_per_metre * strip.substrate_farads_per_metre));
  const double width = kit.resistor_width_metres;
  return strip.ohms_per_metre * std::clamp(metres, 40 * width, 160 * width);
}

// The resistors at these indices become `factor` times lower, and meet at a node that passes as
// much less of their current on to their summing node.
void add_tap(Circuit& circuit, std::span<const size_t> gains, double factor, double most_ohms) {
  const Part first = circuit.parts[gains.front()];
  const Node sum = std::get<Resistor>(first.device).b;
  const Node tap = circuit.add_node(first.block, "_" + first.role.text() + "_tap");
  double siemens = 0;
  for (const size_t k : gains) {
    auto& resistor = std::get<Resistor>(circuit.parts[k].device);
    resistor = {resistor.a, tap, resistor.ohms / factor};
    siemens += 1 / resistor.ohms;
  }
  // Without a shunt, the summing node is loaded just as it was.
  double arm = siemens / (factor - 1);
  if (arm < 1 / most_ohms) {
    arm = std::max(1 / most_ohms, (siemens + 1 / most_ohms) / (factor - 1));
    circuit.place(first.block, first.role.piece_of_it("_g", Piece::tee_shunt),
                  Resistor{tap, ground, 1 / ((factor - 1) * arm - siemens)});
  }
  circuit.place(first.block, first.role.piece_of_it("_t", Piece::tee_arm),
                Resistor{tap, sum, 1 / arm});
}

// By how much each resistor's relative error moves its amplifier's output, in full scales.
std::vector<double> leverages(const Circuit& circuit) {
  const std::vector<NodeKind> kinds = kinds_of_nodes(circuit);
  const std::vector<double> siemens = siemens_by_node(circuit);
  std::vector<double> output_per_amp(siemens.size()), tapped_siemens(siemens.size());
  std::ranges::transform(siemens, output_per_amp.begin(), [](double sum) { return 2 / sum; });
  const auto resistors = devices_of<Resistor>(circuit);
  for (const auto& [k, resistor] : resistors) {
    const Role& role = circuit.parts[k].role;
    if (role.is_feedback) output_per_amp[resistor.a] = resistor.ohms;
    if (role.piece == Piece::in_line) tapped_siemens[resistor.b] += 1 / resistor.ohms;
  }
  for (const auto& [k, resistor] : resistors) {
    if (circuit.parts[k].role.piece != Piece::tee_arm) continue;
    output_per_amp[resistor.a] = output_per_amp[resistor.b] / resistor.ohms / siemens[resistor.a];
  }
  std::vector<double> found(circuit.parts.size());
  for (const auto& [k, resistor] : resistors) {
    const Role& role = circuit.parts[k].role;
    if (!role.sets_the_answer() && !role.in_inverter) continue;
    const Node sum = kinds[resistor.a] == NodeKind::driven ? resistor.b : resistor.a;
    found[k] = output_per_amp[sum] *
               (role.piece == Piece::in_line ? 1 / resistor.ohms : tapped_siemens[sum]);
  }
  return found;
}

}  // namespace

void tap_small_gains(Circuit& circuit, const ChipKit& kit) {
  constexpr double widest_group = 4;  // Wider ones would save taps, and load their sources more.
  constexpr double least_factor = 1.5, largest_factor = 1e4;
  const double most_ohms = highest_ohms(kit);
  const std::vector<NodeKind> kinds = kinds_of_nodes(circuit);
  std::set<Node> rectified;
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit)) {
    if (amp.rectify != 0) rectified.insert(amp.out);
  }
  const auto is_gain_above = [&](const Part& part, double ohms) {
    const auto* resistor = std::get_if<Resistor>(&part.device);
    return resistor != nullptr && resistor->ohms > ohms && kinds[resistor->a] == NodeKind::driven &&
           kinds[resistor->b] == NodeKind::virtual_ground;
  };
  // Those pass less than the trim's own step.
  std::erase_if(circuit.parts,
                [&](const Part& part) { return is_gain_above(part, largest_factor * most_ohms); });
  // A rectifier that is off holds no voltage against its neighbours, so it has a tap of its own.
  std::map<std::pair<Node, Node>, std::vector<size_t>> gains;
  for (size_t k = 0; k < circuit.parts.size(); ++k) {
    if (!is_gain_above(circuit.parts[k], least_factor * most_ohms)) continue;
    const auto& [from, sum, ohms] = std::get<Resistor>(circuit.parts[k].device);
    gains[{sum, rectified.contains(from) ? from : ground}].push_back(k);
  }
  const auto ohms_of = [&](size_t k) { return std::get<Resistor>(circuit.parts[k].device).ohms; };
  for (auto& [place, own] : gains) {
    std::ranges::stable_sort(own, std::greater{}, ohms_of);
    for (auto first = own.begin(); first != own.end();) {
      const double largest = ohms_of(*first);
      const auto last = std::find_if(first, own.end(),
                                     [&](size_t k) { return ohms_of(k) < largest / widest_group; });
      // A lone resistor of up to three times the limit is smaller than its tap would be.
      if (last - first > 1 || largest > 3 * most_ohms)
        add_tap(circuit, {first, last}, largest / most_ohms, most_ohms);
      first = last;
    }
  }
}

void fit_to_chip(Circuit& circuit, const ChipKit& kit) {
  derive_constants(circuit, chip_impedance_ohms(kit));
  tap_small_gains(circuit, kit);
  for (const auto& [name, sign] : {std::pair("vdd", 1), {"vss", -1}}) {
    circuit.place(circuit.add_block(BlockId(name), "A supply"), {"supply", Purpose::supply},
                  Source{circuit.add_node(name), sign * kit.process.supply_volts / 2});
  }
}

// For the least error from a given area, each resistor's area is in proportion to its leverage.
void size_devices(Circuit& circuit, const ChipKit& kit, double volts) {
  constexpr double most_leverage = 3;
  constexpr double current_margin = 1.4;  // For capacitors, overshoot and a low supply.
  constexpr double fewest_units = 3;
  std::erase_if(circuit.parts, [&](const Part& part) { return is_parasitic(circuit, part); });
  const std::vector<double> leverage = leverages(circuit), siemens = siemens_by_node(circuit);
  std::vector<double> farads(siemens.size());
  for (size_t k = 0; k < circuit.parts.size(); ++k) {
    Part& part = circuit.parts[k];
    if (const auto* resistor = std::get_if<Resistor>(&part.device)) {
      part.units =
          strips_for(kit, resistor->ohms, matched_squares * std::min(leverage[k], most_leverage));
      const double metres = part.units * strip_metres(kit, resistor->ohms, part.units);
      for (const Node end : {resistor->a, resistor->b})
        farads[end] += kit.passives.substrate_farads_per_metre * metres / 2;
    } else if (auto* capacitor = std::get_if<Capacitor>(&part.device)) {
      raise_to(capacitor->farads, least_chip_farads(kit));
    } else if (const auto* amp = std::get_if<OpAmp>(&part.device)) {
      ensure(amp->plus == ground, "an inverting amplifier");
      const double amps = volts * siemens[amp->out];
      part.units = static_cast<int>(
          amp->rectify == 0
              ? std::max(std::ceil(current_margin * amps / kit.designed.unit_amps), fewest_units)
              : std::max(std::round(amps / follower_unit_amps), 1.0));
    }
  }
  const int block = parasitic_block_of(circuit);
  for (Node node = 1; node < std::ssize(farads); ++node) {
    if (farads[node] > 0)
      circuit.place(block, circuit.nodes[node], Capacitor{node, ground, farads[node]});
  }
}

std::vector<Node> supply_nodes(const Circuit& circuit) {
  std::vector<Node> nodes;
  for (const Part& part : circuit.parts) {
    if (part.role.purpose == Purpose::supply) nodes.push_back(std::get<Source>(part.device).node);
  }
  return nodes;
}

}  // namespace lpcircuit
