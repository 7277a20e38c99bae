// Why an analog loop misses or is slow, and what cures it. Each remedy is run before it is given.
#include "control/analog/analog_design.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compile/hardware.h"
#include "control/analog/loop_testbench.h"
#include "control/digital/sampled_loop.h"
#include "lpcircuit/quantity.h"
#include "topology/kit/tuning.h"
#include "yield/remedy.h"

namespace lpcircuit {
namespace {

// Of the accuracy. Tries run in the native engine, and must hold in ngspice too.
constexpr double advice_margin = 0.9;

// Two digits are enough for advice.
double rounded_up(double value) {
  const double unit = std::max(1.0, std::pow(10, std::floor(std::log10(value)) - 1));
  return unit * std::ceil(value / unit);
}

class Adviser {
 public:
  Adviser(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
          const AnalogDesign& analog, const ControlOptions& options, ControlResult& result)
      : task_(task),
        horizon_(horizon),
        scorer_(scorer),
        analog_(analog),
        options_(options),
        result_(result),
        deadline_(options.timeout_seconds),
        has_fixed_figures_(has_fixed_figures(options.circuit)) {
    if (analog.testbench.modelled) return;
    // Tries with the real subcircuits would take minutes each.
    options_.circuit.parts = analog.design.options.parts;
    options_.circuit.parts.vendor = {};
    options_.circuit.level = Level::behavioral;
  }

  void run() {
    const std::optional<double> slowest = std::ranges::max(analog_.settling_by_point);
    if (result_.status != Status::optimal) {
      const std::string cause = cause_of_miss();
      result_.message += result_.message.empty() ? cause : ": " + cause;
    } else if (!analog_.settling_seconds) {
      explain_unrest(slowest);
    }
    if (slowest) warn_of_speed(*slowest);
  }

 private:
  [[nodiscard]] bool follows(const AnalogDesign& analog, double accuracy) const {
    try {
      const LoopTestbench testbench(task_, horizon_, scorer_, analog);
      const Trajectory loop = testbench.run(testbench.circuit(), Engine::native, deadline_);
      return is_complete(task_, loop) && scorer_.score(loop).distance <= advice_margin * accuracy;
    } catch (const SimulatorError&) {
      return false;
    }
  }

  [[nodiscard]] std::optional<AnalogDesign> redesign(const ControlOptions& options) const {
    try {
      deadline_.check();
      return design_controller(task_, horizon_, result_.digital, scorer_, options);
    } catch (const InputError&) {  // Neither must cost the loop that is at hand.
    } catch (const SimulatorError&) {
    }
    return std::nullopt;
  }

  // Whether the loop is optimal after that change. With `seconds`, it must also settle that soon.
  [[nodiscard]] bool works(const std::function<void(CompileOptions&)>& change,
                           std::optional<double> seconds = {}) const {
    ControlOptions options = options_;
    change(options.circuit);
    const std::optional<AnalogDesign> other = redesign(options);
    if (!other) return false;
    if (seconds && !(other->settling_seconds && *other->settling_seconds <= *seconds)) return false;
    return follows(*other, options.accuracy);
  }

  [[nodiscard]] bool primal_dual_works(std::optional<double> seconds = {}) const {
    return analog_.design.topology != Topology::primal_dual &&
           works([](CompileOptions& c) { c.topology = Topology::primal_dual; }, seconds);
  }

  // The least factor, to within a quarter, by which faster parts bring the loop within accuracy.
  [[nodiscard]] std::optional<double> speedup_needed(const AnalogDesign& model) const {
    const auto is_enough = [&](double factor) {
      AnalogDesign faster = model;
      stretch_time(faster.testbench.deck, 1 / factor);
      if (faster.settling_seconds) *faster.settling_seconds /= factor;
      return follows(faster, options_.accuracy);
    };
    // Beyond this, the plant sees no delay at all.
    double high = rounded_up(
        model.settling_seconds ? 200 * *model.settling_seconds / task_.step_seconds : 1e4);
    if (!(high > 1) || !is_enough(high)) return std::nullopt;
    for (double low = 1; high > 1.25 * low;) {
      const double middle = rounded_up(std::sqrt(low * high));
      if (middle >= high) break;
      (is_enough(middle) ? high : low) = middle;
    }
    return high;
  }

