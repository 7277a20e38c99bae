#include "topology/splitting/flow.h"

#include <Eigen/Cholesky>

#include "base/limits.h"
#include "base/time_limit.h"
#include "testbench/score.h"

namespace lpcircuit {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// In units of tau. Euler's steps of this length are as little damped as real amplifiers, whose own
// lags act as a delay.
constexpr double flow_step = 0.5;
constexpr double settled_band = 0.01;

struct FlowData {
  VectorXd cost, lower, upper;
  VectorXd below, above;  // The least and the most of v - clip(v), which soft limits set.
};

FlowData data_at(const SplitProblem& problem, const Scenario& scenario, const VectorXd& roots) {
  const ScaledProblem& scaled = problem.scaled;
  const auto at = [&](const Datum& datum) { return scaled.value_at(datum, scenario.inputs); };
  FlowData data{VectorXd(scaled.variables.size()), roots, roots, roots, roots};
  for (int j = 0; j < data.cost.size(); ++j) data.cost[j] = at(scaled.cost(scaled.variables[j]));
  for (int i = 0; i < roots.size(); ++i) {
    const auto& [id, terms, lower, upper] = problem.split.rows[i];
    data.lower[i] = lower ? roots[i] * lower->sign * at(lower->side.rhs) : -infinity;
    data.below[i] = lower ? -lower->price / roots[i] : 0;
    data.above[i] = upper ? upper->price / roots[i] : 0;
    data.upper[i] = upper ? roots[i] * upper->sign * at(upper->side.rhs) : infinity;
  }
  return data;
}

// How far x is from the scenario's optimizer, in bands.
double bands_away(const ScaledProblem& scaled, const Specification& spec, const Scorer& scorer,
                  const std::vector<double>& optimizer, const VectorXd& x) {
  std::vector<double> columns = optimizer;
  for (int j = 0; j < x.size(); ++j)
    columns[scaled.variables[j].column] = scaled.variables[j].scale * x[j];
  if (!spec.watched.empty()) return spec.watched_distance(columns, optimizer) / settled_band;
  const Errors errors = scorer.errors(columns);
  return std::max(worst_error(errors), errors.relative_solution.value_or(0)) / settled_band;
}

}  // namespace

SplitProblem::SplitProblem(const Specification& spec, double variable_floor)
    : scaled(spec.equilibrated) {
  for (Variable& variable : scaled.variables) {
    variable.is_read = !spec.reads_watched_only ||
                       std::ranges::count(spec.watched, variable.column, &Term::variable) > 0;
  }
  const Prices prices = absorb_slacks(scaled);
  limits::splitting_columns.require(scaled.variables.size(), spec.problem().file);
  set_ranges(scaled, spec.magnitudes, {.variables = variable_floor});
  split = split_rows(scaled, prices);
  limits::splitting_rows.require(split.rows.size(), spec.problem().file);
  const auto columns = std::ssize(scaled.variables);
  quadratic = MatrixXd::Zero(columns, columns);
  for (const auto& [i, j, value] : scaled.quadratic) quadratic(i, j) = quadratic(j, i) = value;
  rows.resize(std::ssize(split.rows), columns);
  for (int i = 0; i < rows.rows(); ++i) {
    rows.startVec(i);
    for (const auto& [j, a] : split.rows[i].terms) rows.insertBack(i, j) = a;
  }
  rows.finalize();
}

int SplitProblem::own_row(int variable) const {
  const auto found = std::ranges::find_if(split.rows, [&](const SplitRow& row) {
    return row.terms.size() == 1 && row.terms[0].variable == variable && !row.is_equality();
  });
  return found == split.rows.end() ? -1 : static_cast<int>(found - split.rows.begin());
}

MatrixXd SplitProblem::inverse(const VectorXd& weights, double shift) const {
  MatrixXd sum = quadratic;
  for (int i = 0; i < weights.size(); ++i) {
    for (const auto& [j, a] : split.rows[i].terms) {
      for (const auto& [k, b] : split.rows[i].terms) sum(j, k) += weights[i] * a * b;
    }
  }
  // A direction that neither Q nor a row sees has no cost either, and stays at zero.
  constexpr double round_off = 1e-13;
  for (int j = 0; j < sum.rows(); ++j)
    sum(j, j) += shift + (sum(j, j) > 0 ? round_off * sum(j, j) : 1);
  return sum.ldlt().solve(MatrixXd::Identity(sum.rows(), sum.cols()));
}

FlowResult run_flow(const SplitProblem& problem, const Specification& spec, const VectorXd& weights,
                    double limit) {
  const MatrixXd inverse = problem.inverse(weights);
  const VectorXd roots = weights.cwiseSqrt();
  VectorXd v = VectorXd::Zero(roots.size()), clipped, motion, work, gradient, x;
  FlowResult result{.blame = v};
  for (const Scenario& scenario : spec.scenarios) {
    const FlowData data = data_at(problem, scenario, roots);
    const Scorer scorer(scenario.problem, scenario.reference, spec.unique);
    VectorXd blame = VectorXd::Zero(roots.size());
    double outside = 0, away = 0, next_check = 0;  // `outside` is the last time that x was.
    for (double time = 0; time < 1.5 * outside + 4 && outside < limit; time += flow_step) {
      clipped = v.cwiseMax(data.lower).cwiseMin(data.upper);
      clipped = clipped.cwiseMax(v - data.above).cwiseMin(v - data.below);
      work = roots.cwiseProduct(2 * clipped - v);
      gradient.noalias() = problem.rows.transpose() * work;
      gradient -= data.cost;
      x.noalias() = inverse * gradient;
      work.noalias() = problem.rows * x;
      motion = 2 * (roots.cwiseProduct(work) - clipped);
      if (time >= next_check) {
        TimeLimit::check();
        next_check = 1.05 * time;
        const double now = bands_away(problem.scaled, spec, scorer, scenario.reference.x, x);
        if (!(now <= 1)) {
          // The last part of a step, so that a small gain shows.
          outside = time + std::max(flow_step, 0.05 * time) * (1 - 1 / now);
          away = now;
          const VectorXd shares = motion.cwiseAbs2() / (motion.squaredNorm() + 1e-300);
          blame += time * (v.array() != clipped.array()).select(shares, -shares).matrix();
        }
      }
      v += flow_step * motion;
      ++result.steps;
    }
    result.times.push_back(outside);
    result.blame += outside * outside * blame;
    if (outside >= limit) {
      result.slowest = std::isfinite(away) ? limit * (1.1 + std::log(away)) : infinity;
      break;
    }
    raise_to(result.slowest, outside);
  }
  return result;
}

}  // namespace lpcircuit
