// Why a circuit failed, where, and what would cure it.
#include "simulate/verdict.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "compile/hardware.h"
#include "compile/specify.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "simulate/symptoms.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

// No op-amp has more. A problem that needs it is at fault itself.
constexpr double highest_real_gain = 1e9;

std::string plain_power(double value) {
  const double exponent = std::floor(std::log10(value) + 1e-9);
  return fmt::format("{:.3g}e{}", value / std::pow(10, exponent), exponent);
}

class Diagnosis {
 public:
  Diagnosis(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict)
      : design_(design),
        deck_(testbench_of(design).deck),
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
    if (blames_temperature(finding)) return finding;
    const bool differs = testbench_of(design_).edited || testbench_of(design_).varied;
    if (!differs && (blames_coverage(finding) || blames_parameters(finding))) return finding;
    if (!differs && verdict_.status == Status::inaccurate && blames_rounding(finding))
      return finding;
    if (!differs && !testbench_of(design_).modelled) {
      blame_subcircuits(finding);
    } else if (differs && works(options_, Effort::full)) {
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

  [[nodiscard]] bool primal_dual_works() const {
    CompileOptions other = options_;
    other.topology = Topology::primal_dual;
    return design_.topology != other.topology && spec_.convex_qp && works(other, Effort::full);
  }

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
      if (primal_dual_works()) finding.remedy = "--topology primal-dual";
    }
    return finding;
  }

  [[nodiscard]] Finding out_of_range() const {
    Finding finding{Cause::input_range, "", ""};
    std::vector<std::string> inputs;
    for (size_t k = 0; k < options_.inputs.size(); ++k) {
      const auto& [row, low, high, slopes, nominal] = options_.inputs[k];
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
    if (options_.inputs.empty() || !testbench_of(design_).modelled ||
        !works(options_, Effort::full))
      return false;
    finding.cause = Cause::input_range;
    finding.words +=
        ": the circuit was designed for other values of its live inputs, and is predicted to work "
        "once these are among the samples of --family";
    return true;
  }

  // A chip's figures are its maker's, so the remedy for one is another chip.
  [[nodiscard]] std::string other_chip() const {
    CompileOptions options = options_;
    for (const PartSet& chips : other_chips(options_)) {
      options.parts = chips;
      if (works(options, Effort::full)) return "--parts " + chips.name;
    }
    return "";
  }

  bool blames_temperature(Finding& finding) const {
    if (!deck_.circuit.celsius || !testbench_of(design_).modelled || testbench_of(design_).edited ||
        testbench_of(design_).varied || !works(options_, Effort::full))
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

  // Whether this very circuit is predicted to work with these op-amps.
  [[nodiscard]] bool works_with(const PartSet& parts) const {
    Testbench testbench = testbench_of(design_);
    testbench.deck.parts = parts;
    const OperatingPoint point = find_operating_point(testbench, spec_, Rails::kept);
    return predict(point, find_response(testbench, point), options_).status == Status::optimal;
  }

  // Whether it would work if the op-amp lacked one of its further flaws.
  bool blames_opamp(Finding& finding) const {
    if (finding.cause == Cause::output_current) return true;
    const PartSet& parts = options_.parts;
    if (!needs_full_model(parts) || testbench_of(design_).path_matters || works_with(parts))
      return false;
    const auto blames = [&](Cause cause, double PartSet::*figure, const std::string& words) {
      PartSet without = parts;
      without.*figure = PartSet().*figure;
      if (parts.*figure == without.*figure || !works_with(without)) return false;
      finding.cause = cause;
      finding.words += ": the op-amps' " + words;
      return true;
    };
    if (blames(Cause::output_current, &PartSet::current_limit_amps,
               fmt::format("output current limit of {} is too low for their loads",
                           format_quantity(parts.current_limit_amps, "A"))))
      return true;
    if (verdict_.status != Status::unsettled) {
      return blames(Cause::bias_current, &PartSet::bias_amps,
                    fmt::format("bias current of {} is too large for this impedance",
                                format_quantity(parts.bias_amps, "A")));
    }
    return blames(Cause::phase_margin, &PartSet::phase_margin_degrees,
                  fmt::format("phase margin of {:.0f} degrees is too small for this circuit",
                              parts.phase_margin_degrees)) ||
           blames(Cause::input_capacitance, &PartSet::input_farads,
                  fmt::format("input capacitance of {} lags too much at this impedance",
                              format_quantity(parts.input_farads, "F")));
  }

  void cure_opamp(Finding& finding) const {
    CompileOptions other = options_;
    other.impedance_ohms.reset();
    const double usual = 1 / family_.siemens(other);
    for (const double factor : {1.0, finding.cause == Cause::output_current ? 4 : 0.25}) {
      other.impedance_ohms = usual * factor;
      if (!works(other, Effort::full)) continue;
      finding.remedy = fmt::format("--impedance {:.3g}", *other.impedance_ohms);
      return;
    }
    finding.remedy = primal_dual_works() ? "--topology primal-dual" : other_chip();
  }

  void cure_instability(Finding& finding) const {
    CompileOptions free = options_;
    const bool damped = options_.damping && family_.has_damping;
    free.impedance_ohms = free.damping = free.full_scale_volts = std::nullopt;
    if (options_.impedance_ohms && works(free, Effort::full)) {
      finding.words += ": the parasitic capacitance lags too much at this impedance";
      finding.remedy = fmt::format("--impedance {:.3g}", 1 / family_.siemens(free));
      if (damped) finding.remedy += " --damping 0.25";
    } else if (free.damping = 0.25; damped && works(free, Effort::full)) {
      finding.remedy = "--damping 0.25";
    } else if (primal_dual_works()) {
      finding.remedy = "--topology primal-dual";
    } else if (const std::optional<double> gbw = slower_gbw()) {
      finding.words += ": the op-amps are too fast for the capacitance that they drive";
      finding.remedy = has_fixed_figures(options_) ? other_chip() : "--gbw " + plain_power(*gbw);
    }
  }

  [[nodiscard]] std::optional<double> slower_gbw() const {
    CompileOptions slower = options_;
    for (int decades = 0; decades < 4; ++decades) {
      slower.parts.gbw_hz /= 10;
      if (works(slower, Effort::full)) return slower.parts.gbw_hz;
    }
    return std::nullopt;
  }

  void cure_saturation(Finding& finding) const {
    CompileOptions lower = options_;
    lower.full_scale_volts = std::nullopt;
    for (int halvings = 0; halvings < 4; ++halvings) {
      lower.full_scale_volts = full_scale_volts(lower) / (halvings == 0 ? 1 : 2);
      if (*lower.full_scale_volts < full_scale_volts(options_) &&
          works(lower, Effort::error_only)) {
        finding.remedy = fmt::format("--full-scale {:.3g}", *lower.full_scale_volts);
        return;
      }
    }
    if (primal_dual_works()) finding.remedy = "--topology primal-dual";
  }

  // Their figures are measured, so no option changes them.
  void blame_subcircuits(Finding& finding) const {
    if (verdict_.status == Status::inaccurate) {
      finding.cause = Cause::gain;
      finding.words += ": the op-amps' gain and offset allow no better";
    }
    if (primal_dual_works()) finding.remedy = "--topology primal-dual";
  }

  bool blames_rounding(Finding& finding) const {
    CompileOptions finer = options_;
    finer.series = Series::exact;
    if (options_.series == Series::exact || !works(finer, Effort::error_only)) return false;
    finding.cause = Cause::part_values;
    finding.words += fmt::format(": the resistors are rounded to {}", to_string(options_.series));
    for (const bool pairs : {false, true}) {
      for (const Series series : {Series::e24, Series::e96, Series::e192}) {
        finer.series = series;
        finer.pairs = pairs;
        if (!works(finer, Effort::error_only)) continue;
        finding.remedy = fmt::format("--series {}{}", to_string(series), pairs ? " --pairs" : "");
        return true;
      }
    }
    return true;
  }

  // The least power of ten that is predicted to do, if an op-amp can have it.
  [[nodiscard]] std::optional<double> gain_needed(CompileOptions options) const {
    if (options.level == Level::ideal) return std::nullopt;
    // Each try is many transients, so the most gain is tried first.
    if (testbench_of(design_).path_matters) {
      CompileOptions most = options;
      most.parts.gain = highest_real_gain;
      if (!works(most, Effort::error_only)) return std::nullopt;
    }
    for (int power = static_cast<int>(std::log10(options.parts.gain) + 1e-9) + 1;
         std::pow(10.0, power) <= highest_real_gain; ++power) {
      options.parts.gain = std::pow(10.0, power);
      if (works(options, Effort::error_only)) return options.parts.gain;
    }
    return std::nullopt;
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
    const std::optional<double> gain = gain_needed(free);
    if (gain) {
      finding.cause = Cause::gain;
      finding.words +=
          fmt::format(": the op-amps' gain of {} is too low{}", plain_power(options_.parts.gain),
                      driven ? " for the cost drive that this problem needs" : "");
    } else {
      finding.words += fmt::format(": {}", family_.beyond_gain);
    }
    if (gain && has_fixed_figures(options_)) {
      finding.words += fmt::format("; it would take {}", plain_power(*gain));
      finding.remedy = other_chip();
    } else if (gain) {
      finding.remedy = "--gain " + plain_power(*gain);
      free.parts.gain = *gain;
      if (driven && options_.cost_drive) {
        finding.remedy +=
            fmt::format(" --cost-drive {}", redesign(free, Effort::error_only).cost_drive);
      }
    }
    if (!primal_dual_works()) return;
    if (finding.cause == Cause::gain && !has_fixed_figures(options_)) {
      finding.words += " (the primal-dual circuit needs no more)";
    } else {
      finding.remedy = "--topology primal-dual";
    }
  }

  const Design& design_;
  const Deck& deck_;
  const Family& family_;
  Symptoms symptoms_;
  const Run& run_;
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
  } else if (result.status == Status::inaccurate && result.cause < Cause::part_values) {
    result.message +=
        ". No option was found that cures it: rescale the problem, or ask for less --accuracy";
  }
}

}  // namespace lpcircuit