  [[nodiscard]] std::string chips_that_work(double PartSet::*figure,
                                            std::optional<double> seconds = {}) const {
    for (const PartSet& chips : other_chips(analog_.design.options)) {
      if (chips.*figure > options_.circuit.parts.*figure &&
          works([&](CompileOptions& c) { c.parts = chips; }, seconds))
        return "--parts " + chips.name;
    }
    return "";
  }

  // With an option that gives such parts, if one does.
  [[nodiscard]] std::string faster_parts(double factor, std::optional<double> seconds = {}) const {
    const std::string words = fmt::format("parts that are {:.0f} times faster", factor);
    if (has_fixed_figures_) {
      const std::string chips = chips_that_work(&PartSet::gbw_hz, seconds);
      return chips.empty() ? words : fmt::format("{}, or {}", words, chips);
    }
    const double gbw_hz = options_.circuit.parts.gbw_hz * factor;
    const double farads = options_.circuit.parts.parasitic_farads / factor;
    if (works([&](CompileOptions& c) { c.parts.gbw_hz = gbw_hz; }, seconds))
      return fmt::format("{}: --gbw {:g}", words, gbw_hz);
    const auto both = [&](CompileOptions& c) {
      c.parts.gbw_hz = gbw_hz;
      c.parts.parasitic_farads = farads;
    };
    if (works(both, seconds))
      return fmt::format("{}: --gbw {:g} --parasitic {:g}", words, gbw_hz, farads);
    return words + ", in slew rate, comparator delay and parasitics as well as --gbw";
  }

  [[nodiscard]] std::string cure_rounding() const {
    const Series series = options_.circuit.series;
    if (series == Series::exact || !works([](CompileOptions& c) {
          c.series = Series::exact;
          c.pairs = false;
        }))
      return "";
    const std::string cause =
        fmt::format("the resistors are rounded to {}. Try ", to_string(series));
    for (const Series finer : {Series::e24, Series::e96, Series::e192}) {
      if (finer >= series && works([&](CompileOptions& c) {
            c.series = finer;
            c.pairs = true;
          }))
        return fmt::format("{}--series {} --pairs", cause, to_string(finer));
    }
    return cause + "exact values, without --series";
  }

  [[nodiscard]] std::string cure_given_options() const {
    for (const auto& [name, member] : {std::pair("--full-scale", &CompileOptions::full_scale_volts),
                                       {"--impedance", &CompileOptions::impedance_ohms},
                                       {"--cost-drive", &CompileOptions::cost_drive},
                                       {"--damping", &CompileOptions::damping}}) {
      if (options_.circuit.*member &&
          works([member = member](CompileOptions& c) { (c.*member).reset(); }))
        return fmt::format("the given {} does not suit the circuit. Try leaving it out", name);
    }
    return "";
  }

  [[nodiscard]] std::string symptom() const {
    const Status predicted =
        analog_.design.prediction ? analog_.design.prediction->status : Status::optimal;
    if (predicted == Status::saturated)
      return "an amplifier rests at the rails, or at its current limit";
    if (!analog_.settling_seconds) return "the circuit does not settle at every operating point";
    if (predicted != Status::optimal) {
      return fmt::format("at rest, the circuit's inputs are off by {:.2g} of their range",
                         analog_.design.prediction->relative_objective);
    }
    return "the circuit is predicted to be right at the points that were tried, so the best input "
           "may not be unique, or the digital loop's own sampling may matter";
  }

  [[nodiscard]] std::string other_remedy() const {
    if (primal_dual_works()) return "--topology primal-dual";
    const double volts = full_scale_volts(options_.circuit) / 4;
    if (analog_.design.prediction && analog_.design.prediction->status == Status::saturated &&
        works([&](CompileOptions& c) { c.full_scale_volts = volts; }))
      return fmt::format("--full-scale {:g}", volts);
    if (std::string chips = chips_that_work(&PartSet::gain); !chips.empty()) return chips;
    for (double gain = 10 * options_.circuit.parts.gain; !has_fixed_figures_ && gain <= 1e9;
         gain *= 10) {
      if (works([&](CompileOptions& c) { c.parts.gain = gain; }))
        return fmt::format("--gain {:g}", gain);
    }
    if (result_.status != Status::inaccurate) return "";
    ControlOptions looser = options_;
    looser.accuracy = round_figure_above(result_.score.distance / advice_margin);
    const std::optional<AnalogDesign> other = looser.accuracy < 1 ? redesign(looser) : std::nullopt;
    return other && follows(*other, looser.accuracy)
               ? fmt::format("--accuracy {:g}%", 100 * looser.accuracy)
               : "";
  }

