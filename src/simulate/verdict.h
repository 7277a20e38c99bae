// The status that a run has earned.
#pragma once

#include <vector>

#include "engine/native/stability.h"
#include "report/advice.h"
#include "testbench/score.h"
#include "testbench/testbench.h"

namespace lpcircuit {

struct Verdict {
  Status status = Status::unsettled;
  std::vector<double> x = {};
  double objective = 0;
  Errors errors = {};
  bool at_rest = false;           // The waveforms have come to rest, rightly or not.
  Stability stability = {};       // Of that point.
  std::vector<int> at_rail = {};  // Parts, the hardest driven first.
  std::vector<int> at_current_limit = {};
  double ripple_error = 0;  // The largest while a small oscillation goes on, or zero.
  std::optional<Refinement> refinement = {};
  std::vector<double> duals = {};  // With refinement, where no voltage holds them.
};

class Judge {
 public:
  // Keeps the design, which must have a circuit.
  Judge(const Design& design, const Accuracy& accuracy);
  // For another instance of its problem, which the scorer keeps.
  Judge(const Design& design, const Accuracy& accuracy, const Scorer& scorer)
      : testbench_(testbench_of(design)), scorer_(scorer), accuracy_(accuracy) {}

  // `system` models the circuit that ran.
  [[nodiscard]] Verdict on_run(NodalSystem& system, const Run& run) const;
  [[nodiscard]] Verdict on_operating_point(NodalSystem& system, const std::vector<double>& volts,
                                           int solves) const;

  [[nodiscard]] const Scorer& scorer() const { return scorer_; }
  [[nodiscard]] const Accuracy& accuracy() const { return accuracy_; }

 private:
  [[nodiscard]] Verdict read(const NodalSystem& system, const std::vector<double>& volts) const;
  [[nodiscard]] Verdict on_ripple(NodalSystem& system, const Run& run) const;
  bool rails_matter(NodalSystem& system, const std::vector<double>& volts,
                    const Verdict& verdict) const;

  const Testbench& testbench_;
  Scorer scorer_;
  Accuracy accuracy_;
};

// Why a circuit is not optimal, where, and what would cure it.
Advice diagnose(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict);

}  // namespace lpcircuit
