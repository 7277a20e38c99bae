// Which parts must be precise, and how precise.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {

struct Blame {
  std::string part = {};   // Its name in the netlist.
  bool is_offset = false;  // Otherwise a resistor.
  std::string where = {};  // Such as "row CAP1, column X3".
  double share = 0;        // Of the error's variance.
};

// Every part at its limit, three standard deviations or the half-width, in the direction that
// hurts one error most.
struct WorstCase {
  std::string error = {};                // "the objective", or a row, bound or column.
  double predicted = 0;                  // Its relative change, to first order.
  std::optional<double> simulated = {};  // Empty if that circuit did not settle.
};

// To first order, by adjoint solves at the nominal equilibrium. The error is the vector of the
// relative objective error and the relative distances from the active rows and bounds; where none
// is active, it is x itself.
struct Sensitivity {
  double objective_deviation = 0;
  std::vector<double> x_deviations = {};
  std::vector<Blame> parts = {};  // Largest share first.
  WorstCase worst_case = {};
};

// Throws InputError if the nominal circuit does not settle, or cannot be modelled.
Sensitivity sensitivity(const Design& design, const Variation& variation = {},
                        const SimulateOptions& options = {});

// Resistors of one tolerance, but for a few of a tighter one.
struct Grading {
  double tolerance = 0;
  double tight_tolerance = 0;
  std::vector<Blame> tight = {};
  Yield found = {};      // On the samples of the search.
  Yield confirmed = {};  // On fresh ones.
};

struct ToleranceSearch {
  double target = 0;
  std::optional<Grading> uniform = {};     // Empty if no standard tolerance reaches the target.
  std::optional<Grading> mixed = {};       // Empty if no few parts allow a looser one.
  Yield tightest = {};                     // If there is none: the yield at the tightest tolerance.
  std::optional<int> converter_bits = {};  // With refinement: the fewest that do, with `uniform`.
  Judging judging = {};                    // Of the fresh samples of `uniform`, or of `tightest`.
};

// Finds the loosest standard tolerance whose yield is at least `target`, with options.samples at
// each try. Offsets stay as the options have them.
ToleranceSearch find_tolerance(const Design& design, double target,
                               const MonteCarloOptions& options = {});

}  // namespace lpcircuit
