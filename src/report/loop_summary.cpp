#include "report/loop_summary.h"

#include <cmath>

#include "base/append.h"
#include "lpcircuit/quantity.h"
#include "report/chip_summary.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

std::string speed_words(const ControlTask& task, const ControlResult& result) {
  const std::optional<double>& settling = result.analog->settling_seconds;
  const std::optional<double>& plant = result.time_constant_seconds;
  if (const std::optional<double>& delay = result.analog->delay_seconds; delay && settling) {
    return fmt::format("{} at the slowest tick, against {} delay of {} and a step of {}",
                       format_quantity(*settling, "s"), task.delay_seconds ? "a" : "a chosen",
                       format_quantity(*delay, "s"), format_quantity(task.step_seconds, "s"));
  }
  return fmt::format(
      "{}, against {} and a step of {}",
      settling ? format_quantity(*settling, "s") : "not reached at every operating point",
      plant ? "the plant's time constant of " + format_quantity(*plant, "s")
            : "a plant of integrators",
      format_quantity(task.step_seconds, "s"));
}

std::string worst_start_words(const std::vector<double>& distances) {
  const double worst = std::ranges::max(distances);
  return fmt::format("{} at the worst of {}", std::isinf(worst) ? "unsettled" : percent(worst),
                     distances.size());
}

void add_power(const ControlTask& task, const AnalogController& analog, std::vector<Cells>& rows) {
  if (!analog.power_watts) return;
  rows.push_back({"supply power", format_quantity(*analog.power_watts, "W")});
  const std::optional<double>& energy = analog.energy_joules;
  add_row(rows, "energy", "{}{} for a whole step, since the chip stays on",
          energy ? format_quantity(*energy, "J") + " for a solution, and " : "",
          format_quantity(*analog.power_watts * task.step_seconds, "J"));
  if (analog.transistor_check)
    rows.push_back({"transistors", check_words(*analog.transistor_check)});
  if (const std::string& corner = analog.chip.value().conditions.corner; !corner.empty())
    rows.push_back({"corner", corner});
}

std::string work_words(const ArrayWork& work) {
  return fmt::format(
      "{} in hardware: {} outer and {} inner iterations, {} multiplications, {} additions",
      format_quantity(work.seconds, "s"), work.outer_iterations, work.inner_iterations,
      work.multiplications, work.additions);
}

void add_array(const ControlTask& task, const ArrayController& array, std::vector<Cells>& rows) {
  add_row(
      rows, "array", "{}, in {}; {}, one every {}",
      array.two_phase ? "two phases" : "a fixed horizon",
      array.word_length ? fmt::format("{}-bit fixed point", *array.word_length) : "floating point",
      counted(array.solutions, "solution"), format_quantity(array.period_seconds, "s"));
  if (array.solutions > 0) {
    rows.push_back({"first solution", work_words(array.first)});
    rows.push_back({"slowest solution", work_words(array.slowest)});
    rows.push_back({"mean solution", format_quantity(array.mean_seconds, "s")});
  }
  add_row(rows, "delays", "multiplier {}, adder {}, link {}",
          format_quantity(task.array.multiplier_seconds, "s"),
          format_quantity(task.array.adder_seconds, "s"),
          format_quantity(task.array.link_seconds, "s"));
  if (array.cost) {
    add_row(rows, "first horizon", "{}, at a cost of {:.6g} ({})",
            format_quantity(array.horizon_seconds, "s"), *array.cost,
            array.reference_cost ? fmt::format("Ipopt {:.6g}", *array.reference_cost)
                                 : "Ipopt found no plan");
  }
  if (array.switch_seconds)
    rows.push_back({"linear feedback", "from " + format_quantity(*array.switch_seconds, "s")});
}

void add_observer(const ControlTask& task, const ControlResult& result, std::vector<Cells>& rows) {
  std::vector<std::string> words;
  for (const auto& [k, estimate, truth] : last_estimates(task, result.loop))
    append(words, "{} {:.4g} (true {:.4g})", task.signal(k).name, estimate, truth);
  if (!words.empty()) add_row(rows, "last estimates", "{}", fmt::join(words, ", "));
  if (result.input_noise.empty()) return;
  words.clear();
  for (size_t k = 0; k < task.inputs.size(); ++k)
    append(words, "{} by {:.3g}", task.inputs[k].name, result.input_noise[k]);
  add_row(rows, "sensors' noise", "moves {} in the digital loop, as a root mean square",
          fmt::join(words, " and "));
}

}  // namespace

