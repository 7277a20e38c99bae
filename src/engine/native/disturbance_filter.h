// A random disturbance can be filtered to nothing if and only if all modes are stable. Each pass
// takes the band with the most left.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "engine/native/band.h"
#include "engine/native/stability.h"

namespace lpcircuit {

// The shares that a pass of the fastest band may take off a mode that does not decay.
struct FilterLosses {
  double rounding = 0;
  double backward_step = 0;  // If the band takes such steps.
};

// `L` is the lanes of the fastest band.
template <typename L>
class DisturbanceFilter {
 public:
  // `fastest` is factored. The first `opened` of all bands are sure to be needed.
  DisturbanceFilter(const SparseLu& lu, Band<L> fastest, const FilterLosses& losses,
                    std::vector<Band<Lanes>> slower, size_t opened);

  // Each mode starts at about 1 in `volts`.
  Stability run(std::vector<double> volts, int most_solves);

 private:
  [[nodiscard]] bool keeps_all() const { return kept_ > slower_.size(); }
  // Passes for a step of foresee(). More of them leave fewer modes to be told apart.
  [[nodiscard]] int repeats() const { return foresights_ < 2 ? 1 : 1 << 2 * (foresights_ - 1); }
  void open(size_t count);
  bool factor(Band<Lanes>& band);
  std::optional<Squares> filter(size_t band, std::span<double> volts);
  void read(size_t band, const Squares& squares, int solves);
  double passes_to_go(double left_squared, int solves);
  bool foresee(std::span<const double> volts, double passes);

  Band<L> fastest_;
  FilterLosses losses_;
  std::vector<Band<Lanes>> slower_;
  std::vector<double> contents_;  // What each band's last pass changed: the modes within it.
  size_t kept_;                   // Slower bands whose factors fit into the memory together.
  double passes_a_factorization_;
  size_t opened_ = 0;
  int fastest_passes_ = 0;
  double lost_ = 0;
  int looked_at_ = 0;  // In solves, as is the next.
  int next_foresight_ = 24;
  double looked_squared_ = HUGE_VAL;
  int foresights_ = 0;
};

}  // namespace lpcircuit
