// The status that a run has earned.
#pragma once

#include <vector>

#include "engine/stability.h"
#include "study/rig.h"
#include "study/score.h"

namespace lpcircuit {

struct Verdict {
  Status status = Status::unsettled;
  std::vector<double> x = {};
  Errors errors = {};
  bool at_rest = false;           // The waveforms have come to rest, rightly or not.
  Stability stability = {};       // Of that point.
  std::vector<int> at_rail = {};  // Parts, the hardest driven first.
};

// Whether the answer has moved by less than a tenth of the accuracy in the trace's second half.
bool is_flat_enough(const Rig& rig, const Scorer& scorer, double accuracy, const Trace& trace);

class Judge {
 public:
  // Keeps the design, which must have a circuit.
  Judge(const Design& design, const Accuracy& accuracy);

  // `system` models the circuit that ran.
  [[nodiscard]] Verdict on_run(NodalSystem& system, const Run& run) const;
  [[nodiscard]] Verdict on_rest(NodalSystem& system, const std::vector<double>& volts,
                                int most_solves) const;

  [[nodiscard]] const Scorer& scorer() const { return scorer_; }
  [[nodiscard]] const Accuracy& accuracy() const { return accuracy_; }

 private:
  [[nodiscard]] Verdict read(const NodalSystem& system, const std::vector<double>& volts) const;
  bool rails_matter(NodalSystem& system, const std::vector<double>& volts,
                    const Verdict& verdict) const;

  const Rig& rig_;
  Scorer scorer_;
  Accuracy accuracy_;
};

}  // namespace lpcircuit
