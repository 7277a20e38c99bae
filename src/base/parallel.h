#pragma once

#include <functional>

namespace lpcircuit {

using Task = std::function<void(long index)>;

// Runs indices 0 to count - 1 on `jobs` threads, or on all cores for 0. Each thread calls
// `make_task` once, so a task can own its scratch space. The first exception stops the rest, and is
// thrown again here.
void run_parallel(long count, int jobs, const std::function<Task()>& make_task);

}  // namespace lpcircuit
