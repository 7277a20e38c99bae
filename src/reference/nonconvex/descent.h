// One local search by Ipopt.
#pragma once

#include <span>
#include <vector>

#include "lpcircuit/reference.h"
#include "reference/nonconvex/smooth_model.h"

namespace lpcircuit::digital {

// Solvers and file formats take values from here on for infinite.
inline constexpr double endless = 1e20;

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

// Ipopt converges wherever the slope is below its tolerance, as on the way out along exp(-x).
// Whether the objective keeps improving all the way from `point` to infinity, along one column or
// along the search's last step. `unit` is the size of a change in the objective that matters.
bool runs_away(const Problem& problem, const Reference& point, std::span<const double> last_step,
               double unit);

// Whether `objective` beats `best` by more than a solver's error. `unit` is the size below which
// differences count as absolute.
bool improves(const Problem& problem, double objective, double best, double unit = 1);
// The same without the problem's constant.
inline bool improves(const Problem& problem, const Reference& answer, const Reference& best,
                     double unit) {
  return improves(problem, answer.objective - problem.constant, best.objective - problem.constant,
                  unit);
}

// Sets the reduced costs of the fixed columns from the duals.
void price_fixed_columns(const Problem& problem, Reference& optimum);

}  // namespace lpcircuit::digital