  std::string cause_of_miss() {
    const std::optional<AnalogDesign> model =
        analog_.testbench.modelled ? analog_ : redesign(options_);
    if (!analog_.testbench.modelled && model && follows(*model, options_.accuracy)) {
      return "behavioral op-amps with the same figures follow the digital loop, so the cause is "
             "in the subcircuits";
    }
    if (options_.celsius && model && follows(*model, options_.accuracy)) {
      return fmt::format(
          "the offsets have drifted at a temperature of {:g} C, and at 25 C the loop works. Choose "
          "op-amps with less opamp.offset_drift",
          *options_.celsius);
    }
    const std::string aside = analog_.testbench.modelled ? "" : " (tried on a behavioral model)";
    if (const std::string cure = cure_rounding(); !cure.empty()) return cure + aside;
    if (const std::string cure = cure_given_options(); !cure.empty()) return cure + aside;
    if (const std::optional<double> factor = model ? speedup_needed(*model) : std::nullopt) {
      faster_ = faster_parts(*factor) + aside;
      return "the parts are too slow for the plant. Try " + faster_;
    }
    const std::string remedy = other_remedy();
    return symptom() +
           (remedy.empty() ? ". No option that was tried cures it" : ". Try " + remedy + aside);
  }

  void warn(std::string message) {
    result_.warnings.push_back({DiagnosticCode::slow_parts, task_.file, 0, std::move(message)});
  }

  void explain_unrest(std::optional<double> elsewhere) {
    const std::vector<std::optional<double>>& points = analog_.settling_by_point;
    std::string words = fmt::format(
        "at {} of {} operating points, with the plant held still, the circuit oscillates or still "
        "moves when its run ends{}. The status is that of the simulated loop, which stays within "
        "the accuracy; one that lingers there may not",
        std::ranges::count(points, std::optional<double>()), points.size(),
        elsewhere
            ? fmt::format(". At the others it settles within {}", format_quantity(*elsewhere, "s"))
            : "");
    if (primal_dual_works(infinity)) {
      words += ". Try --topology primal-dual";
    } else if (analog_.design.topology == Topology::primal_dual &&
               works([](CompileOptions& c) { c.damping = 1; }, infinity)) {
      words += ". Try --damping 1";
    }
    result_.notes.push_back(std::move(words));
  }

  // A loop that faster parts cure needs to be quick within a step. Another need only be quick for
  // the plant.
  void warn_of_speed(double settling) {
    const double own = task_.step_seconds * (faster_.empty() ? task_.horizon : 1);
    const bool plant_decides = result_.time_constant_seconds.value_or(infinity) <= own;
    const double at_hand = plant_decides ? *result_.time_constant_seconds : own;
    const double wanted = at_hand / 10;
    if (settling <= wanted) return;
    const double factor = rounded_up(settling / wanted);
    const std::string words = fmt::format(
        "the parts are too slow: the circuit settles in {}, and should take under a tenth of the "
        "{} of {}",
        format_quantity(settling, "s"),
        plant_decides     ? "plant's time constant"
        : faster_.empty() ? "horizon"
                          : "controller's step",
        format_quantity(at_hand, "s"));
    if (result_.status == Status::optimal) {
      warn(fmt::format("{}. Try {}", words, faster_parts(factor, wanted)));
    } else {
      warn(faster_.empty() ? words : fmt::format("{}. Try {}", words, faster_));
    }
  }

  const ControlTask& task_;
  const Horizon& horizon_;
  const LoopScorer& scorer_;
  const AnalogDesign& analog_;
  ControlOptions options_;
  ControlResult& result_;
  Deadline deadline_;  // Of all tries together.
  bool has_fixed_figures_;
  std::string faster_;  // The remedy, if speed is the cause of a miss.
};

}  // namespace

void advise(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
            const AnalogDesign& analog, const ControlOptions& options, ControlResult& result) {
  Adviser(task, horizon, scorer, analog, options, result).run();
}

}  // namespace lpcircuit
