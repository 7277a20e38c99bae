// A file's faults are found by its reader. These checks are for what a program has built.
#pragma once

#include "lpcircuit/control.h"

namespace lpcircuit {

// Both throw InputError.
void validate(const ControlTask& task);
void validate(const ControlOptions& options);

}  // namespace lpcircuit
