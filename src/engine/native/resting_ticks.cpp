#include "engine/native/resting_ticks.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "engine/native/dense_lu.h"
#include "engine/native/stability.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

// Of full scale, across a diode. It spans the gap in which neither of a rectifier's conducts.
constexpr double diode_tolerance = 1e-7;

LPCIRCUIT_VECTORIZED void add_multiple(double factor, const std::vector<double>& terms,
                                       std::vector<double>& sum) {
  for (size_t k = 0; k < sum.size(); ++k) sum[k] += factor * terms[k];
}

}  // namespace

RestingTicks::RestingTicks(NodalSystem& system, TickPlan plan, std::vector<Node> pins,
                           double bandwidth, double signal_volts)
    : system_(system),
      gates_(system.network().gates),
      plan_(std::move(plan)),
      pins_(std::move(pins)),
      bandwidth_(bandwidth),
      signal_volts_(signal_volts),
      charges_(system.size()) {
  for (int k = 0; k < std::ssize(gates_); ++k) {
    if (k > 0 && is_clamp_of(gates_[k - 1], gates_[k])) {
      rectifiers_.back().end = k + 1;
    } else if (k + 1 < std::ssize(gates_) && is_clamp_of(gates_[k], gates_[k + 1])) {
      rectifiers_.push_back({k, k});
    } else if (gates_[k].kind == Gate::Kind::clock) {
      holds_.push_back(gates_[k].branch.to);
    } else {
      limits_.push_back(k);
    }
  }
  sampling_ = factor_phase(plan_.sample_clock,
                           plan_.step_seconds - plan_.wait_seconds - plan_.held_seconds / 2);
  passing_ = factor_phase(plan_.pass_clock, plan_.wait_seconds);
  holding_ = factor_phase(ground, plan_.held_seconds / 2);
}

RestingTicks::Phase RestingTicks::factor_phase(Node clock, double seconds) {
  Phase phase{std::vector<double>(system_.size()), std::vector<double>(system_.size())};
  std::vector<char> closed(gates_.size());
  for (const Rectifier& own : rectifiers_)
    std::fill(closed.begin() + own.series + 1, closed.begin() + own.end, 1);
  for (size_t k = 0; k < gates_.size(); ++k) {
    if (gates_[k].kind != Gate::Kind::clock) continue;
    closed[k] = static_cast<char>(gates_[k].plus == clock);
    if (closed[k] == 0) phase.rates[gates_[k].branch.to] = 1 / seconds;
  }
  system_.set_closed(std::move(closed));
  const std::vector<double> zeros(system_.size());
  system_.residual(0, zeros, zeros, phase.amps);
  for (double& amps : phase.amps) amps = -amps;
  if (clock != ground) phase.amps[clock] += stiff_siemens * clock_volts;
  std::vector<double> siemens(system_.capacitances().begin(), system_.capacitances().end());
  const std::vector<int>& rows = system_.pattern().rows;
  for (size_t k = 0; k < rows.size(); ++k) siemens[k] *= phase.rates[rows[k]];
  // A singular matrix gives voltages that are not finite, which tick() refuses.
  system_.lu().factor(system_.conductances(), siemens, 1, phase.factors);
  return phase;
}

// From the charges of `volts`. If `conducts`, the rectifiers keep the currents that they last had.
void RestingTicks::solve(const Phase& phase, std::vector<double>& volts,
                         std::span<const double> pin_volts, bool conducts) {
  system_.charge(volts, charges_);
  volts = phase.amps;
  for (const Node node : holds_) volts[node] += phase.rates[node] * charges_[node];
  for (size_t k = 0; k < pins_.size(); ++k) volts[pins_[k]] += stiff_siemens * pin_volts[k];
  for (size_t k = 0; k < ports_.size() && conducts; ++k)
    system_.network().draw_current(gates_[ports_[k].first].branch, port_amps_[k], volts);
  system_.lu().solve(phase.factors, volts);
}

