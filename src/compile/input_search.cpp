// Along a line of inputs, the optimizer of an LP or a QP and its multipliers are linear in pieces.
// Their largest values are at the ends of the pieces, so lines are halved until each part is
// straight.
#include <algorithm>
#include <cmath>
#include <deque>
#include <random>

#include "base/time_limit.h"
#include "compile/instance_solver.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/nearby.h"

namespace lpcircuit {
namespace {

constexpr int most_halvings = 8;

bool is_midway(const std::vector<double>& a, const std::vector<double>& middle,
               const std::vector<double>& b) {
  const double allowed = 1e-2 * std::max(largest_magnitude(a), largest_magnitude(b)) + 1e-9;
  for (size_t k = 0; k < a.size(); ++k) {
    if (std::abs((a[k] + b[k]) / 2 - middle[k]) > allowed) return false;
  }
  return true;
}

bool is_straight(const Reference& a, const Reference& middle, const Reference& b) {
  return a.status == middle.status && b.status == middle.status && is_midway(a.x, middle.x, b.x) &&
         is_midway(a.duals, middle.duals, b.duals) &&
         is_midway(a.reduced_costs, middle.reduced_costs, b.reduced_costs);
}

class InputRangeSearch {
 public:
  InputRangeSearch(InstanceSolver& solver, size_t most_solves)
      : solver_(solver), ranges_(solver.ranges()), most_solves_(most_solves) {}

  std::vector<Solution> run() && {
    const size_t nominal = visit(nominal_values(ranges_));
    const bool single = ranges_.size() == 1;
    const size_t lines = std::min<size_t>(most_solves_ / 8, 16);
    const bool all_corners = ranges_.size() < 8 && size_t{1} << ranges_.size() <= 2 * lines;
    for (size_t corner = 0; corner < (all_corners ? size_t{1} << ranges_.size() : lines);
         ++corner) {
      const auto end = [&](size_t k) { return (all_corners ? corner >> k : random_()) & 1U; };
      parts_.push_back({nominal, visit(point(end)), single ? -3 : 0});
    }
    for (size_t line = 0; line < lines && !single; ++line) {
      const auto anywhere = [&](size_t) { return static_cast<double>(random_()) * 0x1p-32; };
      const size_t start = visit(point(anywhere));
      parts_.push_back({start, visit(point(anywhere)), 0});
    }
    halve_parts(single ? most_solves_ : most_solves_ / 2);
    if (!single) cross_records();
    return std::move(found_);
  }

 private:
  struct Part {
    size_t from, to;
    int halvings;  // While negative, it is halved even if it looks straight.
  };

  std::vector<double> point(const auto& share_of) const {
    std::vector<double> values;
    for (size_t k = 0; k < ranges_.size(); ++k)
      values.push_back(
          std::lerp(ranges_[k].low, ranges_[k].high, static_cast<double>(share_of(k))));
    return values;
  }

  size_t visit(const std::vector<double>& values) {
    const auto known = std::ranges::find(found_, values, &Solution::inputs);
    if (known != found_.end()) return known - found_.begin();
    found_.push_back({values, solver_.solve(values)});
    return found_.size() - 1;
  }

  void halve_parts(size_t most_solves) {
    for (; !parts_.empty() && found_.size() < most_solves; parts_.pop_front()) {
      const auto [from, to, halvings] = parts_.front();
      std::vector<double> values = found_[from].inputs;
      for (size_t k = 0; k < values.size(); ++k) values[k] = (values[k] + found_[to].inputs[k]) / 2;
      const size_t middle = visit(values);
      if (halvings == most_halvings ||
          (halvings >= 0 &&
           is_straight(found_[from].reference, found_[middle].reference, found_[to].reference)))
        continue;
      parts_.push_back({from, middle, halvings + 1});
      parts_.push_back({middle, to, halvings + 1});
    }
    parts_.clear();
  }

  // Moves each input in turn over its range, from the points with the largest values so far.
  void cross_records() {
    const size_t share =
        (most_solves_ - std::min(most_solves_, found_.size())) / (3 * ranges_.size());
    for (const auto values : {&Reference::x, &Reference::duals, &Reference::reduced_costs}) {
      for (size_t k = 0; k < ranges_.size() && found_.size() + 2 < most_solves_; ++k) {
        const auto record = std::ranges::max_element(found_, {}, [&](const Solution& solution) {
          return largest_magnitude(solution.reference.*values);
        });
        const size_t from = record - found_.begin();
        const size_t limit = found_.size() + share;
        for (const double end : {ranges_[k].low, ranges_[k].high}) {
          std::vector<double> moved = found_[from].inputs;
          moved[k] = end;
          parts_.push_back({from, visit(moved), 0});
        }
        halve_parts(limit);
      }
    }
  }

  InstanceSolver& solver_;
  const std::vector<InputRange>& ranges_;
  size_t most_solves_;
  std::mt19937 random_;  // NOLINT(cert-msc32-c,cert-msc51-cpp): designs must repeat.
  std::vector<Solution> found_;
  std::deque<Part> parts_;
};

}  // namespace

std::vector<Solution> search_input_ranges(InstanceSolver& solver, size_t most_solves) {
  return InputRangeSearch(solver, most_solves).run();
}

InstanceSolver::InstanceSolver(Problem problem, std::vector<InputRange> ranges,
                               std::vector<double> column_sizes)
    : problem_(std::move(problem)),
      ranges_(std::move(ranges)),
      column_sizes_(std::move(column_sizes)),
      convex_qp_(is_convex_qp(problem_)) {}

const Reference& InstanceSolver::solve(std::span<const double> values) {
  TimeLimit::check();
  set_inputs(problem_, ranges_, values);
  if (!column_sizes_.empty()) return last_ = solve_reference_sized(problem_, column_sizes_, last_);
  return last_ = convex_qp_ ? solve_reference_near(problem_, last_)
                            : solve_general_reference(problem_, /*relax=*/true);
}

}  // namespace lpcircuit
