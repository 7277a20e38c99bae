// A result in the formats that other programs read.

#include <algorithm>
#include <set>

#include "base/append.h"
#include "lpcircuit/report.h"
#include "problem/evaluate.h"
#include "report/table.h"

namespace lpcircuit {
namespace {

std::string_view highs_status(Status status) {
  return status == Status::optimal      ? "Optimal"
         : status == Status::infeasible ? "Infeasible"
         : status == Status::unbounded  ? "Unbounded"
                                        : "Unknown";
}

// As HiGHS writes names: without spaces, or all by number if two would then be the same.
Cells single_words(Cells names, char prefix) {
  for (std::string& name : names) {
    name = printable(name);
    std::ranges::replace(name, ' ', '_');
  }
  const std::set<std::string_view> distinct(names.begin(), names.end());
  if (distinct.size() == names.size() && !distinct.contains("")) return names;
  for (size_t k = 0; k < names.size(); ++k) names[k] = fmt::format("{}{}", prefix, k);
  return names;
}

// HiGHS looks each value up by the name that its own reader gives to the column or row.
std::string columns_and_rows(const Problem& problem, const std::vector<double>& of_columns,
                             const std::vector<double>& of_rows) {
  Cells columns;
  for (const Column& column : problem.columns) columns.push_back(column.name);
  Cells rows;
  for (const Row& row : problem.rows)
    rows.push_back(row.unlabelled ? fmt::format("HiGHS_R{}", rows.size()) : row.name);
  const auto list = [](std::string_view kind, const Cells& names,
                       const std::vector<double>& values) {
    std::string text = fmt::format("# {} {}\n", kind, values.size());
    for (size_t k = 0; k < values.size(); ++k) append(text, "{} {}\n", names[k], values[k] + 0.0);
    return text;
  };
  return list("Columns", single_words(std::move(columns), 'c'), of_columns) +
         list("Rows", single_words(std::move(rows), 'r'), of_rows);
}

}  // namespace

std::string to_solution_file(const Design& design, const Result& result) {
  const Problem& problem = design.problem;
  std::string primal = "None\n";
  std::string dual = "None\n";
  if (design.reference.status == Status::optimal) {
    const char* claim = result.status == Status::optimal ? "Feasible" : "Infeasible";
    primal = fmt::format("{}\nObjective {}\n{}", claim, result.objective,
                         columns_and_rows(problem, result.x, activities_at(problem, result.x)));
    if (result.duals.size() == problem.rows.size()) {
      std::vector<double> reduced_costs = gradient_at(problem, result.x);
      for (const auto& [i, j, value] : jacobian_at(problem, result.x))
        reduced_costs[j] -= value * result.duals[i];
      dual = fmt::format("{}\n{}", claim, columns_and_rows(problem, reduced_costs, result.duals));
    }
  }
  // A circuit has no basis, and no header for an empty one suits HiGHS both before and after 1.12.
  return fmt::format("Model status\n{}\n\n# Primal solution values\n{}\n# Dual solution values\n{}",
                     highs_status(result.status), primal, dual);
}

std::string to_csv(const Design& design, const Result& result) {
  Cells cells = {"time"};
  for (const VariableNode& variable : design.variables) cells.push_back(csv_text(variable.name));
  std::string text = csv_line(cells);
  const Waveforms& waveforms = result.waveforms;
  for (size_t k = 0; k < waveforms.seconds.size(); ++k) {
    cells = {fmt::to_string(waveforms.seconds[k])};
    size_t next = k * waveforms.nodes.size();
    for (const auto& [name, node, scale, offset] : design.variables) {
      cells.push_back(
          fmt::to_string(offset + (node.empty() ? 0 : scale * waveforms.volts[next++])));
    }
    text += csv_line(cells);
  }
  return text;
}

std::string to_raw(const Result& result) {
  const auto& [nodes, seconds, volts] = result.waveforms;
  std::string bytes = fmt::format(
      "Title: lpcircuit\nDate: \nPlotname: Transient Analysis\nFlags: real\nNo. Variables: {}\n"
      "No. Points: {}\nVariables:\n\t0\ttime\ttime\n",
      nodes.size() + 1, seconds.size());
  for (size_t k = 0; k < nodes.size(); ++k)
    append(bytes, "\t{}\tv({})\tvoltage\n", k + 1, nodes[k]);
  bytes += "Binary:\n";
  for (size_t k = 0; k < seconds.size(); ++k) {
    bytes.append(reinterpret_cast<const char*>(&seconds[k]), sizeof(double));
    bytes.append(reinterpret_cast<const char*>(volts.data() + k * nodes.size()),
                 nodes.size() * sizeof(double));
  }
  return bytes;
}

}  // namespace lpcircuit
