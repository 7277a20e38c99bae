// Why a circuit failed, where, and what would cure it.
#pragma once

#include "study/verdict.h"

namespace lpcircuit {

// Fills in the result's cause, where, remedy and message. A remedy is offered only if the circuit
// that it gives is predicted to be optimal.
void diagnose(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict,
              Result& result);

}  // namespace lpcircuit
