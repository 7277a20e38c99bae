// The currents that a circuit's active parts must give.
#pragma once

#include <span>
#include <vector>

#include "circuit/circuit.h"

namespace lpcircuit {

std::optional<Node> driven_node(const Device& device);

// For each part, the current that it drives through the resistors at these voltages. It is zero
// for a part that drives no node.
std::vector<double> load_amps(const Circuit& circuit, std::span<const double> volts);

// The largest of an op-amp's.
double heaviest_load_amps(const Circuit& circuit, std::span<const double> volts);

// The sum over the resistors at each node.
std::vector<double> siemens_by_node(const Circuit& circuit);

enum class NodeKind { other, driven, virtual_ground };

std::vector<NodeKind> kinds_of_nodes(const Circuit& circuit);

// From the supply, at rest. Each load's current comes from one of its two halves.
double supply_watts(const Circuit& circuit, const PartSet& parts, std::span<const double> volts);

}  // namespace lpcircuit
