// Makes a convex Q diagonally dominant, which is what positive resistors can build.
#include <Eigen/SparseCholesky>
#include <cmath>

#include "base/refuse.h"
#include "scale/scale.h"

namespace lpcircuit {
namespace {

using Matrix = Eigen::SparseMatrix<double>;
using Factor = Eigen::SimplicialLDLT<Matrix>;

// The margin is what is left to cancel the network's own term, so a thin one does not count.
bool is_dominant(const ScaledProblem& problem) {
  const std::vector<double> diagonal = quadratic_diagonal(problem);
  const std::vector<double> sums = quadratic_row_sums(problem);
  for (size_t j = 0; j < sums.size(); ++j) {
    if (sums[j] - diagonal[j] > 0.95 * diagonal[j]) return false;
  }
  return true;
}

// Q's rows that have entries off the diagonal, scaled to a unit diagonal.
struct CoupledPart {
  std::vector<int> variables;
  std::vector<double> roots;  // Of Q's diagonal.
  Matrix matrix;
};

// Moves those rows out of the problem's Q.
CoupledPart take_coupled_part(ScaledProblem& problem) {
  const std::vector<double> diagonal = quadratic_diagonal(problem);
  const std::vector<double> sums = quadratic_row_sums(problem);
  CoupledPart part;
  std::vector<int> index(sums.size(), -1);
  for (int j = 0; j < std::ssize(sums); ++j) {
    if (diagonal[j] <= 0 || sums[j] == diagonal[j]) continue;
    index[j] = static_cast<int>(part.variables.size());
    part.variables.push_back(j);
    part.roots.push_back(std::sqrt(diagonal[j]));
  }
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& [i, j, value] : problem.quadratic) {
    if (index[i] < 0 || index[j] < 0) continue;
    entries.emplace_back(index[i], index[j], value / std::sqrt(diagonal[i] * diagonal[j]));
  }
  std::erase_if(problem.quadratic, [&](const Entry& entry) {
    return entry.row != entry.column || index[entry.row] >= 0;
  });
  part.matrix.resize(std::ssize(part.variables), std::ssize(part.variables));
  part.matrix.setFromTriplets(entries.begin(), entries.end());
  return part;
}

// Factors matrix - share * I for the largest share that works, to a factor of two, and returns it.
// It is slightly negative for a singular matrix.
double factor_with_largest_share(const Matrix& matrix, Factor& factor) {
  factor.analyzePattern(matrix);
  const auto works = [&](double share) {
    factor.setShift(-share);
    factor.factorize(matrix);
    return factor.info() == Eigen::Success && (factor.vectorD().array() > 0).all();
  };
  for (int power = 1; power <= 20; ++power) {
    if (works(std::exp2(-power))) return std::exp2(-power);
  }
  for (int power = 12; power >= 0; --power) {
    if (works(-std::pow(10.0, -power))) return -std::pow(10.0, -power);
  }
  refuse(Code::not_convex, "the objective is not convex");
}

}  // namespace

ScaledProblem lift(ScaledProblem problem) {
  if (is_dominant(problem)) return problem;
  const CoupledPart part = take_coupled_part(problem);
  if (part.variables.empty()) return problem;
  Factor factor;
  const double share = factor_with_largest_share(part.matrix, factor);

  const Matrix lower = factor.matrixL();
  const Eigen::VectorXd pivots = factor.vectorD();
  const auto& original = factor.permutationPinv().indices();
  for (int k = 0; k < lower.cols(); ++k) {
    const int own = part.variables[k];
    if (share > 0) problem.quadratic.push_back({own, own, share * std::pow(part.roots[k], 2)});

    Constraint definition{.lower = 0, .upper = 0};
    double weight = 0;
    for (Matrix::InnerIterator entry(lower, k); entry; ++entry) {
      if (std::abs(entry.value()) < 1e-12) continue;
      const int i = original[entry.row()];
      definition.terms.push_back({part.variables[i], entry.value() * part.roots[i]});
      weight += pivots[k] * entry.value() * entry.value();
    }
    if (weight < 1e-9) continue;  // Only the shift made this direction.

    const double norm = two_norm(definition);
    divide(definition, norm);
    const int lifted = static_cast<int>(problem.variables.size());
    definition.terms.push_back({lifted, -1});
    problem.variables.emplace_back();
    problem.quadratic.push_back({lifted, lifted, pivots[k] * norm * norm});
    problem.constraints.push_back(std::move(definition));
  }
  return problem;
}

}  // namespace lpcircuit
