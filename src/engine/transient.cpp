// TR-BDF2 (Bank and others, 1985), with the error estimate of Hosea and Shampine (1996). It is
// L-stable, needs no history past a switching event, and both stages share one matrix. Steps are
// powers of two, so that the matrix seldom changes.
#include "engine/transient.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/recorder.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

constexpr double diagonal = 1 - std::numbers::sqrt2 / 2;
constexpr double weight = std::numbers::sqrt2 / 4;
constexpr int newton_limit = 8;

class Stepper {
 public:
  Stepper(NodalSystem& system, const Transient& transient, double tolerance)
      : system_(system),
        transient_(transient),
        tolerance_(tolerance),
        volts_(system.network().power_on),
        slope_(volts_.size()),
        next_(volts_.size()),
        history_(volts_.size()),
        middle_slope_(volts_.size()),
        end_slope_(volts_.size()) {
    for (const auto& [node, volts] : transient.precharges) volts_[node] = volts;
  }

  [[nodiscard]] const std::vector<double>& volts() const { return volts_; }

  // Returns the error as a share of what is allowed, or infinity if Newton's method failed.
  double attempt(double step) {
    const double rate = 1 / (diagonal * step);
    const size_t size = volts_.size();
    for (size_t i = 0; i < size; ++i) history_[i] = volts_[i] + diagonal * step * slope_[i];
    next_ = volts_;
    // Gates move in the second stage only, which halves the factorizations. If that is too late,
    // the error estimate shows it.
    const bool solved = system_.network().curves.empty()
                            ? system_.correct(rate, history_, next_)
                            : system_.solve_stage(rate, history_, next_, newton_limit) > 0;
    if (!solved) return HUGE_VAL;
    for (size_t i = 0; i < size; ++i) {
      middle_slope_[i] = rate * (next_[i] - history_[i]);
      history_[i] = volts_[i] + weight * step * (slope_[i] + middle_slope_[i]);
    }
    if (system_.solve_stage(rate, history_, next_, newton_limit) == 0) return HUGE_VAL;
    for (size_t i = 0; i < size; ++i) end_slope_[i] = rate * (next_[i] - history_[i]);
    return error(step);
  }

  void accept() {
    volts_.swap(next_);
    slope_.swap(end_slope_);
  }

 private:
  [[nodiscard]] double error(double step) const {
    double worst = 0;
    for (int k = 0; k < std::ssize(transient_.probes); ++k) {
      const Node i = transient_.probes[k];
      const double volts =
          (4 * weight - 1) * slope_[i] - middle_slope_[i] + 2 * diagonal * end_slope_[i];
      const double full_scale =
          k < transient_.signal_count ? transient_.signal_volts : transient_.amplifier_volts;
      worst = std::max(worst, std::abs(volts) / std::max(full_scale, std::abs(next_[i])));
    }
    return worst * step / (3 * tolerance_);
  }

  NodalSystem& system_;
  const Transient& transient_;
  double tolerance_;
  std::vector<double> volts_, slope_, next_, history_, middle_slope_, end_slope_;
};

}  // namespace

Run integrate(NodalSystem& system, const Transient& transient, const StepControl& control,
              const Deadline& deadline) {
  Stepper stepper(system, transient, control.tolerance);
  Recorder recorder(transient, control.bandwidth);
  // A node without capacitance jumps when a switch moves, and no step resolves that.
  const double shortest = 0x1p-4 / control.bandwidth;
  const double limit = transient.time_limit_seconds;
  double step = shortest;
  double seconds = 0;
  for (long attempts = 0; seconds < limit && attempts < control.most_steps; ++attempts) {
    if (attempts % 16 == 0) deadline.check();
    const double taken = std::min(step, limit - seconds);
    const double error = stepper.attempt(taken);
    if (std::isinf(error) && step < 0x1p-30 * shortest) {
      throw SimulatorError(fmt::format("the native engine found no step at {:.3g} s", seconds));
    }
    // A diode's kink inflates the estimate, so a step that misses by a little is kept.
    if (std::isinf(error) || (error > 8 && step > shortest)) {
      step /= error > 32 ? 4 : 2;
      if (!system.is_frozen()) system.set_gates(stepper.volts());
      continue;
    }
    stepper.accept();
    seconds = taken < step ? limit : seconds + step;
    if (recorder.record(seconds, stepper.volts())) break;
    if ((error < 0.1 && step < seconds / 4 && step < limit / 32) || step < shortest) step *= 2;
    if (error > 4 && step > shortest) step /= 2;
  }
  return std::move(recorder).finish();
}

}  // namespace lpcircuit
