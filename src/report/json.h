// The pieces that several JSON documents share.
#pragma once

#include <nlohmann/json.hpp>

#include "lpcircuit/control.h"

namespace lpcircuit {

using Json = nlohmann::ordered_json;

inline constexpr int json_format = 1;

// The library finds these, and so converts such values and vectors of them by itself.
void to_json(Json& json, const CornerResult& corner);
void to_json(Json& json, const Remedy& remedy);
void to_json(Json& json, const VariableNode& variable);
inline void to_json(Json& json, const Diagnostic& warning) { json = to_string(warning); }

Json counts_json(const PartCounts& counts);
Json errors_json(const Errors& errors);
Json instances_json(const Problem& problem, const InstanceSummary& summary);
Json spread_json(const Spread& spread, bool known);  // All null unless known.
// Adds nothing unless the level is `transistor`.
void add_chip_json(Level level, const std::string& cell_choice, const std::optional<Chip>& chip,
                   Json& json);
Json monte_carlo_json(const Study& study);
Json shard_json(const Study& study);
Json loop_json(const ControlTask& task, const ControlResult& result);
Json result_json(const Design& design, const Result& result);

inline Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

// Adds a field whose key is known to be new, without searching the object for it.
void append_field(Json& object, const std::string& key, Json value);

template <typename Named>
Json by_name(const std::vector<Named>& names, const std::vector<double>& values) {
  Json object = Json::object();
  for (size_t k = 0; k < values.size(); ++k) append_field(object, names[k].name, values[k] + 0.0);
  return object;
}

std::string dump(const Json& document);

}  // namespace lpcircuit