std::vector<LastEstimate> last_estimates(const ControlTask& task, const Trajectory& loop) {
  if (loop.estimates.empty() || loop.seconds.empty()) return {};
  const size_t tick = std::min(loop.estimates.size() - 1,
                               static_cast<size_t>(loop.seconds.back() / task.step_seconds));
  const double just_before = (static_cast<double>(tick) - 1e-6) * task.step_seconds;
  const auto row = std::ranges::lower_bound(loop.seconds, just_before) - loop.seconds.begin();
  std::vector<LastEstimate> found;
  for (size_t k = 0; k < task.variable_count(); ++k) {
    const bool is_unmeasured = k >= task.signal_count() && task.measured &&
                               std::ranges::count(*task.measured, task.signal(k).name) == 0;
    if (k < task.states.size() || is_unmeasured)
      found.push_back({k, loop.estimates[tick][k], loop.values[k][row]});
  }
  return found;
}

std::vector<Cells> loop_summary(const ControlTask& task, const ControlResult& result,
                                bool counts_parts) {
  const bool digital = result.controller == Controller::digital;
  std::vector<Cells> rows = result.study ? study_summary(*result.study) : std::vector<Cells>();
  add_row(rows, "status", "{}{}", status_words(result.status, result.buildable),
          result.study ? " with exact parts" : "");
  if (!result.message.empty()) rows.push_back({"because", result.message});
  rows.push_back({"controller", std::string(to_string(result.controller))});
  const bool ran = result.loop.seconds.size() > 1;
  if (ran && !digital) {
    add_row(rows, "distance", "{} of a state's range from the digital loop (accuracy {})",
            percent(result.score.distance), percent(result.accuracy));
  }
  if (result.analog && !result.analog->other_distances.empty())
    rows.push_back({"other starts", worst_start_words(result.analog->other_distances)});
  if (result.analog && !result.analog->corner_distances.empty())
    rows.push_back({"region's corners", worst_start_words(result.analog->corner_distances)});
  for (const auto& [label, member] : {std::pair("tracking error", &LoopScore::tracking_error),
                                      {"input violation", &LoopScore::input_violation},
                                      {"state violation", &LoopScore::state_violation}}) {
    if (!ran) break;
    add_row(rows, label, "{}{}", percent(result.score.*member),
            digital ? "" : " (digital " + percent(result.digital_score.*member) + ")");
  }
  if (ran && result.score.move_violation > 0 && !digital)
    rows.push_back({"move violation", percent(result.score.move_violation)});
  if (ran && result.analog) rows.push_back({"input swing", percent(result.score.swing)});
  add_observer(task, result, rows);
  if (const std::optional<AnalogController>& analog = result.analog) {
    rows.push_back({"settling time", speed_words(task, result)});
    add_power(task, *analog, rows);
    rows.push_back({"circuit", circuit_words(analog->topology, analog->level, analog->parts)});
    if (!analog->choice.empty()) rows.push_back({"chosen as", analog->choice});
    if (counts_parts) rows.push_back({"parts", parts_list(analog->counts)});
    add_chip_rows(analog->level, analog->cell_choice, analog->chip, rows);
    if (!result.study) rows.push_back({"engine", std::string(to_string(analog->engine))});
  }
  if (result.array) add_array(task, *result.array, rows);
  add_row(rows, "digital solver", "{} a solution, measured",
          format_quantity(result.digital_seconds, "s"));
  for (const std::string& note : result.notes) rows.push_back({"note", note});
  return rows;
}

std::vector<Cells> signal_table(const ControlResult& result) {
  if (result.figures.empty()) return {};
  const bool compares = result.controller != Controller::digital;
  std::vector<Cells> rows = {
      {compares ? "signal (digital)" : "signal", "final error", "overshoot", "peak", "limit"}};
  for (const SignalFigures& own : result.figures) {
    const auto digital = std::ranges::find(result.digital_figures, own.name, &SignalFigures::name);
    Cells& row = rows.emplace_back(Cells{own.name});
    for (const auto member :
         {&SignalFigures::final_error, &SignalFigures::overshoot, &SignalFigures::peak}) {
      std::string& cell =
          row.emplace_back(own.*member ? fmt::format("{:.4g}", *(own.*member)) : "");
      if (compares && own.*member && digital != result.digital_figures.end() && (*digital).*member)
        append(cell, " ({:.4g})", *((*digital).*member));
    }
    row.push_back(own.limit ? fmt::format("{:g}", *own.limit) : "");
  }
  return rows;
}

}  // namespace lpcircuit
