// The spread of Monte-Carlo samples, and the parts to blame for it.
#include <fmt/format.h>

#include <algorithm>

#include "report/html/chart.h"
#include "report/html/markup.h"
#include "report/html/pictures.h"

namespace lpcircuit::html {

std::string error_histogram(const Study& study) {
  std::vector<double> errors;
  for (const Sample& sample : study.samples) {
    if (sample.settled()) errors.push_back(sample.error());
  }
  if (errors.empty()) return "";
  return figure(
      "Errors of the samples",
      yield_chart(errors, "relative error (1 = 100%)", study.accuracy)
          .html("A histogram of the samples' errors"),
      fmt::format(
          "The larger of objective error and violation, for the {} of {} samples that settled.",
          errors.size(), study.samples.size()));
}

std::string objective_histogram(const Study& study, double optimum) {
  std::vector<double> objectives;
  for (const Sample& sample : study.samples) {
    if (sample.settled()) objectives.push_back(sample.objective);
  }
  if (objectives.empty()) return "";
  return figure("Objectives of the samples",
                spread_chart(objectives, "objective (the problem's units)", optimum)
                    .html("A histogram of the samples' objectives"),
                "A sample can pass the reference by breaking a row.");
}

std::string blame_figure(const Sensitivity& sensitivity) {
  constexpr double pitch = 24, left = 290, longest = 220;
  const size_t count = std::min<size_t>(sensitivity.parts.size(), 12);
  if (count == 0) return "";
  std::string svg;
  for (size_t k = 0; k < count; ++k) {
    const Blame& blame = sensitivity.parts[k];
    const double y = pitch * static_cast<double>(k + 1);
    const double length = longest * blame.share / sensitivity.parts[0].share;
    svg += fmt::format(
        R"(<text x="{}" y="{}" text-anchor="end">{}</text><path d="M{} {}h{:.1f}" stroke="{}" stroke-width="15"/><text x="{:.1f}" y="{}">{:.1f}%</text>)"
        "\n",
        left - 8, y, escape(shortened(blame.part + ": " + blame.where, 42)), left, y - 4, length,
        palette.at(blame.is_offset ? 1 : 0), left + length + 6, y, 100 * blame.share);
  }
  return figure(
      "Parts to blame",
      fmt::format(
          R"(<svg viewBox="0 0 566 {}" role="img" aria-label="The parts to blame">{}</svg>)",
          pitch * static_cast<double>(count) + 12, svg),
      fmt::format("Shares of the error's variance, to first order, for the first {} of {} parts. "
                  "Resistors are blue, and offsets orange.",
                  count, sensitivity.parts.size()));
}

}  // namespace lpcircuit::html
