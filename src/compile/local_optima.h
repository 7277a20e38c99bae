// What is known of a problem's other optima, besides the reference's.
#pragma once

#include "lpcircuit/design.h"

namespace lpcircuit {

// Whether the reference's optimizer is known to be the only one.
bool has_unique_optimizer(const Design& design);

// The local optimum next to x, if Ipopt finds one.
std::optional<Reference> nearby_optimum(const Design& design, const std::vector<double>& x);

// A reference that is only local gives way to a better optimum next to x. Returns whether it did.
bool improve_reference(Design& design, const std::vector<double>& x);

}  // namespace lpcircuit
