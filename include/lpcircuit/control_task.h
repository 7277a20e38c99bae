// A plant, and what a predictive controller is to do with it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

// A state or an input.
struct Signal {
  std::string name = {};
  double lower = -infinity;
  double upper = infinity;
  double weight = 0;
  // Times and values, joined by lines and flat beyond both ends. Empty for zero.
  std::vector<std::pair<double, double>> reference = {};

  [[nodiscard]] double reference_at(double seconds) const;
};

// lower <= the sum of weights[k] * input k <= upper.
struct InputRow {
  std::vector<double> weights = {};
  double lower = -infinity;
  double upper = infinity;
};

enum class Norm { one, two, infinite };

struct ControlTask {
  std::string name = {};
  std::string file = {};  // For messages.
  std::vector<Signal> states = {};
  std::vector<Signal> inputs = {};
  // Each state's derivative. The variables are the states, and then the inputs.
  std::vector<Expression> dynamics = {};
  int dynamics_line = 0;
  std::vector<double> initial = {};
  std::vector<InputRow> input_rows = {};

  int horizon = 0;
  double step_seconds = 0;
  Norm norm = Norm::two;
  // The cost of a unit past a state's limit, at one step. By default it outweighs any gain.
  std::optional<double> soft_weight = {};
  double duration_seconds = 0;

  // The states, and then the inputs.
  [[nodiscard]] size_t signal_count() const { return states.size() + inputs.size(); }
  [[nodiscard]] const Signal& signal(size_t k) const {
    return k < states.size() ? states[k] : inputs[k - states.size()];
  }
};

// Both throw InputError.
ControlTask read_control_task(const std::filesystem::path& path);
ControlTask parse_control_task(std::string_view text, const std::string& file = "<text>");

}  // namespace lpcircuit
