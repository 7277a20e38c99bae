// The host of the array. It poses the two phases of Lin (1997) to it, in turn.
#pragma once

#include <functional>
#include <string>

#include "array/processor_array.h"
#include "lpcircuit/control.h"

namespace lpcircuit::array {

// In scaled units, where signals and weights are at most about 1.
struct Goal {
  std::vector<double> weights = {};            // Of the states and inputs.
  std::vector<double> lower = {}, upper = {};  // Of those, and then of the rows.
  std::vector<double> soft_weights = {};       // Of the states.
  std::function<double(int signal, double seconds)> reference = {};
  int horizon = 0;
  double step_seconds = 0;
  // Whether to end at the origin, over a horizon that is searched for. Otherwise the second phase
  // runs alone, with a free end.
  bool two_phase = false;
};

struct Plan {
  std::string failure = {};  // If not empty, why there is no plan.
  double interval_seconds = 0;
  std::vector<std::vector<double>> signals = {};  // By interval.
  ArrayWork work = {};
};

enum class Phase { admissible, cheapest };

class Planner {
 public:
  // Keeps all three.
  Planner(ProcessorArray& array, const Goal& goal, const ArraySettings& settings);

  // Starts from the last plan, if there was one.
  Plan plan(std::span<const double> states, double seconds, const Deadline& deadline);

  // The steps of plan(), for a test bench.
  void guess(std::span<const double> states);
  void pose(Phase phase, std::span<const double> states, double seconds);

 private:
  void pose_interval(Phase phase, int i, double seconds);
  void describe(int v, int i, double weight, double target);
  [[nodiscard]] std::vector<double> variables() const;
  void solve(const Iterations& iterations, const Deadline& deadline);
  [[nodiscard]] double squared_slacks() const;
  [[nodiscard]] double slope_by_horizon() const;
  [[nodiscard]] std::string search(std::span<const double> states, double seconds,
                                   const Deadline& deadline, int& searches);
  [[nodiscard]] std::string unconverged(double residual) const;

  ProcessorArray& array_;
  const Model& model_;
  const Goal& goal_;
  const ArraySettings& settings_;
  Iterations iterations_;
  double shortest_seconds_, horizon_seconds_;
  double outer_step_ = 0;
  std::optional<double> last_seconds_;
  // The multipliers of the phase that is not in the array.
  Phase phase_ = Phase::cheapest;
  std::vector<double> other_lambda_;
};

}  // namespace lpcircuit::array
