#include "engine/native/stability.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include <cmath>
#include <random>
#include <utility>

#include "engine/native/disturbance_filter.h"

namespace lpcircuit {
namespace {

// Some processors are a hundred times slower on numbers below 1e-38, which fill-in can reach.
class WithoutSubnormals {
#ifdef __SSE__
 public:
  WithoutSubnormals() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
  WithoutSubnormals(const WithoutSubnormals&) = delete;
  WithoutSubnormals& operator=(const WithoutSubnormals&) = delete;
  ~WithoutSubnormals() { _MM_SET_FLUSH_ZERO_MODE(before_); }

 private:
  unsigned before_ = _MM_GET_FLUSH_ZERO_MODE();
#endif
};

std::vector<double> random_disturbance(const Network& network) {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): verdicts must repeat.
  std::vector<double> volts(network.size);
  for (Node node = 0; node < network.size; ++node) {
    if (network.held[node] == 0) volts[node] = static_cast<double>(random()) * 0x1p-31 - 1;
  }
  return volts;
}

// From the shift `highest` down to the slowest rate that counts.
std::vector<Band<Lanes>> bands_from(NodalSystem& system, double highest, double slowest) {
  constexpr double shift_ratio = 8;
  std::vector<Band<Lanes>> bands;
  for (double shift = highest; 2 * shift > slowest;) {
    Band<Lanes>::Shifts shifts;
    for (double& own : shifts) own = std::exchange(shift, shift / shift_ratio);
    bands.emplace_back(system, shifts, slowest);
  }
  return bands;
}

Stability filter_in_double(NodalSystem& system, double bandwidth, double horizon_seconds,
                           int most_solves) {
  system.clamp_idle_rectifiers();
  std::vector<Band<Lanes>> bands = bands_from(system, 512 * bandwidth, 1 / horizon_seconds);
  if (bands.empty() || !bands[0].factor()) return {};
  Band<Lanes> fastest = std::move(bands[0]);
  bands.erase(bands.begin());
  std::vector<double> volts = random_disturbance(system.network());
  // These damp only the modes that are far too fast for any amplifier to drive.
  for (int step = 0; step < 3; ++step) fastest.step_backward(volts);
  return DisturbanceFilter(system.lu(), std::move(fastest), {}, std::move(bands), /*opened=*/2)
      .run(std::move(volts), most_solves);
}

}  // namespace

bool is_clearly_stable(NodalSystem& system, double bandwidth, double horizon_seconds,
                       int most_solves) {
  // An op-amp drives no mode above its bandwidth, but a multiplier or a shaper may have more gain.
  if (!system.network().curves.empty()) return false;
  system.clamp_idle_rectifiers();
  [[maybe_unused]] const WithoutSubnormals flushing;
  // In bandwidths, and closest where loops around integrators ring. Pivots grow as the shifts fall,
  // so slower bands need double precision.
  Band<FloatLanes>::Shifts shifts = {8, 1, 0.25, 0.088, 0.031, 0.011, 0.0039, 0.0014};
  const double backward_loss = 1 - shifts[0] / std::hypot(shifts[0], 1);
  for (double& shift : shifts) shift *= bandwidth;
  Band<FloatLanes> fastest(system, shifts, 1 / horizon_seconds);
  if (!fastest.factor()) return false;
  // Each mode starts at about 1, so a pass changes none by a greater share than the start's error.
  std::vector<double> volts = random_disturbance(system.network());
  const FilterLosses losses{fastest.rounding_error(volts), backward_loss};
  return DisturbanceFilter(system.lu(), std::move(fastest), losses,
                           bands_from(system, shifts.back() / 4, 1 / horizon_seconds), /*opened=*/1)
             .run(std::move(volts), most_solves)
             .verdict == Stability::Verdict::stable;
}

Stability check_stability(NodalSystem& system, double bandwidth, double horizon_seconds,
                          int most_solves) {
  system.clamp_idle_rectifiers();
  if (system.is_known_stable()) return {Stability::Verdict::stable};
  Stability stability = is_clearly_stable(system, bandwidth, horizon_seconds, most_solves)
                            ? Stability{Stability::Verdict::stable}
                            : filter_in_double(system, bandwidth, horizon_seconds, most_solves);
  if (stability.verdict == Stability::Verdict::stable) system.note_stable();
  return stability;
}

}  // namespace lpcircuit
