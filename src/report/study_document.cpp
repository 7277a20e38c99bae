#include "json/study_json.h"

#include "lpcircuit/report.h"
#include "report/json.h"

namespace lpcircuit {

void to_json(Json& json, const Blame& blame) {
  const auto& [part, is_offset, where, share] = blame;
  const char* kind = is_offset ? "offset" : "resistor";
  json = {{"part", part}, {"kind", kind}, {"where", where}, {"share", share}};
}

namespace {

Json sensitivity_json(const Problem& problem, const Sensitivity& sensitivity) {
  const auto& [error, predicted, simulated] = sensitivity.worst_case;
  return {{"objective_std", sensitivity.objective_deviation},
          {"x_std", by_name(problem.columns, sensitivity.x_deviations)},
          {"worst_case",
           {{"error", error}, {"predicted", predicted}, {"simulated", or_null(simulated)}}},
          {"parts", sensitivity.parts}};
}

Json grading_json(const std::optional<Grading>& grading) {
  if (!grading) return {};
  return {{"tolerance", grading->tolerance},
          {"tight_tolerance", grading->tight_tolerance},
          {"tight", grading->tight},
          {"search_yield", grading->found.share},
          {"yield", grading->confirmed.share},
          {"yield_interval", {grading->confirmed.low, grading->confirmed.high}}};
}

}  // namespace

Json shard_json(const Study& study) {
  Json samples = Json::array();
  for (const Sample& sample : study.samples) samples.push_back(sample_json(sample));
  return {{"format", shard_format},     {"index", study.shard.index},
          {"count", study.shard.count}, {"planned", study.planned},
          {"columns", study.columns},   {"samples", std::move(samples)}};
}

Json monte_carlo_json(const Study& study) {
  const Statistics stats = statistics(study);
  const bool known = stats.settled > 0;
  Json json = {
      {"samples", study.samples.size()},
      {"settled", stats.settled},
      {"yield", stats.yield.share},
      {"yield_interval", {stats.yield.low, stats.yield.high}},
      {"interrupted", study.interrupted},
      {"engine", to_string(study.engine)},
      {"judged", judging_json(study.judging)},
      {"audit_engine", to_string(study.audit.engine)},
      {"audit_depth", to_string(study.audit.depth)},
      {"notes", study.notes},
      {"study", identity_json(study)},
      {"objective", spread_json(stats.objective, known)},
      {"relative_objective", spread_json(stats.relative_objective, known)},
      {"relative_violation", spread_json(stats.relative_violation, known)},
      {"audit", {{"samples", study.audit.samples}, {"disagreements", study.audit.disagreements}}}};
  if (stats.rounds) json["rounds"] = spread_json(*stats.rounds, known);
  if (stats.unconfirmed_yield) json["unconfirmed_yield"] = *stats.unconfirmed_yield;
  for (const auto& [outcome, count] : stats.outcomes)
    json["outcomes"][std::string(to_string(outcome))] = count;
  if (study.is_of_loop) {
    for (const char* key : {"objective", "relative_objective", "relative_violation"})
      json.erase(key);
    const Json identity = identity_json(study);
    for (const char* key : {"seed", "distribution", "resistor_tolerance", "offset"})
      json[key] = identity[key];
    Json& faults = json["faults"] = Json::object();
    for (const auto& [fault, count] : stats.faults) faults[std::string(to_string(fault))] = count;
  }
  Json& x = study.is_of_loop ? json : json["x"] = Json::object();
  for (size_t j = 0; j < stats.x.size(); ++j)
    append_field(x, study.columns[j], spread_json(stats.x[j], known));
  return json;
}

void to_json(Json& json, const Remedy& remedy) {
  json = {{"options", remedy.options}, {"passed", remedy.passed}, {"samples", remedy.samples}};
  if (remedy.area_ratio) json["area_ratio"] = *remedy.area_ratio;
  if (remedy.time_ratio) json["time_ratio"] = *remedy.time_ratio;
}

std::string to_json(const Design& design, const Result& result, const Findings& findings) {
  Json json = result_json(design, result);
  if (findings.instances) {
    json["engine"] = to_string(findings.instances->engine);
    json["instances"] = instances_json(design.problem, *findings.instances);
  }
  if (findings.study) {
    json["engine"] = to_string(findings.study->engine);
    json["monte_carlo"] = monte_carlo_json(*findings.study);
    json["remedies"] = findings.study->remedies;
    if (findings.as_shard) json["shard"] = shard_json(*findings.study);
  }
  if (!findings.corners.empty()) json["corners"] = findings.corners;
  if (findings.sensitivity)
    json["sensitivity"] = sensitivity_json(design.problem, *findings.sensitivity);
  if (const std::optional<ToleranceSearch>& search = findings.tolerance) {
    json["target_yield"] = {{"target", search->target},
                            {"uniform", grading_json(search->uniform)},
                            {"mixed", grading_json(search->mixed)},
                            {"judged", judging_json(search->judging)}};
    if (search->converter_bits) json["target_yield"]["converter_bits"] = *search->converter_bits;
  }
  return dump(json);
}

std::string to_json(const ShardFile& merged) {
  Json json = Json::parse(merged.nominal_json);
  json["monte_carlo"] = monte_carlo_json(merged.study);
  json["remedies"] = merged.study.remedies;
  return dump(json);
}

}  // namespace lpcircuit
