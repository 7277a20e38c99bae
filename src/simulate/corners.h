// One chip under all the conditions that it must work at.
#pragma once

#include <functional>

#include "lpcircuit/chip.h"
#include "lpcircuit/parts.h"

namespace lpcircuit {

// `run` judges the chip with those twins, on any thread. Throws InputError if there are no twins.
std::vector<CornerResult> at_each_corner(const PartSet& twins, double timeout_seconds, int jobs,
                                         const std::function<CornerResult(const PartSet&)>& run);

}  // namespace lpcircuit