void RestingTicks::switch_on(Rectifier& rectifier) {
  for (auto k = rectifier.series + std::ssize(rectifier.responses); k < rectifier.end; ++k) {
    std::vector<double>& response = rectifier.responses.emplace_back(system_.size());
    system_.network().draw_current(gates_[k].branch, 1, response);
    system_.lu().solve(passing_.factors, response);
  }
  rectifier.amps = 0;
  conducting_.insert(std::ranges::lower_bound(conducting_, &rectifier), &rectifier);
  factor_conducting();
}

// A series diode comes before its clamp, so that no pivot is that of an amplifier without feedback.
void RestingTicks::factor_conducting() {
  ports_.clear();
  for (const Rectifier* own : conducting_) {
    for (int k = own->series; k < own->end; ++k)
      ports_.emplace_back(k, &own->responses[k - own->series]);
  }
  const size_t size = (ports_.size() + dense_granule - 1) / dense_granule * dense_granule;
  port_amps_.assign(size, 0);
  port_factors_.assign(size * size, 0);
  for (size_t row = 0; row < size; ++row) port_factors_[row * (size + 1)] = 1;
  for (size_t row = 0; row < ports_.size(); ++row) {
    const int k = ports_[row].first;
    const Branch& branch = gates_[k].branch;
    const bool is_clamp = k > 0 && is_clamp_of(gates_[k - 1], gates_[k]);
    port_factors_[row * (size + 1)] = (is_clamp ? -1 : 1) / branch.siemens;
    for (size_t column = 0; column < ports_.size(); ++column) {
      const std::vector<double>& response = *ports_[column].second;
      port_factors_[column * size + row] -= response[branch.plus] - response[branch.minus];
    }
  }
  dense_factor(port_factors_.data(), static_cast<int>(size));
}

// To voltages that were solved with all rectifiers idle. A change of the voltages has no sources.
void RestingTicks::add_conducting(std::vector<double>& volts, double share_of_sources) {
  for (size_t k = 0; k < ports_.size(); ++k) {
    const Branch& branch = gates_[ports_[k].first].branch;
    port_amps_[k] = volts[branch.plus] - volts[branch.minus] + share_of_sources * branch.volts;
  }
  dense_solve(port_factors_.data(), static_cast<int>(port_amps_.size()), port_amps_.data());
  for (size_t k = 0; k < ports_.size(); ++k) add_multiple(port_amps_[k], *ports_[k].second, volts);
}

// The product with G^-1 C multiplies each mode by its time constant, here in units of `seconds`.
void RestingTicks::weigh_by_time_constants(std::vector<double>& change, double seconds) {
  const std::vector<double> amps = port_amps_;
  system_.charge(change, charges_);
  for (const Node node : holds_) charges_[node] = 0;
  for (double& charge : charges_) charge /= seconds;
  system_.lu().solve(passing_.factors, change = charges_);
  add_conducting(change, 0);
  port_amps_ = amps;
}

// Where a row takes over from another that nearly depends on it, the circuit drifts toward a far
// goal until one lets go. The final rest shows nothing of that, and the way may be a full scale.
bool RestingTicks::drifts_slowly(std::vector<double> goal) {
  constexpr double most_of_wait = 0.25;
  weigh_by_time_constants(goal, plan_.wait_seconds);
  const double weighed_volts = largest_magnitude(goal);
  weigh_by_time_constants(goal, plan_.wait_seconds);
  const double waits = largest_magnitude(goal) / weighed_volts;  // The slowest time constant.
  return !(waits * std::min(signal_volts_ * waits / weighed_volts, 1.0) <= most_of_wait);
}

