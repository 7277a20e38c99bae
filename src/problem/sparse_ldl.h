// LDL' factorization without pivoting, for definite and quasi-definite sparse matrices.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

class SparseLdl {
 public:
  // Entries of the lower triangle; those at one position are summed.
  SparseLdl(int size, std::span<const Entry> triangle);
  ~SparseLdl();

  // False after a pivot of exactly zero.
  [[nodiscard]] bool succeeded() const;

  // Where the elimination shows that the matrix is not positive definite.
  [[nodiscard]] std::optional<int> first_nonpositive_pivot() const;

  [[nodiscard]] std::vector<double> solve(std::span<const double> right_side) const;

 private:
  struct Factors;
  std::unique_ptr<Factors> factors_;
};

}  // namespace lpcircuit
