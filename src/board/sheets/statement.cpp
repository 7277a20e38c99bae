#include "board/sheets/statement.h"

#include <cmath>

#include "base/append.h"
#include "base/utf8.h"
#include "control/plant/plant.h"
#include "lpcircuit/quantity.h"
#include "problem/live_inputs.h"

namespace lpcircuit::board {
namespace {

constexpr size_t longest_sum = 170, most_lines_of_a_kind = 12;

class Sum {
 public:
  // A term without a name is a constant.
  void add(double weight, const std::string& name) {
    if (weight == 0) return;
    if (text_.size() > longest_sum) {
      ++left_out_;
      return;
    }
    text_ += weight < 0 ? (text_.empty() ? "-" : " - ") : (text_.empty() ? "" : " + ");
    if (std::abs(weight) != 1 || name.empty())
      append(text_, "{:.6g}{}", std::abs(weight), name.empty() ? "" : " ");
    text_ += utf8::shortened(name, longest_sum / 3);
  }

  [[nodiscard]] std::string text() const {
    if (left_out_ > 0) return fmt::format("{} + ... ({} more)", text_, left_out_);
    return text_.empty() ? "0" : text_;
  }

 private:
  std::string text_;
  int left_out_ = 0;
};

// Empty without a limit.
std::string within(double lower, const std::string& what, double upper) {
  if (lower == upper) return fmt::format("{} = {:.6g}", what, lower);
  if (std::isinf(upper)) return std::isinf(lower) ? "" : fmt::format("{} >= {:.6g}", what, lower);
  return fmt::format("{}{} <= {:.6g}", std::isinf(lower) ? "" : fmt::format("{:.6g} <= ", lower),
                     what, upper);
}

// With `side_by_side`, as many as fit share a line.
void add_list(const std::string& heading, std::vector<std::string> items, bool side_by_side,
              std::vector<std::string>& lines) {
  std::erase(items, "");
  if (items.empty()) return;
  lines.push_back(heading);
  const size_t first = lines.size();
  for (size_t k = 0; k < items.size(); ++k) {
    if (side_by_side && k > 0 && lines.back().size() + items[k].size() < longest_sum) {
      lines.back() += ";   " + items[k];
    } else if (lines.size() - first == most_lines_of_a_kind) {
      return lines.push_back(fmt::format("      and {} more", items.size() - k));
    } else {
      lines.push_back("      " + items[k]);
    }
  }
}

}  // namespace

std::vector<std::string> statement_of(const Design& design) {
  const Problem& problem = design.problem;
  const auto name = [&](int column) { return problem.columns[column].name; };
  Sum objective;
  std::vector<std::string> rows, bounds, inputs;
  for (const Column& column : problem.columns) {
    objective.add(column.cost, column.name);
    bounds.push_back(within(column.lower, column.name, column.upper));
  }
  for (const auto& [i, j, value] : problem.quadratic)
    objective.add(i == j ? value / 2 : value, name(j) + (i == j ? "^2" : " " + name(i)));
  objective.add(problem.constant, "");
  std::vector<Sum> sums(problem.rows.size());
  for (const auto& [i, j, value] : problem.matrix) sums[i].add(value, name(j));
  for (size_t i = 0; i < sums.size(); ++i) {
    const Row& row = problem.rows[i];
    const std::string limits = within(row.lower, sums[i].text(), row.upper);
    if (!limits.empty()) append(rows, "{}:  {}", row.name, limits);
  }
  for (const InputRange& range : input_ranges(problem, design.options))
    inputs.push_back(within(range.low, describe_input(problem, range), range.high));

  std::vector<std::string> lines = {
      fmt::format("This board solves a problem in the {} circuit", to_string(design.topology))};
  add_list(problem.sense == Sense::minimize ? "Minimize" : "Maximize", {objective.text()}, false,
           lines);
  add_list("subject to", rows, false, lines);
  add_list("within the bounds", bounds, true, lines);
  add_list("The live inputs are", inputs, true, lines);
  return lines;
}

std::vector<std::string> statement_of(const ControlTask& task) {
  const AffineMap dynamics = linear_dynamics(task).value();
  std::vector<std::string> equations, weights, limits;
  const auto add_equation = [&](const std::string& left, std::span<const double> factors) {
    Sum sum;
    for (size_t j = 0; j < factors.size(); ++j)
      sum.add(factors[j], j < task.variable_count() ? task.signal(j).name : "");
    equations.push_back(left + " = " + sum.text());
  };
  for (size_t k = 0; k < task.states.size(); ++k)
    add_equation((task.discrete ? "next " : "d/dt ") + task.states[k].name, dynamics[k]);
  for (size_t k = 0; k < task.outputs.size(); ++k)
    add_equation(task.outputs[k].name, task.output_matrix[k]);
  for (size_t k = 0; k < task.logged_count(); ++k) {
    const Signal& signal = task.signal(k);
    const std::string move = "the move of " + signal.name;
    if (signal.weight != 0) append(weights, "{} {:g}", signal.name, signal.weight);
    if (signal.move_weight != 0) append(weights, "{} {:g}", move, signal.move_weight);
    limits.push_back(within(signal.lower, signal.name, signal.upper));
    limits.push_back(within(signal.move_lower, move, signal.move_upper));
  }
  for (const auto& [kind, correlations] : task.weight_correlations) {
    std::vector<std::string> rows;
    for (const std::vector<double>& row : task.weights(kind))
      append(rows, "{:g}", fmt::join(row, " "));
    append(weights, "{} in full [{}]", weights_key(kind), fmt::join(rows, "; "));
  }
  for (const InputRow& row : task.input_rows) {
    Sum sum;
    for (size_t k = 0; k < row.weights.size(); ++k) sum.add(row.weights[k], task.inputs[k].name);
    limits.push_back(within(row.lower, sum.text(), row.upper));
  }
  std::vector<std::string> lines = {
      fmt::format("This board is a predictive controller that plans {} steps of {} ahead",
                  task.horizon, format_quantity(task.step_seconds, "s"))};
  add_list("The plant is", equations, false, lines);
  add_list(fmt::format("The plan minimizes the {} distances from the references, with the weights",
                       task.norm == Norm::two   ? "squared"
                       : task.norm == Norm::one ? "absolute"
                                                : "largest"),
           weights, true, lines);
  add_list("within the limits", limits, true, lines);
  return lines;
}

}  // namespace lpcircuit::board