// Moves the diodes' currents toward those just solved. False if one reaches zero on the way, which
// makes its rectifier idle. Where rows depend on each other, part errors can turn that way round.
bool RestingTicks::step_currents(const Rectifier* added) {
  std::vector<double> changes;
  double direction = 1;
  for (size_t port = 0; const Rectifier* own : conducting_) {
    const double noise = diode_tolerance * signal_volts_ * gates_[own->series].branch.siemens;
    const double goal =
        port_amps_[port] < -noise ? port_amps_[port] : std::max(port_amps_[port], 0.0);
    changes.push_back(goal - own->amps);
    if (own == added && goal < 0) direction = -1;
    port += own->responses.size();
  }
  double share = direction > 0 ? 1 : HUGE_VAL;
  Rectifier* first = nullptr;
  for (size_t k = 0; k < changes.size(); ++k) {
    if (!(conducting_[k]->amps + share * direction * changes[k] < 0)) continue;
    first = conducting_[k];
    share = -first->amps / (direction * changes[k]);
  }
  if (first == nullptr && direction < 0) share = 0;
  for (size_t k = 0; k < changes.size(); ++k)
    conducting_[k]->amps = std::max(conducting_[k]->amps + share * direction * changes[k], 0.0);
  if (first == nullptr) return direction > 0;
  first->amps = -1;
  std::erase(conducting_, first);
  factor_conducting();
  return false;
}

// The dual active-set method, from the rectifiers that conducted at the last tick.
bool RestingTicks::find_rest(std::vector<double>& volts) {
  const std::vector<double> idle = volts;
  Rectifier* added = nullptr;
  for (size_t step = 0; step < 10 + 4 * rectifiers_.size(); ++step) {
    add_conducting(volts = idle, 1);
    if (added != nullptr && plan_.minds_lateness && drifts_slowly(volts)) return false;
    if (!step_currents(std::exchange(added, nullptr))) continue;
    double least = -diode_tolerance * signal_volts_;
    for (Rectifier& own : rectifiers_) {
      const double control = gates_[own.series + 1].control(volts);
      if (own.amps >= 0 || !(control < least)) continue;
      least = control;
      added = &own;
    }
    if (added == nullptr)
      return std::ranges::all_of(limits_, [&](int k) { return gates_[k].control(volts) <= 0; });
    switch_on(*added);
  }
  return false;
}

// A mode of size a and time constant t is left with a exp(-T / t) after the wait T. That is at most
// a (3 t / (e T))^3.
bool RestingTicks::is_reached_in_time(const std::vector<double>& before,
                                      const std::vector<double>& rest) {
  constexpr int moments = 3, most_solves = 300;
  constexpr double most_left = 2e-3;  // Of full scale.
  const auto [found, is_new] = known_.try_emplace(conducting_, Rest::slow);
  if (found->second != Rest::slow) return found->second == Rest::quick;
  if (is_new) {
    system_.set_gates(rest);
    if (!is_clearly_stable(system_, bandwidth_, plan_.wait_seconds, most_solves)) {
      found->second = Rest::unstable;
      return false;
    }
  }
  if (!plan_.minds_lateness) return true;
  std::vector<double> left = rest;
  add_multiple(-1, before, left);
  double shrinking = 0;
  for (int k = 0; k < moments; ++k) {
    const double size = largest_magnitude(left);
    weigh_by_time_constants(left, std::numbers::e * plan_.wait_seconds / moments);
    shrinking = largest_magnitude(left) / size;
  }
  // No later tick can be late then, whatever its size.
  if (std::pow(shrinking, moments) < most_left) found->second = Rest::quick;
  return std::ranges::all_of(
      plan_.solved, [&](Node node) { return std::abs(left[node]) < most_left * signal_volts_; });
}

bool RestingTicks::tick(std::span<const double> pin_volts, std::vector<double>& volts) {
  std::vector<double> next = volts, pins;
  for (size_t k = 0; k < pins_.size(); ++k)
    pins.push_back(pin_volts.empty() ? volts[pins_[k]] : pin_volts[k]);
  if (!pin_volts.empty()) solve(sampling_, next, pins, /*conducts=*/true);
  solve(passing_, next, pins, /*conducts=*/false);
  if (!system_.network().curves.empty() || !find_rest(next)) return false;
  solve(holding_, next, pins, /*conducts=*/true);
  if (!std::isfinite(std::reduce(next.begin(), next.end())) || !is_reached_in_time(volts, next))
    return false;
  volts = std::move(next);
  return true;
}

}  // namespace lpcircuit
