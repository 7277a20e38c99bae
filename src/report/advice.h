// Why something failed and what to change, as values, and the words for them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "lpcircuit/simulate.h"

namespace lpcircuit {

struct Fact {
  // A kind is its words, with a place for each figure. One that follows another begins with its own
  // punctuation.
  using Kind = std::string_view;

  // What is seen of a solver's run.
  static constexpr Kind diverges = "the circuit diverges, most of all at {}";
  static constexpr Kind oscillates = "the circuit oscillates, most of all at {}";
  static constexpr Kind hardly_damped =
      "the waveforms are flat, but a disturbance would hardly die away, most of all at {}";
  static constexpr Kind unstable_point =
      "the waveforms are flat, but the point is unstable, most of all at {}";
  static constexpr Kind still_moves = "{} still moves at the time limit of {}";
  static constexpr Kind at_current_limit =
      "the amplifier of {} cannot drive its load: it is at its output current limit of {}";
  static constexpr Kind at_rail = "the amplifier of {} rests at the rails of {}";
  static constexpr Kind several_at_rail =
      "the amplifier of {0}, like {2} more, rests at the rails of {1}";
  static constexpr Kind x_off =
      "the relative error of x is {:.2g}, above the solution accuracy {}, and largest at {}";
  static constexpr Kind row_broken =
      "{} is broken by {:.2g} of its own size, over ten times the accuracy {}";
  static constexpr Kind error_too_large =
      "the relative error is {:.2g}, above the accuracy {}, and largest at {}";
  static constexpr Kind input_out_of_range = "the live input of {} is outside its range";
  static constexpr Kind local_optimum =
      "the circuit rests in a local optimum of {:.6g}, and the reference in one of {:.6g}. Another "
      "--start leads to another";
  static constexpr Kind best_visited =
      "the best point visited has the objective {:.6g}, and the optimum is {:.6g}";
  static constexpr Kind none_feasible = "no run ended at a feasible point";
  static constexpr Kind unbuildable =
      "the circuit cannot be built: it needs resistors outside the range of {} to {} that can be "
      "bought: {}";

  // What other designs have shown about it.
  static constexpr Kind large_binary_coefficient =
      ": a binary column's coefficient is so large that the circuit's small error in it frees its "
      "row. Make that coefficient as small as the problem allows";
  static constexpr Kind more_runs = ". More --runs, or another --start, may find it";
  static constexpr Kind works_as_designed =
      "; with the part values that it was designed with, it is predicted to work";
  static constexpr Kind works_without = ": without {}, it is predicted to work";
  static constexpr Kind ill_conditioned =
      ": the problem's conditioning makes the circuit that slow";
  static constexpr Kind family_lacks_values = ": add these values to the samples of --family";
  static constexpr Kind designed_for_other_values =
      ": the circuit was designed for other values of its live inputs, and is predicted to work "
      "once these are among the samples of --family";
  static constexpr Kind offsets_drifted =
      ": the offsets have drifted by {} at a temperature of {:g} C, and at 25 C the circuit is "
      "predicted to work. Choose op-amps with less opamp.offset_drift";
  static constexpr Kind current_limit_too_low =
      ": the op-amps' output current limit of {} is too low for their loads";
  static constexpr Kind phase_margin_too_small =
      ": the op-amps' phase margin of {:.0f} degrees is too small for this circuit";
  static constexpr Kind input_capacitance_lags =
      ": the op-amps' input capacitance of {} lags too much at this impedance";
  static constexpr Kind bias_current_too_large =
      ": the op-amps' bias current of {} is too large for this impedance";
  static constexpr Kind parasitics_lag =
      ": the parasitic capacitance lags too much at this impedance";
  static constexpr Kind opamps_too_fast =
      ": the op-amps are too fast for the capacitance that they drive";
  static constexpr Kind subcircuits_allow_no_better =
      ": the op-amps' gain and offset allow no better";
  static constexpr Kind resistors_rounded = ": the resistors are rounded to {}";
  static constexpr Kind drive_too_weak = ": the cost drive {} is too weak";
  static constexpr Kind drive_too_strong = ": the cost drive {} is too strong for the gain";
  static constexpr Kind beyond_any_gain = ": {}";
  static constexpr Kind gain_too_low = ": the op-amps' gain of {} is too low";
  static constexpr Kind gain_too_low_for_drive =
      ": the op-amps' gain of {} is too low for the cost drive that this problem needs";
  static constexpr Kind gain_needed = "; it would take {}";
  static constexpr Kind primal_dual_needs_no_more = " (the primal-dual circuit needs no more)";

  // Of refinement.
  static constexpr Kind rounds_unsettled =
      "the circuit does not settle in its rounds, or rests at an unstable point: try tighter "
      "resistors, or a lower --impedance";
  static constexpr Kind error_after_rounds = "after {} the relative error is {:.2g}";
  static constexpr Kind estimate_too_low =
      ", though the digital side's own estimate is {:.2g}: ask for a smaller --accuracy";
  static constexpr Kind still_falling = ", and it is still falling";
  static constexpr Kind rounds_clipped =
      ", and the last rounds have clipped: the answer lies beyond the signals' ranges, or the "
      "circuit latches. Check the live inputs, or try tighter resistors";
  static constexpr Kind more_rounds_fail =
      ", and {} rounds would not do either: the errors of the parts and converters are too large "
      "for the problem's conditioning. Try more --converter-bits or tighter resistors, or rescale "
      "the problem";
  static constexpr Kind rounds_too_slow =
      ": the rounds of one solution take up to {}, and the plant moves on meanwhile: it needs "
      "faster op-amps or converters";
  static constexpr Kind rounds_end_early =
      ": the rounds end before the inputs are close enough, or the best input is not unique";

