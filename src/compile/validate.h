// Which problems and options each topology takes.
#pragma once

#include "lpcircuit/design.h"

namespace lpcircuit {

// Throws InputError unless the options are in range, and their topology can solve the problem.
void validate(const Problem& problem, const CompileOptions& options);

// Throws InputError past the limits on columns, rows and nonzeros.
void require_circuit_size(const Problem& problem);

// Whether integer columns remain, which must then be binary.
bool has_binaries(const Problem& problem, const CompileOptions& options);

// The problem with the options' starting values.
Problem with_starts(Problem problem, const CompileOptions& options);

}  // namespace lpcircuit
