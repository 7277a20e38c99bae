#include "engine/native/equilibrium.h"
#include "engine/native/gate_path.h"

#include <algorithm>
#include <cmath>

#include "base/ensure.h"

namespace lpcircuit {
namespace {

constexpr int longest_steps = 8;    // Together they span the horizon.
constexpr double creep = 1000;      // In tolerances: a ten-thousandth of full scale.
constexpr double widest_gap = 1e5;  // Also in tolerances. Offsets leave far less.

double distance(const std::vector<double>& from, const std::vector<double>& to) {
  double most = 0;
  for (size_t i = 0; i < to.size(); ++i) most = std::max(most, std::abs(to[i] - from[i]));
  return most;
}

std::optional<std::vector<double>> step_to_rest(NodalSystem& system, std::vector<double> volts,
                                                const EquilibriumSearch& search) {
  constexpr int newton_limit = 10;
  const double longest = search.horizon_seconds / longest_steps;
  system.set_gates(volts);

  double step = std::min(search.first_step_seconds, longest);
  int steps_at_longest = 0;
  std::vector<double> next;
  for (int spent = 0; spent < search.most_iterations;) {
    next = volts;
    const int iterations = system.solve_stage(1 / step, volts, next, newton_limit);
    if (iterations == 0) {
      spent += newton_limit;
      step /= 8;
      system.set_gates(volts);
      continue;
    }
    spent += iterations;
    const double moved = distance(volts, next);
    volts.swap(next);
    if (step == longest && moved < search.tolerance_volts) return volts;
    if (step == longest && ++steps_at_longest == longest_steps) {
      if (search.from_rest && moved > creep * search.tolerance_volts) return std::nullopt;
      return volts;
    }
    step = std::min(longest, step * (iterations == 1 ? 16 : iterations < 5 ? 4 : 2));
  }
  return std::nullopt;
}

enum class Leap { rests, creeps, lost };

// With the longest steps alone. The voltages stay as they were unless it rests.
Leap leap(NodalSystem& system, GatePath& path, std::vector<double>& volts,
          const EquilibriumSearch& search) {
  std::vector<double> now = volts, before;
  double moved = HUGE_VAL;
  // The last step starts at the horizon, and shows whether the circuit rests there.
  for (int step = 0; step <= longest_steps && moved >= search.tolerance_volts; ++step) {
    // The steps after the first win back the digits that its updates have cost, if they can.
    if (step == longest_steps / 2) system.drop_updates();
    before = now;
    if (!path.step(search.horizon_seconds / longest_steps, now)) return Leap::lost;
    moved = distance(before, now);
  }
  if (moved > creep * search.tolerance_volts) return Leap::creeps;
  system.set_gates(volts = std::move(now));
  return Leap::rests;
}

// Where the circuit first runs away along an unstable mode, it may have several equilibria. Steps
// that are short enough to follow that mode keep to its own way. They have only a few lengths,
// whose factors the system keeps.
std::optional<std::vector<double>> follow_gates_to_rest(NodalSystem& system,
                                                        std::vector<double> volts,
                                                        const EquilibriumSearch& search) {
  constexpr int most_tries = 100, most_patience = 8;
  constexpr double growth = 16;
  const double longest = search.horizon_seconds / longest_steps;
  system.plan();
  GatePath path(system, widest_gap * search.tolerance_volts);
  // A middling step first saves switchings, if its factors cost no more than a few of those.
  const bool factors_cheaply = system.lu().factoring_work() < 6 * system.lu().solving_work();
  double step = factors_cheaply ? longest / (growth * growth) : longest;
  int failures = 0, successes = 0;
  for (int tries = 0; tries < most_tries; ++tries) {
    if (step == longest) {
      const Leap ending = leap(system, path, volts, search);
      if (ending == Leap::rests) return volts;
      if (ending == Leap::creeps) return std::nullopt;
    } else if (path.step(step, volts)) {
      if (++successes >= std::min(failures, most_patience)) {
        step = failures == 0 ? longest : growth * step;
        successes = 0;
      }
      continue;
    }
    if (search.forks != nullptr) *search.forks = true;
    step /= failures++ == 0 ? growth * growth : growth;
    successes = 0;
  }
  EquilibriumSearch rest = search;
  rest.first_step_seconds = step;
  return step_to_rest(system, std::move(volts), rest);
}

std::optional<std::vector<double>> come_to_rest(NodalSystem& system, std::vector<double> volts,
                                                const EquilibriumSearch& search) {
  for (Node node = 0; node < system.size(); ++node) {
    if (system.network().held[node] != 0) volts[node] = system.network().power_on[node];
  }
  return search.from_rest && GatePath::suits(system.network())
             ? follow_gates_to_rest(system, std::move(volts), search)
             : step_to_rest(system, std::move(volts), search);
}

// A diode's drop only shifts its amplifier's state. But between its two drops a rectifier has no
// feedback, and there Newton's method goes round in circles, as it does at the limits of current.
Network without_drops(Network network) {
  constexpr double overlap_volts = 1e-7;
  for (Gate& gate : network.gates) {
    if (gate.drop() > 0) {
      if (gate.branch.volts == gate.volts) gate.branch.volts = overlap_volts;
      gate.volts = overlap_volts;
    }
    if (gate.kind == Gate::Kind::slew || gate.kind == Gate::Kind::current) gate.volts = -HUGE_VAL;
  }
  return network;
}

std::optional<std::vector<double>> rest_without_drops(NodalSystem& system,
                                                      std::vector<double> volts,
                                                      const EquilibriumSearch& search) {
  Network real = system.network();
  // The state is the later of a diode's two nodes.
  const auto shift_states = [&](const Network& now, std::vector<double>& v, double sign) {
    const std::vector<double> before = v;
    for (size_t k = 0; k < real.gates.size(); ++k) {
      const Gate& gate = real.gates[k];
      if (gate.drop() == 0 || now.gates[k].control(before) <= 0) continue;
      const Node state = std::max(gate.plus, gate.minus);
      v[state] = before[state] + (state == gate.plus ? sign : -sign) * gate.drop();
    }
  };
  shift_states(real, volts, -1);
  system.move_sources(without_drops(real));
  std::optional<std::vector<double>> rest = come_to_rest(system, std::move(volts), search);
  if (rest) shift_states(system.network(), *rest, 1);
  system.move_sources(std::move(real));
  return rest;
}

}  // namespace

std::optional<std::vector<double>> find_equilibrium(NodalSystem& system, std::vector<double> volts,
                                                    const EquilibriumSearch& search) {
  ensure(std::ssize(volts) >= system.size(), "a voltage for each node");
  if (!system.network().has_drops) return come_to_rest(system, std::move(volts), search);
  std::optional<std::vector<double>> near = rest_without_drops(system, volts, search);
  if (!near) return come_to_rest(system, std::move(volts), search);
  EquilibriumSearch last = search;
  last.first_step_seconds = search.horizon_seconds;
  const bool is_limited = !parts_at_current_limit(system.network(), *near).empty();
  if (!is_limited) last.most_iterations = 30;
  if (auto rest = step_to_rest(system, *near, last); rest || is_limited) return rest;
  // A rectifier rests between its drops. The point without them is off by a drop over the gain.
  system.set_gates(*near);
  return near;
}

// A current through a rectifier's open diode should drive the closed one harder. If it relieves
// that one instead, some current lets the open diode take over by itself.
bool has_rival(NodalSystem& system, std::span<const double> volts, const EquilibriumSearch& search,
               std::span<const Node> amplifiers, double rail_volts) {
  constexpr size_t most_tried = 16;  // Those that are nearest to switching. Each costs a solve.
  constexpr double margin = 1.5;     // A second switch may bring a rival within the rails.
  struct Rectifier {
    double room_volts;
    const Gate *closed, *open;
  };
  const Network& network = system.network();
  std::vector<Rectifier> rectifiers;
  for (size_t k = 1; k < network.gates.size(); ++k) {
    const Gate *closed = &network.gates[k], *open = &network.gates[k - 1];
    if (!is_clamp_of(*open, *closed)) continue;
    if (open->control(volts) > 0) std::swap(closed, open);
    rectifiers.push_back({std::max(closed->control(volts), 0.0), closed, open});
  }
  std::ranges::stable_sort(rectifiers, {}, &Rectifier::room_volts);
  rectifiers.resize(std::min(rectifiers.size(), most_tried));

  system.clamp_idle_rectifiers();
  return std::ranges::any_of(rectifiers, [&](const Rectifier& own) {
    std::vector<double> ohms(volts.size());  // Each node's rise for that current.
    network.draw_current(own.open->branch, 1, ohms);
    if (!system.solve(1 / (search.horizon_seconds / longest_steps), ohms)) return true;
    const double relief = -own.closed->swing(ohms);
    return relief > 0 && std::ranges::all_of(amplifiers, [&](Node node) {
             return std::abs(volts[node] + own.room_volts / relief * ohms[node]) <
                    margin * rail_volts;
           });
  });
}

}  // namespace lpcircuit
