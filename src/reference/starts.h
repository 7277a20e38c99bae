// Where local searches begin.
#pragma once

#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit::digital {

// `count` points within the bounds, the same on every machine. The first is `center`. The others
// cover each bounded column's range, and spread ever wider around the center along the rest.
std::vector<std::vector<double>> scattered_starts(const Problem& problem,
                                                  std::vector<double> center, int count);

}  // namespace lpcircuit::digital
