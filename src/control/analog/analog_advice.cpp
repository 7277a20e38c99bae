// Why an analog loop misses or is slow, and what cures it. Each remedy is run before it is given.
#include "control/analog/analog_design.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "compile/hardware.h"
#include "control/analog/loop_judge.h"
#include "control/controllers.h"
#include "lpcircuit/quantity.h"
#include "simulate/circuit_changes.h"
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

CircuitChanges to_faster_opamps(CompileOptions options, double factor) {
  options.parts.gbw_hz *= factor;
  const CircuitChange faster = {options, fmt::format("--gbw {:g}", options.parts.gbw_hz)};
  options.parts.parasitic_farads /= factor;
  return {
      faster,
      {options, fmt::format("{} --parasitic {:g}", faster.advice, options.parts.parasitic_farads)}};
}

class Adviser {
 public:
  Adviser(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result)
      : loop_(loop), analog_(analog), result_(result) {
    if (analog.testbench.deck.makeup.runs_natively()) return;
    // Tries with the real subcircuits would take minutes each.
    options_.circuit.parts = analog.design.options.parts;
    options_.circuit.parts.vendor = {};
    options_.circuit.level = Level::behavioral;
  }

  void run() {
    ensure(!analog_.settling_by_point.empty(), "an operating point");
    const std::optional<double> slowest = std::ranges::max(analog_.settling_by_point);
    if (!std::ranges::all_of(analog_.stated_starts, &Start::is_held) &&
        result_.fault == LoopFault::region)
      return;  // No circuit can cure that.
    if (result_.status != Status::optimal) {
      result_.message += words_of(cause_of_miss());
    } else if (!analog_.settling_seconds) {
      explain_unrest(slowest);
    }
    if (slowest && !task_.clocked && !oscillates()) warn_of_speed(*slowest);
  }

 private:
  [[nodiscard]] bool oscillates() const {
    return result_.status == Status::unsettled || result_.fault == LoopFault::swing;
  }

  // The least accuracy at which the loop is optimal, as far as the runs that meet this one show.
  [[nodiscard]] double error_of(const LoopScorer& scorer, const AnalogDesign& analog,
                                double accuracy) const {
    const auto run = [&] {
      const LoopJudge judge(scorer.task(), scorer, analog);
      return judge.judge(judge.testbench().circuit(), accuracy, {Engine::native, deadline_},
                         Tries::while_cheap);
    };
    return unless_it_fails(run).verdict.error;
  }

  [[nodiscard]] bool follows(const AnalogDesign& analog, double accuracy) const {
    return error_of(loop_.scorer, analog, accuracy) <= advice_margin * accuracy;
  }

  [[nodiscard]] bool follows(const ControlTask& other) const {
    return unless_it_fails([&] {
      ControlResult trial;
      const Horizon horizon = run_yardstick(other, options_, trial);
      const LoopScorer scorer(other, trial.digital);
      AnalogDesign analog = design_controller(other, horizon, trial.digital, scorer, options_);
      if (analog_.prepare) analog = analog_.prepare(std::move(analog));
      return error_of(scorer, analog, options_.accuracy) <= advice_margin * options_.accuracy;
    });
  }

  [[nodiscard]] bool follows_without_region() const {
    ControlTask plain = task_;
    for (size_t k = 0; k < plain.logged_count(); ++k)
      plain.signal(k).region = plain.signal(k).reference_region = std::nullopt;
    return follows(plain);
  }

  // A plan that knows of the delay makes up for it, in the digital loop and the circuit alike.
  bool blames_lateness(Advice& advice) const {
    if (!task_.clocked || task_.discrete || task_.delay_seconds) return false;
    const double chosen = result_.analog->delay_seconds.value();
    for (const double factor : {1.0, 1.6}) {
      const std::string delay = fmt::format("{:.2g}", factor * chosen);
      ControlTask delayed = task_;
      delayed.delay_seconds = parse_quantity(delay, "s");
      if (!follows(delayed)) continue;
      advice.add({Fact::inputs_late, {Fact::Quantity{chosen, "s"}}});
      advice.change = fmt::format("delay = {} in [controller]", delay);
      return true;
    }
    return false;
  }

