// A circuit reduced to piecewise-linear branches and curves: the subcircuits of models/, as
// equations.
#pragma once

#include <span>
#include <variant>
#include <vector>

#include "circuit/circuit.h"

namespace lpcircuit {

// Multipliers and shapers as equations, as in models/nonlinear.sub.

// A function of two nodes' voltages, and its slopes, at one point.
struct Tangent {
  double a = 0, b = 0;
  double volts = 0;
  double by_a = 0, by_b = 0;
  bool clipped = false;

  [[nodiscard]] double extended_to(double to_a, double to_b) const {
    return volts + by_a * (to_a - a) + by_b * (to_b - b);
  }
};

// A current of siemens * f(V(a), V(b)) into `out`.
struct Curve {
  std::variant<Multiplier, Shaper> device;
  Node a, b, out;
  double siemens;
  double rail_volts;
  int part;

  [[nodiscard]] Tangent at(std::span<const double> volts) const;
};

inline constexpr double stiff_siemens = 1e6;  // Stands for a source that moves with the time.

// A current of siemens * (V(plus) - V(minus) + volts), out of `from` and into `to`.
struct Branch {
  Node from, to, plus, minus;
  double siemens;
  double volts = 0;
};

// A branch that conducts only while V(plus) - V(minus) + volts is positive.
struct Gate {
  enum class Kind { diode, slew, rail, current, clock };
  Kind kind;
  Node plus, minus;
  double volts;
  Branch branch;
  int part;
  Node also_plus = ground, also_minus = ground;  // A second voltage in the control.

  // Of a rectifier's diode, which is the only gate of its kind that has a threshold.
  [[nodiscard]] double drop() const { return kind == Kind::diode && volts < 0 ? -volts : 0; }
  [[nodiscard]] double control(std::span<const double> v) const {
    return v[plus] - v[minus] + volts + (v[also_plus] - v[also_minus]);
  }
  // What a change of the voltages adds to that.
  [[nodiscard]] double swing(std::span<const double> v) const {
    return v[plus] - v[minus] + (v[also_plus] - v[also_minus]);
  }
};

// Of two gates in turn. A rectifier's series diode comes first, and its clamp follows at once.
inline bool is_clamp_of(const Gate& series, const Gate& next) {
  return series.kind == Gate::Kind::diode && next.kind == series.kind && next.part == series.part;
}

// Its nodes are the circuit's, followed by the inner state of each op-amp and comparator in turn,
// and then by the node of each op-amp's second pole, if they have one.
struct Network {
  int size = 0;
  std::vector<Branch> branches;
  std::vector<Gate> gates;
  std::vector<Curve> curves;
  std::vector<Branch> capacitors;  // With farads in place of siemens.
  std::vector<char> held;          // By a source, or ground.
  std::vector<double> power_on;    // The held nodes' voltages, and zero elsewhere.
  std::vector<int> first_branch;   // Of each part. An offset is in that branch's volts.
  bool has_drops = false;

  // Adds a current through the branch to those into its nodes, unless they are held.
  void draw_current(const Branch& branch, double amps, std::vector<double>& into) const {
    if (held[branch.from] == 0) into[branch.from] -= amps;
    if (held[branch.to] == 0) into[branch.to] += amps;
  }
};

// `parts` must be as the level models them: see at_level().
Network build_network(const Circuit& circuit, const PartSet& parts);

// Removes the live inputs' sources, for a loop that drives those nodes itself.
std::vector<Source> take_live_sources(Circuit& circuit);

bool has_inner_state(const Part& part);

// The amplifiers that rest at a rail, as indices of parts, the hardest driven first.
std::vector<int> parts_at_rail(const Network& network, std::span<const double> volts);
std::vector<int> parts_at_current_limit(const Network& network, std::span<const double> volts);

}  // namespace lpcircuit