  // Of a loop. Most follow the words of its verdict.
  static constexpr Kind subcircuits_at_fault =
      ": behavioral op-amps with the same figures follow the digital loop, so the cause is in the "
      "subcircuits";
  static constexpr Kind option_does_not_suit = ": the given {} does not suit the circuit";
  static constexpr Kind inputs_late =
      ": the inputs come {} after each tick, and the plan does not know of that";
  static constexpr Kind parts_too_slow = ": the parts are too slow for the plant";
  static constexpr Kind region_too_wide =
      ": the stated region needs more range than the circuit can resolve, since without it the "
      "loop is optimal";
  static constexpr Kind some_amplifier_limited =
      ": an amplifier rests at the rails, or at its current limit";
  static constexpr Kind some_point_unsettled =
      ": the circuit does not settle at every operating point";
  static constexpr Kind inputs_off_at_rest =
      ": at rest, the circuit's inputs are off by {:.2g} of their range";
  static constexpr Kind right_when_held_still =
      ": with the plant held still, the circuit is right at the points that were tried";
  static constexpr Kind input_not_unique =
      ": the circuit is predicted to be right at the points that were tried, so the best input may "
      "not be unique, or the digital loop's own sampling may matter";
  static constexpr Kind restless_points =
      "at {} of {} operating points, with the plant held still, the circuit oscillates or still "
      "moves when its run ends";
  static constexpr Kind others_settle = ". At the others it settles within {}";
  static constexpr Kind loop_may_not_linger =
      ". The status is that of the simulated loop, which stays within the accuracy; one that "
      "lingers there may not";
  static constexpr Kind settles_too_slowly =
      "the parts are too slow: the circuit settles in {}, and should take under a tenth of the {} "
      "of {}";

  // Of the task itself, which the digital loop fails too.
  static constexpr Kind digital_loses_plant =
      "the digital controller loses the plant, or finds no plan, by {}";
  static constexpr Kind inputs_too_weak_for_plant =
      ". The inputs are too weak: without their limits, it holds the plant";
  static constexpr Kind soft_weight_too_low = "soft_weight is so low that passing it pays";
  static constexpr Kind limit_seen_late = "the controller sees the limit too late";
  static constexpr Kind step_too_long = "the step is too long for the plant";
  static constexpr Kind inputs_too_weak_for_limit =
      "the inputs are too weak to hold it back. Without their limits, it is kept";

  // Of the processor array.
  static constexpr Kind array_diverges = "the array diverges";
  static constexpr Kind array_unconverged =
      "the array has not converged after {} times {} iterations: its residual is {:.2g}, and "
      "epsilon is {}";
  static constexpr Kind no_admissible_horizon =
      "no admissible horizon was found up to {:.3g} s: the inputs' limits may keep the plant from "
      "the origin";
  static constexpr Kind word_overflowed = "a fixed-point word has overflowed";
  static constexpr Kind first_cost_off =
      "the first horizon's cost is {:.4g}, and Ipopt's {:.4g}: the array has stopped short of the "
      "optimum, or in a local one";
  static constexpr Kind array_holds_inputs =
      "the array holds its inputs for longer than the digital loop, or has stopped short of the "
      "optimum";
  static constexpr Kind limit_passed_on_way = "a state passes its limit on the way to the origin";
  static constexpr Kind far_from_origin =
      "the loop stays much further from the origin than the digital one";

  // Where no change was found.
  static constexpr Kind no_option_for_plant =
      ". No longer horizon, lower input weights or wider limits that were tried hold it";
  static constexpr Kind no_option_for_limit =
      "the inputs cannot hold it back in time, and no longer horizon or shorter step that was "
      "tried keeps it";
  static constexpr Kind no_option_for_problem =
      ". No option was found that cures it: rescale the problem, or ask for less --accuracy";
  static constexpr Kind no_option_for_range =
      ". Rescale the problem, or widen resistor.lowest and resistor.highest in the part set";
  static constexpr Kind no_option_for_loop = ". No option that was tried cures it";
  static constexpr Kind no_option_for_board = ". No option that was tried on the board cures it";
  static constexpr Kind no_option_for_leakage =
      ". No other impedance, diode or op-amp cures that: leave out --refine";

  struct Quantity {
    double value;
    const char* unit;
  };

  Kind kind;
  std::vector<std::variant<std::string, double, Quantity>> figures = {};
};

struct Advice {
  Cause cause = Cause::none;
  std::string where = {};           // The row or the column, if one stands out.
  std::vector<Fact> evidence = {};  // What was seen, and then what other designs have shown.
  std::string change = {};          // The options or keys with which a try has worked.
  double speedup = 0;               // That the parts need, if that is the cure.
  bool tried_on_model = false;      // With behavioral op-amps in place of the real subcircuits.
  std::optional<Fact::Kind> without_change = {};  // What is said if there is none.

  void add(Fact fact) { evidence.push_back(std::move(fact)); }
};

std::string words_of(const Advice& advice);
std::string words_of(Fact fact, std::string change = {});

}  // namespace lpcircuit
