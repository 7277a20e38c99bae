// The spread of Monte-Carlo samples, and the parts to blame for it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "report/html/pictures.h"

namespace lpcircuit::html {
namespace {

// Bin k ends k widths above `edge`, in shares of the axis.
Chart histogram(const std::vector<double>& values, Axis axis, double edge, const Pen& below,
                const Pen& above) {
  for (const double value : values) axis.include(value);
  axis.include(edge);
  axis.widen(0.15);
  const double width =
      1 / std::clamp(2 * std::sqrt(static_cast<double>(values.size())), 12.0, 48.0);
  const double origin = axis.share_of(edge);
  std::map<double, double> counts;
  Axis count{"samples", Axis::Scale::linear, "", 0, 6};
  for (const double value : values) {
    if (std::isfinite(value))
      count.include(1.05 * ++counts[std::ceil((axis.share_of(value) - origin) / width)]);
  }
  const auto at = [&](double bins) {
    const double share = origin + bins * width;
    return axis.scale == Axis::Scale::linear ? std::lerp(axis.low, axis.high, share)
                                             : axis.low * std::pow(axis.high / axis.low, share);
  };
  Chart chart(axis, count);
  for (const auto& [bin, height] : counts)
    chart.box({at(bin - 0.95), 0}, {at(bin - 0.05), height}, bin <= 0 ? below : above);
  return chart;
}

}  // namespace

Chart yield_chart(std::vector<double> errors, const std::string& label, double limit) {
  for (double& error : errors) error = std::max(error, 1e-12);
  Chart chart = histogram(errors, {label, Axis::Scale::logarithmic}, limit, {palette[2], "optimal"},
                          {palette[1], "inaccurate"});
  chart.moment(limit, {palette[6], "accuracy", 1, 1, true});
  return chart;
}

std::string sample_histograms(const Study& study, double optimum) {
  std::vector<double> errors, objectives;
  for (const Sample& sample : study.samples) {
    if (!sample.settled()) continue;
    errors.push_back(sample.error());
    objectives.push_back(sample.objective);
  }
  if (errors.empty()) return "";
  const Chart yield = yield_chart(errors, "relative error (1 = 100%)", study.accuracy);
  Chart spread = histogram(objectives, {"objective (the problem's units)"}, optimum, {palette[0]},
                           {palette[0]});
  spread.moment(optimum, {palette[6], "reference", 1, 1, true});
  return figure("Errors of the samples", yield.html("A histogram of the samples' errors"),
                fmt::format("The larger of objective error and violation, for the {} of {} samples "
                            "that settled.",
                            errors.size(), study.samples.size())) +
         figure("Objectives of the samples", spread.html("A histogram of the samples' objectives"),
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
