#include "lpcircuit/control_task.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "base/refuse.h"

namespace lpcircuit {
namespace {

constexpr double weight_rounding = 1e-5;  // Of single precision, or of six printed digits.

// Where the task keeps the diagonal.
template <typename Task>
auto diagonal_weights(Task& task, Weighted kind) {
  std::vector<decltype(&task.states[0].weight)> places;
  if (kind == Weighted::terminal) {
    for (auto& weight : task.terminal_weights) places.push_back(&weight);
    return places;
  }
  for (auto& signal : kind == Weighted::states    ? task.states
                      : kind == Weighted::outputs ? task.outputs
                                                  : task.inputs)
    places.push_back(kind == Weighted::moves ? &signal.move_weight : &signal.weight);
  return places;
}

// Shrinks the correlations until rounding leaves no direction with a negative cost. False if that
// takes more than rounding explains.
bool make_semidefinite(WeightMatrix& correlations) {
  const auto size = std::ssize(correlations);
  for (double shift = 1e-16; shift < 2 * weight_rounding; shift *= 10) {
    const Eigen::MatrixXd shrunk = Eigen::MatrixXd::NullaryExpr(
        size, size, [&](auto i, auto j) { return i == j ? 1 : correlations[i][j] / (1 + shift); });
    if (shrunk.llt().info() != Eigen::Success) continue;
    for (int i = 0; i < size; ++i)
      correlations[i].assign(shrunk.col(i).begin(), shrunk.col(i).end());
    return true;
  }
  return false;
}

}  // namespace

std::string_view weights_key(Weighted kind) {
  return std::array{"state_weights", "input_weights", "output_weights", "move_weights",
                    "terminal_weights"}
      .at(static_cast<size_t>(kind));
}

void ControlTask::set_weights(Weighted kind, const WeightMatrix& matrix, int line) {
  const auto fail = [&](Code code, const std::string& fault) {
    refuse({file, line}, code, "{} {}", weights_key(kind), fault);
  };
  const size_t size =
      diagonal_weights(*this, kind == Weighted::terminal ? Weighted::states : kind).size();
  const auto fits = [&](const std::vector<double>& row) {
    return row.size() == size &&
           std::ranges::all_of(row, [](double w) { return std::isfinite(w); });
  };
  if (matrix.size() != size || !std::ranges::all_of(matrix, fits))
    fail(Code::malformed_problem, fmt::format("must be {0} by {0}, and finite", size));
  double noise = 0;  // What a computed matrix has in place of zero.
  for (size_t i = 0; i < size; ++i) noise = std::max(noise, 1e-13 * matrix[i][i]);
  const auto entry = [&](size_t i, size_t j) {
    return fmt::format("row {}, column {} has {:g}", i + 1, j + 1, matrix[i][j]);
  };
  const auto root = [&](size_t i) { return std::sqrt(std::max(matrix[i][i], 0.0)); };
  const std::string indefinite = "must be positive semidefinite, but ";
  WeightMatrix correlations(size, std::vector<double>(size));
  bool is_diagonal = true;
  for (size_t i = 0; i < size; ++i) {
    if (matrix[i][i] < -noise) fail(Code::not_convex, indefinite + entry(i, i));
    for (size_t j = 0; j < i; ++j) {
      const double most = root(i) * root(j);
      if (std::abs(matrix[i][j] - matrix[j][i]) > weight_rounding * most + noise) {
        fail(Code::unsymmetric,
             fmt::format("must be symmetric, but {} and {}", entry(j, i), entry(i, j)));
      }
      const double mean = std::midpoint(matrix[i][j], matrix[j][i]);
      const bool is_too_large = std::abs(mean) > (1 + weight_rounding) * most;
      if (mean == 0 || (is_too_large && std::abs(mean) <= noise)) continue;
      if (norm != Norm::two) fail(Code::unsupported, "needs norm = 2 for weights off the diagonal");
      if (is_too_large) {
        fail(Code::not_convex, fmt::format("{}{}, and the diagonal allows at most {:g} in size",
                                           indefinite, entry(j, i), most));
      }
      correlations[i][j] = correlations[j][i] = mean / most;
      is_diagonal = false;
    }
  }
  if (!is_diagonal && !make_semidefinite(correlations))
    fail(Code::not_convex, indefinite + "it has a negative eigenvalue");
  if (kind == Weighted::terminal) terminal_weights.resize(size);
  const std::vector<double*> diagonal = diagonal_weights(*this, kind);
  for (size_t i = 0; i < size; ++i) *diagonal[i] = std::max(matrix[i][i], 0.0);
  weight_correlations.erase(kind);
  if (!is_diagonal) weight_correlations[kind] = std::move(correlations);
}

WeightMatrix ControlTask::weights(Weighted kind) const {
  const std::vector<const double*> diagonal = diagonal_weights(*this, kind);
  const auto found = weight_correlations.find(kind);
  WeightMatrix matrix(diagonal.size(), std::vector<double>(diagonal.size()));
  for (size_t i = 0; i < matrix.size(); ++i) {
    for (size_t j = 0; j < matrix.size() && found != weight_correlations.end(); ++j)
      matrix[i][j] = found->second.at(i).at(j) * std::sqrt(*diagonal[i]) * std::sqrt(*diagonal[j]);
    matrix[i][i] = *diagonal[i];
  }
  return matrix;
}

double Signal::reference_at(double seconds) const {
  if (reference.empty()) return 0;
  const auto after =
      std::ranges::upper_bound(reference, seconds, {}, &std::pair<double, double>::first);
  if (after == reference.begin()) return after->second;
  const auto& [start, value] = *(after - 1);
  if (after == reference.end()) return value;
  return std::lerp(value, after->second, (seconds - start) / (after->first - start));
}

}  // namespace lpcircuit