  [[nodiscard]] std::optional<AnalogDesign> redesign(const ControlOptions& options) const {
    return unless_it_fails([&] {
      deadline_.check();
      const AnalogDesign other = loop_.design(options);
      return std::optional(analog_.prepare ? analog_.prepare(other) : other);
    });
  }

  // The first change that makes the loop optimal. With `seconds`, it must also settle that soon.
  [[nodiscard]] std::optional<CircuitChange> search(const CircuitChanges& changes,
                                                    std::optional<double> seconds = {}) const {
    return first_that_works(changes, [&](const CompileOptions& circuit) {
      ControlOptions options = options_;
      options.circuit = circuit;
      const std::optional<AnalogDesign> other = redesign(options);
      if (!other) return false;
      if (seconds && !(other->settling_seconds && *other->settling_seconds <= *seconds))
        return false;
      return follows(*other, options.accuracy);
    });
  }

  [[nodiscard]] CircuitChanges better_chips(double (*merit)(const PartSet&)) const {
    return to_chips(options_.circuit, other_chips(analog_.design.options), merit);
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

  [[nodiscard]] CircuitChanges faster_chips() const {
    return better_chips([](const PartSet& parts) { return parts.gbw_hz; });
  }

  // With an option that gives such parts, if one does.
  void ask_for_speed(double factor, std::optional<double> seconds, Advice& advice) const {
    advice.speedup = factor;
    const auto faster = search(
        has_fixed_figures_ ? faster_chips() : to_faster_opamps(options_.circuit, factor), seconds);
    if (faster) advice.change = faster->advice;
  }

  [[nodiscard]] std::optional<CircuitChange> cure_rounding() const {
    const Series series = options_.circuit.series;
    CircuitChange exact = {options_.circuit, "exact values, without --series"};
    exact.settings.series = Series::exact;
    exact.settings.pairs = false;
    if (series == Series::exact || !search({exact})) return std::nullopt;
    CircuitChange cure =
        search(to_series(options_.circuit, /*pairs=*/true, series)).value_or(exact);
    cure.reason = Fact{Fact::resistors_rounded, {std::string(to_string(series))}};
    return cure;
  }

  [[nodiscard]] Fact symptom() const {
    if (!analog_.stated_starts.empty() && follows_without_region()) return {Fact::region_too_wide};
    const std::optional<Prediction>& predicted = analog_.design.prediction;
    if (predicted && predicted->status == Status::saturated) return {Fact::some_amplifier_limited};
    if (!analog_.settling_seconds) return {Fact::some_point_unsettled};
    if (predicted && predicted->status != Status::optimal)
      return {Fact::inputs_off_at_rest, {predicted->relative_objective}};
    return {result_.fault == LoopFault::distance ? Fact::input_not_unique
                                                 : Fact::right_when_held_still};
  }

  [[nodiscard]] CircuitChanges other_circuits() const {
    const CompileOptions& given = options_.circuit;
    CircuitChanges changes = to_primal_dual(given, analog_.design.topology);
    if (analog_.design.prediction && analog_.design.prediction->status == Status::saturated) {
      CompileOptions lower = given;
      lower.full_scale_volts = full_scale_volts(given) / 4;
      changes.push_back({lower, fmt::format("--full-scale {:g}", *lower.full_scale_volts)});
    }
    changes = changes + better_chips([](const PartSet& parts) { return parts.gain; });
    if (has_fixed_figures_) return oscillates() ? changes + faster_chips() : changes;
    const auto spell = [](double gain) { return fmt::format("{:g}", gain); };
    return changes + to_higher_gains(given, 10 * given.parts.gain, spell);
  }

  [[nodiscard]] std::optional<std::string> other_remedy(
      const std::optional<AnalogDesign>& model) const {
    if (const auto change = search(other_circuits())) return change->advice;
    if (oscillates() || !model) return std::nullopt;
    ControlOptions looser = options_;
    looser.accuracy = round_figure_above(error_of(loop_.scorer, *model, infinity) / advice_margin);
    const std::optional<AnalogDesign> other = looser.accuracy < 1 ? redesign(looser) : std::nullopt;
    if (!other || !follows(*other, looser.accuracy)) return std::nullopt;
    return fmt::format("--accuracy {:g}%", 100 * looser.accuracy);
  }

  Advice cause_of_miss() {
    Advice advice;
    advice.tried_on_model = !analog_.testbench.deck.makeup.runs_natively();
    const std::optional<AnalogDesign> model = advice.tried_on_model ? redesign(options_) : analog_;
    if ((advice.tried_on_model || options_.celsius) && model &&
        follows(*model, options_.accuracy)) {
      advice.add(advice.tried_on_model
                     ? Fact{Fact::subcircuits_at_fault}
                     : drift_of_offsets(options_.circuit.parts, *options_.celsius));
      return advice;
    }
    std::optional<CircuitChange> cure = cure_rounding();
    if (!cure) cure = search(without_each_given_setting(options_.circuit));
    if (cure) {
      advice.add(cure->reason.value());
      advice.change = cure->advice;
      return advice;
    }
    if (blames_lateness(advice)) return advice;
    // Faster parts may only hide an oscillation.
    if (const auto factor = model && !oscillates() ? speedup_needed(*model) : std::nullopt) {
      advice.add({Fact::parts_too_slow});
      ask_for_speed(*factor, {}, advice);
      return *(faster_ = advice);
    }
    advice.add(symptom());
    advice.change = other_remedy(model).value_or("");
    advice.without_change = Fact::no_option_for_loop;
    return advice;
  }

  void explain_unrest(std::optional<double> elsewhere) {
    const std::vector<std::optional<double>>& points = analog_.settling_by_point;
    const auto restless = static_cast<double>(std::ranges::count(points, std::optional<double>()));
    Advice advice;
    advice.add({Fact::restless_points, {restless, static_cast<double>(points.size())}});
    if (elsewhere) advice.add({Fact::others_settle, {Fact::Quantity{*elsewhere, "s"}}});
    advice.add({Fact::loop_may_not_linger});
    CircuitChanges changes = to_primal_dual(options_.circuit, analog_.design.topology);
    if (analog_.design.topology == Topology::primal_dual) {
      changes.push_back({options_.circuit, "--damping 1"});
      changes.back().settings.damping = 1;
    }
    if (const auto change = search(changes, infinity)) advice.change = change->advice;
    result_.notes.push_back(words_of(advice));
  }

  // A loop that faster parts cure needs to be quick within a step. Another need only be quick for
  // the plant.
  void warn_of_speed(double settling) {
    const double own = task_.step_seconds * (faster_ ? 1 : task_.horizon);
    const bool plant_decides = result_.time_constant_seconds.value_or(infinity) <= own;
    const double at_hand = plant_decides ? *result_.time_constant_seconds : own;
    const double wanted = at_hand / 10;
    if (settling <= wanted) return;
    const char* scale = plant_decides ? "plant's time constant"
                        : faster_     ? "controller's step"
                                      : "horizon";
    Advice advice = faster_.value_or(Advice());
    advice.evidence = {{Fact::settles_too_slowly,
                        {Fact::Quantity{settling, "s"}, scale, Fact::Quantity{at_hand, "s"}}}};
    if (result_.status == Status::optimal)
      ask_for_speed(rounded_up(settling / wanted), wanted, advice);
    warn(result_, task_, Code::slow_parts, "{}", words_of(advice));
  }

  const LoopSetup& loop_;
  const AnalogDesign& analog_;
  ControlResult& result_;
  const ControlTask& task_ = loop_.task;
  ControlOptions options_ = loop_.options;
  Deadline deadline_{options_.timeout_seconds};  // Of all tries together.
  bool has_fixed_figures_ = has_fixed_figures(loop_.options.circuit);
  std::optional<Advice> faster_;  // The remedy, if speed is the cause of a miss.
};

}  // namespace

void advise(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result) {
  Adviser(loop, analog, result).run();
}

}  // namespace lpcircuit
