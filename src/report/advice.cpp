#include "report/advice.h"

#include <fmt/args.h>
#include <fmt/format.h>

#include "lpcircuit/quantity.h"

namespace lpcircuit {
namespace {

// One that follows another begins with its own punctuation.
std::string_view pattern_of(Fact::Kind kind) {
  switch (kind) {
    case Fact::diverges:
      return "the circuit diverges, most of all at {}";
    case Fact::oscillates:
      return "the circuit oscillates, most of all at {}";
    case Fact::hardly_damped:
      return "the waveforms are flat, but a disturbance would hardly die away, most of all at {}";
    case Fact::unstable_point:
      return "the waveforms are flat, but the point is unstable, most of all at {}";
    case Fact::still_moves:
      return "{} still moves at the time limit of {}";
    case Fact::at_current_limit:
      return "the amplifier of {} cannot drive its load: it is at its output current limit of {}";
    case Fact::at_rail:
      return "the amplifier of {} rests at the rails of {}";
    case Fact::several_at_rail:
      return "the amplifier of {0}, like {2} more, rests at the rails of {1}";
    case Fact::x_off:
      return "the relative error of x is {:.2g}, above the solution accuracy {}, and largest at {}";
    case Fact::row_broken:
      return "{} is broken by {:.2g} of its own size, over ten times the accuracy {}";
    case Fact::error_too_large:
      return "the relative error is {:.2g}, above the accuracy {}, and largest at {}";
    case Fact::input_out_of_range:
      return "the live input of {} is outside its range";
    case Fact::local_optimum:
      return "the circuit rests in a local optimum of {:.6g}, and the reference in one of {:.6g}. "
             "Another --start leads to another";
    case Fact::best_visited:
      return "the best point visited has the objective {:.6g}, and the optimum is {:.6g}";
    case Fact::none_feasible:
      return "no run ended at a feasible point";
    case Fact::unbuildable:
      return "the circuit cannot be built: it needs resistors outside the range of {} to {} that "
             "can be bought: {}";
    case Fact::large_binary_coefficient:
      return ": a binary column's coefficient is so large that the circuit's small error in it "
             "frees its row. Make that coefficient as small as the problem allows";
    case Fact::more_runs:
      return ". More --runs, or another --start, may find it";
    case Fact::works_as_designed:
      return "; with the part values that it was designed with, it is predicted to work";
    case Fact::works_without:
      return ": without {}, it is predicted to work";
    case Fact::ill_conditioned:
      return ": the problem's conditioning makes the circuit that slow";
    case Fact::family_lacks_values:
      return ": add these values to the samples of --family";
    case Fact::designed_for_other_values:
      return ": the circuit was designed for other values of its live inputs, and is predicted to "
             "work once these are among the samples of --family";
    case Fact::offsets_drifted:
      return ": the offsets have drifted by {} at a temperature of {:g} C, and at 25 C the circuit "
             "is predicted to work. Choose op-amps with less opamp.offset_drift";
    case Fact::current_limit_too_low:
      return ": the op-amps' output current limit of {} is too low for their loads";
    case Fact::phase_margin_too_small:
      return ": the op-amps' phase margin of {:.0f} degrees is too small for this circuit";
    case Fact::input_capacitance_lags:
      return ": the op-amps' input capacitance of {} lags too much at this impedance";
    case Fact::bias_current_too_large:
      return ": the op-amps' bias current of {} is too large for this impedance";
    case Fact::parasitics_lag:
      return ": the parasitic capacitance lags too much at this impedance";
    case Fact::opamps_too_fast:
      return ": the op-amps are too fast for the capacitance that they drive";
    case Fact::subcircuits_allow_no_better:
      return ": the op-amps' gain and offset allow no better";
    case Fact::resistors_rounded:
      return ": the resistors are rounded to {}";
    case Fact::drive_too_weak:
      return ": the cost drive {} is too weak";
    case Fact::drive_too_strong:
      return ": the cost drive {} is too strong for the gain";
    case Fact::beyond_any_gain:
      return ": {}";
    case Fact::gain_too_low:
      return ": the op-amps' gain of {} is too low";
    case Fact::gain_too_low_for_drive:
      return ": the op-amps' gain of {} is too low for the cost drive that this problem needs";
    case Fact::gain_needed:
      return "; it would take {}";
    case Fact::primal_dual_needs_no_more:
      return " (the primal-dual circuit needs no more)";
    case Fact::rounds_unsettled:
      return "the circuit does not settle in its rounds, or rests at an unstable point: try "
             "tighter resistors, or a lower --impedance";
    case Fact::error_after_rounds:
      return "after {} the relative error is {:.2g}";
    case Fact::estimate_too_low:
      return ", though the digital side's own estimate is {:.2g}: ask for a smaller --accuracy";
    case Fact::still_falling:
      return ", and it is still falling";
    case Fact::rounds_clipped:
      return ", and the last rounds have clipped: the answer lies beyond the signals' ranges, or "
             "the circuit latches. Check the live inputs, or try tighter resistors";
    case Fact::more_rounds_fail:
      return ", and {} rounds would not do either: the errors of the parts and converters are too "
             "large for the problem's conditioning. Try more --converter-bits or tighter "
             "resistors, or rescale the problem";
    case Fact::rounds_too_slow:
      return ": the rounds of one solution take up to {}, and the plant moves on meanwhile: it "
             "needs faster op-amps or converters";
    case Fact::rounds_end_early:
      return ": the rounds end before the inputs are close enough, or the best input is not unique";
    case Fact::subcircuits_at_fault:
      return ": behavioral op-amps with the same figures follow the digital loop, so the cause is "
             "in the subcircuits";
    case Fact::option_does_not_suit:
      return ": the given {} does not suit the circuit";
    case Fact::inputs_late:
      return ": the inputs come {} after each tick, and the plan does not know of that";
    case Fact::parts_too_slow:
      return ": the parts are too slow for the plant";
    case Fact::region_too_wide:
      return ": the stated region needs more range than the circuit can resolve, since without it "
             "the loop is optimal";
    case Fact::some_amplifier_limited:
      return ": an amplifier rests at the rails, or at its current limit";
    case Fact::some_point_unsettled:
      return ": the circuit does not settle at every operating point";
    case Fact::inputs_off_at_rest:
      return ": at rest, the circuit's inputs are off by {:.2g} of their range";
    case Fact::right_when_held_still:
      return ": with the plant held still, the circuit is right at the points that were tried";
    case Fact::input_not_unique:
      return ": the circuit is predicted to be right at the points that were tried, so the best "
             "input may not be unique, or the digital loop's own sampling may matter";
    case Fact::restless_points:
      return "at {} of {} operating points, with the plant held still, the circuit oscillates or "
             "still moves when its run ends";
    case Fact::others_settle:
      return ". At the others it settles within {}";
    case Fact::loop_may_not_linger:
      return ". The status is that of the simulated loop, which stays within the accuracy; one "
             "that lingers there may not";
    case Fact::settles_too_slowly:
      return "the parts are too slow: the circuit settles in {}, and should take under a tenth of "
             "the {} of {}";
    case Fact::digital_loses_plant:
      return "the digital controller loses the plant, or finds no plan, by {}";
    case Fact::inputs_too_weak_for_plant:
      return ". The inputs are too weak: without their limits, it holds the plant";
    case Fact::soft_weight_too_low:
      return "soft_weight is so low that passing it pays";
    case Fact::limit_seen_late:
      return "the controller sees the limit too late";
    case Fact::step_too_long:
      return "the step is too long for the plant";
    case Fact::inputs_too_weak_for_limit:
      return "the inputs are too weak to hold it back. Without their limits, it is kept";
    case Fact::array_diverges:
      return "the array diverges";
    case Fact::array_unconverged:
      return "the array has not converged after {} times {} iterations: its residual is {:.2g}, "
             "and epsilon is {}";
    case Fact::no_admissible_horizon:
      return "no admissible horizon was found up to {:.3g} s: the inputs' limits may keep the "
             "plant from the origin";
    case Fact::word_overflowed:
      return "a fixed-point word has overflowed";
    case Fact::first_cost_off:
      return "the first horizon's cost is {:.4g}, and Ipopt's {:.4g}: the array has stopped short "
             "of the optimum, or in a local one";
    case Fact::array_holds_inputs:
      return "the array holds its inputs for longer than the digital loop, or has stopped short of "
             "the optimum";
    case Fact::limit_passed_on_way:
      return "a state passes its limit on the way to the origin";
    case Fact::far_from_origin:
      return "the loop stays much further from the origin than the digital one";
    case Fact::no_option_for_plant:
      return ". No longer horizon, lower input weights or wider limits that were tried hold it";
    case Fact::no_option_for_limit:
      return "the inputs cannot hold it back in time, and no longer horizon or shorter step that "
             "was tried keeps it";
    case Fact::no_option_for_problem:
      return ". No option was found that cures it: rescale the problem, or ask for less --accuracy";
    case Fact::no_option_for_range:
      return ". Rescale the problem, or widen resistor.lowest and resistor.highest in the part set";
    case Fact::no_option_for_loop:
      return ". No option that was tried cures it";
    case Fact::no_option_for_board:
      return ". No option that was tried on the board cures it";
    case Fact::no_option_for_leakage:
      return ". No other impedance, diode or op-amp cures that: leave out --refine";
  }
  return "";
}

std::string fact_words(const Fact& fact) {
  fmt::dynamic_format_arg_store<fmt::format_context> figures;
  for (const auto& figure : fact.figures) {
    if (const auto* name = std::get_if<std::string>(&figure)) figures.push_back(*name);
    if (const auto* number = std::get_if<double>(&figure)) figures.push_back(*number);
    if (const auto* quantity = std::get_if<Fact::Quantity>(&figure))
      figures.push_back(format_quantity(quantity->value, quantity->unit));
  }
  return fmt::vformat(pattern_of(fact.kind), figures);
}

std::string change_words(const Advice& advice) {
  if (advice.speedup == 0) return advice.change;
  const std::string faster = fmt::format("parts that are {:.0f} times faster", advice.speedup);
  return advice.change.empty() ? faster : fmt::format("{}, or {}", faster, advice.change);
}

}  // namespace

std::string words_of(const Advice& advice) {
  std::string words;
  for (const Fact& fact : advice.evidence) words += fact_words(fact);
  const std::string change = change_words(advice);
  if (change.empty())
    return advice.without_change ? words + fact_words({*advice.without_change}) : words;
  return fmt::format("{}. Try {}{}", words, change,
                     advice.tried_on_model ? " (tried on a behavioral model)" : "");
}

std::string words_of(Fact fact, std::string change) {
  return words_of(Advice{.evidence = std::vector{std::move(fact)}, .change = std::move(change)});
}

}  // namespace lpcircuit
