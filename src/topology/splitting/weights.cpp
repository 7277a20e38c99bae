#include "topology/splitting/weights.h"

#include <algorithm>
#include <cmath>

#include "topology/splitting/resistor_errors.h"
#include "topology/splitting/search_settings.h"

namespace lpcircuit {
namespace {

using Eigen::VectorXd;

// Weights from Q and A alone: each row gets `common` over its own compliance, which is how far a
// unit force moves it while the equalities hold. `stiffness` is added to Q for that.
struct WeightRule {
  double variable_floor;
  double stiffness;
  double common = 1;
  double equality_factor = splitting_search.equality_factor;
};

VectorXd compliances(const SplitProblem& problem, const VectorXd& weights, double stiffness) {
  const Eigen::MatrixXd moved = problem.rows * problem.inverse(weights, stiffness);
  VectorXd found = VectorXd::Zero(weights.size());
  for (int i = 0; i < found.size(); ++i) {
    for (const auto& [j, a] : problem.split.rows[i].terms) found[i] += a * moved(i, j);
  }
  return found;
}

class WeightSearch {
 public:
  explicit WeightSearch(const Specification& spec) : spec_(spec) {}

  WeightedProblem run(double spare_taus) && {
    const bool curved = !spec_.equilibrated.quadratic.empty();
    if (curved) sweep({.variable_floor = 1.0 / 16, .stiffness = 1e-9});
    for (const double floor : {1.0 / 16, 1.0}) sweep({.variable_floor = floor, .stiffness = 1});
    if (curved) sweep({.variable_floor = 1.0 / 16, .stiffness = 1e-3});
    WeightRule firmer = rule_;
    firmer.equality_factor = search_.firm_equality_factor;
    if (std::ranges::any_of(best_->problem.split.rows, &SplitRow::is_equality))
      try_rule(best_->problem, firmer, search_.firm_share);
    for (const double factor : {2.0, 0.5}) follow(best_->problem, factor, search_.halving_share);
    if (spec_.solutions.size() < search_.fewest_samples) return std::move(*best_);

    const VectorXd by_rule = best_->weights;
    // Samples favour their own active sets, which is a fair price only where the flow is slow.
    const bool is_late = spec_.reads_watched_only && best_->flow.slowest > spare_taus;
    if (best_->flow.is_slow() || is_late) move_single_weights(by_rule);
    if (curved && spec_.reads_watched_only) lower_sensitivity(by_rule, spare_taus);
    return std::move(*best_);
  }

 private:
  static VectorXd weights_by(const SplitProblem& problem, const WeightRule& rule) {
    const std::vector<SplitRow>& rows = problem.split.rows;
    VectorXd firm = VectorXd::Zero(std::ssize(rows));
    const VectorXd alone = compliances(problem, firm, rule.stiffness);
    for (int i = 0; i < firm.size(); ++i) {
      if (rows[i].is_equality()) firm[i] = rule.equality_factor / alone[i];
    }
    const VectorXd held = compliances(problem, firm, rule.stiffness);
    // A direction without curvature says nothing of how firm its equality must be.
    VectorXd weights = held.cwiseInverse();
    for (int i = 0; i < firm.size(); ++i) {
      if (rows[i].is_equality()) weights[i] = firm[i];
    }
    return rule.common * weights;
  }

