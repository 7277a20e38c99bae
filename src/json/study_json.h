// Samples and the identity of their study, as checkpoints and shards store them.
#pragma once

#include <nlohmann/json.hpp>

#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {

inline constexpr int shard_format = 1;

// What makes sample i the same in two runs.
nlohmann::ordered_json identity_json(const Study& study);
nlohmann::ordered_json sample_json(const Sample& sample);
nlohmann::ordered_json judging_json(const Judging& judging);

// These throw nlohmann::json::exception or std::invalid_argument.
void read_identity(const nlohmann::ordered_json& json, Study& study);
Audit read_audit(const nlohmann::ordered_json& summary);
Judging read_judging(const nlohmann::ordered_json& json);
Sample read_sample(const nlohmann::ordered_json& json, size_t columns);

}  // namespace lpcircuit
