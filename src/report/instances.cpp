// Instances and their results, for a terminal, a spreadsheet or a script.

#include "base/append.h"
#include "base/ranges.h"
#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "report/json.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

long count_of(const InstanceSummary& summary, Status status) {
  return summary.statuses.contains(status) ? summary.statuses.at(status) : 0;
}

}  // namespace

std::vector<Cells> instance_summary(const InstanceSummary& summary) {
  std::string counts =
      fmt::format("{} of {} optimal", count_of(summary, Status::optimal), summary.count);
  for (const auto& [status, count] : summary.statuses) {
    if (status != Status::optimal) append(counts, ", {} {}", count, to_string(status));
  }
  if (summary.outside > 0) append(counts, "; {} outside the input ranges", summary.outside);
  std::vector<Cells> rows = {{"instances", counts}};
  if (summary.median_settling_seconds) {
    const std::string basis = std::ssize(summary.results) < summary.count
                                  ? fmt::format(" (of {} spread evenly)", summary.results.size())
                                  : "";
    add_row(rows, "settling time", "median {}{}, worst {}, simulated",
            format_quantity(*summary.median_settling_seconds, "s"), basis,
            format_quantity(*summary.worst_settling_seconds, "s"));
    add_row(rows, "relative error", "median {:.2e}{}, worst {:.2e}", summary.median_error, basis,
            summary.worst_error);
  }
  for (const InstanceResult& result : summary.remarkable) {
    add_row(rows, fmt::format("line {}", result.line), "{}{}{}", to_string(result.status),
            result.message.empty() ? "" : ": ", result.message);
  }
  return rows;
}

Json instances_json(const Problem& problem, const InstanceSummary& summary) {
  Json json = {{"count", summary.count},
               {"optimal", count_of(summary, Status::optimal)},
               {"outside", summary.outside},
               {"statuses", Json::object()},
               {"worst_line", summary.worst_line},
               {"settling_time",
                {{"median", or_null(summary.median_settling_seconds)},
                 {"worst", or_null(summary.worst_settling_seconds)}}},
               {"error", {{"median", summary.median_error}, {"worst", summary.worst_error}}},
               {"results", Json::array()}};
  for (const auto& [status, count] : summary.statuses)
    json["statuses"][std::string(to_string(status))] = count;
  for (const InstanceResult& result : summary.results) {
    const auto if_solvable = [&](Json value) {
      return result.x.empty() ? Json() : std::move(value);
    };
    json["results"].push_back({{"line", result.line},
                               {"status", to_string(result.status)},
                               {"outside", result.outside},
                               {"message", result.message},
                               {"objective", if_solvable(result.objective)},
                               {"reference_objective", if_solvable(result.reference_objective)},
                               {"error", if_solvable(errors_json(result.error))},
                               {"settling_time", or_null(result.settling_seconds)},
                               {"x", by_name(problem.columns, result.x)}});
    if (result.rounds) json["results"].back()["rounds"] = *result.rounds;
  }
  return json;
}

std::string to_csv(const Instances& instances) {
  std::string text = csv_line(mapped(instances.inputs, csv_text));
  instances.for_each(
      [&](const Instance& instance) { append(text, "{}\n", fmt::join(instance.values, ",")); });
  return text;
}

std::string instance_csv_head(const Problem& problem) {
  std::string head =
      "line,status,outside,settling_time,objective,reference_objective,"
      "relative_objective,relative_violation";
  for (const Column& column : problem.columns) head += ',' + csv_text(column.name);
  return head + '\n';
}

std::string instance_csv_line(const Problem& problem, const InstanceResult& result) {
  Cells cells = {fmt::to_string(result.line), std::string(to_string(result.status)),
                 result.outside ? "1" : "0",
                 result.settling_seconds ? fmt::to_string(*result.settling_seconds) : ""};
  for (const double value : {result.objective, result.reference_objective,
                             result.error.relative_objective, result.error.relative_violation})
    cells.push_back(result.x.empty() ? "" : fmt::to_string(value));
  for (size_t j = 0; j < problem.columns.size(); ++j)
    cells.push_back(result.x.empty() ? "" : fmt::to_string(result.x[j]));
  return csv_line(cells);
}

}  // namespace lpcircuit