  // Takes the weights if they need less than `share` of the best time so far.
  bool try_weights(const SplitProblem& problem, VectorXd weights, double share) {
    const auto columns = static_cast<double>(problem.rows.cols());
    const double step_flops =
        2 * columns * columns + 8.0 * static_cast<double>(problem.rows.nonZeros()) + 2000;
    const double longest = std::clamp(search_.one_flow_flops / step_flops / 2, 500.0, 20'000.0);
    if (best_ && flops_ > search_.weight_flops) return false;
    const double to_beat = best_ ? share * best_->flow.slowest : infinity;
    FlowResult flow = run_flow(problem, spec_, weights, std::min(longest, 2 * to_beat + 1));
    flops_ += flow.steps * step_flops + 6 * std::pow(columns, 3);
    last_ = flow;
    if (best_ && !(flow.slowest < to_beat)) return false;
    best_ = WeightedProblem{problem, std::move(weights), std::move(flow)};
    return true;
  }

  bool try_rule(const SplitProblem& problem, const WeightRule& rule, double share) {
    const bool better = try_weights(problem, weights_by(problem, rule), share);
    if (better) rule_ = rule;
    return better;
  }

  // Multiplies the best rule's common factor for as long as that helps.
  void follow(const SplitProblem& problem, double factor, double share) {
    WeightRule rule = rule_;
    do {
      rule.common *= factor;
    } while (try_rule(problem, rule, share));
  }

  void sweep(WeightRule rule) {
    constexpr double stride = 4;
    const SplitProblem problem(spec_, rule.variable_floor);
    double best_common = 1;
    for (const double common : {1.0, stride, 1 / stride}) {
      rule.common = common;
      if (try_rule(problem, rule, search_.rule_share)) best_common = common;
    }
    if (best_common != 1) follow(problem, best_common, search_.rule_share);
  }

  // A slow mode quickens if its active rows get more weight and its other rows less.
  void move_single_weights(const VectorXd& by_rule) {
    const int rounds = search_.single_rounds;
    VectorXd weights = by_rule;
    last_ = best_->flow;
    for (int round = 0; round < rounds && last_.blame.size() > 0 && last_.blame.norm() > 0;
         ++round) {
      const double stride = 0.7 * (1 - 0.8 * round / rounds);
      const VectorXd shares = last_.blame / last_.blame.cwiseAbs().maxCoeff();
      weights = weights.cwiseProduct((stride * shares).array().exp().matrix())
                    .cwiseMax(by_rule / search_.weight_bound)
                    .cwiseMin(by_rule * search_.weight_bound);
      try_weights(best_->problem, weights, search_.single_share);
    }
  }

  // In logarithms: for all rows, the bounds, the other rows, the watched columns' bounds, and the
  // rows whose multipliers crowd them.
  [[nodiscard]] std::vector<VectorXd> weight_moves(const ResistorErrors& errors) const {
    const SplitProblem& problem = best_->problem;
    const VectorXd all = VectorXd::Ones(best_->weights.size());
    VectorXd bounds = 0 * all, watched = bounds;
    for (int j = 0; j < problem.rows.cols(); ++j) {
      const int i = problem.own_row(j);
      if (i < 0) continue;
      bounds[i] = 1;
      watched[i] = problem.scaled.variables[j].is_read ? 1 : 0;
    }
    const VectorXd crowded = errors.balancing_weights()
                                 .cwiseQuotient(best_->weights)
                                 .cwiseMax(1)
                                 .cwiseMin(10)
                                 .array()
                                 .log() /
                             std::log(10);
    return {all, bounds, all - bounds, watched, crowded};
  }

  void lower_sensitivity(const VectorXd& by_rule, double spare_taus) {
    const ResistorErrors errors(best_->problem, spec_);
    const double longest = std::max(best_->flow.slowest, spare_taus);
    const std::vector<VectorXd> moves = weight_moves(errors);
    const double try_flops =
        static_cast<double>(spec_.scenarios.size()) * std::pow(best_->weights.size(), 3);
    int tries = static_cast<int>(
        std::min<double>(search_.sensitivity_tries, search_.weight_flops / try_flops));
    double least = errors.at(best_->weights);
    for (const double factor : {4.0, 4.0, 4.0, 2.0, 2.0}) {
      for (const VectorXd& move : moves) {
        for (const double stride : {std::log(factor), -std::log(factor)}) {
          if (move.isZero(0) || --tries < 0) break;
          const VectorXd weights =
              best_->weights.cwiseProduct((stride * move).array().exp().matrix());
          // A factor that is common to all rows tells nothing of the answer.
          const VectorXd moved = weights.cwiseQuotient(by_rule);
          if (std::sqrt(moved.maxCoeff() / moved.minCoeff()) > search_.weight_bound) continue;
          const double error = errors.at(weights);
          if (!(error < search_.sensitivity_share * least)) continue;
          FlowResult flow = run_flow(best_->problem, spec_, weights, longest + 1);
          if (flow.slowest > longest) continue;
          least = error;
          best_->weights = weights;
          best_->flow = std::move(flow);
          break;
        }
      }
    }
  }

  const SplittingSearch& search_ = splitting_search;
  const Specification& spec_;
  std::optional<WeightedProblem> best_;
  WeightRule rule_{};
  FlowResult last_;
  double flops_ = 0;
};

}  // namespace

WeightedProblem choose_weights(const Specification& spec, double spare_taus) {
  return WeightSearch(spec).run(spare_taus);
}

}  // namespace lpcircuit
