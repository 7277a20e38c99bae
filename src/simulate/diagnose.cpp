// Why a circuit failed, where, and what would cure it.

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/append.h"
#include "base/ensure.h"
#include "compile/hardware.h"
#include "compile/local_optima.h"
#include "compile/specify.h"
#include "compile/validate.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"
#include "simulate/circuit_changes.h"
#include "simulate/verdict.h"
#include "spice/names.h"
#include "testbench/prediction.h"
#include "topology/family.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

// For these, another option might have helped, so the message says when none was found.
bool calls_for_an_option(Cause cause) { return cause < Cause::part_values; }

void blame(Advice& advice, Cause cause, const Fact& evidence) {
  advice.cause = cause;
  advice.add(evidence);
}

Changes<PartSet> without_each_flaw(const PartSet& parts, Status failure) {
  Changes<PartSet> changes;
  const auto remove = [&](double PartSet::*figure, const char* unit, Cause cause, Fact::Kind kind) {
    PartSet without = parts;
    without.*figure = PartSet().*figure;
    Fact reason{kind, {parts.*figure}};
    if (unit != nullptr) reason.figures = {Fact::Quantity{parts.*figure, unit}};
    if (without.*figure != parts.*figure) changes.push_back({without, "", reason, cause});
  };
  remove(&PartSet::current_limit_amps, "A", Cause::output_current, Fact::current_limit_too_low);
  if (failure == Status::unsettled) {
    remove(&PartSet::phase_margin_degrees, nullptr, Cause::phase_margin,
           Fact::phase_margin_too_small);
    remove(&PartSet::input_farads, "F", Cause::input_capacitance, Fact::input_capacitance_lags);
  } else {
    remove(&PartSet::bias_amps, "A", Cause::bias_current, Fact::bias_current_too_large);
  }
  return changes;
}

// What can be seen of a failure, and where, before any other design is tried.
struct Symptoms {
  const Design& design;
  const Deck& deck;
  const Judge& judge;
  const Run& run;
  const Verdict& verdict;

  [[nodiscard]] std::string place(const BlockId& id) const {
    const std::string name = describe_id(design.problem, id);
    return name.empty() ? fmt::format("block {}", id.name) : name;
  }

  // Where the disturbance that will not die is largest, or else where the waveforms still swing.
  [[nodiscard]] std::string liveliest_place() const {
    const std::vector<Node>& probes = deck.transient.probes;
    const Trace& trace = run.trace;
    ensure(!probes.empty() && !trace.times.empty(), "a run with waveforms");
    const size_t last = trace.times.size() - 1;
    std::vector<double> swing(probes.size());
    for (size_t p = 0; p < probes.size(); ++p) {
      if (!verdict.stability.mode.empty()) {
        swing[p] = std::abs(verdict.stability.mode[probes[p]]);
        continue;
      }
      for (size_t k = last - std::min<size_t>(last, 20); k < last; ++k) {
        swing[p] +=
            std::abs(trace.volts[(k + 1) * probes.size() + p] - trace.volts[k * probes.size() + p]);
      }
    }
    const std::string& node =
        deck.circuit.nodes[probes[std::ranges::max_element(swing) - swing.begin()]];
    return place(parse_block_id(node));
  }

