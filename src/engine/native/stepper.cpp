#include "engine/native/stepper.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/ensure.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

constexpr double diagonal = 1 - std::numbers::sqrt2 / 2;
constexpr double weight = std::numbers::sqrt2 / 4;
constexpr int newton_limit = 8;

}  // namespace

Stepper::Stepper(NodalSystem& system, const Transient& transient, const StepControl& control,
                 std::function<void(double)> set_time)
    : system_(system),
      transient_(transient),
      set_time_(std::move(set_time)),
      tolerance_(control.tolerance),
      shortest_(0x1p-4 / control.bandwidth),
      step_(std::max(shortest_, control.first_step_seconds)),
      volts_(system.network().power_on),
      slope_(volts_.size()),
      next_(volts_.size()),
      history_(volts_.size()),
      middle_slope_(volts_.size()),
      end_slope_(volts_.size()) {
  for (const auto& [node, volts] : transient.precharges) volts_[node] = volts;
}

void Stepper::start_from(std::span<const double> volts) {
  ensure(volts.size() <= volts_.size(), "no more voltages than nodes");
  for (size_t node = 0; node < volts.size(); ++node) {
    if (system_.network().held[node] == 0) volts_[node] = volts[node];
  }
}

bool Stepper::try_step(double until, double longest) {
  const double taken = std::min(step_, until - seconds_);
  const double error = attempt(taken);
  if (std::isinf(error) && step_ < 0x1p-30 * shortest_)
    throw SimulatorError(fmt::format("the native engine found no step at {:.3g} s", seconds_));
  // A diode's kink inflates the estimate, so a step that misses by a little is kept.
  if (std::isinf(error) || (error > 8 && step_ > shortest_)) {
    step_ /= error > 32 ? 4 : 2;
    if (!system_.is_frozen()) system_.set_gates(volts_);
    return false;
  }
  volts_.swap(next_);
  slope_.swap(end_slope_);
  seconds_ = taken < step_ ? until : seconds_ + step_;
  if ((error < 0.1 && step_ < seconds_ / 4 && step_ < longest) || step_ < shortest_) step_ *= 2;
  if (error > 4 && step_ > shortest_) step_ /= 2;
  return true;
}

LPCIRCUIT_VECTORIZED double Stepper::attempt(double step) {
  const double rate = 1 / (diagonal * step);
  const size_t size = volts_.size();
  for (size_t i = 0; i < size; ++i) history_[i] = volts_[i] + diagonal * step * slope_[i];
  next_ = volts_;
  if (set_time_) set_time_(seconds_ + 2 * diagonal * step);
  // Gates move in the second stage only, which halves the factorizations. If that is too late,
  // the error estimate shows it. But a rectifier between its drops would run far past them.
  const bool solved = system_.network().curves.empty() && !system_.network().has_drops
                          ? system_.correct(rate, history_, next_)
                          : system_.solve_stage(rate, history_, next_, newton_limit) > 0;
  if (!solved) return HUGE_VAL;
  for (size_t i = 0; i < size; ++i) {
    middle_slope_[i] = rate * (next_[i] - history_[i]);
    history_[i] = volts_[i] + weight * step * (slope_[i] + middle_slope_[i]);
  }
  if (set_time_) set_time_(seconds_ + step);
  if (system_.solve_stage(rate, history_, next_, newton_limit) == 0) return HUGE_VAL;
  for (size_t i = 0; i < size; ++i) end_slope_[i] = rate * (next_[i] - history_[i]);
  return error(step);
}

// In a large circuit some diode is always turning, so the worst probe alone would ask for more
// steps the more probes there are. Beyond a thousand, the root mean square counts, within a bound
// on the worst.
double Stepper::error(double step) const {
  constexpr double many_probes = 1000, most_relief = 8;
  double worst = 0, squares = 0;
  for (int k = 0; k < std::ssize(transient_.probes); ++k) {
    const Node i = transient_.probes[k];
    const double volts =
        (4 * weight - 1) * slope_[i] - middle_slope_[i] + 2 * diagonal * end_slope_[i];
    const double full_scale =
        k < transient_.signal_count ? transient_.signal_volts : transient_.amplifier_volts;
    const double share = std::abs(volts) / std::max(full_scale, std::abs(next_[i]));
    worst = std::max(worst, share);
    squares += share * share;
  }
  const double spread =
      std::sqrt(squares * many_probes / std::max<double>(std::ssize(transient_.probes), 1));
  return std::clamp(spread, worst / most_relief, worst) * step / (3 * tolerance_);
}

}  // namespace lpcircuit
