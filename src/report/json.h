// The pieces that several JSON documents share.
#pragma once

#include <nlohmann/json.hpp>

#include "lpcircuit/control.h"

namespace lpcircuit {

using Json = nlohmann::ordered_json;

inline constexpr int json_format = 1;

Json counts_json(const PartCounts& counts);
Json errors_json(const Errors& errors);
Json instances_json(const Problem& problem, const InstanceSummary& summary);
Json remedies_json(const std::vector<Remedy>& remedies);
Json spread_json(const Spread& spread, bool known);  // All null unless known.
Json nodes_json(const std::vector<VariableNode>& nodes);
Json corners_json(const std::vector<CornerResult>& corners);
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

std::string dump(const Json& document);

}  // namespace lpcircuit
