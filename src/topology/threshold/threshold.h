// The recurrent network of Wang (1993). docs/background/circuits.md has its equations.
#pragma once

#include <optional>

#include "topology/kit/summer_network.h"

namespace lpcircuit {

inline constexpr double default_opening = 0.5;

// In the scaled problem, with s = xi u:   ds/dt = -rate (A'(Av - b) + opening exp(-eta t) c).
struct ThresholdSettings {
  Electrics electrics;
  // rate * opening / eta: how far the whole discharge moves s for a cost of 1. It sets the
  // accuracy.
  double push = 256;
  // Of these, the first that is empty follows from the push.
  std::optional<double> eta = {};  // 1/s
  std::optional<double> opening = {};
  // One rate for all neurons, as in the paper. Otherwise each has the fastest that is safe.
  bool one_rate = false;
  std::optional<double> rate = {};  // 1/s
  std::optional<double> span = {};  // Of every neuron: the paper's v_max.
  double slowdown = 1;
};

struct ThresholdNetwork {
  Schematic schematic;
  double rate, opening, eta;  // As built. The rate is the slowest neuron's.
};

// The ends of a variable's sigmoid, where all have this span.
std::pair<double, double> window_of(const Variable& variable, double span);

// For an LP.
ThresholdNetwork build_threshold(const ScaledProblem& problem, const ThresholdSettings& settings);

}  // namespace lpcircuit
