// A circuit on its bench, with the meters that read the user's answer from its nodes.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "circuit/bench.h"
#include "engine/equilibrium.h"
#include "engine/run.h"
#include "lpcircuit/design.h"
#include "topology/blueprint.h"

namespace lpcircuit {

// offset + the sum over taps.
struct Meter {
  double offset = 0;
  std::vector<Tap> taps = {};
};

struct Rig {
  Bench bench = {};
  std::vector<Meter> x = {};  // One tap each, or none for a fixed column.
  std::vector<Meter> duals = {};
  double dual_step = 0;  // See Blueprint.
  bool modelled = true;  // The bench describes the netlist fully.
  bool edited = false;
  double supply_volts = 0;    // If not zero, the last two probes are on vdd and vss.
  bool varied = false;        // It is a Monte-Carlo sample.
  bool path_matters = false;  // Only a transient finds where it ends.
};

Rig make_rig(Blueprint blueprint, const ScaledProblem& scaled, const Problem& problem,
             const CompileOptions& options);

std::vector<double> read_meters(const std::vector<Meter>& meters, std::span<const double> volts);

// x at one sample of a trace.
std::vector<double> x_at(const Rig& rig, const Trace& trace, size_t sample);

// When x last comes within 1% of its final value, in the 2-norm.
double settling_seconds(const Rig& rig, const Trace& trace);

// `circuit` may be a variation of the bench's own.
Network network_of(const Bench& bench, const Circuit& circuit);

// How long slow modes are given, whatever time limit the user has set.
double horizon_seconds(const Bench& bench);

// Whether the user has set a time limit below that.
bool is_cut_short(const Bench& bench);

// The horizon for the stability check. Without finite gain, slower modes are lost in rounding.
double linear_horizon_seconds(const Bench& bench);

EquilibriumSearch search_from_power_on(const Bench& bench);
EquilibriumSearch search_from_nearby(const Bench& bench);

}  // namespace lpcircuit
