#include "engine/native/nodal_system.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iterator>
#include <numeric>
#include <utility>

#include "base/ensure.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

// Keeps rounding from flipping a gate that sits on its threshold. As in the switch's model.
constexpr double hysteresis_volts = 1e-9;

std::array<Branch, 2> as_branches(const Curve& curve, const Tangent& tangent = {}) {
  return {{{ground, curve.out, curve.a, ground, curve.siemens * tangent.by_a},
           {ground, curve.out, curve.b, ground, curve.siemens * tangent.by_b}}};
}

// A held node keeps a row and a column of its own, with a 1 on the diagonal and nothing else.
Pattern pattern_of(const Network& network) {
  const auto for_each_entry = [&](const auto& take) {
    const auto add = [&](const Branch& branch) {
      for (const Node row : {branch.from, branch.to}) {
        for (const Node column : {branch.plus, branch.minus}) {
          if (row != column && network.held[row] == 0 && network.held[column] == 0)
            take(row, column);
        }
      }
    };
    for (const Branch& branch : network.branches) add(branch);
    for (const Gate& gate : network.gates) add(gate.branch);
    for (const Branch& capacitor : network.capacitors) add(capacitor);
    for (const Curve& curve : network.curves) std::ranges::for_each(as_branches(curve), add);
    for (Node node = 0; node < network.size; ++node) take(node, node);
  };
  std::vector<int> starts(network.size + 1);
  for_each_entry([&](Node /*row*/, Node column) { ++starts[column]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<int> rows(starts.back());
  for_each_entry([&](Node row, Node column) { rows[--starts[column]] = row; });

  Pattern pattern{{0}, {}};
  for (Node column = 0; column < network.size; ++column) {
    const auto own = std::span(rows).subspan(starts[column], starts[column + 1] - starts[column]);
    std::ranges::sort(own);
    std::ranges::unique_copy(own, std::back_inserter(pattern.rows));
    pattern.starts.push_back(static_cast<int>(pattern.rows.size()));
  }
  return pattern;
}

// False if a change is not finite.
LPCIRCUIT_VECTORIZED bool take_away(std::span<const double> changes, std::span<double> volts) {
  long finite = 0;
  for (size_t node = 0; node < changes.size(); ++node) {
    finite += std::isfinite(changes[node]) ? 1 : 0;
    volts[node] -= changes[node];
  }
  return finite == std::ssize(changes);
}

}  // namespace

NodalSystem::NodalSystem(Network network)
    : network_(std::move(network)),
      lu_(pattern_of(network_)),
      work_(network_.size),
      tangents_(network_.curves.size()),
      visited_(tangents_.size()),
      closed_(network_.gates.size()) {
  for (const Curve& curve : network_.curves) {
    for (const Branch& branch : as_branches(curve)) curve_stamps_.push_back(locate(branch));
  }
  for (const Branch& branch : network_.branches) branch_stamps_.push_back(locate(branch));
  for (const Gate& gate : network_.gates) gate_stamps_.push_back(locate(gate.branch));
  for (const Branch& capacitor : network_.capacitors)
    capacitor_stamps_.push_back(locate(capacitor));
  for (const auto* stamps : {&gate_stamps_, &curve_stamps_}) {
    for (const Stamp& own : *stamps) varying_.insert(varying_.end(), own.begin(), own.end());
  }
  std::ranges::sort(varying_);
  varying_.erase(std::unique(varying_.begin(), varying_.end()), varying_.end());
  for (Node node = 0; node < size(); ++node) columns_.resize(lu_.pattern().starts[node + 1], node);
  constexpr double cached_nonzeros = 2e7;  // About 200 MB.
  slots_.resize(static_cast<size_t>(std::clamp(cached_nonzeros / lu_.nonzeros(), 1.0, 64.0)));
  load_capacitors();
  load();
}

void NodalSystem::reload(Network network) {
  stable_gates_.clear();
  injected_.clear();
  solved_.reuses = 0;
  move_sources(std::move(network));
}

void NodalSystem::move_sources(Network network) {
  ensure(network.size == size() && network.branches.size() == branch_stamps_.size() &&
             network.gates.size() == gate_stamps_.size(),
         "a network of the same structure");
  const bool keeps_capacitors = std::ranges::equal(network.capacitors, network_.capacitors, {},
                                                   &Branch::siemens, &Branch::siemens);
  network_ = std::move(network);
  if (!keeps_capacitors) load_capacitors();
  load();
}

void NodalSystem::note_stable() {
  constexpr size_t most_remembered = 256;
  if (stable_gates_.size() == most_remembered) stable_gates_.clear();
  if (tangents_.empty()) stable_gates_.insert(closed_);
}

NodalSystem::Stamp NodalSystem::locate(const Branch& branch) const {
  const Pattern& pattern = lu_.pattern();
  const auto position = [&](Node row, Node column) {
    if (network_.held[row] != 0 || network_.held[column] != 0) return pattern.starts.back();
    const auto rows = pattern.rows.begin();
    return static_cast<int>(
        std::lower_bound(rows + pattern.starts[column], rows + pattern.starts[column + 1], row) -
        rows);
  };
  return {position(branch.from, branch.plus), position(branch.from, branch.minus),
          position(branch.to, branch.plus), position(branch.to, branch.minus)};
}

inline void NodalSystem::stamp(const Branch& branch, const Stamp& at, std::vector<double>& matrix,
                               std::vector<double>& currents) const {
  matrix[at[0]] += branch.siemens;
  matrix[at[1]] -= branch.siemens;
  matrix[at[2]] -= branch.siemens;
  matrix[at[3]] += branch.siemens;
  const std::vector<double>& held = network_.power_on;
  const double amps = branch.siemens * (held[branch.plus] - held[branch.minus] + branch.volts);
  if (amps != 0) network_.draw_current(branch, -amps, currents);
}

void NodalSystem::load_capacitors() {
  const Pattern& pattern = lu_.pattern();
  c_.assign(pattern.rows.size() + 1, 0);
  for (size_t k = 0; k < capacitor_stamps_.size(); ++k)
    stamp(network_.capacitors[k], capacitor_stamps_[k], c_, work_);
  capacitances_.clear();
  own_farads_.resize(size());
  for (size_t k = 0; k < columns_.size(); ++k) {
    if (pattern.rows[k] == columns_[k]) {
      own_farads_[columns_[k]] = c_[k];
    } else if (c_[k] != 0) {
      capacitances_.push_back({pattern.rows[k], columns_[k], c_[k]});
    }
  }
}

void NodalSystem::load() {
  const Pattern& pattern = lu_.pattern();
  fixed_g_.assign(pattern.rows.size() + 1, 0);
  fixed_i_.assign(size(), 0);
  for (size_t k = 0; k < branch_stamps_.size(); ++k)
    stamp(network_.branches[k], branch_stamps_[k], fixed_g_, fixed_i_);
  for (Node node = 0; node < size(); ++node) {
    if (network_.held[node] == 0) continue;
    fixed_g_[pattern.starts[node]] = 1;
    fixed_i_[node] = -network_.power_on[node];
  }
  controls_.clear();
  for (const Gate& gate : network_.gates)
    controls_.push_back({gate.plus, gate.minus, gate.also_plus, gate.also_minus, gate.volts});
  solved_.volts.clear();
  ++version_;
  g_ = fixed_g_;
  assemble();
}

// Summed afresh: taking a closed switch out again would leave rounding far above an open one.
void NodalSystem::assemble() {
  for (const int position : varying_) g_[position] = fixed_g_[position];
  i_ = fixed_i_;
  for (size_t k = 0; k < closed_.size(); ++k) {
    if (closed_[k] != 0) stamp(network_.gates[k].branch, gate_stamps_[k], g_, i_);
  }
  for (size_t k = 0; k < tangents_.size(); ++k) {
    const Curve& curve = network_.curves[k];
    const auto [by_a, by_b] = as_branches(curve, tangents_[k]);
    stamp(by_a, curve_stamps_[2 * k], g_, i_);
    stamp(by_b, curve_stamps_[2 * k + 1], g_, i_);
    i_[curve.out] -= curve.siemens * tangents_[k].extended_to(0, 0);
  }
  if (!tangents_.empty()) ++version_;
  is_assembled_ = true;
}

void NodalSystem::set_gates(std::span<const double> volts) {
  bool changed = false;
  for (size_t k = 0; k < closed_.size(); ++k) {
    const Gate& gate = network_.gates[k];
    const auto closed = static_cast<char>(gate.control(volts) > 0 && !is_ignored(gate));
    changed |= std::exchange(closed_[k], closed) != closed;
  }
  take_tangents(volts);
  if (changed || !is_assembled_ || !tangents_.empty()) assemble();
}

void NodalSystem::set_closed(std::vector<char> closed) {
  closed_ = std::move(closed);
  assemble();
}

// Even without drops, an offset can leave microvolts between a rectifier's diodes, and the
// hysteresis lets a run end just inside them.
void NodalSystem::clamp_idle_rectifiers() {
  const std::vector<Gate>& gates = network_.gates;
  const auto is_followed = [&](size_t k) {
    return k + 1 < gates.size() && is_clamp_of(gates[k], gates[k + 1]);
  };
  bool changed = false;
  for (size_t k = 0; k < gates.size(); ++k) {
    if (!is_followed(k)) continue;
    const bool idle = closed_[k] == 0 && closed_[k + 1] == 0;
    changed |= idle;
    for (; is_followed(k); ++k) closed_[k + 1] |= idle;
  }
  if (changed) assemble();
}

void NodalSystem::take_tangents(std::span<const double> volts) {
  for (size_t k = 0; k < tangents_.size(); ++k) tangents_[k] = network_.curves[k].at(volts);
}

// Returns whether another iteration is needed. Old tangents serve while they are close, since new
// ones cost a factorization.
bool NodalSystem::update_curves(std::span<const double> volts, int iteration) {
  if (frozen_) return false;
  bool missed = false;
  bool outdated = false;
  for (size_t k = 0; k < tangents_.size(); ++k) {
    const Tangent now = network_.curves[k].at(volts);
    const Tangent& used = tangents_[k];
    const Tangent& before = visited_[k];
    const double moved = used.by_a * (now.a - before.a) + used.by_b * (now.b - before.b);
    missed |= std::abs(now.volts - before.volts - moved) > 1e-7 + 1e-2 * std::abs(moved);
    outdated |= std::abs(now.by_a - used.by_a) + std::abs(now.by_b - used.by_b) >
                1e-4 + 0.1 * (std::abs(now.by_a) + std::abs(now.by_b));
  }
  if (outdated || (missed && iteration > 1)) {
    take_tangents(volts);
    assemble();
  }
  return missed;
}

// A wrong diode throws its amplifier far past the rails, so limits wait until the diodes agree.
bool NodalSystem::update_gates(std::span<const double> volts) {
  if (frozen_) return false;
  flips_.clear();
  bool diode_flips = false;
  const std::span<const char> closed = closed_;
  const std::span<const Control> controls = controls_;
  for (int k = 0; k < std::ssize(closed); ++k) {
    const auto& [plus, minus, also_plus, also_minus, level] = controls[k];
    double control = volts[plus] - volts[minus] + level;
    if (also_plus != also_minus) control += volts[also_plus] - volts[also_minus];
    if (closed[k] == 0 ? control <= hysteresis_volts : control >= -hysteresis_volts) [[likely]]
      continue;
    if (is_ignored(network_.gates[k])) continue;
    flips_.push_back(k);
    diode_flips |= network_.gates[k].kind == Gate::Kind::diode;
  }
  if (flips_.empty()) return false;
  for (const int k : flips_) {
    if (closed_[k] != 0 || !diode_flips || network_.gates[k].kind == Gate::Kind::diode)
      closed_[k] ^= 1;
  }
  assemble();
  return true;
}

// The matrix has nothing in a held node's row and column.
Branch NodalSystem::among_free_nodes(size_t gate) const {
  Branch branch = network_.gates[gate].branch;
  for (Node* node : {&branch.from, &branch.to, &branch.plus, &branch.minus}) {
    if (network_.held[*node] != 0) *node = ground;
  }
  if (closed_[gate] == 0) branch.siemens = -branch.siemens;
  return branch;
}

// Updates the slot for the gates that have switched since, if that is cheaper than factoring.
bool NodalSystem::follow_gates(Slot& slot) {
  // An update that shrinks the determinant by this much costs as many digits.
  constexpr double least_ratio = 1e-7;
  if (slot.closed == closed_) return true;
  flips_.clear();
  for (int k = 0; k < std::ssize(closed_); ++k) {
    if (slot.closed[k] != closed_[k]) flips_.push_back(k);
  }
  if (static_cast<double>(flips_.size()) * lu_.solving_work() > 0.8 * lu_.factoring_work() ||
      slot.factorization.is_worn(lu_))
    return false;
  // Gates close first, so that no amplifier is left without feedback on the way.
  std::ranges::stable_partition(flips_, [&](int k) { return closed_[k] != 0; });
  slot.closed = closed_;
  return std::ranges::all_of(flips_, [&](int k) {
    return std::abs(slot.factorization.add(lu_, among_free_nodes(k))) > least_ratio;
  });
}

bool NodalSystem::factor(double rate) {
  ensure(is_assembled_, "equations that follow the gates");
  // A slot of older values is as good as empty.
  const auto age = [&](const Slot& own) { return own.version == version_ ? own.last_use : 0; };
  // A phase's length differs from tick to tick by the rounding of the time.
  const auto serves = [&](const Slot& own) {
    return std::abs(own.rate - rate) <= (phase_ < 0 ? 0 : 1e-7 * rate) && own.version == version_ &&
           own.phase == phase_;
  };
  const std::span slots =
      std::span(slots_).first(phase_ < 0 ? std::min<size_t>(slots_.size(), 16) : slots_.size());
  auto found = std::ranges::find_if(slots, serves);
  if (found == slots.end()) found = std::ranges::min_element(slots, {}, age);
  slot_ = found - slots.begin();
  Slot& slot = *found;
  slot.last_use = ++uses_;
  if (serves(slot) && follow_gates(slot)) return true;
  const bool regular = slot.factorization.renew(lu_, g_, c_, rate);
  slot.rate = rate;
  slot.phase = phase_;
  slot.version = regular ? version_ : -1;
  slot.closed = closed_;
  return regular;
}

bool NodalSystem::solve(double rate, std::span<double> vector) {
  if (!factor(rate)) return false;
  slots_[slot_].factorization.solve(lu_, vector);
  return true;
}

bool NodalSystem::solve_transposed(double rate, std::span<double> vector) {
  if (!factor(rate)) return false;
  drop_updates();
  if (!factor(rate)) return false;
  slots_[slot_].factorization.solve_transposed(lu_, vector);
  return true;
}

double NodalSystem::turn(size_t gate, std::span<double> solved) {
  Slot& slot = slots_[slot_];
  slot.closed[gate] = closed_[gate] ^= 1;
  is_assembled_ = false;
  const double ratio = slot.factorization.add(lu_, among_free_nodes(gate));
  slot.factorization.apply_last_update(solved);
  if (!std::isnormal(ratio)) slot.version = -1;
  return ratio;
}

void NodalSystem::drop_updates() {
  if (slots_[slot_].factorization.updates() > 0) slots_[slot_].version = -1;
}

LPCIRCUIT_VECTORIZED void NodalSystem::charge(std::span<const double> volts,
                                              std::span<double> charges) const {
  for (size_t node = 0; node < charges.size(); ++node)
    charges[node] = own_farads_[node] * volts[node];
  for (const auto& [row, column, farads] : capacitances_) charges[row] += farads * volts[column];
}

LPCIRCUIT_VECTORIZED void NodalSystem::residual(double rate, std::span<const double> history,
                                                std::span<const double> volts,
                                                std::span<double> amps) const {
  for (size_t node = 0; node < amps.size(); ++node)
    amps[node] = i_[node] + rate * own_farads_[node] * (volts[node] - history[node]);
  for (size_t node = 0; node < injected_.size(); ++node) amps[node] -= injected_[node];
  const std::vector<int>& rows = lu_.pattern().rows;
  for (size_t k = 0; k < rows.size(); ++k) amps[rows[k]] += g_[k] * volts[columns_[k]];
  for (const auto& [row, column, farads] : capacitances_)
    amps[row] += rate * farads * (volts[column] - history[column]);
}

// The last iteration made its residual zero, so from its voltages only the changes since are left.
// The whole product is taken now and then, so that rounding does not add up. Into work_.
LPCIRCUIT_VECTORIZED bool NodalSystem::reuse_residual(double rate, std::span<const double> history,
                                                      std::span<const double> volts) {
  constexpr int most_reuses = 16;
  if (solved_.volts.empty() || ++solved_.reuses % most_reuses == 0 || solved_.closed != closed_ ||
      std::memcmp(volts.data(), solved_.volts.data(), volts.size_bytes()) != 0)
    return false;
  solved_.volts.clear();
  std::vector<double>& slopes = solved_.slopes;
  for (size_t node = 0; node < slopes.size(); ++node)
    slopes[node] = rate * (volts[node] - history[node]) - slopes[node];
  charge(slopes, work_);
  for (const auto& [node, amps] : solved_.injected_since) work_[node] -= amps;
  return true;
}

LPCIRCUIT_VECTORIZED void NodalSystem::keep_solved(double rate, std::span<const double> history,
                                                   std::span<const double> volts) {
  solved_.volts.assign(volts.begin(), volts.end());
  solved_.closed = closed_;
  solved_.injected_since.clear();
  solved_.slopes.resize(size());
  for (size_t node = 0; node < volts.size(); ++node)
    solved_.slopes[node] = rate * (volts[node] - history[node]);
}

void NodalSystem::inject(Node node, double amps) {
  injected_.resize(size());
  if (!solved_.volts.empty()) solved_.injected_since.emplace_back(node, amps - injected_[node]);
  injected_[node] = amps;
}

bool NodalSystem::correct(double rate, std::span<const double> history, std::span<double> volts) {
  if (!reuse_residual(rate, history, volts)) residual(rate, history, volts, work_);
  for (size_t k = 0; k < tangents_.size() && !frozen_; ++k) {
    const Curve& curve = network_.curves[k];
    const Tangent& here = visited_[k] = curve.at(volts);
    work_[curve.out] -= curve.siemens * (here.volts - tangents_[k].extended_to(here.a, here.b));
  }
  if (!solve(rate, work_)) return false;
  const bool is_finite = take_away(work_, volts);
  if (phase_ >= 0 && tangents_.empty()) keep_solved(rate, history, volts);
  return is_finite;
}

int NodalSystem::solve_stage(double rate, std::span<const double> history, std::span<double> volts,
                             int most_iterations) {
  // An amplifier whose diodes are both off flies far past the rails in a long step. The way back
  // loses microvolts, which can hide that a diode is to switch, so the gates wait for one more.
  constexpr double far_volts = 50;
  for (int iteration = 1; iteration <= most_iterations; ++iteration) {
    const bool was_far = iteration > 1 && largest_magnitude(volts) > far_volts;
    if (!correct(rate, history, volts) || (was_far && !correct(rate, history, volts))) return 0;
    const bool flipped = update_gates(volts);
    if (!update_curves(volts, iteration) && !flipped) return iteration;
  }
  return 0;
}

}  // namespace lpcircuit
