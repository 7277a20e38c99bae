// The positive numbers that the design step chooses unless they are given, by their names in a
// manifest. With hyphens, those are the command's options.
#pragma once

#include <array>

#include "lpcircuit/design.h"

namespace lpcircuit {

inline constexpr std::array<std::pair<const char*, std::optional<double> CompileOptions::*>, 14>
    design_options = {{{"full_scale", &CompileOptions::full_scale_volts},
                       {"impedance", &CompileOptions::impedance_ohms},
                       {"cost_drive", &CompileOptions::cost_drive},
                       {"damping", &CompileOptions::damping},
                       {"time_limit", &CompileOptions::time_limit_seconds},
                       {"alpha", &CompileOptions::alpha},
                       {"beta", &CompileOptions::beta},
                       {"eta", &CompileOptions::eta},
                       {"xi", &CompileOptions::xi},
                       {"v_max", &CompileOptions::v_max},
                       {"gamma", &CompileOptions::gamma},
                       {"lambda", &CompileOptions::lambda},
                       {"mu", &CompileOptions::mu},
                       {"solution_accuracy", &CompileOptions::solution_accuracy}}};

}  // namespace lpcircuit
