#include "simulate/symptoms.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/ensure.h"
#include "compile/local_optima.h"
#include "compile/validate.h"
#include "problem/evaluate.h"
#include "spice/names.h"
#include "topology/kit/ids.h"

namespace lpcircuit {

std::string_view to_string(Cause cause) {
  constexpr std::array names = {
      "none",         "gain",        "rails",          "cost drive",   "conditioning",
      "stability",    "time limit",  "input range",    "part values",  "local optimum",
      "parameters",   "rounds",      "output current", "phase margin", "input capacitance",
      "bias current", "temperature", "resistor range"};
  return names.at(static_cast<size_t>(cause));
}

std::string Symptoms::place(const BlockId& id) const {
  const std::string name = describe_id(design_.problem, id);
  return name.empty() ? fmt::format("block {}", id.name) : name;
}

// Where the disturbance that will not die is largest, or else where the waveforms still swing.
std::string Symptoms::liveliest_place() const {
  const std::vector<Node>& probes = deck_.transient.probes;
  const Trace& trace = run_.trace;
  ensure(!probes.empty() && !trace.times.empty(), "a run with waveforms");
  const size_t last = trace.times.size() - 1;
  std::vector<double> swing(probes.size());
  for (size_t p = 0; p < probes.size(); ++p) {
    if (!verdict_.stability.mode.empty()) {
      swing[p] = std::abs(verdict_.stability.mode[probes[p]]);
      continue;
    }
    for (size_t k = last - std::min<size_t>(last, 20); k < last; ++k) {
      swing[p] +=
          std::abs(trace.volts[(k + 1) * probes.size() + p] - trace.volts[k * probes.size() + p]);
    }
  }
  const std::string& node =
      deck_.circuit.nodes[probes[std::ranges::max_element(swing) - swing.begin()]];
  return place(parse_block_id(node));
}

// The circuit has done what it can, but the problem has more than one minimum.
std::optional<Advice> Symptoms::other_optimum() const {
  if (verdict_.status == Status::unsettled) return std::nullopt;
  const Problem& problem = design_.problem;
  const double objective = objective_at(problem, verdict_.x).total;
  const double unit = judge_.scorer().objective_unit();
  const double best = design_.reference.objective;
  if (has_binaries(problem, design_.options) && !testbench_of(design_).edited &&
      !testbench_of(design_).varied) {
    const bool feasible = verdict_.errors.relative_violation <= 1e-2;
    if (feasible && verdict_.errors.relative_objective < 1e-2) return std::nullopt;
    if (feasible && sense_sign(problem) * (objective - best) < 0)
      return Advice{
          Cause::local_optimum, "", {{Fact::none_feasible}, {Fact::large_binary_coefficient}}};
    const Fact seen =
        feasible ? Fact{Fact::best_visited, {objective, best}} : Fact{Fact::none_feasible};
    return Advice{Cause::local_optimum, "", {seen, {Fact::more_runs}}};
  }
  if (!design_.reference.local) return std::nullopt;
  const std::optional<Reference> nearby = nearby_optimum(design_, verdict_.x);
  if (!nearby || std::abs(nearby->objective - best) <= judge_.accuracy().error * unit ||
      std::abs(nearby->objective - objective) > std::abs(best - objective) / 4) {
    return std::nullopt;
  }
  return Advice{Cause::local_optimum, "", {{Fact::local_optimum, {nearby->objective, best}}}};
}

Advice Symptoms::unstable() const {
  const bool undecided = verdict_.stability.verdict == Stability::Verdict::undecided;
  const Fact::Kind what = run_.ending == Run::Ending::diverged ? Fact::diverges
                          : !verdict_.at_rest                  ? Fact::oscillates
                          : undecided                          ? Fact::hardly_damped
                                                               : Fact::unstable_point;
  const std::string where = liveliest_place();
  return {Cause::stability, where, {{what, {where}}}};
}

Advice Symptoms::at_rail() const {
  const Circuit& circuit = deck_.circuit;
  const auto place_of = [&](int part) {
    return place(circuit.blocks[circuit.parts[part].block].id);
  };
  if (!verdict_.at_current_limit.empty()) {
    const std::string limited = place_of(verdict_.at_current_limit[0]);
    const Fact::Quantity limit{deck_.parts.current_limit_amps, "A"};
    return {Cause::output_current, limited, {{Fact::at_current_limit, {limited, limit}}}};
  }
  ensure(!verdict_.at_rail.empty(), "an amplifier at its rail");
  const std::string where = place_of(verdict_.at_rail[0]);
  const auto others = static_cast<double>(verdict_.at_rail.size() - 1);
  const Fact seen{others == 0 ? Fact::at_rail : Fact::several_at_rail,
                  {where, Fact::Quantity{deck_.parts.rail_volts, "V"}, others}};
  return {Cause::rails, where, {seen}};
}

Advice Symptoms::off_target() const {
  const Errors& errors = verdict_.errors;
  const auto [accuracy, solution_accuracy] = judge_.accuracy();
  const double worst = worst_error(errors);
  const bool only_x = worst <= accuracy;
  const Scorer& scorer = judge_.scorer();
  const std::string where =
      place(only_x ? scorer.furthest_column(verdict_.x) : scorer.worst_block(verdict_.x));
  Fact seen{Fact::error_too_large, {worst, accuracy, where}};
  if (only_x) {
    seen = {Fact::x_off, {*errors.relative_solution, *solution_accuracy, where}};
  } else if (worst == errors.row_violation / row_allowance) {
    seen = {Fact::row_broken, {where, errors.row_violation, accuracy}};
  }
  return {Cause::conditioning, where, {seen}};
}

}  // namespace lpcircuit
