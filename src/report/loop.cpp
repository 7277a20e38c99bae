// A closed loop as text, JSON and CSV.
#include <fmt/format.h>

#include "lpcircuit/report.h"
#include "report/chip_summary.h"
#include "report/json.h"
#include "report/loop_summary.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

Json score_json(const LoopScore& score) {
  return {{"distance", score.distance},
          {"tracking_error", score.tracking_error},
          {"input_violation", score.input_violation},
          {"state_violation", score.state_violation},
          {"move_violation", score.move_violation},
          {"swing", score.swing}};
}

Json figures_json(const std::vector<SignalFigures>& figures) {
  Json json = Json::object();
  for (const SignalFigures& own : figures) {
    append_field(json, own.name,
                 Json{{"final_error", or_null(own.final_error)},
                      {"overshoot", or_null(own.overshoot)},
                      {"peak", or_null(own.peak)},
                      {"limit", or_null(own.limit)}});
  }
  return json;
}

Json analog_json(const AnalogController& analog) {
  return {{"topology", to_string(analog.topology)},
          {"choice", analog.choice},
          {"level", to_string(analog.level)},
          {"parts", analog.parts},
          {"circuit", counts_json(analog.counts)},
          {"settling_time", or_null(analog.settling_seconds)},
          {"delay", or_null(analog.delay_seconds)},
          {"other_distances", analog.other_distances},
          {"corner_distances", analog.corner_distances},
          {"slowdown", analog.slowdown},
          {"engine", to_string(analog.engine)},
          {"variables", analog.nodes}};
}

void add_chip(const ControlTask& task, const AnalogController& analog, Json& json) {
  add_chip_json(analog.level, analog.cell_choice, analog.chip, json);
  if (!analog.power_watts) return;
  json["power"] = *analog.power_watts;
  json["energy"] = or_null(analog.energy_joules);
  json["step_energy"] = *analog.power_watts * task.step_seconds;
  if (!analog.corners.empty()) json["corners"] = analog.corners;
  if (const std::optional<TransistorCheck>& check = analog.transistor_check) {
    json["transistor_check"] = {{"first_step", check->first_step},
                                {"steps", check->steps},
                                {"input_difference", check->input_difference},
                                {"settling_time", or_null(check->settling_seconds)},
                                {"twin_settling_time", or_null(check->twin_settling_seconds)},
                                {"power", check->power_watts}};
  }
}

Json work_json(const ArrayWork& work) {
  return {{"seconds", work.seconds},
          {"outer_iterations", work.outer_iterations},
          {"inner_iterations", work.inner_iterations},
          {"multiplications", work.multiplications},
          {"additions", work.additions}};
}

Json array_json(const ArrayController& array) {
  return {{"two_phase", array.two_phase},
          {"word_length", array.word_length ? Json(*array.word_length) : Json()},
          {"overflow", array.overflowed},
          {"period", array.period_seconds},
          {"solutions", array.solutions},
          {"first", work_json(array.first)},
          {"slowest", work_json(array.slowest)},
          {"mean_seconds", array.mean_seconds},
          {"horizon", array.horizon_seconds},
          {"cost", or_null(array.cost)},
          {"reference_cost", or_null(array.reference_cost)},
          {"switch_time", or_null(array.switch_seconds)}};
}

}  // namespace

std::string to_text(const ControlTask& task, const ControlResult& result) {
  const bool has_scores = result.study && statistics(*result.study).settled > 0;
  return format_table(loop_summary(task, result), "ll") +
         (result.analog ? further_table(corner_table(result.analog->corners), corner_alignment)
                        : "") +
         (has_scores ? further_table(score_table(*result.study), "lrrrr") : "") +
         further_table(signal_table(result), "lrrrr");
}

Json loop_json(const ControlTask& task, const ControlResult& result) {
  Json json = {
      {"format", json_format},       {"status", to_string(result.status)},
      {"message", result.message},   {"controller", to_string(result.controller)},
      {"notes", result.notes},       {"warnings", result.warnings},
      {"accuracy", result.accuracy}, {"time_constant", or_null(result.time_constant_seconds)}};
  Json score = score_json(result.score);
  if (result.loop.seconds.size() < 2) std::fill(score.begin(), score.end(), Json());
  json.update(score);
  json["digital"] = score_json(result.digital_score);
  json["digital"]["seconds"] = result.digital_seconds;
  json["digital"]["figures"] = figures_json(result.digital_figures);
  json["figures"] = figures_json(result.figures);
  Json& last = json["final"] = Json::object();
  for (size_t k = 0; k < task.logged_count() && !result.loop.seconds.empty(); ++k)
    append_field(last, task.signal(k).name, result.loop.values[k].back());
  for (const auto& [k, estimate, truth] : last_estimates(task, result.loop))
    json["estimates"][task.signal(k).name] = {{"estimate", estimate}, {"true", truth}};
  for (size_t k = 0; k < result.input_noise.size(); ++k)
    json["input_noise"][task.inputs[k].name] = result.input_noise[k];
  if (result.analog) {
    json.update(analog_json(*result.analog));
    add_chip(task, *result.analog, json);
    json["tick_settling_times"] = result.loop.tick_settling_seconds;
    json["fault"] = to_string(result.fault);
    json["buildable"] = result.buildable;
  }
  if (result.array) json["array"] = array_json(*result.array);
  if (result.study) {
    json["monte_carlo"] = monte_carlo_json(*result.study);
    json["remedies"] = result.remedies;
  }
  return json;
}

std::string to_json(const ControlTask& task, const ControlResult& result) {
  return dump(loop_json(task, result));
}

std::string to_shard(const ControlTask& task, const ControlResult& result) {
  Json json = loop_json(task, result);
  if (result.study) json["shard"] = shard_json(*result.study);
  return dump(json);
}

std::string to_csv(const ControlTask& task, const Trajectory& loop) {
  Cells cells = {"time"};
  for (size_t k = 0; k < task.logged_count(); ++k) cells.push_back(csv_text(task.signal(k).name));
  std::string text = csv_line(cells);
  for (size_t row = 0; row < loop.seconds.size(); ++row) {
    cells = {fmt::format("{:.12g}", loop.seconds[row])};
    for (const std::vector<double>& values : loop.values)
      cells.push_back(fmt::format("{:.9g}", values[row] + 0.0));
    text += csv_line(cells);
  }
  return text;
}

}  // namespace lpcircuit
