// Watches a transient, keeps its trace, and says when it is over. Both engines use it.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "circuit/deck.h"
#include "engine/run.h"
#include "engine/stillness.h"

namespace lpcircuit {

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

}  // namespace lpcircuit
