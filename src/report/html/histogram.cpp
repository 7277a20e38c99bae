// Histograms of samples. The values must not be empty.
#include "report/html/chart.h"

#include <algorithm>
#include <cmath>
#include <map>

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

Chart yield_chart(const std::vector<double>& errors, const std::string& label, double limit) {
  std::vector<double> shown = errors;
  for (double& error : shown) error = std::max(error, 1e-12);
  Chart chart = histogram(shown, {label, Axis::Scale::logarithmic}, limit, {palette[2], "optimal"},
                          {palette[1], "inaccurate"});
  chart.moment(limit, {palette[6], "accuracy", 1, 1, true});
  return chart;
}

Chart spread_chart(const std::vector<double>& values, const std::string& label, double reference) {
  Chart chart = histogram(values, {label}, reference, {palette[0]}, {palette[0]});
  chart.moment(reference, {palette[6], "reference", 1, 1, true});
  return chart;
}

}  // namespace lpcircuit::html
