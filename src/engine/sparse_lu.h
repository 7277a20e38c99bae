// KLU on one sparsity pattern: ordered once, factored often.
#pragma once

#include <memory>
#include <span>
#include <vector>

namespace lpcircuit {

// Compressed columns.
struct Pattern {
  std::vector<int> starts;
  std::vector<int> rows;
};

// Holds several factorizations side by side, in numbered slots.
class SparseLu {
 public:
  explicit SparseLu(Pattern pattern);
  ~SparseLu();

  [[nodiscard]] const Pattern& pattern() const { return pattern_; }
  // Of one factorization, by the ordering's estimate.
  [[nodiscard]] double nonzeros() const;
  [[nodiscard]] double flops() const;

  // False if the matrix is singular.
  bool factor(size_t slot, std::span<double> values);
  void solve(size_t slot, std::span<double> right_side);
  void solve_transposed(size_t slot, std::span<double> right_side);

 private:
  struct Klu;
  Pattern pattern_;
  std::unique_ptr<Klu> klu_;
};

}  // namespace lpcircuit
