#include "report/json.h"

#include "lpcircuit/report.h"

namespace lpcircuit {

void to_json(Json& json, const NoiseSource& source) {
  const auto& [part, kind, where, share] = source;
  if (!part.empty()) json = {{"part", part}, {"kind", kind}, {"where", where}, {"share", share}};
}

void to_json(Json& json, const RefinementRound& round) {
  json = {{"zoom", round.zoom},       {"leak", round.leak},         {"settled", round.settled},
          {"clipped", round.clipped}, {"residual", round.residual}, {"error", round.error}};
}

namespace {

Json head(const Design& design) {
  Json json = {{"format", json_format},
               {"topology", to_string(design.topology)},
               {"level", to_string(design.options.level)},
               {"parts", design.options.parts.name},
               {"circuit", counts_json(design.counts)},
               {"choice", design.choice},
               {"warnings", design.warnings}};
  if (!design.options.process.corner.empty()) json["corner"] = design.options.process.corner;
  add_chip_json(design.options.level, design.cell_choice, design.chip, json);
  return json;
}

Json noise_json(const Problem& problem, const Noise& noise) {
  Json largest = Json::object();
  for (size_t j = 0; j < noise.largest.size(); ++j)
    append_field(largest, problem.columns[j].name, noise.largest[j]);
  return {{"x", by_name(problem.columns, noise.x)},
          {"relative", noise.relative},
          {"band", {noise.lowest_hz, noise.highest_hz}},
          {"counts", or_null(noise.counts)},
          {"largest", std::move(largest)},
          {"sources", noise.sources}};
}

Json refinement_json(const Refinement& refinement) {
  return {{"rounds", refinement.rounds},     {"residual", refinement.residual},
          {"seconds", refinement.seconds},   {"converged", refinement.converged},
          {"products", refinement.products}, {"history", refinement.history}};
}

}  // namespace

void append_field(Json& object, const std::string& key, Json value) {
  object.get_ref<Json::object_t&>().emplace_back(key, std::move(value));
}

std::string dump(const Json& document) {
  return document.dump(1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace) + '\n';
}

Json counts_json(const PartCounts& counts) {
  return {{"opamps", counts.opamps},
          {"comparators", counts.comparators},
          {"resistors", counts.resistors},
          {"capacitors", counts.capacitors},
          {"transistors", counts.transistors},
          {"diodes", counts.diodes},
          {"multipliers", counts.multipliers},
          {"shapers", counts.shapers},
          {"dacs", counts.dacs},
          {"adcs", counts.adcs},
          {"leaks", counts.leaks},
          {"switches", counts.switches}};
}

Json errors_json(const Errors& errors) {
  return {{"objective", errors.objective},
          {"solution", or_null(errors.solution)},
          {"violation", errors.violation},
          {"relative_objective", errors.relative_objective},
          {"relative_solution", or_null(errors.relative_solution)},
          {"relative_violation", errors.relative_violation},
          {"row_violation", errors.row_violation}};
}

Json spread_json(const Spread& spread, bool known) {
  Json json = {{"mean", spread.mean},  {"std", spread.deviation}, {"min", spread.lowest},
               {"p5", spread.p5},      {"p50", spread.median},    {"p95", spread.p95},
               {"max", spread.highest}};
  if (!known) std::fill(json.begin(), json.end(), Json());
  return json;
}

void to_json(Json& json, const VariableNode& variable) {
  const Json node = variable.node.empty() ? Json() : Json(variable.node);
  json = {{"name", variable.name},
          {"node", node},
          {"scale", variable.scale},
          {"offset", variable.offset}};
}

Json result_json(const Design& design, const Result& result) {
  const Reference& reference = design.reference;
  const bool solvable = reference.status == Status::optimal;
  const bool ran = result.engine != Engine::automatic;
  const auto if_ran = [&](Json value) { return ran ? std::move(value) : Json(); };
  Json json = head(design);
  json["status"] = to_string(result.status);
  json["message"] = result.message;
  json["buildable"] = if_ran(result.buildable);
  json["cause"] = to_string(result.cause);
  json["where"] = result.where;
  json["remedy"] = result.remedy;
  json["notes"] = result.notes;
  json["engine"] = if_ran(to_string(result.engine));
  json["objective"] = if_ran(result.objective);
  json["settling_time"] = or_null(result.settling_seconds);
  json["power"] = or_null(result.power_watts);
  json["energy"] = or_null(result.energy_joules);
  json["wall_seconds"] = result.wall_seconds;
  json["unique"] = if_ran(result.unique);
  json["x"] = by_name(design.problem.columns, result.x);
  json["duals"] = by_name(design.problem.rows, result.duals);
  json["reference"] = {{"status", to_string(reference.status)},
                       {"objective", solvable ? Json(reference.objective) : Json()},
                       {"seconds", reference.seconds},
                       {"local", reference.local},
                       {"x", by_name(design.problem.columns, reference.x)},
                       {"duals", by_name(design.problem.rows, reference.duals)}};
  json["error"] = if_ran(errors_json(result.error));
  if (result.celsius) json["temperature"] = *result.celsius;
  if (result.noise) json["noise"] = noise_json(design.problem, *result.noise);
  if (result.refinement) json["refinement"] = refinement_json(*result.refinement);
  return json;
}

std::string to_json(const Design& design, const std::string& netlist_file) {
  Json json = head(design);
  json["netlist"] = netlist_file;
  json["prediction"] = Json();
  if (const std::optional<Prediction>& prediction = design.prediction) {
    json["prediction"] = {{"status", to_string(prediction->status)},
                          {"relative_objective", prediction->relative_objective},
                          {"relative_violation", prediction->relative_violation},
                          {"settling_time", or_null(prediction->settling_seconds)}};
  }
  json["variables"] = design.variables;
  json["inputs"] = Json::array();
  for (size_t k = 0; k < design.inputs.size(); ++k) {
    const InputParam& input = design.inputs[k];
    json["inputs"].push_back({{"row", input.row},
                              {"param", input.param},
                              {"input", input.input},
                              {"low", design.options.inputs[k].low},
                              {"high", design.options.inputs[k].high}});
  }
  json["coverage"] = design.coverage;
  json["savings"] = design.savings;
  return dump(json);
}

}  // namespace lpcircuit
