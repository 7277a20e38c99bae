#include "circuit/resistor_range.h"

#include <utility>

#include "circuit/loads.h"
#include "circuit/series.h"

namespace lpcircuit {
namespace {

// Between its ends, a T is a resistor of 2 arm + arm^2 / shunt. What it adds from each end to
// ground does no harm at a driven node or a virtual ground.
struct Tee {
  double arm_ohms, shunt_ohms;
};

// The largest values are the least precise, so the arms stay below them if they can.
std::optional<Tee> tee_for(double ohms, const PartSet& parts, Series series) {
  for (const double share : {0.1, 0.9}) {
    const double wanted = share * parts.highest_ohms;
    const double arm = series == Series::exact ? wanted : nearest_in_series(wanted, series);
    const double shunt = arm * arm / (ohms - 2 * arm);
    if (shunt >= (share < 0.5 ? 10 : 1.1) * parts.lowest_ohms && shunt <= parts.highest_ohms)
      return Tee{arm, shunt};
  }
  return std::nullopt;
}

}  // namespace

int replace_large_resistors(Circuit& circuit, const PartSet& parts, Series series,
                            double negligible) {
  if (parts.highest_ohms == 0) return 0;
  const std::vector<NodeKind> kinds = kinds_of_nodes(circuit);
  const std::vector<double> siemens = siemens_by_node(circuit);
  int dropped = 0;
  for (Part& part : std::exchange(circuit.parts, {})) {
    const auto* resistor = std::get_if<Resistor>(&part.device);
    auto [from, to, ohms] = resistor != nullptr ? *resistor : Resistor{ground, ground, 0};
    if (kinds[from] == NodeKind::virtual_ground) std::swap(from, to);
    const bool replaceable = ohms > parts.highest_ohms && kinds[from] == NodeKind::driven &&
                             kinds[to] == NodeKind::virtual_ground;
    if (const auto tee = replaceable ? tee_for(ohms, parts, series) : std::nullopt) {
      const Node middle = circuit.add_node(part.block, "_" + part.role.text() + "_tee");
      circuit.place(part.block, part.role, Resistor{from, middle, tee->arm_ohms});
      circuit.place(part.block, part.role.piece_of_it("_g", Piece::tee_shunt),
                    Resistor{middle, ground, tee->shunt_ohms});
      circuit.place(part.block, part.role.piece_of_it("_t", Piece::tee_arm),
                    Resistor{middle, to, tee->arm_ohms});
    } else if (replaceable && 1 / ohms < negligible * siemens[to]) {
      ++dropped;
    } else {
      circuit.parts.push_back(std::move(part));
    }
  }
  return dropped;
}

std::vector<int> resistors_out_of_range(const Circuit& circuit, const PartSet& parts) {
  std::vector<int> found;
  for (const auto& [k, own] : devices_of<Resistor>(circuit)) {
    if (own.ohms < parts.lowest_ohms || (parts.highest_ohms > 0 && own.ohms > parts.highest_ohms))
      found.push_back(static_cast<int>(k));
  }
  return found;
}

}  // namespace lpcircuit
