#include "json/study_json.h"

#include <array>
#include <span>

#include "json/json_input.h"

namespace lpcircuit {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array<std::string_view, 6> outcome_names = {"optimal",   "inaccurate", "saturated",
                                                           "unsettled", "crashed",    "timed_out"};
constexpr std::array<std::string_view, 3> method_names = {"unrecorded", "equilibrium", "transient"};
constexpr std::array<std::string_view, 4> depth_names = {"unrecorded", "short", "full", "none"};
constexpr std::array<std::string_view, 7> fault_names = {
    "none", "unfinished", "swing", "distance", "input_limit", "region", "design"};

template <typename Enum>
Enum read_name(std::span<const std::string_view> names, const Json& json) {
  const auto name = std::ranges::find(names, json.get<std::string>());
  if (name == names.end()) throw std::invalid_argument("unknown name");
  return static_cast<Enum>(name - names.begin());
}

}  // namespace

std::string_view to_string(Outcome outcome) {
  return outcome_names.at(static_cast<size_t>(outcome));
}

std::string_view to_string(Method method) { return method_names.at(static_cast<size_t>(method)); }

std::string_view to_string(AuditDepth depth) { return depth_names.at(static_cast<size_t>(depth)); }

std::string_view to_string(LoopFault fault) { return fault_names.at(static_cast<size_t>(fault)); }

Audit read_audit(const Json& summary) {
  const Json& counts = summary.at("audit");
  Audit audit{count_from(counts.at("samples")), count_from(counts.at("disagreements"))};
  if (summary.value("audit_engine", "") == "native") audit.engine = Engine::native;
  if (audit.samples > 0)
    audit.depth = read_name<AuditDepth>(depth_names, summary.value("audit_depth", "unrecorded"));
  return audit;
}

Json judging_json(const Judging& judging) {
  return {{"by", to_string(judging.method)},
          {"confirmations", judging.confirmations},
          {"refuted", judging.refuted}};
}

Judging read_judging(const Json& json) {
  return {read_name<Method>(method_names, json.at("by")), count_from(json.at("confirmations")),
          json.at("refuted")};
}

Json identity_json(const Study& study) {
  const Variation& variation = study.variation;
  Json json = {{"circuit", study.circuit_id},
               {"seed", variation.seed},
               {"distribution", to_string(variation.distribution)},
               {"resistor_tolerance", variation.resistor_tolerance.value_or(0)},
               {"offset", variation.opamp_offset_volts.value_or(0)},
               {"comparator_offset", variation.comparator_offset_volts.value_or(0)},
               {"tolerances", variation.tolerances},
               {"accuracy", study.accuracy}};
  if (study.solution_accuracy) json["solution_accuracy"] = *study.solution_accuracy;
  if (variation.celsius) json["temperature"] = *variation.celsius;
  if (study.is_of_loop) json["loop"] = true;
  return json;
}

void read_identity(const Json& json, Study& study) {
  if (!json.at("seed").is_number_unsigned()) throw std::invalid_argument("expected a seed");
  study.circuit_id = json.at("circuit");
  study.accuracy = json.at("accuracy");
  study.is_of_loop = json.value("loop", false);
  if (json.contains("solution_accuracy"))
    study.solution_accuracy = json["solution_accuracy"].get<double>();
  study.variation = {json.at("resistor_tolerance").get<double>(),
                     json.at("offset").get<double>(),
                     json.at("comparator_offset").get<double>(),
                     json.at("distribution") == "uniform"  ? Distribution::uniform
                     : json.at("distribution") == "marked" ? Distribution::marked
                                                           : Distribution::gaussian,
                     json.at("seed"),
                     json.at("tolerances")};
  if (json.contains("temperature"))
    study.variation.celsius = json["temperature"].get<std::pair<double, double>>();
}

Json sample_json(const Sample& sample) {
  Json json = Json::array({sample.index, to_string(sample.outcome)});
  if (sample.settled()) {
    json.insert(json.end(),
                {sample.objective, sample.relative_objective, sample.relative_violation, sample.x});
    if (sample.rounds) json.push_back(*sample.rounds);
    if (sample.rounds && sample.converged) json.push_back(*sample.converged);
  }
  if (sample.fault) json.push_back(to_string(*sample.fault));
  return json;
}

Sample read_sample(const Json& json, size_t columns) {
  Sample sample{count_from(json.at(0)), read_name<Outcome>(outcome_names, json.at(1))};
  if (json.size() > 2 && json.back().is_string())
    sample.fault = read_name<LoopFault>(fault_names, json.back());
  if (!sample.settled()) return sample;
  sample.objective = json.at(2);
  sample.relative_objective = json.at(3);
  sample.relative_violation = json.at(4);
  sample.x = json.at(5).get<std::vector<double>>();
  if (json.size() > 6 && !sample.fault) sample.rounds = count_from(json.at(6));
  if (json.size() > 7) sample.converged = json.at(7).get<bool>();
  if (sample.x.size() != columns) throw std::invalid_argument("wrong number of columns");
  return sample;
}

}  // namespace lpcircuit
