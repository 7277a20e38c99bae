// A solver's tolerances hold in the units that it was given, where a whole row or cost may be too
// small to see. Here each row and each column is measured against its own terms.
#pragma once

#include <span>
#include <vector>

#include "lpcircuit/reference.h"
#include "reference/normal_form.h"

namespace lpcircuit::digital {

inline constexpr double strict_check = 1e-8;
inline constexpr double lenient_check = 1e-5;

class AnswerCheck {
 public:
  // `problem` is a convex QP that is not plainly infeasible, and must outlive the check.
  // What is small must be so in each scaling: by default, the balanced one and the user's.
  explicit AnswerCheck(const Problem& problem, std::initializer_list<Scaling> scalings = {
                                                   Scaling::balanced, Scaling::rows});

  [[nodiscard]] bool is_feasible(std::span<const double> x, double tolerance) const;

  // Whether x and the duals meet the optimality conditions.
  [[nodiscard]] bool is_optimal(const Reference& answer, double tolerance) const;

  // Whether the objective improves without end along the direction, which meets no limit.
  [[nodiscard]] bool is_ray(std::span<const double> direction) const;

 private:
  [[nodiscard]] std::vector<double> row_sizes(std::span<const double> x) const;

  const Problem& problem_;
  // Terms that should be zero carry rounding, so nothing counts as smaller than these.
  std::vector<double> least_values_;
  std::vector<double> least_activities_;
  std::vector<double> least_slopes_;
};

}  // namespace lpcircuit::digital
