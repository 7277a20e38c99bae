// The shard of this process, from what an MPI launcher or Slurm has put in the environment.
#pragma once

#include <optional>

#include "lpcircuit/lpcircuit.h"

namespace lpcircuit::cli {

inline constexpr long most_shards = 1'000'000;

// `count` is the N of --shard auto/N. Throws InputError if the place is unknown or ambiguous.
Shard launcher_shard(std::optional<long> count);

}  // namespace lpcircuit::cli
