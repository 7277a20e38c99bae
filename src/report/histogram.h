// Histograms of samples. The values must not be empty.
#pragma once

#include "report/chart.h"

namespace lpcircuit::html {

// On a logarithmic axis, with no bar astride the limit.
Chart yield_chart(const std::vector<double>& errors, const std::string& label, double limit);

Chart spread_chart(const std::vector<double>& values, const std::string& label, double reference);

}  // namespace lpcircuit::html
