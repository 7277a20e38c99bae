// The search for the rows' weights.
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "topology/splitting/flow.h"
#include "topology/splitting/search_settings.h"

namespace lpcircuit {
namespace {

using Eigen::MatrixXd;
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
  const MatrixXd moved = problem.rows * problem.inverse(weights, stiffness);
  VectorXd found = VectorXd::Zero(weights.size());
  for (int i = 0; i < found.size(); ++i) {
    for (const auto& [j, a] : problem.split.rows[i].terms) found[i] += a * moved(i, j);
  }
  return found;
}

// How much of the resistors' errors reaches the watched columns, to first order. Small weights let
// large multipliers drown a row's limit, and large ones make the loop amplify its errors.
class ResistorErrors {
 public:
  // Keeps the problem.
  ResistorErrors(const SplitProblem& problem, const Specification& spec) : problem_(problem) {
    for (int j = 0; j < std::ssize(problem.scaled.variables); ++j) {
      const Variable& own = problem.scaled.variables[j];
      const auto found = std::ranges::find(spec.watched, own.column, &Term::variable);
      if (found != spec.watched.end()) watched_.push_back({j, found->coefficient * own.scale});
    }
    for (const Scenario& scenario : spec.scenarios) rests_.push_back(rest_of(scenario));
  }

  // The root mean square over the scenarios, for each unit of tolerance.
  [[nodiscard]] double at(const VectorXd& weights) const {
    const VectorXd roots = weights.cwiseSqrt();
    const MatrixXd moved = roots.asDiagonal() * (problem_.rows * problem_.inverse(weights));
    MatrixXd loop = 2 * roots.asDiagonal() * (problem_.rows * moved.transpose());
    loop.diagonal().array() -= 1;
    double variance = 0;
    for (const Rest& rest : rests_) {
      const VectorXd past = rest.multipliers.cwiseQuotient(roots);  // v - clip(v)
      const VectorXd v = roots.cwiseProduct(rest.sums) + past;
      const VectorXd w = v - 2 * past;
      const VectorXd active = (past.array().abs() > 1e-6 * roots.array()).cast<double>();
      // Each term of a sum has a resistor, and so has its result.
      const VectorXd in_rectifiers = active.cwiseProduct(v.cwiseAbs2() + past.cwiseAbs2() +
                                                         weights.cwiseProduct(rest.limit_squares));
      const VectorXd in_rows =
          loop.cwiseAbs2() * w.cwiseAbs2() + (2 * moved * rest.costs).rowwise().squaredNorm() +
          2 * (v.cwiseAbs2() + w.cwiseAbs2()) + 4 * (in_rectifiers + past.cwiseAbs2());
      MatrixXd feedback = -loop * (1 - 2 * active.array()).matrix().asDiagonal();
      feedback.diagonal().array() += 1 + 1e-6;  // Dependent active rows leave it singular.
      const Eigen::PartialPivLU<MatrixXd> adjoint(feedback);
      for (const auto& [j, weight] : watched_) {
        const int i = problem_.own_row(j);
        variance +=
            weight * weight *
            (i >= 0 && active[i] > 0 ? 2 * in_rectifiers[i] / weights[i]
                                     : adjoint.solve(moved.col(j)).cwiseAbs2().dot(in_rows));
      }
    }
    return std::sqrt(variance / static_cast<double>(rests_.size()));
  }

  // For each row, the weight at which its largest multiplier and its largest sum take equal room.
  [[nodiscard]] VectorXd balancing_weights() const {
    VectorXd multipliers = VectorXd::Zero(problem_.rows.rows());
    VectorXd sums = multipliers;
    for (const Rest& rest : rests_) {
      multipliers = multipliers.cwiseMax(rest.multipliers.cwiseAbs());
      sums = sums.cwiseMax(rest.sums.cwiseAbs());
    }
    return multipliers.cwiseQuotient(sums.cwiseMax(1e-3));
  }

 private:
  // One scenario's optimizer, by rows.
  struct Rest {
    VectorXd sums, multipliers;
    VectorXd limit_squares;  // Of the terms that make up an active limit.
    MatrixXd costs;          // One column for each input's part in them.
  };

  [[nodiscard]] Rest rest_of(const Scenario& scenario) const {
    const ScaledProblem& scaled = problem_.scaled;
    const Reference& reference = scenario.reference;
    VectorXd x(scaled.variables.size());
    MatrixXd costs = MatrixXd::Zero(x.size(), std::ssize(scaled.inputs));
    for (int j = 0; j < x.size(); ++j) {
      const Variable& own = scaled.variables[j];
      x[j] = reference.x[own.column] / own.scale;
      for (const auto& [input, slope] : scaled.cost(own).slopes)
        costs(j, input) = slope * scenario.inputs[input];
    }
    const VectorXd none = VectorXd::Zero(problem_.rows.rows());
    Rest rest{problem_.rows * x, none, none, std::move(costs)};
    for (int i = 0; i < none.size(); ++i) {
      const SplitRow& row = problem_.split.rows[i];
      for (const auto& [limit, direction] : {std::pair(&row.lower, -1), {&row.upper, 1}}) {
        if (!*limit) continue;
        const Side& side = (*limit)->side;
        constexpr double touching = 1e-5;
        if (direction *
                ((*limit)->sign * scaled.value_at(side.rhs, scenario.inputs) - rest.sums[i]) >
            touching)
          continue;
        rest.multipliers[i] =
            direction * multiplier_of(scaled, side, reference.duals, reference.reduced_costs);
        rest.limit_squares[i] = std::pow(scaled.value_at_zero(side.rhs), 2);
        for (const auto& [input, slope] : side.rhs.slopes)
          rest.limit_squares[i] += std::pow(slope * scenario.inputs[input], 2);
      }
    }
    return rest;
  }

  const SplitProblem& problem_;
  std::vector<Term> watched_;  // By scaled variable.
  std::vector<Rest> rests_;
};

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
    const VectorXd wanted = errors.balancing_weights().cwiseQuotient(best_->weights);
    const VectorXd crowded = wanted.cwiseMax(1).cwiseMin(10).array().log() / std::log(10);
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
