#include "cli/values.h"

#include <fmt/format.h>

#include <charconv>
#include <cstdlib>

namespace lpcircuit::cli {
namespace {

constexpr long most_shards = 1'000'000;

std::optional<long> environment_number(const char* name) {
  const char* text = std::getenv(name);
  if (text == nullptr) return std::nullopt;
  return integer_value(name, text, 0, 1'000'000'000);
}

// The tasks of a job array, each split again among the ranks that it has launched.
Shard launcher_shard() {
  std::optional<Shard> task;
  if (const auto id = environment_number("SLURM_ARRAY_TASK_ID")) {
    const long first = environment_number("SLURM_ARRAY_TASK_MIN").value_or(0);
    const long step = std::max(environment_number("SLURM_ARRAY_TASK_STEP").value_or(1), 1L);
    const long count = environment_number("SLURM_ARRAY_TASK_COUNT").value_or(0);
    task = {static_cast<int>((*id - first) / step), static_cast<int>(count)};
  }
  for (const auto& [rank_name, size_name] :
       {std::pair("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        {"PMI_RANK", "PMI_SIZE"},
        {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"},
        {"SLURM_PROCID", task ? "SLURM_STEP_NUM_TASKS" : "SLURM_NTASKS"}}) {
    const auto rank = environment_number(rank_name);
    const auto size = environment_number(size_name);
    if (!rank || !size) continue;
    const Shard outer = task.value_or(Shard{});
    return {static_cast<int>(outer.index * *size + *rank), static_cast<int>(outer.count * *size)};
  }
  if (task) return *task;
  throw InputError(DiagnosticCode::bad_option,
                   "--shard auto found no MPI launcher and no Slurm job array: give --shard K/N");
}

}  // namespace

void refuse(std::string_view option, std::string_view text, std::string_view rule) {
  throw InputError(DiagnosticCode::bad_option,
                   fmt::format("{} is '{}', but must be {}", option, text, rule));
}

double quantity_value(std::string_view option, std::string_view text, std::string_view unit,
                      Zero zero) {
  const std::optional<double> value = parse_quantity(text, unit);
  if (!value) {
    refuse(option, text,
           unit.empty() ? "a number such as 1e-3 or 0.1%"
                        : fmt::format("a number, with an SI prefix and {} if wanted", unit));
  }
  if (*value < 0 || (*value == 0 && zero == Zero::refused)) {
    refuse(option, text, zero == Zero::refused ? "above zero" : "zero or more");
  }
  return *value;
}

long integer_value(std::string_view option, std::string_view text, long lowest, long highest) {
  long value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || value < lowest ||
      value > highest) {
    refuse(option, text, fmt::format("a whole number from {} to {}", lowest, highest));
  }
  return value;
}

LiveInput input_value(std::string_view text) {
  const size_t equals = text.rfind('=');
  const size_t colon = text.rfind(':');
  if (equals != text.npos && colon != text.npos && equals < colon) {
    const auto low = parse_quantity(text.substr(equals + 1, colon - equals - 1), "");
    const auto high = parse_quantity(text.substr(colon + 1), "");
    if (low && high) return {std::string(text.substr(0, equals)), *low, *high};
  }
  refuse("--input", text, "ROW=LO:HI, such as cap=0:10");
}

std::pair<std::string, double> start_value(std::string_view text) {
  const size_t equals = text.rfind('=');
  const auto value =
      equals == text.npos ? std::nullopt : parse_quantity(text.substr(equals + 1), "");
  if (!value) refuse("--start", text, "COLUMN=VALUE, such as x1=0.5");
  return {std::string(text.substr(0, equals)), *value};
}

double share_value(std::string_view option, std::string_view text) {
  const double share = quantity_value(option, text, "", Zero::allowed);
  if (share > 1) refuse(option, text, "at most 1, such as 0.95 or 95%");
  return share;
}

Shard shard_value(std::string_view text) {
  if (text == "auto") return launcher_shard();
  const size_t slash = text.find('/');
  if (slash == text.npos) refuse("--shard", text, "K/N, such as 0/4, or auto");
  const long count = integer_value("N of --shard", text.substr(slash + 1), 1, most_shards);
  return {static_cast<int>(integer_value("K of --shard", text.substr(0, slash), 0, count - 1)),
          static_cast<int>(count)};
}

std::vector<Topology> topologies_value(std::string_view text) {
  std::vector<Topology> known(all_topologies.begin(), all_topologies.end());
  if (text == "all") return known;
  known.insert(known.begin(), Topology::automatic);
  std::vector<Topology> topologies;
  while (true) {
    const size_t comma = text.find(',');
    topologies.push_back(named_value("--topology", text.substr(0, comma), known));
    if (comma == text.npos) return topologies;
    text.remove_prefix(comma + 1);
  }
}

}  // namespace lpcircuit::cli
