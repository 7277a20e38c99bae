// What every topology is given and gives back.
#pragma once

#include <set>
#include <vector>

#include "scale/scaled_problem.h"
#include "testbench/testbench.h"

namespace lpcircuit {

struct Side;

struct Schematic {
  Circuit circuit = {};
  std::vector<Node> variables = {};
  double volts = 0;  // Of a scaled variable at 1.
  // Each constraint's multiplier y, in the Lagrangian f + y (a'x - b), as a sum over taps.
  std::vector<std::vector<Tap>> multipliers = {};
  // If not zero, the taps carry an offset. It cancels against a second run whose cost drive is
  // higher by this share.
  double dual_step = 0;
  std::vector<Node> amplifiers = {};  // The outputs that hold the rest of the state.
  double amplifier_volts = 0;
  double longest_seconds = 0;  // Of the integrators' time constants.
  double horizon_seconds = 0;  // When the run ends at the latest, if the circuit itself says.
  std::vector<Precharge> precharges = {};
  std::vector<Channel> channels = {};  // Of refinement: the variables', then the other amplifiers'.
  double wait_seconds = 0;
  bool is_dense = false;               // As in Family.
  std::set<int> balanced_blocks = {};  // Whose errors are amplified: see balance_bias().
  int dropped_gains = 0;               // Too small to be worth a resistor.

  // Records `node`, which at full scale carries a multiplier of that size for the side.
  void read_multiplier(const Side& side, Node node, double at_full_scale);
};

enum class Relation { equal, at_most, at_least };

inline BlockId::Bound bound_of(Relation inequality) {
  return inequality == Relation::at_least ? BlockId::Bound::lower : BlockId::Bound::upper;
}

// One relation a'x ? rhs, from a row or a bound. It gets one amplifier.
struct Side {
  BlockId id;
  std::vector<Term> terms;
  Relation relation;
  Datum rhs;
  double multiplier_range;
  int constraint = -1;  // -1 for a bound.
  Expression nonlinear = {};

  [[nodiscard]] double one_norm() const;
  [[nodiscard]] double stop() const;   // The magnitude that a live right-hand side is limited to.
  [[nodiscard]] double reach() const;  // The magnitude of the right-hand side at full scale.
  [[nodiscard]] const char* kind() const;  // For a block's title.
};

std::vector<Side> row_sides(const ScaledProblem& problem);

// The rows' sides, then those of every bound.
std::vector<Side> all_sides(const ScaledProblem& problem);

// With one node and one block for each variable, and the live inputs.
Schematic start_schematic(const ScaledProblem& problem, double volts);

// Holds `node` at volts_per_unit times the datum, and follows its live input, which is not shared.
Source datum_source(const ScaledProblem& problem, const Datum& datum, Node node,
                    double volts_per_unit);

// The magnitude of a variable's cost at full scale.
double cost_reach(const ScaledProblem& problem, int variable);

// Adds the parasitics, and the meters that read the user's answer.
Testbench make_testbench(Schematic schematic, const ScaledProblem& scaled, const Problem& problem,
                         const CompileOptions& options);

}  // namespace lpcircuit
