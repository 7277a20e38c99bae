// Monte-Carlo studies of an analog loop.
#pragma once

#include "control/analog/analog_design.h"

namespace lpcircuit {

// Gives a result that has its nominal loop the study, if the options ask for one.
void run_samples(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                 const ControlOptions& options, ControlResult& result);

// Then this gives it the remedies for a poor yield. Each design that is tried goes through
// `prepare` first, `analog` too.
void add_remedies(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
                  const AnalogDesign& analog, const ControlOptions& options, ControlResult& result,
                  const std::function<AnalogDesign(AnalogDesign)>& prepare);

MonteCarloOptions study_options(const ControlOptions& options);

}  // namespace lpcircuit
