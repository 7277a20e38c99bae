// How much of the resistors' errors reaches the watched columns, to first order. Small weights let
// large multipliers drown a row's limit, and large ones make the loop amplify its errors.
#pragma once

#include "topology/splitting/flow.h"

namespace lpcircuit {

class ResistorErrors {
 public:
  ResistorErrors(const SplitProblem& problem, const Specification& spec);  // Keeps the problem.

  // The root mean square over the scenarios, for each unit of tolerance.
  [[nodiscard]] double at(const Eigen::VectorXd& weights) const;
  // For each row, the weight at which its largest multiplier and its largest sum take equal room.
  [[nodiscard]] Eigen::VectorXd balancing_weights() const;

 private:
  // One scenario's optimizer, by rows.
  struct Rest {
    Eigen::VectorXd sums, multipliers;
    Eigen::VectorXd limit_squares;  // Of the terms that make up an active limit.
    Eigen::MatrixXd costs;          // One column for each input's part in them.
  };
  [[nodiscard]] Rest rest_of(const Scenario& scenario) const;

  const SplitProblem& problem_;
  std::vector<Term> watched_;  // By scaled variable.
  std::vector<Rest> rests_;
};

}  // namespace lpcircuit
