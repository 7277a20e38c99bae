#include "engine/native/disturbance_filter.h"

#include <algorithm>
#include <utility>

#include "base/time_limit.h"
#include "engine/native/krylov.h"

namespace lpcircuit {
namespace {

// The random start has more than this in any one mode, but for a chance of about 1e-4, and an
// unstable mode only grows from there.
constexpr double vanished = 1e-4;
// Stable circuits amplify a disturbance for a while, though not by this much.
constexpr double exploded = 1e12;
constexpr double kept_nonzeros = 5e6;  // About 200 MB.

}  // namespace

template <typename L>
DisturbanceFilter<L>::DisturbanceFilter(const SparseLu& lu, Band<L> fastest,
                                        const FilterLosses& losses, std::vector<Band<Lanes>> slower,
                                        size_t opened)
    : fastest_(std::move(fastest)),
      losses_(losses),
      slower_(std::move(slower)),
      contents_(1 + slower_.size()),
      kept_(static_cast<size_t>(std::max(kept_nonzeros / lu.nonzeros(), 1.0))),
      passes_a_factorization_(lu.factoring_work() / lu.solving_work()) {
  open(opened);
}

template <typename L>
Stability DisturbanceFilter<L>::run(std::vector<double> volts, int most_solves) {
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

template <typename L>
void DisturbanceFilter<L>::open(size_t count) {
  for (; opened_ < std::min(count, contents_.size()); ++opened_) contents_[opened_] = HUGE_VAL;
}

template <typename L>
bool DisturbanceFilter<L>::factor(Band<Lanes>& band) {
  if (band.is_factored()) return true;
  if (std::cmp_greater_equal(std::ranges::count_if(slower_, &Band<Lanes>::is_factored), kept_))
    band.take_memory_of(*std::ranges::find_if(slower_, &Band<Lanes>::is_factored));
  return band.factor();
}

// Empty for a singular matrix, and before the losses take over a factor of e off a lasting mode.
template <typename L>
std::optional<Squares> DisturbanceFilter<L>::filter(size_t band, std::span<double> volts) {
  TimeLimit::check();
  if (band > 0) {
    if (!factor(slower_[band - 1])) return std::nullopt;
    return slower_[band - 1].filter(volts);
  }
  // The first steps remove the modes above the band, and later ones what rounding puts back there.
  ++fastest_passes_;
  const bool steps_back =
      losses_.backward_step > 0 && (fastest_passes_ < 8 || fastest_passes_ % 8 == 0);
  lost_ += losses_.rounding + (steps_back ? losses_.backward_step : 0);
  if (!(lost_ <= 1)) return std::nullopt;
  return fastest_.filter(volts, steps_back ? Highest::backward_euler : Highest::cayley);
}

template <typename L>
void DisturbanceFilter<L>::read(size_t band, const Squares& squares, int solves) {
  // A slower band is factored only once the others no longer move what is left.
  constexpr double unexplained = 0.03;
  // Old readings count for more and more, so that every band is read again in time.
  for (double& content : contents_) content *= 1.04;
  contents_[band] = std::sqrt(squares.changed);
  if (opened_ < contents_.size())
    contents_[opened_] = std::max(unexplained, solves / 2000.0) * std::sqrt(squares.left);
}

// At the rate since the last look. Zero if that was too recent to tell.
template <typename L>
double DisturbanceFilter<L>::passes_to_go(double left_squared, int solves) {
  const int passes = (solves - looked_at_) / 2;
  if (passes < 4) return 0;
  looked_at_ = solves;
  const double rate =
      std::log(std::exchange(looked_squared_, left_squared) / left_squared) / passes;
  return rate > 0 ? std::log(left_squared / (vanished * vanished)) / rate : HUGE_VAL;
}

// The second try opens every band.
template <typename L>
bool DisturbanceFilter<L>::foresee(std::span<const double> volts, double passes) {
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

template class DisturbanceFilter<Lanes>;
template class DisturbanceFilter<FloatLanes>;

}  // namespace lpcircuit
