// The page of a comparison.
#include <fmt/format.h>

#include <algorithm>

#include "lpcircuit/report.h"
#include "report/html/chart.h"
#include "report/html/markup.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

constexpr size_t most_shown = 2000;

double error_of(const Comparison& entry) {
  return std::max(
      {entry.result.error.relative_objective, entry.result.error.relative_violation, 1e-12});
}

// One dot for each run that settled, against its settling time.
std::string scatter(std::span<const Comparison> entries, html::Axis y,
                    double (*value_of)(const Comparison&), std::string_view title, bool errors) {
  html::Axis x{"simulated settling time (s)", html::Axis::Scale::logarithmic, "s"};
  std::vector<const Comparison*> settled;
  for (const Comparison& entry : entries) {
    if (entry.result.settling_seconds.value_or(0) <= 0) continue;
    settled.push_back(&entry);
    x.include(*entry.result.settling_seconds);
    y.include(value_of(entry));
    if (errors) y.include(entry.result.accuracy);
  }
  if (settled.empty()) return "";
  x.widen(0.08);
  y.widen(0.08);
  html::Chart chart(x, y);
  for (const Comparison* entry : settled) {
    const auto colour = (static_cast<size_t>(entry->topology) - 1) % html::palette.size();
    chart.dot({*entry->result.settling_seconds, value_of(*entry)},
              {html::palette.at(colour), std::string(to_string(entry->topology)), 1, 0.8},
              std::filesystem::path(entry->file).filename().string());
  }
  if (errors) chart.level(settled[0]->result.accuracy, {html::palette[6], "accuracy", 1, 1, true});
  return html::figure(title, chart.html(title),
                      "One dot for each run that settled. Point at a dot for its problem.");
}

}  // namespace

std::string to_html(const std::vector<Comparison>& entries) {
  using html::Axis;
  const bool all_work = std::ranges::all_of(entries, [](const Comparison& entry) {
    return entry.unsuited || (entry.failure.empty() && entry.result.status == Status::optimal &&
                              entry.result.buildable);
  });
  const std::span shown = std::span(entries).first(std::min(entries.size(), most_shown));
  const auto active_parts = [](const Comparison& entry) {
    const PartCounts& counts = entry.counts;
    return static_cast<double>(counts.opamps + counts.comparators + counts.multipliers +
                               counts.shapers);
  };
  std::string body =
      html::grid(scatter(shown, {"relative error (1 = 100%)", Axis::Scale::logarithmic}, error_of,
                         "Error and speed", true) +
                 scatter(shown, {"active parts", Axis::Scale::logarithmic}, active_parts,
                         "Size and speed", false));
  ComparisonTable table = comparison_table(shown);
  for (size_t k = 0; k < table.rows[0].size(); ++k)
    table.rows[1][k] = table.rows[0][k] + ' ' + table.rows[1][k];
  table.rows.erase(table.rows.begin());
  body +=
      html::heading(shown.size() == entries.size() ? "Runs"
                                                   : fmt::format("The first {} runs", most_shown)) +
      html::table(table.rows, comparison_alignment);
  if (!table.misses.empty()) body += html::heading("Why some missed") + html::facts(table.misses);
  return html::page({all_work, comparison_headline(entries), std::string(comparison_remark)}, body);
}

}  // namespace lpcircuit
