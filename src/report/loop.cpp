// A closed loop as text, JSON and CSV.
#include <fmt/format.h>

#include "lpcircuit/report.h"
#include "report/json.h"
#include "report/loop_summary.h"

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
          {"variables", nodes_json(analog.nodes)}};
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

Json samples_json(const ControlResult& result) {
  const LoopStatistics stats = statistics(result.samples);
  const bool known = stats.finished > 0;
  Json json = {{"samples", result.samples.size()},
               {"settled", stats.finished},
               {"yield", stats.yield},
               {"engine", to_string(result.analog->sample_engine)},
               {"seed", result.variation.seed},
               {"distribution", to_string(result.variation.distribution)},
               {"resistor_tolerance", or_null(result.variation.resistor_tolerance)},
               {"offset", or_null(result.variation.opamp_offset_volts)},
               {"distance", spread_json(stats.distance, known)},
               {"distance_from_nominal", spread_json(stats.distance_from_nominal, known)},
               {"tracking_error", spread_json(stats.tracking_error, known)},
               {"input_violation", spread_json(stats.input_violation, known)},
               {"state_violation", spread_json(stats.state_violation, known)},
               {"move_violation", spread_json(stats.move_violation, known)},
               {"swing", spread_json(stats.swing, known)},
               {"faults", Json::object()}};
  for (const auto& [fault, count] : stats.faults)
    json["faults"][std::string(to_string(fault))] = count;
  for (const auto& [outcome, count] : stats.outcomes)
    json["outcomes"][std::string(to_string(outcome))] = count;
  return json;
}

}  // namespace

std::string to_text(const ControlTask& task, const ControlResult& result) {
  const LoopStatistics stats = statistics(result.samples);
  const std::vector<Cells> signals = signal_table(result);
  return format_table(loop_summary(task, result), "ll") +
         (stats.finished > 0 ? '\n' + format_table(sample_table(stats), "lrrrr") : "") +
         (signals.empty() ? "" : '\n' + format_table(signals, "lrrrr"));
}

Json loop_json(const ControlTask& task, const ControlResult& result) {
  Json json = {
      {"format", json_format},       {"status", to_string(result.status)},
      {"message", result.message},   {"controller", to_string(result.controller)},
      {"notes", result.notes},       {"warnings", Json::array()},
      {"accuracy", result.accuracy}, {"time_constant", or_null(result.time_constant_seconds)}};
  for (const Diagnostic& warning : result.warnings) json["warnings"].push_back(to_string(warning));
  Json score = score_json(result.score);
  if (result.loop.seconds.size() < 2) std::fill(score.begin(), score.end(), Json());
  json.update(score);
  json["digital"] = score_json(result.digital_score);
  json["digital"]["seconds"] = result.digital_seconds;
  json["digital"]["figures"] = figures_json(result.digital_figures);
  json["figures"] = figures_json(result.figures);
  Json& last = json["final"] = Json::object();
  for (size_t k = 0; k < task.logged_count() && !result.loop.seconds.empty(); ++k) {
    append_field(last, task.signal(k).name, result.loop.values[k].back());
  }
  if (result.analog) {
    json.update(analog_json(*result.analog));
    json["tick_settling_times"] = result.loop.tick_settling_seconds;
    json["fault"] = to_string(result.fault);
    json["buildable"] = result.buildable;
  }
  if (result.array) json["array"] = array_json(*result.array);
  if (!result.samples.empty()) {
    json["monte_carlo"] = samples_json(result);
    json["remedies"] = remedies_json(result.remedies);
  }
  return json;
}

std::string to_json(const ControlTask& task, const ControlResult& result) {
  return dump(loop_json(task, result));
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
