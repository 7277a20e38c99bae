#include <fmt/format.h>

#include <algorithm>

#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "report/json.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

std::string status_of(const Comparison& entry) {
  return std::string(entry.failure.empty() ? to_string(entry.result.status)
                     : entry.unsuited      ? "unsuited"
                                           : "error");
}

const std::string& message_of(const Comparison& entry) {
  return entry.failure.empty() ? entry.result.message : entry.failure;
}

bool has_run(const Comparison& entry) {
  return entry.failure.empty() && entry.result.engine != Engine::automatic;
}

}  // namespace

ComparisonTable comparison_table(std::span<const Comparison> entries) {
  std::vector<Cells> rows = {{"", "", "", "", "objective", "", "settling", "", ""},
                             {"problem", "columns", "topology", "status", "error", "violation",
                              "(simulated)", "op-amps", "resistors"}};
  std::vector<Cells> misses;
  for (const Comparison& entry : entries) {
    const std::string name = std::filesystem::path(entry.file).filename();
    const std::string topology(to_string(entry.topology));
    Cells& row = rows.emplace_back(Cells{
        name, entry.columns == 0 ? "" : fmt::to_string(entry.columns), topology, status_of(entry)});
    if (!message_of(entry).empty()) misses.push_back({name + ", " + topology, message_of(entry)});
    if (!has_run(entry)) continue;
    const Result& result = entry.result;
    row.insert(row.end(),
               {fmt::format("{:.1e}", result.error.relative_objective),
                fmt::format("{:.1e}", result.error.relative_violation),
                result.settling_seconds ? format_quantity(*result.settling_seconds, "s") : "-",
                fmt::to_string(entry.counts.opamps), fmt::to_string(entry.counts.resistors)});
  }
  return {std::move(rows), std::move(misses)};
}

std::string comparison_headline(std::span<const Comparison> entries) {
  const auto unbuildable = std::ranges::count_if(entries, [](const Comparison& entry) {
    return status_of(entry) == "optimal" && !entry.result.buildable;
  });
  return fmt::format("{} of {} optimal{}", std::ranges::count(entries, "optimal", status_of),
                     std::ranges::count(entries, false, &Comparison::unsuited),
                     unbuildable > 0 ? fmt::format(", but {} cannot be built", unbuildable) : "");
}

std::string to_text(const std::vector<Comparison>& entries) {
  const auto [rows, misses] = comparison_table(entries);
  std::string messages;
  for (const Cells& miss : misses) messages += printable(miss[0] + ": " + miss[1]) + '\n';
  return fmt::format("{}\n{}{}{}. {}\n", format_table(rows, comparison_alignment), messages,
                     messages.empty() ? "" : "\n", comparison_headline(entries), comparison_remark);
}

std::string to_json(const std::vector<Comparison>& entries) {
  Json results = Json::array();
  for (const Comparison& entry : entries) {
    const Result& result = entry.result;
    const auto if_run = [&](Json value) { return has_run(entry) ? std::move(value) : Json(); };
    results.push_back({{"file", entry.file},
                       {"topology", to_string(entry.topology)},
                       {"status", status_of(entry)},
                       {"buildable", entry.result.buildable},
                       {"message", message_of(entry)},
                       {"engine", if_run(to_string(result.engine))},
                       {"columns", entry.columns},
                       {"objective", if_run(result.objective)},
                       {"error", if_run(errors_json(result.error))},
                       {"settling_time", or_null(result.settling_seconds)},
                       {"reference_seconds", entry.reference_seconds},
                       {"wall_seconds", result.wall_seconds},
                       {"circuit", counts_json(entry.counts)}});
  }
  return dump({{"format", json_format}, {"results", std::move(results)}});
}

std::string to_csv(const std::vector<Comparison>& entries) {
  std::string text =
      csv_line({"file", "topology", "status", "objective", "relative_objective",
                "relative_violation", "simulated_settling_time", "measured_reference_seconds",
                "opamps", "comparators", "resistors", "capacitors", "message"});
  for (const Comparison& entry : entries) {
    const Result& result = entry.result;
    const auto number = [&](auto value) { return has_run(entry) ? fmt::to_string(value) : ""; };
    text +=
        csv_line({csv_text(entry.file), std::string(to_string(entry.topology)), status_of(entry),
                  number(result.objective), number(result.error.relative_objective),
                  number(result.error.relative_violation),
                  result.settling_seconds ? number(*result.settling_seconds) : "",
                  number(entry.reference_seconds), number(entry.counts.opamps),
                  number(entry.counts.comparators), number(entry.counts.resistors),
                  number(entry.counts.capacitors), csv_text(message_of(entry))});
  }
  return text;
}

}  // namespace lpcircuit
