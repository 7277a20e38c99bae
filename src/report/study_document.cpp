#include "study/study_json.h"

#include <fmt/format.h>

#include <algorithm>

#include "lpcircuit/report.h"
#include "read/file_text.h"
#include "report/json.h"
#include "study/json_input.h"

namespace lpcircuit {
namespace {

constexpr int shard_format = 1;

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
      {"notes", study.notes},
      {"study", identity_json(study)},
      {"objective", spread_json(stats.objective, known)},
      {"relative_objective", spread_json(stats.relative_objective, known)},
      {"relative_violation", spread_json(stats.relative_violation, known)},
      {"audit", {{"samples", study.audit.samples}, {"disagreements", study.audit.disagreements}}}};
  for (const auto& [outcome, count] : stats.outcomes)
    json["outcomes"][std::string(to_string(outcome))] = count;
  Json& x = json["x"] = Json::object();
  for (size_t j = 0; j < stats.x.size(); ++j)
    append_field(x, study.columns[j], spread_json(stats.x[j], known));
  return json;
}

Json shard_json(const Study& study) {
  Json samples = Json::array();
  for (const Sample& sample : study.samples) samples.push_back(sample_json(sample));
  return {{"format", shard_format},     {"index", study.shard.index},
          {"count", study.shard.count}, {"planned", study.planned},
          {"columns", study.columns},   {"samples", std::move(samples)}};
}

Json blame_json(const std::vector<Blame>& parts) {
  Json list = Json::array();
  for (const auto& [part, is_offset, where, share] : parts) {
    list.push_back({{"part", part},
                    {"kind", is_offset ? "offset" : "resistor"},
                    {"where", where},
                    {"share", share}});
  }
  return list;
}

Json sensitivity_json(const Problem& problem, const Sensitivity& sensitivity) {
  Json x = Json::object();
  for (size_t j = 0; j < sensitivity.x_deviations.size(); ++j) {
    append_field(x, problem.columns[j].name, sensitivity.x_deviations[j]);
  }
  const auto& [error, predicted, simulated] = sensitivity.worst_case;
  return {{"objective_std", sensitivity.objective_deviation},
          {"x_std", std::move(x)},
          {"worst_case",
           {{"error", error}, {"predicted", predicted}, {"simulated", or_null(simulated)}}},
          {"parts", blame_json(sensitivity.parts)}};
}

Json grading_json(const std::optional<Grading>& grading) {
  if (!grading) return {};
  return {{"tolerance", grading->tolerance},
          {"tight_tolerance", grading->tight_tolerance},
          {"tight", blame_json(grading->tight)},
          {"search_yield", grading->found.share},
          {"yield", grading->confirmed.share},
          {"yield_interval", {grading->confirmed.low, grading->confirmed.high}}};
}

Study study_of(const Json& document) {
  const Json& summary = document.at("monte_carlo");
  const Json& shard = document.at("shard");
  Study study{.planned = count_from(shard.at("planned")),
              .shard = {count_from(shard.at("index")), count_from(shard.at("count"))},
              .engine = summary.at("engine") == "native" ? Engine::native : Engine::ngspice,
              .audit = {count_from(summary.at("audit").at("samples")),
                        count_from(summary.at("audit").at("disagreements"))},
              .interrupted = summary.at("interrupted"),
              .notes = summary.at("notes"),
              .columns = shard.at("columns")};
  if (study.shard.index >= study.shard.count) throw std::invalid_argument("shard");
  read_identity(summary.at("study"), study);
  for (const Json& sample : shard.at("samples"))
    study.samples.push_back(read_sample(sample, study.columns.size()));
  for (const Json& remedy : document.value("remedies", Json::array())) {
    study.remedies.push_back(
        {remedy.at("options"), count_from(remedy.at("passed")), count_from(remedy.at("samples"))});
  }
  return study;
}

}  // namespace

Json remedies_json(const std::vector<Remedy>& remedies) {
  Json list = Json::array();
  for (const auto& [options, passed, samples] : remedies)
    list.push_back({{"options", options}, {"passed", passed}, {"samples", samples}});
  return list;
}

std::string to_json(const Design& design, const Result& result, const Findings& findings) {
  Json json = result_json(design, result);
  if (findings.study) {
    json["engine"] = to_string(findings.study->engine);
    json["monte_carlo"] = monte_carlo_json(*findings.study);
    json["remedies"] = remedies_json(findings.study->remedies);
    if (findings.as_shard) json["shard"] = shard_json(*findings.study);
  }
  if (findings.sensitivity)
    json["sensitivity"] = sensitivity_json(design.problem, *findings.sensitivity);
  if (const std::optional<ToleranceSearch>& search = findings.tolerance) {
    json["target_yield"] = {{"target", search->target},
                            {"uniform", grading_json(search->uniform)},
                            {"mixed", grading_json(search->mixed)}};
  }
  return dump(json);
}

ShardFile read_shard(const std::filesystem::path& path) {
  const std::string text = read_text(path);
  const auto refusal = [&](const std::string& message, int line = 0) {
    return InputError(DiagnosticCode::bad_shard, message, input_name(path), line);
  };
  try {
    Json document = parse_shallow<Json>(text);
    if (!document.contains("shard"))
      throw refusal("this is no shard: run the study with --shard K/N");
    if (document["shard"].at("format") != shard_format)
      throw refusal("this shard needs a newer lpcircuit");
    ShardFile file{study_of(document)};
    for (const char* key : {"monte_carlo", "remedies", "shard"}) document.erase(key);
    file.nominal_json = document.dump();
    return file;
  } catch (const Json::parse_error& error) {
    const auto end = text.begin() + static_cast<long>(std::min(error.byte, text.size()));
    throw refusal("this is not JSON, or it is cut off",
                  1 + static_cast<int>(std::count(text.begin(), end, '\n')));
  } catch (const Json::exception&) {
    throw refusal("this shard is damaged");
  } catch (const std::invalid_argument&) {
    throw refusal("this shard is damaged");
  }
}

std::string to_json(const ShardFile& merged) {
  Json json = Json::parse(merged.nominal_json);
  json["monte_carlo"] = monte_carlo_json(merged.study);
  json["remedies"] = remedies_json(merged.study.remedies);
  return dump(json);
}

}  // namespace lpcircuit
