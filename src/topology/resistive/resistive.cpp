#include "topology/resistive/resistive.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "topology/kit/ids.h"
#include "topology/kit/summer_network.h"

namespace lpcircuit {
namespace {

// What a side is divided by, so that its conductances add up to at most one and its source stays in
// range. The sign leaves most coefficients positive, since the others need mirrors.
double divisor_of(const Side& side) {
  const auto negative =
      std::ranges::count_if(side.terms, [](const Term& term) { return term.coefficient < 0; });
  return std::max(side.one_norm(), side.reach()) * (2 * negative > std::ssize(side.terms) ? -1 : 1);
}

// Conductances here are in units of settings.siemens, and voltages in units of settings.volts.
class ResistiveBuilder {
 public:
  ResistiveBuilder(const ScaledProblem& problem, const ResistiveSettings& settings)
      : problem_(problem),
        settings_(settings),
        sides_(all_sides(problem)),
        summers_(problem, {settings.volts, settings.siemens, settings.bandwidth, 0}),
        schematic_(summers_.schematic),
        circuit_(schematic_.circuit),
        mirrors_(problem.variables.size(), ground),
        mirror_load_(problem.variables.size()),
        diagonal_(problem.variables.size()) {}

  Schematic build() && {
    schematic_.dual_step = problem_.quadratic.empty() ? 0.125 : 0;
    schematic_.longest_seconds = 4 / settings_.bandwidth;
    for (const Side& side : sides_) add_side(side);
    add_cost_drive();
    add_pair_resistors();
    for (int j = 0; j < std::ssize(mirrors_); ++j) tie_mirror(j);
    add_diagonal_resistors();
    return std::move(schematic_);
  }

 private:
  void join(int block, Role role, Node a, Node b, double conductance) {
    circuit_.place(block, std::move(role), Resistor{a, b, 1 / (conductance * settings_.siemens)});
  }

  // The node at x, or at -x for a negative sign.
  Node terminal(int j, double sign) {
    if (sign > 0) return schematic_.variables[j];
    if (mirrors_[j] == ground) mirrors_[j] = circuit_.add_node(j, "_n");
    return mirrors_[j];
  }

  // Makes `node` see -ohms to `source`. Returns the op-amp's output.
  Node add_negative_resistor(int block, const std::string& name, Node node, Node source,
                             double ohms) {
    const Node divider = circuit_.add_node(name + "_div");
    const Node out = circuit_.add_node(name + "_out");
    circuit_.place(block, "amp", OpAmp{divider, node, out});
    circuit_.place(block, Role::feedback(), Resistor{node, out, ohms});
    circuit_.place(block, {"top", Purpose::rough}, Resistor{out, divider, ohms});
    circuit_.place(block, {"bottom", Purpose::rough}, Resistor{divider, source, ohms});
    schematic_.amplifiers.push_back(out);
    return out;
  }

  void add_side(const Side& side) {
    const int block = circuit_.add_block(side.id, side.kind());
    const Node row = circuit_.add_node(block, "");
    const double divisor = divisor_of(side);
    for (const auto& [j, coefficient] : side.terms) {
      const double a = coefficient / divisor;
      join(block, Role::gain_from(j, circuit_.blocks[j].id, !(a > 0)), terminal(j, a), row,
           std::abs(a));
      diagonal_[j] += std::abs(a) - (side.relation == Relation::equal ? 0 : a * a);
      if (a < 0) mirror_load_[j] -= a;
    }
    if (const double rest = 1 - side.one_norm() / std::abs(divisor); rest > 1e-14) {
      join(block, "pad", row, ground, rest);
    }
    Node source = ground;
    if (side.rhs.value != 0 || side.rhs.is_live()) {
      source = circuit_.add_node(block, "_rhs");
      summers_.hold_at(block, "rhs", source, side.rhs, settings_.volts / divisor, side.stop());
    }

    const double per_volt = 1 / (divisor * settings_.drive * settings_.volts);
    const double ohms = 1 / settings_.siemens;
    std::vector<Tap> taps;
    if (side.relation == Relation::equal) {
      add_negative_resistor(block, side.id.name, row, source, ohms);
      taps = {{row, -per_volt}};
    } else {
      const Node switched = circuit_.add_node(block, "_sw");
      const Node out = add_negative_resistor(block, side.id.name, switched, source,
                                             ohms + settings_.switch_ohms);
      // The comparator looks across switch and resistor together, where the signal is largest.
      const bool outward = (side.relation == Relation::at_most) == (divisor > 0);
      circuit_.place(
          block, "diode",
          outward ? IdealDiode{row, switched, row, out} : IdealDiode{switched, row, out, row});
      const double per_drop = per_volt * ohms / (ohms + settings_.switch_ohms);
      taps = {{switched, per_drop}, {out, -per_drop}};
    }
    if (side.constraint >= 0) {
      std::ranges::copy(taps, std::back_inserter(schematic_.multipliers[side.constraint]));
    }
  }