  // The circuit has done what it can, but the problem has more than one minimum.
  [[nodiscard]] std::optional<Advice> other_optimum() const {
    if (verdict.status == Status::unsettled) return std::nullopt;
    const Problem& problem = design.problem;
    const double objective = objective_at(problem, verdict.x).total;
    const double unit = judge.scorer().objective_unit();
    const double best = design.reference.objective;
    if (has_binaries(problem, design.options) && !testbench_of(design).edited &&
        !testbench_of(design).varied) {
      const bool feasible = verdict.errors.relative_violation <= 1e-2;
      if (feasible && verdict.errors.relative_objective < 1e-2) return std::nullopt;
      if (feasible && sense_sign(problem) * (objective - best) < 0)
        return Advice{
            Cause::local_optimum, "", {{Fact::none_feasible}, {Fact::large_binary_coefficient}}};
      const Fact seen =
          feasible ? Fact{Fact::best_visited, {objective, best}} : Fact{Fact::none_feasible};
      return Advice{Cause::local_optimum, "", {seen, {Fact::more_runs}}};
    }
    if (!design.reference.local) return std::nullopt;
    const std::optional<Reference> nearby = nearby_optimum(design, verdict.x);
    if (!nearby || std::abs(nearby->objective - best) <= judge.accuracy().error * unit ||
        std::abs(nearby->objective - objective) > std::abs(best - objective) / 4) {
      return std::nullopt;
    }
    return Advice{Cause::local_optimum, "", {{Fact::local_optimum, {nearby->objective, best}}}};
  }

  [[nodiscard]] Advice unstable() const {
    const bool undecided = verdict.stability.verdict == Stability::Verdict::undecided;
    const Fact::Kind what = run.ending == Run::Ending::diverged ? Fact::diverges
                            : !verdict.at_rest                  ? Fact::oscillates
                            : undecided                         ? Fact::hardly_damped
                                                                : Fact::unstable_point;
    const std::string where = liveliest_place();
    return {Cause::stability, where, {{what, {where}}}};
  }

  [[nodiscard]] Advice at_rail() const {
    const Circuit& circuit = deck.circuit;
    const auto place_of = [&](int part) {
      return place(circuit.blocks[circuit.parts[part].block].id);
    };
    if (!verdict.at_current_limit.empty()) {
      const std::string limited = place_of(verdict.at_current_limit[0]);
      const Fact::Quantity limit{deck.parts.current_limit_amps, "A"};
      return {Cause::output_current, limited, {{Fact::at_current_limit, {limited, limit}}}};
    }
    ensure(!verdict.at_rail.empty(), "an amplifier at its rail");
    const std::string where = place_of(verdict.at_rail[0]);
    const auto others = static_cast<double>(verdict.at_rail.size() - 1);
    const Fact seen{others == 0 ? Fact::at_rail : Fact::several_at_rail,
                    {where, Fact::Quantity{deck.parts.rail_volts, "V"}, others}};
    return {Cause::rails, where, {seen}};
  }

  [[nodiscard]] Advice off_target() const {
    const Errors& errors = verdict.errors;
    const auto [accuracy, solution_accuracy] = judge.accuracy();
    const double worst = worst_error(errors);
    const bool only_x = worst <= accuracy;
    const Scorer& scorer = judge.scorer();
    const std::string where =
        place(only_x ? scorer.furthest_column(verdict.x) : scorer.worst_block(verdict.x));
    Fact seen{Fact::error_too_large, {worst, accuracy, where}};
    if (only_x) {
      seen = {Fact::x_off, {*errors.relative_solution, *solution_accuracy, where}};
    } else if (worst == errors.row_violation / row_allowance) {
      seen = {Fact::row_broken, {where, errors.row_violation, accuracy}};
    }
    return {Cause::conditioning, where, {seen}};
  }
};

class Diagnosis {
 public:
  Diagnosis(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict)
      : design_(design),
        testbench_(testbench_of(design)),
        deck_(testbench_.deck),
        family_(family_of(design.topology)),
        symptoms_{design, deck_, judge, run, verdict},
        verdict_(verdict),
        options_(design.options) {
    options_.accuracy = judge.accuracy().error;
    options_.solution_accuracy = judge.accuracy().solution;
    Design scratch{.problem = design.problem, .options = options_, .reference = design.reference};
    spec_ = specify(scratch);
  }

