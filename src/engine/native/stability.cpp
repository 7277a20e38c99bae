// The Cayley transform with shift a multiplies the mode of eigenvalue s by (a + s) / (a - s), which
// is below 1 in magnitude exactly when the mode is stable, for every a > 0. So a random disturbance
// can be filtered to nothing if and only if all modes are stable. A shift acts most on modes of its
// own magnitude, so each pass takes the one with the most left near it.
#include "engine/native/stability.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace lpcircuit {
namespace {

// The random start has more than this in any one mode, but for a chance of about 1e-4, and an
// unstable mode only grows from there.
constexpr double vanished = 1e-4;
// Stable circuits amplify a disturbance for a while, though not by this much.
constexpr double exploded = 1e12;

// Two transforms in a row change only the modes near their shift, so the change measures those.
struct Band {
  double shift;
  double content = HUGE_VAL;
};

std::vector<double> random_disturbance(const Network& network) {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): verdicts must repeat.
  std::vector<double> volts(network.size);
  for (Node node = 0; node < network.size; ++node) {
    if (network.held[node] == 0) volts[node] = static_cast<double>(random()) * 0x1p-31 - 1;
  }
  return volts;
}

}  // namespace

Stability check_stability(NodalSystem& system, double bandwidth, double horizon_seconds,
                          int most_solves) {
  system.clamp_idle_rectifiers();
  if (system.is_known_stable()) return {Stability::Verdict::stable};
  const double slowest = 1 / horizon_seconds;
  std::vector<double> volts = random_disturbance(system.network());
  std::vector<double> solved(volts.size());
  const auto relax = [&](double shift) {
    system.charge(volts, solved);
    for (double& value : solved) value *= shift;
    return system.solve(shift + slowest, solved);
  };
  // Nodes without capacitance have no freedom. One short step puts them in their place.
  if (!relax(4096 * bandwidth)) return {};
  volts = solved;

  std::vector<Band> bands;
  for (int octave = 12; bandwidth * std::exp2(octave + 1) > slowest; octave -= 3) {
    bands.push_back({bandwidth * std::exp2(octave)});
  }
  std::vector<double> before;
  for (int solves = 0; solves < most_solves; solves += 2) {
    const auto band = std::ranges::max_element(bands, {}, &Band::content);
    before = volts;
    for (int pass = 0; pass < 2; ++pass) {
      if (!relax(band->shift)) return {};
      for (size_t i = 0; i < volts.size(); ++i) volts[i] = 2 * solved[i] - volts[i];
    }
    double changed = 0;
    double left = 0;
    for (size_t i = 0; i < volts.size(); ++i) {
      changed += (volts[i] - before[i]) * (volts[i] - before[i]);
      left += volts[i] * volts[i];
    }
    if (left < vanished * vanished) {
      system.note_stable();
      return {Stability::Verdict::stable, solves};
    }
    if (!(left < exploded * exploded)) return {Stability::Verdict::unstable, solves, volts};
    // Old readings count for more and more, so that every band is read again in time.
    for (Band& other : bands) other.content *= 1.02;
    band->content = std::sqrt(changed);
  }
  return {Stability::Verdict::undecided, most_solves, volts};
}

}  // namespace lpcircuit
