// The Cayley transform with shift a multiplies the mode of eigenvalue s by (a + s) / (a - s), which
// is below 1 in magnitude exactly when the mode is stable, for every a > 0. So a random disturbance
// can be filtered to nothing if and only if all modes are stable. A shift acts most on modes of its
// own magnitude. A band has one shift in each lane, and the product of their transforms is a sum of
// partial fractions, so one solve applies them all. Each pass takes the band with the most left.
#include "engine/native/stability.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>

namespace lpcircuit {
namespace {

// The random start has more than this in any one mode, but for a chance of about 1e-4, and an
// unstable mode only grows from there.
constexpr double vanished = 1e-4;
// Stable circuits amplify a disturbance for a while, though not by this much.
constexpr double exploded = 1e12;
constexpr double shift_ratio = 8;

struct Band {
  Lanes rates;         // The shifts, and the slowest rate that counts.
  Lanes weights;       // Of the partial fractions.
  double content = 0;  // What its last pass changed, which is the modes within it.
};

Band band_from(double highest, double slowest) {
  Band band{};
  Lanes shifts{};
  for (int k = 0; k < lane_count; ++k) shifts.v[k] = highest / std::pow(shift_ratio, k);
  for (int k = 0; k < lane_count; ++k) {
    band.rates.v[k] = shifts.v[k] + slowest;
    band.weights.v[k] = 2 * shifts.v[k];
    for (int j = 0; j < lane_count; ++j) {
      if (j != k) band.weights.v[k] *= (shifts.v[j] + shifts.v[k]) / (shifts.v[j] - shifts.v[k]);
    }
  }
  return band;
}

std::vector<double> random_disturbance(const Network& network) {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): verdicts must repeat.
  std::vector<double> volts(network.size);
  for (Node node = 0; node < network.size; ++node) {
    if (network.held[node] == 0) volts[node] = static_cast<double>(random()) * 0x1p-31 - 1;
  }
  return volts;
}

struct Squares {
  double changed, left;
};

LPCIRCUIT_VECTORIZED Squares add_fractions(const Lanes& weights, std::span<const Lanes> solved,
                                           std::span<double> volts) {
  static_assert(lane_count == 4);
  Lanes::Vector changed{}, left{};
  size_t i = 0;
  // Four nodes at a time, each summed over its lanes.
  for (; i + 4 <= volts.size(); i += 4) {
    const Lanes::Vector a = weights.v * solved[i].v, b = weights.v * solved[i + 1].v;
    const Lanes::Vector c = weights.v * solved[i + 2].v, d = weights.v * solved[i + 3].v;
    const Lanes::Vector ab =
        __builtin_shufflevector(a, b, 0, 4, 2, 6) + __builtin_shufflevector(a, b, 1, 5, 3, 7);
    const Lanes::Vector cd =
        __builtin_shufflevector(c, d, 0, 4, 2, 6) + __builtin_shufflevector(c, d, 1, 5, 3, 7);
    const Lanes::Vector change =
        __builtin_shufflevector(ab, cd, 0, 1, 4, 5) + __builtin_shufflevector(ab, cd, 2, 3, 6, 7);
    Lanes::Vector now;
    std::memcpy(&now, &volts[i], sizeof now);
    now += change;
    std::memcpy(&volts[i], &now, sizeof now);
    changed += change * change;
    left += now * now;
  }
  for (; i < volts.size(); ++i) {
    const Lanes::Vector terms = weights.v * solved[i].v;
    const double change = terms[0] + terms[1] + terms[2] + terms[3];
    volts[i] += change;
    changed[0] += change * change;
    left[0] += volts[i] * volts[i];
  }
  return {changed[0] + changed[1] + changed[2] + changed[3], left[0] + left[1] + left[2] + left[3]};
}

}  // namespace

Stability check_stability(NodalSystem& system, double bandwidth, double horizon_seconds,
                          int most_solves) {
  system.clamp_idle_rectifiers();
  if (system.is_known_stable()) return {Stability::Verdict::stable};
  const double slowest = 1 / horizon_seconds;
  const double fastest = 512 * bandwidth;
  std::vector<Band> bands;
  for (double shift = fastest; 2 * shift > slowest; shift /= std::pow(shift_ratio, lane_count))
    bands.push_back(band_from(shift, slowest));

  std::vector<double> volts = random_disturbance(system.network());
  std::vector<double> charges(volts.size());
  std::vector<Lanes> solved(volts.size());
  const auto solve = [&](size_t band) {
    system.charge(volts, charges);
    return system.solve(band, bands[band].rates, charges, solved);
  };
  // Short backward steps put the nodes without capacitance in their place, and damp the modes that
  // are far too fast for any amplifier to drive.
  for (int step = 0; step < 3; ++step) {
    if (bands.empty() || !solve(0)) return {};
    for (size_t i = 0; i < volts.size(); ++i) volts[i] = fastest * solved[i].v[0];
  }

  // A slower band is factored only once the others no longer move what is left.
  constexpr double unexplained = 0.03;
  const int passes = system.keeps_groups(bands.size()) ? 2 : 8;
  size_t opened = std::min<size_t>(bands.size(), 2);
  for (size_t k = 0; k < opened; ++k) bands[k].content = HUGE_VAL;
  for (int solves = 0; solves < most_solves;) {
    const size_t band = std::ranges::max_element(bands, {}, &Band::content) - bands.begin();
    opened = std::max(opened, band + 1);
    Squares squares{};
    for (int pass = 0; pass < passes; ++pass, solves += 2) {
      if (!solve(band)) return {};
      squares = add_fractions(bands[band].weights, solved, volts);
      if (squares.left < vanished * vanished) {
        system.note_stable();
        return {Stability::Verdict::stable, solves};
      }
      if (!(squares.left < exploded * exploded))
        return {Stability::Verdict::unstable, solves, volts};
    }
    // Old readings count for more and more, so that every band is read again in time.
    for (Band& other : bands) other.content *= 1.04;
    bands[band].content = std::sqrt(squares.changed);
    if (opened < bands.size())
      bands[opened].content = std::max(unexplained, solves / 2000.0) * std::sqrt(squares.left);
  }
  return {Stability::Verdict::undecided, most_solves, volts};
}

}  // namespace lpcircuit
