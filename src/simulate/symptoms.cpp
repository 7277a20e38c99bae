#include "simulate/symptoms.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/ensure.h"
#include "compile/local_optima.h"
#include "compile/validate.h"
#include "lpcircuit/quantity.h"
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
std::optional<Finding> Symptoms::other_optimum() const {
  if (verdict_.status == Status::unsettled) return std::nullopt;
  const Problem& problem = design_.problem;
  const double objective = objective_at(problem, verdict_.x).total;
  const double unit = judge_.scorer().objective_unit();
  const double best = design_.reference.objective;
  if (has_binaries(problem, design_.options) && !testbench_of(design_).edited &&
      !testbench_of(design_).varied) {
    const bool feasible = verdict_.errors.relative_violation <= 1e-2;
    if (feasible && verdict_.errors.relative_objective < 1e-2) return std::nullopt;
    if (feasible && sense_sign(problem) * (objective - best) < 0) {
      return Finding{Cause::local_optimum, "",
                     "no run ended at a feasible point: a binary column's coefficient is so "
                     "large that the circuit's small error in it frees its row. Make that "
                     "coefficient as small as the problem allows"};
    }
    return Finding{
        Cause::local_optimum, "",
        (feasible
             ? fmt::format(
                   "the best point visited has the objective {:.6g}, and the optimum is {:.6g}",
                   objective, best)
             : "no run ended at a feasible point") +
            ". More --runs, or another --start, may find it"};
  }
  if (!design_.reference.local) return std::nullopt;
  const std::optional<Reference> nearby = nearby_optimum(design_, verdict_.x);
  if (!nearby || std::abs(nearby->objective - best) <= judge_.accuracy().error * unit ||
      std::abs(nearby->objective - objective) > std::abs(best - objective) / 4) {
    return std::nullopt;
  }
  return Finding{Cause::local_optimum, "",
                 fmt::format("the circuit rests in a local optimum of {:.6g}, and the reference "
                             "in one of {:.6g}. Another --start leads to another",
                             nearby->objective, best)};
}

Finding Symptoms::unstable() const {
  const bool undecided = verdict_.stability.verdict == Stability::Verdict::undecided;
  const char* what = run_.ending == Run::Ending::diverged ? "the circuit diverges"
                     : !verdict_.at_rest                  ? "the circuit oscillates"
                     : undecided ? "the waveforms are flat, but a disturbance would hardly die away"
                                 : "the waveforms are flat, but the point is unstable";
  const std::string where = liveliest_place();
  return {Cause::stability, where, fmt::format("{}, most of all at {}", what, where)};
}

Finding Symptoms::at_rail() const {
  const Circuit& circuit = deck_.circuit;
  const auto place_of = [&](int part) {
    return place(circuit.blocks[circuit.parts[part].block].id);
  };
  if (!verdict_.at_current_limit.empty()) {
    const std::string limited = place_of(verdict_.at_current_limit[0]);
    return {Cause::output_current, limited,
            fmt::format("the amplifier of {} cannot drive its load: it is at its output current "
                        "limit of {}",
                        limited, format_quantity(deck_.parts.current_limit_amps, "A"))};
  }
  ensure(!verdict_.at_rail.empty(), "an amplifier at its rail");
  const std::string where = place_of(verdict_.at_rail[0]);
  const size_t others = verdict_.at_rail.size() - 1;
  return {Cause::rails, where,
          fmt::format("the amplifier of {}{} rests at the rails of {}", where,
                      others == 0 ? "" : fmt::format(", like {} more,", others),
                      format_quantity(deck_.parts.rail_volts, "V"))};
}

Finding Symptoms::off_target() const {
  const Errors& errors = verdict_.errors;
  const bool only_x = worst_error(errors) <= judge_.accuracy().error;
  const Scorer& scorer = judge_.scorer();
  Finding finding{
      Cause::conditioning,
      place(only_x ? scorer.furthest_column(verdict_.x) : scorer.worst_block(verdict_.x)), ""};
  if (only_x) {
    finding.words = fmt::format(
        "the relative error of x is {:.2g}, above the solution accuracy {}, and largest at {}",
        *errors.relative_solution, *judge_.accuracy().solution, finding.where);
  } else if (worst_error(errors) == errors.row_violation / row_allowance) {
    finding.words =
        fmt::format("{} is broken by {:.2g} of its own size, over ten times the accuracy {}",
                    finding.where, errors.row_violation, judge_.accuracy().error);
  } else {
    finding.words =
        fmt::format("the relative error is {:.2g}, above the accuracy {}, and largest at {}",
                    worst_error(errors), judge_.accuracy().error, finding.where);
  }
  return finding;
}

}  // namespace lpcircuit
