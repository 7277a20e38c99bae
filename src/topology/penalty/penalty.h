// The penalty flow of Alamir (2014). docs/background/circuits.md has its equations.
#pragma once

#include <optional>
#include <vector>

#include "topology/kit/summer_network.h"

namespace lpcircuit {

// height * exp(-mu / 4 * |x - place|^2), over the binary variables. It hides a visited minimum.
struct Bump {
  std::vector<double> place;  // Of every variable.
  double height;
};

struct PenaltySettings {
  Electrics electrics;
  // The penalty weight ends at gain * weakening / 2. More gain is slower, and a weaker objective
  // asks more of the op-amps.
  double gain = 1024;
  double weakening = 4;
  std::optional<double> gamma = {};
  int terms = 1;  // The paper's q, or 0 for the exponential.
  std::optional<double> lambda = {};
  double slowdown = 1;
  double horizon = 1e6;  // In the flow's units of time.
  std::vector<Bump> bumps = {};
  double mu = 20;
};

struct PenaltyFlow {
  Schematic schematic;
  double gamma, lambda;  // As built.
  double unit_seconds;   // Of the flow's time.
};

PenaltyFlow build_penalty(const ScaledProblem& problem, const PenaltySettings& settings);

}  // namespace lpcircuit