  Advice find() {
    if (const std::optional<Advice> advice = symptoms_.other_optimum()) return *advice;
    if (symptoms_.run.ending == Run::Ending::time_limit && !verdict_.at_rest) return too_slow();
    if (std::ranges::count(design_.warnings, DiagnosticCode::input_out_of_range, &Diagnostic::code))
      return out_of_range();
    Advice advice = verdict_.status == Status::unsettled   ? symptoms_.unstable()
                    : verdict_.status == Status::saturated ? symptoms_.at_rail()
                                                           : symptoms_.off_target();
    const bool as_designed = !testbench_.edited && !testbench_.varied;
    if (as_designed &&
        (blames_conditions(advice) || blames_parameters(advice) || blames_rounding(advice)))
      return advice;
    if (as_designed && deck_.makeup.is_measured()) {
      blame_subcircuits(advice);
    } else if (!as_designed && works(options_, Effort::full)) {
      blame(advice, Cause::part_values, {Fact::works_as_designed});
    } else if (blames_opamp(advice)) {
      cure_opamp(advice);
    } else if (verdict_.status == Status::unsettled) {
      cure_instability(advice);
    } else if (verdict_.status == Status::saturated) {
      cure_saturation(advice);
    } else {
      cure_inaccuracy(advice);
    }
    return advice;
  }

 private:
  [[nodiscard]] Tuned redesign(const CompileOptions& options, Effort effort) const {
    const bool same = options.topology == design_.options.topology;
    return (same ? family_ : family_of(options.topology)).design(spec_, options, effort);
  }

  [[nodiscard]] bool works(const CompileOptions& options, Effort effort) const {
    if (spec_.binary) return false;  // Another circuit would be another search.
    const std::optional<Prediction> prediction = redesign(options, effort).prediction;
    return prediction && prediction->status == Status::optimal;
  }

  [[nodiscard]] std::optional<CircuitChange> search(const CircuitChanges& changes,
                                                    Effort effort) const {
    return first_that_works(changes,
                            [&](const CompileOptions& options) { return works(options, effort); });
  }

  // Whether one of the changes works. The first that does becomes the remedy.
  bool cure(Advice& advice, const CircuitChanges& changes, Effort effort = Effort::full) const {
    const std::optional<CircuitChange> change = search(changes, effort);
    if (!change) return false;
    if (change->reason) advice.add(*change->reason);
    advice.change = change->advice;
    return true;
  }

  [[nodiscard]] CircuitChanges primal_dual() const {
    return spec_.convex_qp ? to_primal_dual(options_, design_.topology) : CircuitChanges();
  }

  // A chip's figures are its maker's, so the remedy for one is another chip.
  [[nodiscard]] CircuitChanges chips() const { return to_chips(options_, other_chips(options_)); }

  bool blames_parameters(Advice& advice) const {
    CompileOptions free = options_;
    std::vector<std::string_view> given;
    for (const Parameter& parameter : family_.parameters) {
      if (parameter.may_be_blamed && std::exchange(free.*parameter.member, std::nullopt))
        given.push_back(parameter.flag);
    }
    if (given.empty() || !works(free, Effort::full)) return false;
    blame(advice, Cause::parameters,
          {Fact::works_without, {fmt::to_string(fmt::join(given, " and "))}});
    return true;
  }

  [[nodiscard]] Advice too_slow() const {
    const double limit = deck_.transient.time_limit_seconds;
    const bool cut_short = is_cut_short(deck_);
    Advice advice{cut_short ? Cause::time_limit : Cause::conditioning, symptoms_.liveliest_place()};
    advice.add({Fact::still_moves, {advice.where, Fact::Quantity{limit, "s"}}});
    if (cut_short) {
      advice.change = fmt::format("--time-limit {:.2g}", horizon_seconds(deck_));
    } else if (!blames_parameters(advice)) {
      advice.add({Fact::ill_conditioned});
      cure(advice, primal_dual());
    }
    return advice;
  }

