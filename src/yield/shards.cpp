#include <fmt/format.h>

#include <algorithm>

#include "base/refuse.h"
#include "json/json_input.h"
#include "json/study_json.h"
#include "lpcircuit/report.h"
#include "read/file_text.h"
#include "yield/remedy.h"

namespace lpcircuit {
namespace {

using Json = nlohmann::ordered_json;

Study study_of(const Json& document) {
  const Json& summary = document.at("monte_carlo");
  const Json& shard = document.at("shard");
  Study study{.planned = count_from(shard.at("planned")),
              .shard = {count_from(shard.at("index")), count_from(shard.at("count"))},
              .engine = summary.at("engine") == "native" ? Engine::native : Engine::ngspice,
              .audit = read_audit(summary),
              .interrupted = summary.at("interrupted"),
              .notes = summary.at("notes"),
              .columns = shard.at("columns")};
  if (study.shard.index >= study.shard.count) throw std::invalid_argument("shard");
  read_identity(summary.at("study"), study);
  if (study.engine == Engine::ngspice) study.judging.method = Method::transient;
  if (summary.contains("judged")) study.judging = read_judging(summary["judged"]);
  for (const Json& sample : shard.at("samples"))
    study.samples.push_back(read_sample(sample, study.columns.size()));
  for (const Json& remedy : document.value("remedies", Json::array())) {
    const auto ratio = [&](const char* key) {
      return remedy.contains(key) ? std::optional(remedy[key].get<double>()) : std::nullopt;
    };
    study.remedies.push_back({remedy.at("options"), count_from(remedy.at("passed")),
                              count_from(remedy.at("samples")), ratio("area_ratio"),
                              ratio("time_ratio")});
  }
  return study;
}

// Empty for two shards of one study.
std::string_view mismatch(const Study& a, const Study& b) {
  if (a.circuit_id != b.circuit_id || a.columns != b.columns || a.is_of_loop != b.is_of_loop)
    return "the circuit differs";
  if (a.variation.seed != b.variation.seed) return "the seed differs";
  if (a.variation != b.variation) return "the variation differs";
  if (a.accuracy != b.accuracy || a.solution_accuracy != b.solution_accuracy)
    return "the accuracy differs";
  if (a.planned != b.planned) return "the number of samples differs";
  if (a.shard.count != b.shard.count) return "the number of shards differs";
  return a.engine == b.engine ? "" : "the engine differs. Run all shards with --engine ngspice";
}

bool is_whole(const Study& study) {
  long next = study.shard.index;
  for (const Sample& sample : study.samples) {
    if (sample.index != next) return false;
    next += study.shard.count;
  }
  return next >= study.planned && next - study.shard.count < study.planned && !study.interrupted;
}

// Shards hold no circuit to try anything on, but their samples' errors are known.
std::vector<Remedy> accuracy_that_suits(const Study& study) {
  std::vector<double> errors;
  for (const Sample& sample : study.samples) {
    if (!sample.settled()) continue;
    errors.push_back(sample.error());
    // It has failed on a row's own size or on x, and those errors are not stored.
    if (sample.outcome != Outcome::optimal && errors.back() <= study.accuracy) return {};
  }
  if (study.solution_accuracy || typical_miss(study) == 0) return {};
  const double accuracy = round_figure_above(std::max(typical_miss(study), study.accuracy));
  const long passed = std::ranges::count_if(errors, [&](double e) { return e <= accuracy; });
  const long samples = std::ssize(study.samples);
  if (accuracy >= 1 || static_cast<double>(passed) < good_yield * static_cast<double>(samples))
    return {};
  return {{fmt::format("--accuracy {:g}%", 100 * accuracy), passed, samples}};
}

}  // namespace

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

Study merge(const std::vector<Study>& shards, const std::vector<std::string>& names) {
  if (shards.empty()) refuse(Code::bad_option, "no shards to merge");
  Study merged = shards.front();
  merged.shard = {};
  merged.audit = {};
  const auto refuter =
      std::ranges::find_if(shards, [](const Study& shard) { return shard.judging.refuted; });
  merged.judging = std::ranges::min_element(shards, {}, [](const Study& shard) {
                     return shard.judging.method;
                   })->judging;
  merged.judging.refuted = refuter != shards.end();
  merged.samples.clear();
  std::map<int, size_t> seen;
  for (size_t k = 0; k < shards.size(); ++k) {
    const Study& shard = shards[k];
    if (const std::string_view found = mismatch(shards.front(), shard); !found.empty()) {
      refuse({names.at(k)}, Code::bad_shard, "this shard is from a different study than {}: {}",
             names.at(0), found);
    }
    if (const auto [other, added] = seen.try_emplace(shard.shard.index, k); !added) {
      refuse({names.at(k)}, Code::bad_shard, "shard {}/{} is repeated: {} holds it too",
             shard.shard.index, shard.shard.count, names[other->second]);
    }
    if (!is_whole(shard))
      refuse({names.at(k)}, Code::bad_shard, "this shard is unfinished: run it again");
    if (merged.judging.refuted && shard.judging.method != Method::transient) {
      refuse({names.at(k)}, Code::bad_shard,
             "this shard may have taken equilibria for transients, which {} found to be wrong: run "
             "it again with --transients",
             names.at(refuter - shards.begin()));
    }
    merged.samples.insert(merged.samples.end(), shard.samples.begin(), shard.samples.end());
    if (merged.remedies.empty()) merged.remedies = shard.remedies;
    if (shard.audit.engine == Engine::native) merged.audit.engine = Engine::native;
    merged.audit.depth = std::min(merged.audit.depth, shard.audit.depth);
    merged.audit.samples += shard.audit.samples;
    merged.audit.disagreements += shard.audit.disagreements;
    for (const std::string& note : shard.notes) {
      if (std::ranges::count(merged.notes, note) == 0) merged.notes.push_back(note);
    }
  }
  const int count = shards.front().shard.count;
  std::vector<int> missing;
  for (int index = 0; index < count && missing.size() < 20; ++index) {
    if (!seen.contains(index)) missing.push_back(index);
  }
  if (!missing.empty()) {
    refuse(Code::bad_shard, "{} of {} shards are here; missing: {}", seen.size(), count,
           fmt::join(missing, ", "));
  }
  std::ranges::sort(merged.samples, {}, &Sample::index);
  if (statistics(merged).yield.share >= good_yield) {
    merged.remedies.clear();
  } else if (merged.remedies.empty()) {
    merged.remedies = accuracy_that_suits(merged);
  }
  return merged;
}

}  // namespace lpcircuit
