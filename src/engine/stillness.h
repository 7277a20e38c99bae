// The rule by which a circuit is at rest: the time has doubled while its probes kept within a band.
#pragma once

#include <span>

#include "circuit/deck.h"

namespace lpcircuit {

class Stillness {
 public:
  // Keeps the transient. The bands are shares of full scale, for the signals and the other probes.
  Stillness(const Transient& transient, double signal_band, double amplifier_band)
      : transient_(transient),
        signal_volts_(signal_band * transient.signal_volts),
        amplifier_volts_(amplifier_band * transient.amplifier_volts),
        anchor_(transient.probes.size()) {}

  // Takes every node's voltage at each step. Before `earliest_seconds`, nothing is at rest.
  bool is_still(double seconds, std::span<const double> volts, double earliest_seconds);

 private:
  const Transient& transient_;
  double signal_volts_, amplifier_volts_;
  std::vector<double> anchor_;  // The last sample that the probes have stayed close to ever since.
  double anchor_seconds_ = 0;
};

}  // namespace lpcircuit