  [[nodiscard]] Advice out_of_range() const {
    Advice advice{Cause::input_range};
    std::vector<std::string> inputs;
    ensure(deck_.circuit.inputs.size() >= options_.inputs.size(), "a source for each live input");
    for (size_t k = 0; k < options_.inputs.size(); ++k) {
      const auto& [row, low, high] = options_.inputs[k];
      const double value = deck_.circuit.inputs[k].value;
      const InputPlace& place = spec_.equilibrated.inputs[k].place();
      if (advice.where.empty() && (value < low || value > high)) {
        advice.where = place.is_row() ? "row " + design_.problem.rows[place.index].name
                                      : "column " + design_.problem.columns[place.index].name;
      }
      append(inputs, "--input {}={}:{}", row, std::min(low, value), std::max(high, value));
    }
    advice.add({Fact::input_out_of_range, {advice.where}});
    if (!works(options_, Effort::error_only)) return advice;
    if (options_.family.count > 0) {
      advice.add({Fact::family_lacks_values});
    } else {
      advice.change = fmt::to_string(fmt::join(inputs, " "));
    }
    return advice;
  }

  // The design step, repeated, is for the rated temperature, and knows the inputs' present values.
  bool blames_conditions(Advice& advice) const {
    const std::optional<double> celsius = deck_.circuit.celsius;
    if (!celsius && options_.inputs.empty()) return false;
    if (!deck_.makeup.runs_natively() || !works(options_, Effort::full)) return false;
    if (celsius) {
      blame(advice, Cause::temperature, drift_of_offsets(deck_.parts, *celsius));
    } else {
      blame(advice, Cause::input_range, {Fact::designed_for_other_values});
    }
    return true;
  }

  // One of its further flaws is to blame if this very circuit is predicted to work without it.
  bool blames_opamp(Advice& advice) const {
    if (advice.cause == Cause::output_current) return true;
    const auto works_with = [&](const PartSet& parts) {
      Testbench changed = testbench_;
      changed.deck.parts = parts;
      const OperatingPoint point = find_operating_point(changed, spec_, Rails::kept);
      return predict(point, find_response(changed, point), options_).status == Status::optimal;
    };
    const PartSet& parts = options_.parts;
    if (!needs_full_model(parts) || testbench_.path_matters || works_with(parts)) return false;
    const auto flaw = first_that_works(without_each_flaw(parts, verdict_.status), works_with);
    if (flaw) blame(advice, flaw->cause, flaw->reason.value());
    return flaw.has_value();
  }

  // `factor` times the impedance that the family chooses by itself.
  [[nodiscard]] CircuitChange at_impedance(CompileOptions options, double factor) const {
    options.impedance_ohms.reset();
    options.impedance_ohms = 1 / family_.siemens(options) * factor;
    return {options, fmt::format("--impedance {:.3g}", *options.impedance_ohms)};
  }

  void cure_opamp(Advice& advice) const {
    const double factor = advice.cause == Cause::output_current ? 4 : 0.25;
    const CircuitChanges impedances = {at_impedance(options_, 1), at_impedance(options_, factor)};
    cure(advice, impedances + primal_dual() + chips());
  }

  void cure_instability(Advice& advice) const {
    CompileOptions free = options_;
    const bool damped = family_.has_damping && options_.damping.value_or(0.25) != 0.25;
    free.impedance_ohms = free.damping = free.full_scale_volts = std::nullopt;
    CircuitChanges usual;
    if (options_.impedance_ohms) {
      usual.push_back({free, at_impedance(free, 1).advice + (damped ? " --damping 0.25" : ""),
                       Fact{Fact::parasitics_lag}});
    }
    free.damping = 0.25;
    if (damped) usual.push_back({free, "--damping 0.25"});
    if (cure(advice, usual + primal_dual())) return;
    if (cure(advice, to_slower_opamps(options_)) && has_fixed_figures(options_)) {
      advice.change.clear();
      cure(advice, chips());
    }
  }

  void cure_saturation(Advice& advice) const {
    if (!cure(advice, to_lower_full_scales(options_), Effort::error_only))
      cure(advice, primal_dual());
  }

