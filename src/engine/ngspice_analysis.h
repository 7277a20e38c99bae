// One analysis of a small test circuit in ngspice.
#pragma once

#include <complex>
#include <string>
#include <vector>

namespace lpcircuit {

using Vector = std::vector<std::complex<double>>;

// `deck` has a title and no ".end". `analysis` is a command such as "op". Returns the named
// vectors. Throws SimulatorError.
std::vector<Vector> analyze(const std::string& deck, bool pspice, const std::string& analysis,
                            const std::vector<std::string>& names);

}  // namespace lpcircuit
