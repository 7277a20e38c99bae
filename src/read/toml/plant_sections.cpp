#include "read/toml/plant_sections.h"

#include "base/ranges.h"
#include "base/words.h"

namespace lpcircuit::reader {
namespace {

std::vector<Expression> read_expressions(const toml::node& node, const ControlTask& task,
                                         const NameIndex& names) {
  const toml::array* list = node.as_array();
  if (list == nullptr || list->size() != task.states.size()) {
    refuse_toml(node, "dynamics must be a list with one expression for each of the {} states",
                task.states.size());
  }
  return mapped(*list, [&](const toml::node& item) {
    if (!item.is_string()) refuse_toml(item, "dynamics must be texts, such as \"-x + u\"");
    return parse_indexed_expression(item.as_string()->get(), names, task.file, line_of(item));
  });
}

std::vector<Expression> read_matrices(const TomlSection& section, const ControlTask& task) {
  const size_t states = task.states.size();
  const auto a = toml_matrix(section.at("A"), "A", states, "state", states, "state");
  const auto b = toml_matrix(section.at("B"), "B", states, "state", task.inputs.size(), "input");
  const auto e = task.disturbances.empty() && section.find("E") == nullptr
                     ? std::vector<std::vector<double>>(states)
                     : toml_matrix(section.at("E"), "E", states, "state", task.disturbances.size(),
                                   "disturbance");
  std::vector<Expression> dynamics;
  for (size_t i = 0; i < states; ++i) {
    std::vector<Expression> terms;
    for (const auto* row : {&a[i], &b[i], &e[i]}) {
      for (const double value : *row)
        terms.push_back(value * Expression::variable(static_cast<int>(terms.size())));
    }
    dynamics.push_back(Expression::sum(terms));
  }
  return dynamics;
}

bool has_matrices(const TomlSection& section) {
  return section.find("A") || section.find("B") || section.find("E");
}

// Without the key, the figures have the line of their section.
NoiseFigures read_noise(const TomlSection& section, std::string_view key, int section_line) {
  const toml::node* node = section.find(key);
  if (node == nullptr) return {.line = section_line};
  NoiseFigures noise{.line = line_of(*node)};
  for (const auto& [name, figure] : in_file_order(toml_table(*node, key)))
    noise.by_name.emplace(name,
                          toml_quantity(*figure, fmt::format("{} of {}", key, quote(name)), ""));
  return noise;
}

World::Parameter read_parameter(std::string_view name, const toml::node& node) {
  const std::string field = "the parameter " + quote(name);
  const std::vector<double> ends = node.is_array()
                                       ? toml_numbers(node, field, 2, "end of its range")
                                       : std::vector{toml_quantity(node, field, "")};
  return {std::string(name), ends.front(), ends.back()};
}

}  // namespace

std::vector<Expression> read_dynamics(const TomlSection& section, const ControlTask& task,
                                      const NameIndex& names, int& line) {
  const bool matrices = has_matrices(section);
  if (matrices && section.find("dynamics") != nullptr)
    refuse_toml(section.at("dynamics"), "give either dynamics or the matrices A and B, not both");
  line = line_of(section.at(matrices ? "A" : "dynamics"));
  return matrices ? read_matrices(section, task)
                  : read_expressions(section.at("dynamics"), task, names);
}

ObserverSettings read_observer(const toml::node& node) {
  const TomlSection observer(node, "observer", {"process_noise", "sensor_noise"});
  return {.process_noise = read_noise(observer, "process_noise", line_of(node)),
          .sensor_noise = read_noise(observer, "sensor_noise", line_of(node))};
}

World read_world(const toml::node& node, const ControlTask& task) {
  const TomlSection section(node, "world", {"dynamics", "A", "B", "E", "parameters", "noise"});
  World world{.line = line_of(node)};
  world.noise = read_noise(section, "noise", world.line);
  NameIndex names;
  for (size_t k = 0; k < task.variable_count(); ++k) names.emplace(task.signal(k).name, k);
  if (const toml::node* parameters = section.find("parameters")) {
    for (const auto& [name, value] : in_file_order(toml_table(*parameters, "parameters"))) {
      if (!names.try_emplace(std::string(name), names.size()).second)
        refuse_toml(*value, "the parameter {} has a signal's name", quote(name));
      world.parameters.push_back(read_parameter(name, *value));
    }
  }
  if (has_matrices(section) || section.find("dynamics") != nullptr)
    world.dynamics = read_dynamics(section, task, names, world.line);
  return world;
}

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
    refuse_toml(table.at("gamma1"), "gamma1 must be at most 1, or a step would pass the limits");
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
