// A circuit with all that an engine needs to run it.
#pragma once

#include <optional>
#include <vector>

#include "circuit/makeup.h"
#include "circuit/plant_model.h"

namespace lpcircuit {

// A transient from power-on, with every capacitor empty but for the precharges.
struct Transient {
  double earliest_stop_seconds = 0;  // Before this, a flat waveform has merely not started.
  double time_limit_seconds = 0;
  // Where the netlist's own .tran line ends. Stock ngspice cannot stop by itself once settled.
  double stop_seconds = 0;
  double signal_volts = 0;     // Full scale of the signals.
  double amplifier_volts = 0;  // Full scale of the other probes.
  // The nodes to record. The first `signal_count` carry the answer.
  std::vector<Node> probes = {};
  int signal_count = 0;
  std::vector<Precharge> precharges = {};
  bool from_operating_point = false;  // As a vendor's models need: see models/vendor.sub.
};

struct Deck {
  Circuit circuit = {};
  PartSet parts = {};
  Level level = Level::behavioral;
  Transient transient = {};
  Makeup makeup = {};
  std::string cells = {};                // The subcircuits at the transistor level.
  std::optional<PlantModel> plant = {};  // In a closed loop.
  bool is_loose = false;                 // ngspice gets wider tolerances, without which it stalls.
};

}  // namespace lpcircuit
