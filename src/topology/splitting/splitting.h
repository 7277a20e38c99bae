// The Douglas-Rachford flow (Lions and Mercier, 1979) on virtual grounds. flow.h has its equations.
#pragma once

#include "topology/kit/summer_network.h"
#include "topology/splitting/gains.h"

namespace lpcircuit {

struct SplittingSettings {
  Electrics electrics;
  double rail_volts;
  double lag = 12;        // tau, in units of 1/bandwidth.
  double memory = 0;      // In units of tau: of a second, slower capacitor on each row. 0 for none.
  double loop_slack = 0;  // The 2-norm of the gains that a row's summer may do without.
  double read_slack = 0;  // The same for a column's.
  double most_load_siemens = infinity;  // On an amplifier that carries a shared input.
  bool damps_rectifiers = false;        // Needed where their diodes have a drop.
};

struct SplittingSchematic {
  Schematic schematic;
  int dropped_gains = 0;
};

SplittingSchematic build_splitting(const SplitGains& gains, const SplittingSettings& settings);

}  // namespace lpcircuit
