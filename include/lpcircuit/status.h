#pragma once

#include <string_view>

namespace lpcircuit {

enum class Status {
  optimal,     // Settled and stable, with objective error and violation within the accuracy.
  inaccurate,  // Settled, but further off.
  saturated,   // An amplifier that matters rests at a rail.
  unsettled,   // Oscillates, diverges, or still drifts at the time limit.
  infeasible,
  unbounded,
};

std::string_view to_string(Status status);

}  // namespace lpcircuit
