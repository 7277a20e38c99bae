// Solves one horizon's problem again and again, each time from the last plan.
#pragma once

#include <memory>

#include "control/plant/horizon.h"

namespace lpcircuit {

class ActiveSetSolver;

class Planner {
 public:
  explicit Planner(const Horizon& horizon);  // Keeps it.

  [[nodiscard]] const Horizon& horizon() const { return horizon_; }
  // Whether it keeps a factorization. Otherwise each plan comes from the reference solvers.
  [[nodiscard]] bool is_quick() const { return solver_ != nullptr; }
  [[nodiscard]] double seconds() const { return seconds_; }    // Wall-clock, with the set-up.
  [[nodiscard]] long fallbacks() const { return fallbacks_; }  // Plans from the reference solvers.

  // Its status and x. There is none where the plant runs so far away within the horizon that no
  // digits are left.
  const Reference& plan(std::span<const double> parameters);

 private:
  [[nodiscard]] Reference solve_by_reference() const;

  const Horizon& horizon_;
  Problem problem_;
  std::shared_ptr<ActiveSetSolver> solver_;
  Reference last_;
  double seconds_ = 0;
  long fallbacks_ = 0;
};

}  // namespace lpcircuit
