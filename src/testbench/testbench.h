// A deck, with the meters that read the user's answer from its nodes.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "circuit/deck.h"
#include "engine/native/equilibrium.h"
#include "engine/run.h"
#include "lpcircuit/design.h"
#include "refine/equations.h"

namespace lpcircuit {

struct Tap {
  Node node;
  double weight;  // Per volt.
};

// offset + the sum over taps.
struct Meter {
  double offset = 0;
  std::vector<Tap> taps = {};
};

struct Testbench {
  Deck deck = {};
  std::vector<Meter> x = {};  // One tap each, or none for a fixed column.
  std::vector<Meter> duals = {};
  double dual_step = 0;  // See Schematic.
  bool edited = false;
  double supply_volts = 0;    // If not zero, the last two probes are on vdd and vss.
  bool varied = false;        // It is a Monte-Carlo sample.
  bool path_matters = false;  // Only a transient finds where it ends.
  // For refinement. Channel k is probe k.
  Equations equations = {};
  double wait_seconds = 0;  // Before each reading, at the leaks' first setting.
  std::vector<double> reading_noise_volts = {};  // The circuit's own, by channel, if it is heeded.

  int dropped_terms = 0;            // Too small for any resistors that can be bought.
  std::optional<bool> unique = {};  // Whether the reference's optimizer is, if that is known.
};

// The design must have a circuit.
inline const Testbench& testbench_of(const Design& design) { return *design.rig; }

inline Makeup makeup_of(const Design& design) { return testbench_of(design).deck.makeup; }

inline bool is_refined(const Design& design) {
  return !testbench_of(design).equations.channels.empty();
}

std::vector<double> read_meters(const std::vector<Meter>& meters, std::span<const double> volts);

// x at one sample of a trace.
std::vector<double> x_at(const Testbench& testbench, const Trace& trace, size_t sample);

// When x last comes within 1% of its final value, in the 2-norm.
double settling_seconds(const Testbench& testbench, const Trace& trace);

// `circuit` may be a variation of the deck's own.
Network network_of(const Deck& deck, const Circuit& circuit);

// The slowest mode shows in the waveforms after this share of the horizon. An ideal circuit has no
// leak to wait for, and loses digits at very long steps.
double earliest_share(Level level);

// How long slow modes are given, whatever time limit the user has set.
double horizon_seconds(const Deck& deck);

// Whether the user has set a time limit below that.
bool is_cut_short(const Deck& deck);

// The horizon for the stability check. Without finite gain, slower modes are lost in rounding.
double linear_horizon_seconds(const Deck& deck);

EquilibriumSearch search_from_power_on(const Deck& deck);
EquilibriumSearch search_from_nearby(const Deck& deck);

}  // namespace lpcircuit