  // Their figures are measured, so no option changes them.
  void blame_subcircuits(Advice& advice) const {
    if (verdict_.status == Status::inaccurate)
      blame(advice, Cause::gain, {Fact::subcircuits_allow_no_better});
    cure(advice, primal_dual());
  }

  bool blames_rounding(Advice& advice) const {
    if (verdict_.status != Status::inaccurate || options_.series == Series::exact) return false;
    CompileOptions exact = options_;
    exact.series = Series::exact;
    if (!works(exact, Effort::error_only)) return false;
    blame(advice, Cause::part_values,
          {Fact::resistors_rounded, {std::string(to_string(options_.series))}});
    cure(advice, to_series(options_, /*pairs=*/false) + to_series(options_, /*pairs=*/true),
         Effort::error_only);
    return true;
  }

  // To the least power of ten that is predicted to do, if an op-amp can have it.
  [[nodiscard]] std::optional<CircuitChange> more_gain(const CompileOptions& options) const {
    if (options.level == Level::ideal) return std::nullopt;
    // Each try is many transients, so the most gain is tried first.
    if (testbench_.path_matters) {
      CompileOptions most = options;
      most.parts.gain = highest_real_gain;
      if (!works(most, Effort::error_only)) return std::nullopt;
    }
    const double next_power = std::pow(10.0, std::trunc(std::log10(options.parts.gain) + 1e-9) + 1);
    return search(to_higher_gains(options, next_power, plain_power), Effort::error_only);
  }

  void cure_inaccuracy(Advice& advice) const {
    const bool driven = family_.drive_costs_gain;
    CompileOptions free = options_;
    free.cost_drive = std::nullopt;
    if (driven && options_.cost_drive && works(free, Effort::error_only)) {
      const double drive = redesign(free, Effort::error_only).cost_drive;
      blame(advice, Cause::cost_drive,
            {drive > *options_.cost_drive ? Fact::drive_too_weak : Fact::drive_too_strong,
             {*options_.cost_drive}});
      advice.change = fmt::format("--cost-drive {}", drive);
      return;
    }
    const std::optional<CircuitChange> change = more_gain(free);
    if (!change) {
      advice.add({Fact::beyond_any_gain, {std::string(family_.beyond_gain)}});
      cure(advice, primal_dual());
      return;
    }
    blame(advice, Cause::gain,
          {driven ? Fact::gain_too_low_for_drive : Fact::gain_too_low,
           {plain_power(options_.parts.gain)}});
    if (has_fixed_figures(options_)) {
      advice.add({Fact::gain_needed, {plain_power(change->settings.parts.gain)}});
      cure(advice, primal_dual() + chips());
      return;
    }
    advice.change = change->advice;
    if (driven && options_.cost_drive) {
      append(advice.change, " --cost-drive {}",
             redesign(change->settings, Effort::error_only).cost_drive);
    }
    if (search(primal_dual(), Effort::full)) advice.add({Fact::primal_dual_needs_no_more});
  }

  const Design& design_;
  const Testbench& testbench_;
  const Deck& deck_;
  const Family& family_;
  Symptoms symptoms_;
  const Verdict& verdict_;
  CompileOptions options_;
  Specification spec_;
};

}  // namespace

std::string_view to_string(Cause cause) {
  constexpr std::array names = {
      "none",         "gain",        "rails",          "cost drive",   "conditioning",
      "stability",    "time limit",  "input range",    "part values",  "local optimum",
      "parameters",   "rounds",      "output current", "phase margin", "input capacitance",
      "bias current", "temperature", "resistor range"};
  return names.at(static_cast<size_t>(cause));
}

Advice diagnose(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict) {
  Advice advice = Diagnosis(design, judge, run, verdict).find();
  if (verdict.status == Status::inaccurate && calls_for_an_option(advice.cause))
    advice.without_change = Fact::no_option_for_problem;
  return advice;
}

}  // namespace lpcircuit
