// Makes a convex Q diagonally dominant, which is what positive resistors can build.
#pragma once

#include "scale/scaled_problem.h"

namespace lpcircuit {

// Splits Q as D + L'L with D diagonal, and adds the variables y = Lx with the cost y'y/2.
// A problem whose Q is dominant already comes back unchanged.
ScaledProblem lift(ScaledProblem problem);

}  // namespace lpcircuit
