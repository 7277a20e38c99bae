#include "lpcircuit/instances.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "problem/live_inputs.h"

namespace lpcircuit {

Instances make_instances(std::vector<std::string> inputs, std::vector<std::vector<double>> lines) {
  const auto all = std::make_shared<std::vector<Instance>>();
  for (std::vector<double>& values : lines) {
    const int line = static_cast<int>(all->size()) + 1;
    if (values.size() != inputs.size() ||
        std::ranges::any_of(values, [](double v) { return std::isnan(v); })) {
      throw InputError(
          DiagnosticCode::malformed_problem,
          fmt::format("instance {} must have {} numbers, one for each input", line, inputs.size()));
    }
    for (double& value : values) value = std::clamp(value, -largest_input, largest_input);
    all->push_back({line, std::move(values)});
  }
  return {std::move(inputs), std::ssize(*all), [all](const Instances::Visitor& visit) {
            std::ranges::for_each(*all, std::cref(visit));
          }};
}

}  // namespace lpcircuit
