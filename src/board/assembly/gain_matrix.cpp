// The resistors of a dense circuit that make up its matrix.
#include <algorithm>
#include <array>

#include "board/assembly/assembly_builder.h"
#include "circuit/loads.h"

namespace lpcircuit::board {
namespace {

constexpr size_t fewest_readout_gains = 5;  // A readout of one row alone is no line of the matrix.

using Pieces = std::vector<const Part*>;  // The resistors that stand for one value.

// Between the ends of a T network, or of resistors in series.
double ohms_of(const Pieces& pieces) {
  std::array<double, 3> ohms = {};
  for (const Part* part : pieces)
    ohms.at(static_cast<size_t>(part->role.piece)) += std::get<Resistor>(part->device).ohms;
  const auto [line, shunt, arm] = ohms;
  return line + arm + (shunt > 0 ? line * arm / shunt : 0);
}

// Puts resistors in series into their order from a node on.
void order_from(Node node, Pieces& pieces) {
  for (auto next = pieces.begin(); next != pieces.end(); ++next) {
    std::iter_swap(next, std::find_if(next, pieces.end() - 1, [&](const Part* part) {
                     const auto& resistor = std::get<Resistor>(part->device);
                     return resistor.a == node || resistor.b == node;
                   }));
    const auto& resistor = std::get<Resistor>((*next)->device);
    node = resistor.a == node ? resistor.b : resistor.a;
  }
}

}  // namespace

void gather_matrix(AssemblyBuilder& builder, const Deck& deck,
                   const std::map<const Part*, int>& elements) {
  builder.start_block("Each cell adds its column's signal, times its gain, to its row's summer",
                      Section::matrix);
  const std::vector<NodeKind> kinds = kinds_of_nodes(deck.circuit);
  std::map<int, std::map<std::string, Pieces>> values;  // By block, and by name.
  for (const Part& part : deck.circuit.parts) {
    if (std::holds_alternative<Resistor>(part.device))
      values[part.block][part.role.name].push_back(&part);
  }
  const std::vector<Node>& probes = deck.transient.probes;
  for (const auto& [k, amp] : devices_of<OpAmp>(deck.circuit)) {
    const auto probe = std::ranges::find(probes, amp.out);
    if (probe == probes.end() || amp.plus != ground) continue;
    double feedback_ohms = 0;
    std::vector<Pieces> gains;
    for (const auto& [name, pieces] : values[deck.circuit.parts[k].block]) {
      if (pieces.front()->role.is_feedback) feedback_ohms = ohms_of(pieces);
      if (pieces.front()->role.from >= 0) gains.push_back(pieces);
    }
    const bool is_readout = probe - probes.begin() < deck.transient.signal_count;
    if (is_readout && gains.size() < fewest_readout_gains) continue;
    for (Pieces& pieces : gains) {
      const Role& role = pieces.front()->role;
      const double gain = (role.is_inverted ? -1 : 1) * feedback_ohms / ohms_of(pieces);
      Crossing& cell =
          builder.all.matrix.emplace_back(Crossing{ground, amp.minus, role.from, gain});
      bool is_tee = false;
      for (const Part* part : pieces) {
        const auto [a, b, ohms] = std::get<Resistor>(part->device);
        for (const Node end : {a, b}) cell.from = kinds[end] == NodeKind::driven ? end : cell.from;
        is_tee |= part->role.piece != Piece::in_line;
      }
      if (is_tee) continue;
      order_from(cell.from, pieces);
      for (const Part* part : pieces)
        builder.all.elements[cell.elements.emplace_back(elements.at(part))].block = builder.block;
    }
  }
}

}  // namespace lpcircuit::board
