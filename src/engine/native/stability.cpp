#include "engine/native/stability.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include <algorithm>
#include <cmath>
#include <optional>
#include <random>
#include <utility>

#include "base/time_limit.h"
#include "engine/native/band.h"
#include "engine/native/krylov.h"

namespace lpcircuit {
namespace {

// The random start has more than this in any one mode, but for a chance of about 1e-4, and an
// unstable mode only grows from there.
constexpr double vanished = 1e-4;
// Stable circuits amplify a disturbance for a while, though not by this much.
constexpr double exploded = 1e12;
constexpr double kept_nonzeros = 5e6;  // About 200 MB.

// The shares that a pass of the fastest band may take off a mode that does not decay.
struct FilterLosses {
  double rounding = 0;
  double backward_step = 0;  // If the band takes such steps.
};

// A random disturbance can be filtered to nothing if and only if all modes are stable. Each pass
// takes the band with the most left. `L` is the lanes of the fastest band.
template <typename L>
class DisturbanceFilter {
 public:
  // `fastest` is factored. The first `opened` of all bands are sure to be needed.
  DisturbanceFilter(const SparseLu& lu, Band<L> fastest, const FilterLosses& losses,
                    std::vector<Band<Lanes>> slower, size_t opened)
      : fastest_(std::move(fastest)),
        losses_(losses),
        slower_(std::move(slower)),
        contents_(1 + slower_.size()),
        kept_(static_cast<size_t>(std::max(kept_nonzeros / lu.nonzeros(), 1.0))),
        passes_a_factorization_(lu.factoring_work() / lu.solving_work()) {
    open(opened);
  }

  // Each mode starts at about 1 in `volts`.
  Stability run(std::vector<double> volts, int most_solves) {
    constexpr double many_passes = 15;
    const int passes = keeps_all() ? 2 : 8;
    for (int solves = 0; solves < most_solves;) {
      const size_t band = std::ranges::max_element(contents_) - contents_.begin();
      opened_ = std::max(opened_, band + 1);
      std::optional<Squares> squares;
      for (int pass = 0; pass < passes; ++pass, solves += 2) {
        if (squares = filter(band, volts); !squares) return {};
        if (squares->left < vanished * vanished) return {Stability::Verdict::stable};
        if (!(squares->left < exploded * exploded)) return {Stability::Verdict::unstable, volts};
      }
      read(band, *squares, solves);
      if (!keeps_all()) continue;
      const double to_go = passes_to_go(squares->left, solves);
      if (solves < next_foresight_ || to_go < many_passes) continue;
      if (2 * foreseen_steps * repeats() > most_solves && foresights_ > 1) continue;
      if (foresee(volts, to_go)) return {Stability::Verdict::stable};
      // With every band in use, it is the losses that stand in the way.
      if (losses_.rounding > 0 && foresights_ > 1) return {};
    }
    return {Stability::Verdict::undecided, volts};
  }

 private:
  [[nodiscard]] bool keeps_all() const { return kept_ > slower_.size(); }
  // Passes for a step of foresee(). More of them leave fewer modes to be told apart.
  [[nodiscard]] int repeats() const { return foresights_ < 2 ? 1 : 1 << 2 * (foresights_ - 1); }

  void open(size_t count) {
    for (; opened_ < std::min(count, contents_.size()); ++opened_) contents_[opened_] = HUGE_VAL;
  }

  bool factor(Band<Lanes>& band) {
    if (band.is_factored()) return true;
    if (std::cmp_greater_equal(std::ranges::count_if(slower_, &Band<Lanes>::is_factored), kept_))
      band.take_memory_of(*std::ranges::find_if(slower_, &Band<Lanes>::is_factored));
    return band.factor();
  }

  // Empty for a singular matrix, and before the losses take over a factor of e off a lasting mode.
  std::optional<Squares> filter(size_t band, std::span<double> volts) {
    TimeLimit::check();
    if (band > 0) {
      if (!factor(slower_[band - 1])) return std::nullopt;
      return slower_[band - 1].filter(volts);
    }
    // The first steps remove the modes above the band, and later ones what rounding puts back.
    ++fastest_passes_;
    const bool steps_back =
        losses_.backward_step > 0 && (fastest_passes_ < 8 || fastest_passes_ % 8 == 0);
    lost_ += losses_.rounding + (steps_back ? losses_.backward_step : 0);
    if (!(lost_ <= 1)) return std::nullopt;
    return fastest_.filter(volts, steps_back ? Highest::backward_euler : Highest::cayley);
  }

  void read(size_t band, const Squares& squares, int solves) {
    // A slower band is factored only once the others no longer move what is left.
    constexpr double unexplained = 0.03;
    // Old readings count for more and more, so that every band is read again in time.
    for (double& content : contents_) content *= 1.04;
    contents_[band] = std::sqrt(squares.changed);
    if (opened_ < contents_.size())
      contents_[opened_] = std::max(unexplained, solves / 2000.0) * std::sqrt(squares.left);
  }

  // At the rate since the last look. Zero if that was too recent to tell.
  double passes_to_go(double left_squared, int solves) {
    const int passes = (solves - looked_at_) / 2;
    if (passes < 4) return 0;
    looked_at_ = solves;
    const double rate =
        std::log(std::exchange(looked_squared_, left_squared) / left_squared) / passes;
    return rate > 0 ? std::log(left_squared / (vanished * vanished)) / rate : HUGE_VAL;
  }

  // The second try opens every band.
  bool foresee(std::span<const double> volts, double passes) {
    const bool affords_a_band = passes > 2.5 * passes_a_factorization_;
    open(foresights_ > 0 ? contents_.size() : affords_a_band ? 2 : 1);
    const int repeats = this->repeats();
    if (foresights_++ > 0) next_foresight_ = looked_at_ + 256 * repeats;
    const std::span<Band<Lanes>> used = std::span(slower_).first(opened_ - 1);
    if (!std::ranges::all_of(used, [&](Band<Lanes>& band) { return factor(band); })) return false;
    const auto step = [&](std::span<double> vector) {
      for (int pass = 0; pass < repeats; ++pass) {
        fastest_.filter(vector,
                        losses_.backward_step > 0 ? Highest::backward_euler : Highest::cayley);
        for (Band<Lanes>& band : used) band.filter(vector);
      }
    };
    const double radius = std::pow(1 - losses_.rounding - losses_.backward_step, repeats);
    return dies_away(volts, step, radius, vanished);
  }

  Band<L> fastest_;
  FilterLosses losses_;
  std::vector<Band<Lanes>> slower_;
  std::vector<double> contents_;  // What each band's last pass changed: the modes within it.
  size_t kept_;                   // Slower bands whose factors fit into the memory together.
  double passes_a_factorization_;
  size_t opened_ = 0;
  int fastest_passes_ = 0;
  double lost_ = 0;
  int looked_at_ = 0;  // In solves, as is the next.
  int next_foresight_ = 24;
  double looked_squared_ = HUGE_VAL;
  int foresights_ = 0;
};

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
