// The [array] table of a control file.
#include "read/toml/toml_section.h"

namespace lpcircuit::reader {

ArraySettings read_array_settings(const toml::node& node, const ControlTask& task) {
  const TomlSection table(
      node, "array",
      {"outer_iterations", "inner_iterations", "tolerance", "gamma1", "gamma2", "gamma3", "delta",
       "epsilon", "two_phase", "horizon_step", "longest_horizon", "gain", "region",
       "solutions_a_step", "integer_bits", "multiplier_delay", "adder_delay", "link_delay"});
  constexpr int most_iterations = 1'000'000;
  ArraySettings settings{.outer_iterations = table.whole("outer_iterations", 1, most_iterations),
                         .inner_iterations = table.whole("inner_iterations", 1, most_iterations),
                         .tolerance = table.positive("tolerance"),
                         .gamma2 = table.positive("gamma2"),
                         .horizon_step_seconds = table.positive("horizon_step", "s"),
                         .longest_horizon_seconds = table.positive("longest_horizon", "s"),
                         .region = table.positive("region")};
  const auto take = [&](std::string_view key, std::string_view unit, double& value) {
    value = table.positive(key, unit).value_or(value);
  };
  take("gamma1", "", settings.gamma1);
  take("gamma3", "", settings.gamma3);
  settings.delta = table.positive("delta");
  take("epsilon", "", settings.epsilon);
  take("multiplier_delay", "s", settings.multiplier_seconds);
  take("adder_delay", "s", settings.adder_seconds);
  take("link_delay", "s", settings.link_seconds);
  if (settings.gamma1 > 1)
    refuse_toml(table.at("gamma1").source(),
                "gamma1 must be at most 1, or a step would pass the limits");
  settings.solutions_a_step =
      table.whole("solutions_a_step", 1, 40).value_or(settings.solutions_a_step);
  settings.integer_bits = table.whole("integer_bits", 2, 24).value_or(settings.integer_bits);
  settings.two_phase = table.flag("two_phase");
  if (const toml::node* gain = table.find("gain")) {
    const bool flat = task.inputs.size() == 1 && gain->is_array() &&
                      !gain->as_array()->is_homogeneous(toml::node_type::array);
    settings.gain =
        flat ? std::vector(1, toml_numbers(*gain, "gain", task.states.size(), "state"))
             : toml_matrix(*gain, "gain", task.inputs.size(), "input", task.states.size(), "state");
  }
  return settings;
}

}  // namespace lpcircuit::reader
