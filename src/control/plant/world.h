// The true plant and its sensors, as opposed to the model.
#pragma once

#include "lpcircuit/control_task.h"

namespace lpcircuit {

// The task with the world's dynamics, at the middle of its parameters.
ControlTask true_plant(ControlTask task);

// Whether the samples of a study have worlds of their own.
bool world_varies(const ControlTask& task);
ControlTask draw_world(ControlTask task, std::uint64_t seed, long sample);

bool has_sensor(const ControlTask& task, size_t signal);
double noise_of(const NoiseFigures& noise, const Signal& signal);  // Zero if there is no figure.

// What a signal's sensor adds at that tick. It is the same in every loop of the task.
double sensor_error(const ControlTask& task, size_t signal, long tick);

}  // namespace lpcircuit
