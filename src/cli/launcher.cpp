// The shard of this process, from what an MPI launcher or Slurm has put in the environment.
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "cli/console.h"
#include "cli/values.h"

namespace lpcircuit::cli {
namespace {

constexpr long most_shards = 1'000'000;

struct Place {
  long index = 0;
  long count = 1;
};

template <typename... Args>
[[noreturn]] void refuse_place(fmt::format_string<Args...> why, Args&&... args) {
  refuse_usage("--shard auto {}", fmt::format(why, std::forward<Args>(args)...));
}

std::optional<long> environment_number(const char* name) {
  const char* text = std::getenv(name);
  if (text == nullptr) return std::nullopt;
  return integer_value(name, text, 0, 1'000'000'000);
}

// Among the processes that mpirun or srun has started together.
std::optional<Place> launched_rank() {
  for (const auto& [rank_name, size_name] :
       {std::pair("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        {"PMI_RANK", "PMI_SIZE"},
        {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}}) {
    const auto rank = environment_number(rank_name);
    const auto size = environment_number(size_name);
    if (rank && size) return Place{*rank, *size};
  }
  return std::nullopt;
}

// A batch script is rank 0 of all the tasks that its job has asked for, though it runs only once.
std::optional<Place> job_rank() {
  const auto rank = environment_number("SLURM_PROCID");
  const auto size = environment_number("SLURM_NTASKS");
  if (!rank || !size) return std::nullopt;
  if (*rank == 0 && *size > 1 && std::getenv("SLURM_STEP_ID") == nullptr) {
    refuse_place(
        "runs once in a Slurm job of {} tasks, so only one shard would be made: start "
        "lpcircuit with srun, or leave out --shard",
        *size);
  }
  return Place{*rank, *size};
}

// Slurm tells only of the tasks of this submission, which may repeat a part of an earlier one.
Place task_of_whole_array(long id) {
  constexpr std::string_view remedy =
      "to repeat tasks of a study of N shards, give --shard auto/N, or --shard K/N";
  const long first = environment_number("SLURM_ARRAY_TASK_MIN").value_or(0);
  const long step = std::max(environment_number("SLURM_ARRAY_TASK_STEP").value_or(1), 1L);
  const long count = environment_number("SLURM_ARRAY_TASK_COUNT").value_or(0);
  const long last = first + (count - 1) * step;
  if (count < 2 || environment_number("SLURM_ARRAY_TASK_MAX").value_or(last) != last ||
      id < first || id > last || (id - first) % step != 0) {
    refuse_place("cannot tell the number of shards from a Slurm job array {}: {}",
                 count == 1 ? "of one task" : "that is not evenly spaced", remedy);
  }
  if (first > 1 || step > 1) {
    print_warnings({{.code = DiagnosticCode::bad_option,
                     .message = fmt::format(
                         "--shard auto splits the whole study among the {} tasks from {} to {}; {}",
                         count, first, last, remedy)}});
  }
  return {(id - first) / step, count};
}

// The task's number alone decides, so it means the same in every submission.
Place numbered_task(long id, long shards, long ranks) {
  if (shards % ranks != 0)
    refuse_place("cannot share {} shards among array tasks of {} ranks each", shards, ranks);
  const long tasks = shards / ranks;
  const long last = std::max(id, environment_number("SLURM_ARRAY_TASK_MAX").value_or(id));
  if (last >= tasks) {
    refuse_place("with {} shards takes the array tasks 0 to {}, but the array has task {}", shards,
                 tasks - 1, last);
  }
  return {id, tasks};
}

// The tasks of a job array are each split again among the ranks that they have launched. `count` is
// the N of --shard auto/N.
Shard launcher_shard(std::optional<long> count) {
  const std::optional<long> id = environment_number("SLURM_ARRAY_TASK_ID");
  std::optional<Place> launched = launched_rank();
  if (!launched && !id) launched = job_rank();
  if (!launched && !id)
    refuse_place("found no MPI launcher and no Slurm job array: give --shard K/N");
  const Place rank = launched.value_or(Place{});
  if (rank.index >= rank.count)
    refuse_place("found rank {} among only {} ranks", rank.index, rank.count);
  Place task;
  if (id) task = count ? numbered_task(*id, *count, rank.count) : task_of_whole_array(*id);

  const long shards = task.count * rank.count;
  if (count && shards != *count)
    refuse_place("is given {} shards, but the launcher has started {}", *count, shards);
  if (shards > most_shards)
    refuse_place("found {} shards, but the limit is {}", shards, most_shards);
  return {static_cast<int>(task.index * rank.count + rank.index), static_cast<int>(shards)};
}

}  // namespace

Shard shard_value(std::string_view text) {
  if (text == "auto") return launcher_shard(std::nullopt);
  const size_t slash = text.find('/');
  if (slash == text.npos) refuse_option("--shard", text, "K/N, such as 0/4, or auto, or auto/N");
  const long count = integer_value("N of --shard", text.substr(slash + 1), 1, most_shards);
  if (text.substr(0, slash) == "auto") return launcher_shard(count);
  return {static_cast<int>(integer_value("K of --shard", text.substr(0, slash), 0, count - 1)),
          static_cast<int>(count)};
}

}  // namespace lpcircuit::cli
