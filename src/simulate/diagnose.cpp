// Why a circuit failed, where, and what would cure it.
#include "simulate/verdict.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/ensure.h"
#include "compile/hardware.h"
#include "compile/specify.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "simulate/circuit_changes.h"
#include "simulate/opamp_flaws.h"
#include "simulate/symptoms.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

// For these, another option might have helped, so the message says when none was found.
bool calls_for_an_option(Cause cause) { return cause < Cause::part_values; }

class Diagnosis {
 public:
  Diagnosis(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict)
      : design_(design),
        testbench_(testbench_of(design)),
        deck_(testbench_.deck),
        family_(family_of(design.topology)),
        symptoms_(design, judge, run, verdict),
        run_(run),
        verdict_(verdict),
        options_(design.options) {
    options_.accuracy = judge.accuracy().error;
    options_.solution_accuracy = judge.accuracy().solution;
    Design scratch{.problem = design.problem, .options = options_, .reference = design.reference};
    spec_ = specify(scratch);
  }

  Finding find() {
    if (const std::optional<Finding> finding = symptoms_.other_optimum()) return *finding;
    const bool drifts = run_.ending == Run::Ending::time_limit && !verdict_.at_rest;
    if (drifts) return too_slow();
    if (std::ranges::count(design_.warnings, DiagnosticCode::input_out_of_range,
                           &Diagnostic::code)) {
      return out_of_range();
    }
    Finding finding = verdict_.status == Status::unsettled   ? symptoms_.unstable()
                      : verdict_.status == Status::saturated ? symptoms_.at_rail()
                                                             : symptoms_.off_target();
    const bool as_designed = !testbench_.edited && !testbench_.varied;
    if (as_designed && (blames_temperature(finding) || blames_coverage(finding) ||
                        blames_parameters(finding) || blames_rounding(finding)))
      return finding;
    if (as_designed && deck_.makeup.is_measured()) {
      blame_subcircuits(finding);
    } else if (!as_designed && works(options_, Effort::full)) {
      finding.cause = Cause::part_values;
      finding.words += "; with the part values that it was designed with, it is predicted to work";
    } else if (blames_opamp(finding)) {
      cure_opamp(finding);
    } else if (verdict_.status == Status::unsettled) {
      cure_instability(finding);
    } else if (verdict_.status == Status::saturated) {
      cure_saturation(finding);
    } else {
      cure_inaccuracy(finding);
    }
    return finding;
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
  bool cure(Finding& finding, const CircuitChanges& changes, Effort effort = Effort::full) const {
    const std::optional<CircuitChange> change = search(changes, effort);
    if (!change) return false;
    finding.words += change->reason;
    finding.remedy = change->advice;
    return true;
  }

  [[nodiscard]] CircuitChanges primal_dual() const {
    return spec_.convex_qp ? to_primal_dual(options_, design_.topology) : CircuitChanges();
  }

  // A chip's figures are its maker's, so the remedy for one is another chip.
  [[nodiscard]] CircuitChanges chips() const { return to_chips(options_, other_chips(options_)); }

  bool blames_parameters(Finding& finding) const {
    CompileOptions free = options_;
    std::vector<std::string_view> given;
    for (const Parameter& parameter : family_.parameters) {
      if (parameter.may_be_blamed && std::exchange(free.*parameter.member, std::nullopt))
        given.push_back(parameter.flag);
    }
    if (given.empty() || !works(free, Effort::full)) return false;
    finding.cause = Cause::parameters;
    finding.words +=
        fmt::format(": without {}, it is predicted to work", fmt::join(given, " and "));
    return true;
  }

  [[nodiscard]] Finding too_slow() const {
    const double limit = deck_.transient.time_limit_seconds;
    const bool cut_short = is_cut_short(deck_);
    Finding finding{cut_short ? Cause::time_limit : Cause::conditioning,
                    symptoms_.liveliest_place(), ""};
    finding.words = fmt::format("{} still moves at the time limit of {}", finding.where,
                                format_quantity(limit, "s"));
    if (cut_short) {
      finding.remedy = fmt::format("--time-limit {:.2g}", horizon_seconds(deck_));
    } else if (!blames_parameters(finding)) {
      finding.words += ": the problem's conditioning makes the circuit that slow";
      cure(finding, primal_dual());
    }
    return finding;
  }

  [[nodiscard]] Finding out_of_range() const {
    Finding finding{Cause::input_range, "", ""};
    std::vector<std::string> inputs;
    ensure(deck_.circuit.inputs.size() >= options_.inputs.size(), "a source for each live input");
    for (size_t k = 0; k < options_.inputs.size(); ++k) {
      const auto& [row, low, high] = options_.inputs[k];
      const double value = deck_.circuit.inputs[k].value;
      const InputPlace& place = spec_.equilibrated.inputs[k].place();
      if (finding.where.empty() && (value < low || value > high)) {
        finding.where = place.is_row() ? "row " + design_.problem.rows[place.index].name
                                       : "column " + design_.problem.columns[place.index].name;
      }
      inputs.push_back(
          fmt::format("--input {}={}:{}", row, std::min(low, value), std::max(high, value)));
    }
    finding.words = fmt::format("the live input of {} is outside its range", finding.where);
    if (!works(options_, Effort::error_only)) return finding;
    if (options_.family.count > 0) {
      finding.words += ": add these values to the samples of --family";
    } else {
      finding.remedy = fmt::to_string(fmt::join(inputs, " "));
    }
    return finding;
  }

  // The design step, repeated, knows the present values of the inputs too.
  bool blames_coverage(Finding& finding) const {
    if (options_.inputs.empty() || !deck_.makeup.runs_natively() || !works(options_, Effort::full))
      return false;
    finding.cause = Cause::input_range;
    finding.words +=
        ": the circuit was designed for other values of its live inputs, and is predicted to work "
        "once these are among the samples of --family";
    return true;
  }

  bool blames_temperature(Finding& finding) const {
    if (!deck_.circuit.celsius || !deck_.makeup.runs_natively() || !works(options_, Effort::full))
      return false;
    finding.cause = Cause::temperature;
    finding.words += fmt::format(
        ": the offsets have drifted by {} at a temperature of {:g} C, and at 25 C the circuit is "
        "predicted to work. Choose op-amps with less opamp.offset_drift",
        format_quantity(
            deck_.parts.offset_volts_per_kelvin * std::abs(*deck_.circuit.celsius - rated_celsius),
            "V"),
        *deck_.circuit.celsius);
    return true;
  }

  bool blames_opamp(Finding& finding) const {
    if (finding.cause == Cause::output_current) return true;
    const auto flaw = find_opamp_flaw(testbench_, spec_, options_, verdict_.status);
    if (!flaw) return false;
    finding.cause = flaw->cause;
    finding.words += ": the op-amps' " + flaw->reason;
    return true;
  }

  // `factor` times the impedance that the family chooses by itself.
  [[nodiscard]] CircuitChange at_impedance(CompileOptions options, double factor) const {
    options.impedance_ohms.reset();
    options.impedance_ohms = 1 / family_.siemens(options) * factor;
    return {options, fmt::format("--impedance {:.3g}", *options.impedance_ohms)};
  }

  void cure_opamp(Finding& finding) const {
    const double factor = finding.cause == Cause::output_current ? 4 : 0.25;
    const CircuitChanges impedances = {at_impedance(options_, 1), at_impedance(options_, factor)};
    cure(finding, impedances + primal_dual() + chips());
  }

  void cure_instability(Finding& finding) const {
    CompileOptions free = options_;
    const bool damped = options_.damping && family_.has_damping;
    free.impedance_ohms = free.damping = free.full_scale_volts = std::nullopt;
    CircuitChanges usual;
    if (options_.impedance_ohms) {
      usual.push_back({free, at_impedance(free, 1).advice + (damped ? " --damping 0.25" : ""),
                       ": the parasitic capacitance lags too much at this impedance"});
    }
    free.damping = 0.25;
    if (damped) usual.push_back({free, "--damping 0.25"});
    if (cure(finding, usual + primal_dual())) return;
    if (cure(finding, to_slower_opamps(options_)) && has_fixed_figures(options_)) {
      finding.remedy.clear();
      cure(finding, chips());
    }
  }

  void cure_saturation(Finding& finding) const {
    if (!cure(finding, to_lower_full_scales(options_), Effort::error_only))
      cure(finding, primal_dual());
  }

  // Their figures are measured, so no option changes them.
  void blame_subcircuits(Finding& finding) const {
    if (verdict_.status == Status::inaccurate) {
      finding.cause = Cause::gain;
      finding.words += ": the op-amps' gain and offset allow no better";
    }
    cure(finding, primal_dual());
  }

  bool blames_rounding(Finding& finding) const {
    if (verdict_.status != Status::inaccurate || options_.series == Series::exact) return false;
    CompileOptions exact = options_;
    exact.series = Series::exact;
    if (!works(exact, Effort::error_only)) return false;
    finding.cause = Cause::part_values;
    finding.words += fmt::format(": the resistors are rounded to {}", to_string(options_.series));
    cure(finding, to_series(options_, /*pairs=*/false) + to_series(options_, /*pairs=*/true),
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

  void cure_inaccuracy(Finding& finding) const {
    const bool driven = family_.drive_costs_gain;
    CompileOptions free = options_;
    free.cost_drive = std::nullopt;
    if (driven && options_.cost_drive && works(free, Effort::error_only)) {
      const double drive = redesign(free, Effort::error_only).cost_drive;
      finding.cause = Cause::cost_drive;
      finding.words += fmt::format(": the cost drive {} is too {}", *options_.cost_drive,
                                   drive > *options_.cost_drive ? "weak" : "strong for the gain");
      finding.remedy = fmt::format("--cost-drive {}", drive);
      return;
    }
    const std::optional<CircuitChange> change = more_gain(free);
    if (!change) {
      finding.words += fmt::format(": {}", family_.beyond_gain);
      cure(finding, primal_dual());
      return;
    }
    finding.cause = Cause::gain;
    finding.words +=
        fmt::format(": the op-amps' gain of {} is too low{}", plain_power(options_.parts.gain),
                    driven ? " for the cost drive that this problem needs" : "");
    if (has_fixed_figures(options_)) {
      finding.words += fmt::format("; it would take {}", plain_power(change->settings.parts.gain));
      cure(finding, primal_dual() + chips());
      return;
    }
    finding.remedy = change->advice;
    if (driven && options_.cost_drive) {
      finding.remedy += fmt::format(" --cost-drive {}",
                                    redesign(change->settings, Effort::error_only).cost_drive);
    }
    if (search(primal_dual(), Effort::full))
      finding.words += " (the primal-dual circuit needs no more)";
  }

  const Design& design_;
  const Testbench& testbench_;
  const Deck& deck_;
  const Family& family_;
  Symptoms symptoms_;
  const Run& run_;
  const Verdict& verdict_;
  CompileOptions options_;
  Specification spec_;
};

}  // namespace

void diagnose(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict,
              Result& result) {
  Finding finding = Diagnosis(design, judge, run, verdict).find();
  result.cause = finding.cause;
  // Between vertices a rectifier rests at its rail, but that is not the fault.
  if (result.cause == Cause::local_optimum) result.status = Status::inaccurate;
  result.where = std::move(finding.where);
  result.remedy = std::move(finding.remedy);
  result.message = finding.words;
  if (!result.remedy.empty()) {
    result.message += ". Try " + result.remedy;
  } else if (result.status == Status::inaccurate && calls_for_an_option(result.cause)) {
    result.message +=
        ". No option was found that cures it: rescale the problem, or ask for less --accuracy";
  }
}

}  // namespace lpcircuit
