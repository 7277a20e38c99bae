// Why something failed and what to change, as values. advice.cpp has their words.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "lpcircuit/simulate.h"

namespace lpcircuit {

struct Fact {
  enum Kind {
    // What is seen of a solver's run.
    diverges,
    oscillates,
    hardly_damped,
    unstable_point,
    still_moves,
    at_current_limit,
    at_rail,
    several_at_rail,
    x_off,
    row_broken,
    error_too_large,
    input_out_of_range,
    local_optimum,
    best_visited,
    none_feasible,
    unbuildable,
    // What other designs have shown about it.
    large_binary_coefficient,
    more_runs,
    works_as_designed,
    works_without,
    ill_conditioned,
    family_lacks_values,
    designed_for_other_values,
    offsets_drifted,
    current_limit_too_low,
    phase_margin_too_small,
    input_capacitance_lags,
    bias_current_too_large,
    parasitics_lag,
    opamps_too_fast,
    subcircuits_allow_no_better,
    resistors_rounded,
    drive_too_weak,
    drive_too_strong,
    beyond_any_gain,
    gain_too_low,
    gain_too_low_for_drive,
    gain_needed,
    primal_dual_needs_no_more,
    // Of refinement.
    rounds_unsettled,
    error_after_rounds,
    estimate_too_low,
    still_falling,
    rounds_clipped,
    more_rounds_fail,
    rounds_too_slow,
    rounds_end_early,
    // Of a loop. Most follow the words of its verdict.
    subcircuits_at_fault,
    option_does_not_suit,
    inputs_late,
    parts_too_slow,
    region_too_wide,
    some_amplifier_limited,
    some_point_unsettled,
    inputs_off_at_rest,
    right_when_held_still,
    input_not_unique,
    restless_points,
    others_settle,
    loop_may_not_linger,
    settles_too_slowly,
    // Of the task itself, which the digital loop fails too.
    digital_loses_plant,
    inputs_too_weak_for_plant,
    soft_weight_too_low,
    limit_seen_late,
    step_too_long,
    inputs_too_weak_for_limit,
    // Of the processor array.
    array_diverges,
    array_unconverged,
    no_admissible_horizon,
    word_overflowed,
    first_cost_off,
    array_holds_inputs,
    limit_passed_on_way,
    far_from_origin,
    // Where no change was found.
    no_option_for_plant,
    no_option_for_limit,
    no_option_for_problem,
    no_option_for_range,
    no_option_for_loop,
    no_option_for_board,
    no_option_for_leakage,
  };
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
