// Ipopt converges wherever the slope is below its tolerance, as on the way out along exp(-x).
#pragma once

#include <span>

#include "lpcircuit/reference.h"

namespace lpcircuit::digital {

// Solvers and file formats take values from here on for infinite.
inline constexpr double endless = 1e20;

// Whether the objective keeps improving all the way from `point` to infinity, along one column or
// along the search's last step. `unit` is the size of a change in the objective that matters.
bool runs_away(const Problem& problem, const Reference& point, std::span<const double> last_step,
               double unit);

}  // namespace lpcircuit::digital