  void add_cost_drive() {
    double level = 1;
    for (int j = 0; j < std::ssize(problem_.variables); ++j)
      level = std::max(level, settings_.drive * cost_reach(problem_, j));
    const int block = circuit_.add_block(BlockId(BlockId::Kind::cost_drive), "The cost drive");
    std::map<std::string, Node> sources;
    for (int j = 0; j < std::ssize(problem_.variables); ++j) {
      const Datum cost = problem_.cost(problem_.variables[j]);
      const double reach = cost_reach(problem_, j);
      if (reach == 0) continue;
      const std::string role = cost.is_live()   ? circuit_.blocks[j].id.name
                               : cost.value < 0 ? "up"
                                                : "down";
      const auto [source, added] = sources.try_emplace(role);
      if (added) {
        source->second = circuit_.add_node("cost_" + role);
        const double volts = -level * settings_.volts;
        if (cost.is_live()) {
          summers_.hold_at(block, role, source->second, cost, volts / reach);
        } else {
          circuit_.place(block, role, Source{source->second, cost.value < 0 ? -volts : volts});
        }
      }
      const double conductance = settings_.drive * reach / level;
      join(j, Role::gain_from(block, circuit_.blocks[block].id), schematic_.variables[j],
           source->second, conductance);
      diagonal_[j] += conductance;
    }
  }

  [[nodiscard]] double mirror_conductance(int j) const { return std::max(mirror_load_[j], 0.5); }

  // Whether drive * Q leaves variable j enough on the diagonal to cancel the network's term.
  [[nodiscard]] std::vector<bool> curved_variables() const {
    std::vector<double> margin = quadratic_row_sums(problem_);
    for (double& value : margin) value = -value;
    for (const auto& [i, j, value] : problem_.quadratic) margin[i] += i == j ? 2 * value : 0;
    std::vector<bool> curved;
    for (int j = 0; j < std::ssize(margin); ++j) {
      curved.push_back(settings_.drive * margin[j] >= 2 * (diagonal_[j] + mirror_conductance(j)));
    }
    return curved;
  }

  // Off the diagonal, drive * Q less the network's term. An equality's share of that term is
  // constant on the feasible set, and needs no resistor.
  void add_pair_resistors() {
    std::map<std::pair<int, int>, double> pairs;
    for (const auto& [i, j, value] : problem_.quadratic) {
      if (i != j) pairs[std::minmax(i, j)] += settings_.drive * value;
    }
    const std::vector<bool> curved = curved_variables();
    for (const Side& side : sides_) {
      if (side.relation == Relation::equal) continue;
      const double square = std::pow(divisor_of(side), 2);
      for (const auto& [i, a] : side.terms) {
        if (!curved[i]) continue;
        for (const auto& [j, b] : side.terms) {
          if (i < j && curved[j]) pairs[{i, j}] += a * b / square;
        }
      }
    }
    for (const auto& [pair, value] : pairs) {
      const auto [i, j] = pair;
      if (std::abs(value) < 1e-14) continue;
      join(i, Role::gain_from(j, circuit_.blocks[j].id, !(-value > 0)), terminal(i, 1),
           terminal(j, -value), std::abs(value));
      diagonal_[i] += std::abs(value);
      diagonal_[j] += std::abs(value);
    }
  }

  // The row x + x' = 0.
  void tie_mirror(int j) {
    if (mirrors_[j] == ground) return;
    const std::string name = circuit_.blocks[j].id.name + "_m";
    const Node row = circuit_.add_node(name);
    const double conductance = mirror_conductance(j);
    join(j, "direct", schematic_.variables[j], row, conductance);
    join(j, "mirror", mirrors_[j], row, conductance);
    add_negative_resistor(j, name, row, ground, 1 / (2 * conductance * settings_.siemens));
    diagonal_[j] += 2 * conductance;
    circuit_.blocks[j].title = "a node and its mirror";
  }

  void add_diagonal_resistors() {
    std::vector<double> wanted(diagonal_.size());
    for (const auto& [i, j, value] : problem_.quadratic) {
      if (i == j) wanted[i] = settings_.drive * value;
    }
    for (int j = 0; j < std::ssize(wanted); ++j) {
      // With its diodes open, a node that has no cost might float.
      const bool may_float =
          cost_reach(problem_, j) == 0 && mirrors_[j] == ground && wanted[j] == 0;
      const double rest = may_float ? 1.0 / 64 : wanted[j] - diagonal_[j];
      if (rest > 1e-14) join(j, "shunt", schematic_.variables[j], ground, rest);
    }
  }

  const ScaledProblem& problem_;
  const ResistiveSettings& settings_;
  std::vector<Side> sides_;
  SummerNetwork summers_;  // Only for the live inputs.
  Schematic& schematic_;
  Circuit& circuit_;
  std::vector<Node> mirrors_;
  std::vector<double> mirror_load_;
  std::vector<double> diagonal_;  // Of the quadratic term that the parts placed so far make.
};

}  // namespace

Schematic build_resistive(const ScaledProblem& problem, const ResistiveSettings& settings) {
  return ResistiveBuilder(problem, settings).build();
}

}  // namespace lpcircuit
