// At each frequency, one solve with the transpose of G + jwC gives an output's response to a
// current at any node. The band is halved wherever a spectrum bends, which finds the resonances.
#include "engine/native/noise.h"

#include <klu.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "base/ensure.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

using Table = std::vector<std::vector<double>>;  // By output, then by source.

class Spectrum {
 public:
  Spectrum(const NodalSystem& system, std::span<const NoiseCurrent> sources,
           std::span<const Node> outputs)
      : system_(system), pattern_(system.pattern()), sources_(sources), outputs_(outputs) {
    klu_defaults(&common_);
    symbolic_ = klu_analyze(system.size(), pattern_.starts.data(), pattern_.rows.data(), &common_);
    if (symbolic_ == nullptr) throw std::bad_alloc();
  }
  Spectrum(const Spectrum&) = delete;
  Spectrum& operator=(const Spectrum&) = delete;
  ~Spectrum() { klu_free_symbolic(&symbolic_, &common_); }

  // In V^2 for each unit of ln f.
  Table at(double log_hz) {
    const double hz = std::exp(log_hz);
    std::vector<std::complex<double>> matrix(pattern_.rows.size());
    for (size_t k = 0; k < matrix.size(); ++k)
      matrix[k] = {system_.conductances()[k],
                   2 * std::numbers::pi * hz * system_.capacitances()[k]};
    Table table(outputs_.size(), std::vector<double>(sources_.size()));
    std::vector<std::complex<double>> response(system_.size());
    klu_numeric* numeric =
        klu_z_factor(pattern_.starts.data(), pattern_.rows.data(),
                     reinterpret_cast<double*>(matrix.data()), symbolic_, &common_);
    if (numeric == nullptr) throw SimulatorError("the circuit's linear model is singular");
    for (size_t k = 0; k < outputs_.size(); ++k) {
      std::ranges::fill(response, 0);
      response[outputs_[k]] = 1;
      klu_z_tsolve(symbolic_, numeric, system_.size(), 1,
                   reinterpret_cast<double*>(response.data()), 0, &common_);
      std::ranges::transform(sources_, table[k].begin(), [&](const NoiseCurrent& source) {
        const std::complex<double> ohms = response[source.to] - response[source.from];
        return (ohms.real() * ohms.real() + ohms.imag() * ohms.imag()) * source.white *
               (hz + source.corner_hz);
      });
    }
    klu_z_free_numeric(&numeric, &common_);
    return table;
  }

 private:
  const NodalSystem& system_;
  Pattern pattern_;
  std::span<const NoiseCurrent> sources_;
  std::span<const Node> outputs_;
  klu_common common_{};
  klu_symbolic* symbolic_ = nullptr;
};

struct Point {
  double log_hz;
  std::vector<double> totals;  // By output.
};

Point point_of(double log_hz, const Table& table) {
  return {log_hz, mapped(table, [](const std::vector<double>& row) { return sum_of(row); })};
}

}  // namespace

Table noise_variances(const NodalSystem& system, std::span<const NoiseCurrent> sources,
                      std::span<const Node> outputs, double lowest_hz, double highest_hz,
                      const Deadline& deadline) {
  ensure(lowest_hz > 0 && highest_hz >= lowest_hz, "a band of frequencies");
  constexpr double widest = 0.6;      // In ln f: four steps a decade.
  constexpr double narrowest = 1e-4;  // Resolves damping ratios down to about that.
  Spectrum spectrum(system, sources, outputs);
  const double span = std::log(highest_hz / lowest_hz);
  const int steps = static_cast<int>(std::ceil(span / widest));
  std::vector<Point> ahead;  // The next is last.
  std::vector<double> peaks(outputs.size());
  for (int step = steps; step >= 0; --step) {
    deadline.check();
    const double log_hz = std::log(lowest_hz) + span * step / steps;
    const Point& point = ahead.emplace_back(point_of(log_hz, spectrum.at(log_hz)));
    for (size_t k = 0; k < peaks.size(); ++k) raise_to(peaks[k], point.totals[k]);
  }

  Table variances(outputs.size(), std::vector<double>(sources.size()));
  Point low = std::move(ahead.back());
  for (ahead.pop_back(); !ahead.empty();) {
    deadline.check();
    const Point& high = ahead.back();
    const double width = high.log_hz - low.log_hz;
    const Table table = spectrum.at(low.log_hz + width / 2);
    Point middle = point_of(low.log_hz + width / 2, table);
    bool bends = false;
    for (size_t k = 0; k < peaks.size(); ++k) {
      const double bend = std::abs(low.totals[k] + high.totals[k] - 2 * middle.totals[k]);
      bends |= bend > 0.2 * middle.totals[k] && bend * width > 1e-3 * peaks[k];
    }
    if (bends && width > narrowest) {
      ahead.push_back(std::move(middle));
      continue;
    }
    // Simpson's rule, shared among the sources as they stand in the middle.
    for (size_t k = 0; k < peaks.size(); ++k) {
      if (middle.totals[k] == 0) continue;
      const double weight = width * (4 + (low.totals[k] + high.totals[k]) / middle.totals[k]) / 6;
      for (size_t s = 0; s < sources.size(); ++s) variances[k][s] += weight * table[k][s];
    }
    low = std::move(ahead.back());
    ahead.pop_back();
  }
  return variances;
}

}  // namespace lpcircuit
