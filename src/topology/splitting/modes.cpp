#include "topology/splitting/modes.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace lpcircuit {

InputModes find_modes(const Eigen::MatrixXd& by_input, const Eigen::VectorXd& ranges,
                      const Specification& spec) {
  using Eigen::MatrixXd;
  using Eigen::VectorXd;
  const std::vector<InputRange>& inputs = spec.equilibrated.inputs;
  std::vector<int> used;
  for (int k = 0; k < by_input.cols(); ++k) {
    if (!by_input.col(k).isZero(0)) used.push_back(k);
  }
  const auto count = std::ssize(used);
  MatrixXd to_inputs = MatrixXd::Zero(by_input.cols(), count), from_inputs = to_inputs;
  for (int k = 0; k < count; ++k) {
    const double reach = (inputs[used[k]].high - inputs[used[k]].low) / 2;
    to_inputs(used[k], k) = reach;
    from_inputs(used[k], k) = 1 / reach;
  }
  // The right singular vectors: modes whose effects are orthogonal, and so cannot cancel.
  const MatrixXd gains = ranges.cwiseInverse().asDiagonal() * by_input * to_inputs;
  const MatrixXd basis =
      Eigen::SelfAdjointEigenSolver<MatrixXd>(gains.transpose() * gains).eigenvectors();
  InputModes modes{(from_inputs * basis).transpose(), VectorXd(count),
                   by_input * to_inputs * basis};

  const auto at = [&](const std::vector<double>& values) -> VectorXd {
    return modes.mix * VectorXd::Map(values.data(), std::ssize(values));
  };
  VectorXd lowest = at(spec.scenarios[0].inputs), highest = lowest;
  for (const Solution& solution : spec.solutions) {
    lowest = lowest.cwiseMin(at(solution.inputs));
    highest = highest.cwiseMax(at(solution.inputs));
  }
  for (int k = 0; k < count; ++k) {
    // Even a mode that never moves in the samples can take the signals through their ranges.
    const double least = std::min(1 / (gains * basis.col(k)).norm(), basis.col(k).lpNorm<1>());
    const double range = std::max((highest[k] - lowest[k]) / 2, least);
    modes.mix.row(k) /= range;
    modes.offsets[k] = -(lowest[k] + highest[k]) / 2 / range;
    modes.by_mode.col(k) *= range;
  }
  return modes;
}

}  // namespace lpcircuit
