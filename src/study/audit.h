// Checks a native study against ngspice.
#pragma once

#include "study/sample_runner.h"

namespace lpcircuit {

// Runs a few of the study's samples again, the worst among them. Fills in study.audit, and adds a
// note for each disagreement.
void audit(const SampleSetup& setup, Study& study);

}  // namespace lpcircuit
