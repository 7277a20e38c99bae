#include "problem/sparse_ldl.h"

#include <Eigen/SparseCholesky>

#include "base/ensure.h"

namespace lpcircuit {

struct SparseLdl::Factors {
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>, Eigen::Lower> ldlt;
};

SparseLdl::SparseLdl(int size, std::span<const Entry> triangle)
    : factors_(std::make_unique<Factors>()) {
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(triangle.size());
  for (const auto& [i, j, value] : triangle) triplets.emplace_back(i, j, value);
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  factors_->ldlt.compute(matrix);
}

SparseLdl::~SparseLdl() = default;

bool SparseLdl::succeeded() const { return factors_->ldlt.info() == Eigen::Success; }

std::optional<int> SparseLdl::first_nonpositive_pivot() const {
  const Eigen::VectorXd pivots = factors_->ldlt.vectorD();
  for (int k = 0; k < pivots.size(); ++k) {
    if (!(pivots[k] > 0)) return factors_->ldlt.permutationPinv().indices()[k];
  }
  return std::nullopt;
}

std::vector<double> SparseLdl::solve(std::span<const double> right_side) const {
  ensure(std::ssize(right_side) == factors_->ldlt.rows(), "a right side as long as the matrix");
  const Eigen::VectorXd solution = factors_->ldlt.solve(
      Eigen::Map<const Eigen::VectorXd>(right_side.data(), std::ssize(right_side)));
  return {solution.begin(), solution.end()};
}

}  // namespace lpcircuit
