#include "engine/recorder.h"

#include <algorithm>
#include <utility>

namespace lpcircuit {
namespace {

// Shares of full scale.
constexpr double flat_signal = 1e-6;
constexpr double flat_amplifier = 1e-5;
constexpr double runaway = 1e9;

constexpr size_t most_kept_values = 20'000'000;  // 160 MB
constexpr long batch_steps = 2500;

}  // namespace

bool Stillness::is_still(double seconds, std::span<const double> volts, double earliest_seconds) {
  const std::vector<Node>& probes = transient_.probes;
  bool moved = false;
  for (int k = 0; k < std::ssize(probes) && !moved; ++k) {
    moved = std::abs(volts[probes[k]] - anchor_[k]) >
            (k < transient_.signal_count ? signal_volts_ : amplifier_volts_);
  }
  if (moved) {
    std::ranges::transform(probes, anchor_.begin(), [&](Node node) { return volts[node]; });
    anchor_seconds_ = seconds;
  }
  return seconds >= std::max(2 * anchor_seconds_, earliest_seconds);
}

Recorder::Recorder(const Transient& transient, double bandwidth, bool may_ripple,
                   std::span<const double> start)
    : transient_(transient),
      bandwidth_(bandwidth),
      probes_(transient.probes.size()),
      stillness_(transient, flat_signal, flat_amplifier),
      excursions_(may_ripple ? probes_.size() : 0) {
  for (const auto& [node, volts] : transient.precharges) {
    const auto probe = std::ranges::find(transient.probes, node);
    if (probe != transient.probes.end()) probes_[probe - transient.probes.begin()] = volts;
  }
  for (size_t k = 0; k < probes_.size() && !start.empty(); ++k)
    probes_[k] = start[transient.probes[k]];
  keep(0);
}

void Recorder::keep(double seconds) {
  Trace& trace = run_.trace;
  if (trace.volts.size() > most_kept_values) {
    const size_t width = probes_.size();
    const size_t halved = (trace.times.size() + 1) / 2;
    for (size_t k = 1; k < halved; ++k) {
      trace.times[k] = trace.times[2 * k];
      std::copy_n(&trace.volts[2 * k * width], width, &trace.volts[k * width]);
    }
    trace.times.resize(halved);
    trace.volts.resize(halved * width);
    stride_ *= 2;
  }
  trace.times.push_back(seconds);
  trace.volts.insert(trace.volts.end(), probes_.begin(), probes_.end());
}

// In a sustained oscillation, batch after batch covers the same distance in the same time.
bool Recorder::stays_restless(double seconds) {
  if (run_.steps % batch_steps != 0) return false;
  const double batch_seconds = seconds - batch_start_;
  const auto similar = [](double a, double b) { return a < 1.1 * b && b < 1.1 * a; };
  const bool same = similar(travel_, last_travel_) && similar(batch_seconds, last_batch_seconds_);
  restless_batches_ = same ? restless_batches_ + 1 : 0;
  last_travel_ = std::exchange(travel_, 0);
  last_batch_seconds_ = batch_seconds;
  batch_start_ = seconds;
  // Chattering switches are less regular, but keep the steps at the op-amps' own speed long after
  // every diode has had its turn.
  const bool chatters = batch_seconds * bandwidth_ < 4 * batch_steps &&
                        run_.steps > batch_steps + 10 * std::ssize(probes_);
  return restless_batches_ >= 6 || chatters ||
         run_.steps >= 40 * (batch_steps + std::ssize(probes_));
}

// A circuit that comes to rest takes ever longer steps, so many steps without a swing are a small
// oscillation, which may ride on a slow drift.
bool Recorder::only_ripples(double seconds) {
  constexpr long least_steps = 1000;
  const double band = 3e-3 * transient_.amplifier_volts;
  bool swings = false;
  for (size_t k = 0; k < probes_.size(); ++k) {
    auto& [lowest, highest, has_risen, has_fallen] = excursions_[k];
    lowest = std::min(lowest, probes_[k]);
    highest = std::max(highest, probes_[k]);
    has_risen |= probes_[k] > lowest + band;
    has_fallen |= probes_[k] < highest - band;
    swings |= has_risen && has_fallen;
  }
  if (swings) {
    std::ranges::fill(excursions_, Excursion());
    swing_seconds_ = seconds;
    swing_steps_ = run_.steps;
  }
  return run_.steps > swing_steps_ + least_steps && seconds > 4 * swing_seconds_;
}

bool Recorder::record(double seconds, std::span<const double> volts) {
  bool diverged = false;
  for (int k = 0; k < std::ssize(probes_); ++k) {
    const double now = volts[transient_.probes[k]];
    diverged |= !(std::abs(now) < runaway * transient_.amplifier_volts);
    travel_ += std::abs(now - probes_[k]);
    probes_[k] = now;
  }
  run_.volts.assign(volts.begin(), volts.end());
  // Long steps are few, and each one counts for the settling time.
  if (++run_.steps % stride_ == 0 || seconds > 1.02 * run_.trace.times.back()) keep(seconds);
  seconds_ = seconds;

  if (diverged) {
    run_.ending = Run::Ending::diverged;
  } else if (stillness_.is_still(seconds, volts, transient_.earliest_stop_seconds)) {
    run_.ending = Run::Ending::settled;
  } else if (!excursions_.empty() && only_ripples(seconds)) {
    run_.ending = Run::Ending::rippling;
  } else if (stays_restless(seconds)) {
    run_.ending = Run::Ending::restless;
  }
  return run_.ending != Run::Ending::time_limit;
}

Run Recorder::finish() && {
  if (run_.trace.times.back() != seconds_) keep(seconds_);
  return std::move(run_);
}

bool LoopWatch::record(double seconds, std::span<const double> volts) {
  if (!std::ranges::all_of(volts, [](double value) { return std::abs(value) < 1e12; }))
    return false;
  if (trace.times.empty() || seconds > trace.times.back()) {
    trace.times.push_back(seconds);
    trace.volts.insert(trace.volts.end(), volts.begin(), volts.end());
  }
  // A change of the active set takes some hundreds of steps, and power-on some thousands.
  constexpr long batch_steps = 10'000;
  if (++steps_ % batch_steps != 0) return true;
  // A burst of ringing may die away, so quick batches save up for one slow one.
  const double least_seconds = 10 * longest_step_;
  spare_seconds_ = std::min(spare_seconds_ + seconds - batch_start_ - least_seconds, least_seconds);
  batch_start_ = seconds;
  return spare_seconds_ > 0;
}

}  // namespace lpcircuit
