// The rows' resistors, as wires that cross.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "problem/evaluate.h"
#include "report/html/pictures.h"

namespace lpcircuit::html {
namespace {

constexpr size_t most_wires = 100;  // Each way. Beyond that, neighbors share one.
constexpr double grid_left = 96, grid_top = 70, most_width = 460, most_height = 330;
constexpr std::string_view active_colour = "#f7d774";

// A row is active if x is no further inside it than the circuit can resolve.
std::vector<bool> active_rows(const Problem& problem, const std::vector<Entry>& entries,
                              const Result& result) {
  std::vector<double> norms(problem.rows.size());
  for (const auto& [i, j, value] : entries) norms[i] = std::hypot(norms[i], value);
  const double reach = std::max(1e-4, 2 * std::min(result.error.relative_violation, 1e-2)) *
                       std::max(largest_magnitude(result.x), 1e-6);
  const std::vector<double> activities = activities_at(problem, result.x);
  std::vector<bool> active;
  for (size_t i = 0; i < norms.size(); ++i) {
    const Row& row = problem.rows[i];
    active.push_back(std::min(activities[i] - row.lower, row.upper - activities[i]) <=
                     reach * norms[i]);
  }
  return active;
}

// The wires in one direction.
struct Wires {
  Wires(size_t items, double room)
      : bundle((items + most_wires - 1) / most_wires),
        count((items + bundle - 1) / bundle),
        pitch(std::min(room / static_cast<double>(count), 44.0)),
        label_stride(static_cast<size_t>(std::ceil(13 / pitch))) {}

  [[nodiscard]] double at(size_t wire) const { return (static_cast<double>(wire) + 0.5) * pitch; }
  [[nodiscard]] double length() const { return static_cast<double>(count) * pitch; }

  size_t bundle, count;
  double pitch;
  size_t label_stride;
};

std::string row_wires(const Problem& problem, const std::vector<bool>& active, const Wires& rows,
                      double width) {
  std::string svg;
  for (size_t wire = 0; wire < rows.count; ++wire) {
    const size_t first = wire * rows.bundle;
    const size_t end = std::min(first + rows.bundle, active.size());
    double share = 0;
    for (size_t i = first; i < end; ++i) share += active[i] ? 1 : 0;
    share /= static_cast<double>(end - first);
    const double y = grid_top + rows.at(wire);
    if (share > 0) {
      svg += fmt::format(
          R"(<path class="active" d="M{} {:.1f}h{:.1f}" stroke="{}" stroke-width="{:.1f}" opacity="{:.2f}"/>)",
          grid_left, y, width, active_colour, std::min(rows.pitch, 20.0), share);
    }
    svg += fmt::format(R"(<path d="M{} {:.1f}h{:.1f}" stroke="#9aa5b1" stroke-width="{:.2f}"/>)",
                       grid_left, y, width, std::min(rows.pitch / 16, 1.2));
    if (wire % rows.label_stride != 0) continue;
    svg += fmt::format(R"(<text x="{}" y="{:.1f}" text-anchor="end">{}</text>)"
                       "\n",
                       grid_left - 6, y + 4, escape(shortened(problem.rows[first].name, 11)));
  }
  return svg;
}

std::string column_wires(const Problem& problem, const Wires& columns, double height) {
  std::string svg;
  for (size_t wire = 0; wire < columns.count; ++wire) {
    const double x = grid_left + columns.at(wire);
    svg += fmt::format(R"(<path d="M{:.1f} {}v{:.1f}" stroke="#9aa5b1" stroke-width="{:.2f}"/>)", x,
                       grid_top, height, std::min(columns.pitch / 16, 1.2));
    if (wire % columns.label_stride != 0) continue;
    svg += fmt::format(R"svg(<text transform="translate({:.1f} {}) rotate(-90)">{}</text>)svg"
                       "\n",
                       x + 4, grid_top - 5,
                       escape(shortened(problem.columns[wire * columns.bundle].name, 8)));
  }
  return svg;
}

std::string crossings(const std::vector<Entry>& entries, const Wires& rows, const Wires& columns) {
  std::map<std::pair<size_t, size_t>, double> largest;
  for (const auto& [i, j, value] : entries) {
    double& kept = largest[{i / rows.bundle, j / columns.bundle}];
    if (std::abs(value) > std::abs(kept)) kept = value;
  }
  std::array<std::string, 2> paths;
  for (const auto& [place, value] : largest) {
    paths.at(value < 0 ? 1 : 0) += fmt::format(
        "M{:.1f} {:.1f}h0", grid_left + columns.at(place.second), grid_top + rows.at(place.first));
  }
  const double size = std::clamp(0.7 * std::min(rows.pitch, columns.pitch), 3.0, 12.0);
  std::string svg;
  for (size_t k = 0; k < paths.size(); ++k) {
    svg += fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{:.1f}" stroke-linecap="round"/>)"
                       "\n",
                       paths.at(k), palette.at(k), size);
  }
  return svg;
}

}  // namespace

std::string crossbar_figure(const Design& design, const Result& result) {
  const Problem& problem = design.problem;
  if (problem.rows.empty() || result.x.empty()) return "";
  const std::vector<Entry> entries = jacobian_at(problem, result.x);
  const std::vector<bool> active = active_rows(problem, entries, result);
  const Wires rows(problem.rows.size(), most_height);
  const Wires columns(problem.columns.size(), most_width);
  const std::string html = fmt::format(
      R"(<svg viewBox="0 0 {} {:.0f}" role="img" aria-label="The crossbar of rows and columns">
{}{}{}</svg>
<div class="key"><span><i style="color:{}"></i>positive coefficient</span><span><i style="color:{}"></i>negative</span><span><i style="color:{}"></i>active row</span></div>
)",
      grid_left + most_width + 10, grid_top + rows.length() + 8,
      row_wires(problem, active, rows, columns.length()),
      column_wires(problem, columns, rows.length()), crossings(entries, rows, columns), palette[0],
      palette[1], active_colour);
  std::string caption =
      fmt::format("Each dot couples a column to a row. Active at the circuit's answer: {} of {}.",
                  std::ranges::count(active, true), counted(active.size(), "row"));
  if (rows.bundle > 1 || columns.bundle > 1) {
    caption += fmt::format(" One wire stands for {} or {}.", counted(rows.bundle, "row"),
                           counted(columns.bundle, "column"));
  }
  return figure("Crossbar", html, caption);
}

}  // namespace lpcircuit::html
