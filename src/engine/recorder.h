// What watches a transient, keeps its trace, and says when it is over. Both engines use these.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "circuit/deck.h"
#include "circuit/plant_model.h"
#include "engine/run.h"

namespace lpcircuit {

// The rule by which a circuit is at rest: the time has doubled while its probes kept within a band.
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

class Recorder {
 public:
  // `bandwidth` is the op-amps', in rad/s. The run starts at `start`, or else at power-on.
  // `may_ripple` is for rectifiers with a drop. One whose input and output are both next to zero
  // has no feedback, and can keep a small oscillation going for ever.
  Recorder(const Transient& transient, double bandwidth, bool may_ripple,
           std::span<const double> start = {});

  // Takes every node's voltage at one time. True once there is no need to go on.
  bool record(double seconds, std::span<const double> volts);

  Run finish() &&;

 private:
  void keep(double seconds);
  bool stays_restless(double seconds);
  bool only_ripples(double seconds);

  const Transient& transient_;
  double bandwidth_;
  Run run_;
  double seconds_ = 0;
  long stride_ = 1;  // Steps between kept samples.
  std::vector<double> probes_;
  Stillness stillness_;
  // Since a probe last went both ways by more than a ripple.
  struct Excursion {
    double lowest = HUGE_VAL, highest = -HUGE_VAL;
    bool has_risen = false, has_fallen = false;
  };
  std::vector<Excursion> excursions_;
  double swing_seconds_ = 0;
  long swing_steps_ = 0;
  // The distance that the probes travel in a batch of steps, and its length in time.
  double travel_ = 0, last_travel_ = 0, batch_start_ = 0, last_batch_seconds_ = 0;
  int restless_batches_ = 0;
};

// Keeps a closed loop's trace, and says when to give up on it.
class LoopWatch {
 public:
  explicit LoopWatch(const PlantModel& plant) : longest_step_(plant.longest_step_seconds) {}

  // False if the loop has diverged, or oscillates so fast that the end is out of reach.
  bool record(double seconds, std::span<const double> volts);

  Trace trace;

 private:
  double longest_step_;
  long steps_ = 0;
  double batch_start_ = 0, spare_seconds_ = 0;
};

}  // namespace lpcircuit
