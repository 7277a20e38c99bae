// One local search by Ipopt.
#pragma once

#include <vector>

#include "lpcircuit/reference.h"
#include "reference/nonconvex/smooth_model.h"

namespace lpcircuit::digital {

enum class Start { cold, warm };  // A warm one is next to the optimum.

enum class Ending {
  optimal,
  infeasible,  // At a local minimum of the violation.
  unbounded,
  stuck_feasible,
  stuck,
};

struct Descent {
  Ending ending = Ending::stuck;
  Reference optimum = {};  // Only if the ending is optimal.
};

// `model` is that of `problem`, which has no crossed limits. Integrality plays no part.
Descent descend(const Problem& problem, const SmoothModel& model, std::vector<double> x,
                Start start);

// Whether `objective` beats `best` by more than a solver's error. `unit` is the size below which
// differences count as absolute.
bool improves(const Problem& problem, double objective, double best, double unit = 1);

// Sets the reduced costs of the fixed columns from the duals.
void price_fixed_columns(const Problem& problem, Reference& optimum);

}  // namespace lpcircuit::digital
