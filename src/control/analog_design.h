// The circuit for a horizon's problem, designed over the loop's operating range.
#pragma once

#include "control/horizon.h"
#include "control/loop_score.h"
#include "study/rig.h"

namespace lpcircuit {

struct AnalogDesign {
  Design design = {};  // Without a netlist or a rig of its own.
  Rig rig = {};
  std::string summary = {};
  std::optional<double> settling_seconds = {};                // See AnalogController.
  std::optional<Prediction> prediction = {};                  // Its errors are those of the inputs.
  std::vector<std::optional<double>> settling_by_point = {};  // Empty where it does not settle.
};

// The digital loop says where the plant goes, and so gives the magnitudes.
AnalogDesign design_controller(const ControlTask& task, const Horizon& horizon,
                               const Trajectory& digital, const LoopScorer& scorer,
                               const ControlOptions& options);

}  // namespace lpcircuit
