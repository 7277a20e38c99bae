// A plant under a controller that has a clock.
#pragma once

#include <functional>
#include <span>

#include "engine/run.h"
#include "lpcircuit/control.h"

namespace lpcircuit {

inline constexpr int rows_a_step = 40;

// The times at which every loop is logged.
std::vector<double> log_times(const ControlTask& task);

// The inputs for these states at that time, or nothing if the controller has failed.
using Law = std::function<std::optional<std::vector<double>>(std::span<const double> states,
                                                             double seconds)>;

// Asks the law at every `stride`-th row, and holds its answer. The trajectory ends early if the law
// fails or the plant runs away.
Trajectory run_sampled(const ControlTask& task, int stride, const Law& law,
                       const Deadline& deadline);

bool is_complete(const ControlTask& task, const Trajectory& loop);

}  // namespace lpcircuit
