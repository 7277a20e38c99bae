// Control files. docs/how-to/control.md describes the format.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/limits.h"
#include "base/utf8.h"
#include "base/words.h"
#include "lpcircuit/control_task.h"
#include "problem/expression_parser.h"
#include "problem/polynomial.h"
#include "read/encodings.h"
#include "read/toml/toml_section.h"

namespace lpcircuit {
namespace reader {
namespace {

constexpr size_t most_signals = 100;  // Of each kind.
constexpr int longest_horizon = 1000;
constexpr double most_steps = 1e4;

class ControlReader {
 public:
  explicit ControlReader(const std::string& file) : task_{.file = file} {}

  ControlTask read(const toml::table& document) && {
    if (find_keyword(document, "variables") && !find_keyword(document, "plant")) {
      throw InputError(DiagnosticCode::unknown_format,
                       "this is a problem: run it with `lpcircuit simulate`", task_.file);
    }
    const TomlSection top(document, "",
                          {"name", "plant", "limits", "controller", "reference", "run", "array"});
    if (const toml::node* name = top.find("name")) task_.name = toml_text(*name, "name");
    read_plant({top.at("plant"), "plant", {"states", "inputs", "dynamics", "A", "B", "initial"}});
    if (const toml::node* limits = top.find("limits")) read_limits(toml_table(*limits, "limits"));
    read_controller({top.at("controller"),
                     "controller",
                     {"horizon", "step", "norm", "state_weights", "input_weights", "soft_weight"}});
    if (const toml::node* reference = top.find("reference"))
      read_references(toml_table(*reference, "reference"));
    read_run({top.at("run"), "run", {"duration"}});
    if (const toml::node* array = top.find("array"))
      task_.array = read_array_settings(*array, task_);
    return std::move(task_);
  }

 private:
  void read_names(const toml::node& node, std::string_view field, std::vector<Signal>& signals) {
    const std::vector<std::string> names = toml_texts(node, field);
    if (names.empty() || names.size() > most_signals) {
      refuse_toml(node.source(),
                  fmt::format("{} must have from 1 to {} names", field, most_signals));
    }
    for (const std::string& name : names) {
      if (name.empty()) refuse_toml(node.source(), fmt::format("a name in {} is empty", field));
      if (!names_.try_emplace(name, names_.size()).second) {
        refuse_toml(node.source(), fmt::format("the name {} is given twice", quote(name)));
      }
      signals.push_back({name});
    }
  }

  void read_expressions(const toml::node& node) {
    const toml::array* list = node.as_array();
    if (list == nullptr || list->size() != task_.states.size()) {
      refuse_toml(
          node.source(),
          fmt::format("dynamics must be a list with one expression for each of the {} states",
                      task_.states.size()));
    }
    for (const toml::node& item : *list) {
      if (!item.is_string())
        refuse_toml(item.source(), "dynamics must be texts, such as \"-x + u\"");
      task_.dynamics.push_back(
          parse_indexed_expression(item.as_string()->get(), names_, task_.file, line_of(item)));
    }
  }

  void read_matrices(const toml::node& a_node, const toml::node& b_node) {
    const size_t states = task_.states.size();
    const auto a = toml_matrix(a_node, "A", states, "state", states, "state");
    const auto b = toml_matrix(b_node, "B", states, "state", task_.inputs.size(), "input");
    for (size_t i = 0; i < states; ++i) {
      std::vector<Expression> terms;
      for (const auto* row : {&a[i], &b[i]}) {
        for (const double value : *row)
          terms.push_back(value * Expression::variable(static_cast<int>(terms.size())));
      }
      task_.dynamics.push_back(Expression::sum(terms));
    }
  }

  void read_plant(const TomlSection& plant) {
    read_names(plant.at("states"), "states", task_.states);
    read_names(plant.at("inputs"), "inputs", task_.inputs);
    const bool matrices = plant.find("A") != nullptr || plant.find("B") != nullptr;
    if (matrices && plant.find("dynamics") != nullptr) {
      refuse_toml(plant.at("dynamics").source(),
                  "give either dynamics or the matrices A and B, not both");
    }
    task_.dynamics_line = line_of(plant.at(matrices ? "A" : "dynamics"));
    if (matrices) {
      read_matrices(plant.at("A"), plant.at("B"));
    } else {
      read_expressions(plant.at("dynamics"));
    }
    task_.initial.resize(task_.states.size());
    if (const toml::node* initial = plant.find("initial"))
      task_.initial = toml_numbers(*initial, "initial", task_.states.size(), "state");
  }

  Signal& signal(std::string_view name, const toml::node& node) {
    const auto found = names_.find(name);
    if (found == names_.end()) {
      std::vector<std::string> known;
      for (size_t k = 0; k < task_.signal_count(); ++k)
        known.push_back(quote(task_.signal(k).name));
      refuse_toml(node.source(), fmt::format("unknown name {}; the states and inputs are {}",
                                             quote(name), fmt::join(known, ", ")));
    }
    const auto k = static_cast<size_t>(found->second);
    return k < task_.states.size() ? task_.states[k] : task_.inputs[k - task_.states.size()];
  }

  static std::pair<double, double> read_interval(std::string_view key, const toml::node& node) {
    const std::string field = "the limits of " + quote(key);
    const toml::array* list = node.as_array();
    if (list == nullptr || list->size() != 2) {
      refuse_toml(node.source(),
                  fmt::format("{} must be two numbers, such as [-1.5, 1.5] or [0, inf]{}", field,
                              decimal_comma_hint(node)));
    }
    const double lower = toml_quantity((*list)[0], field, "");
    const double upper = toml_quantity((*list)[1], field, "");
    if (std::isnan(lower) || std::isnan(upper)) refuse_toml(node.source(), field + " hold a NaN");
    if (lower > upper || lower == infinity || upper == -infinity) {
      refuse_toml(node.source(),
                  fmt::format("{} are crossed: the lower, {}, must be below the upper, {}", field,
                              lower, upper));
    }
    return {lower, upper};
  }

  void read_input_row(std::string_view key, const toml::node& node) {
    const auto [lower, upper] = read_interval(key, node);
    const std::optional<Polynomial> sum =
        as_polynomial(parse_indexed_expression(key, names_, task_.file, line_of(node)), 1);
    InputRow row{std::vector<double>(task_.inputs.size()), lower, upper};
    const auto has_state = [&](const auto& term) {
      return !term.first.empty() && term.first[0] < std::ssize(task_.states);
    };
    if (!sum || std::ranges::any_of(*sum, has_state) || sum->empty() ||
        sum->rbegin()->first.empty()) {
      refuse_toml(node.source(),
                  quote(key) + " must be one name, or be linear in the inputs alone");
    }
    for (const auto& [monomial, value] : *sum) {
      if (monomial.empty()) {
        row.lower -= value;
        row.upper -= value;
      } else {
        row.weights[monomial[0] - task_.states.size()] = value;
      }
    }
    task_.input_rows.push_back(std::move(row));
  }

  void read_limits(const toml::table& limits) {
    for (const auto& [key, node] : in_file_order(limits)) {
      if (!names_.contains(key) && key.find_first_of("+-*/") != key.npos) {
        read_input_row(key, *node);
        continue;
      }
      Signal& limited = signal(key, *node);
      std::tie(limited.lower, limited.upper) = read_interval(key, *node);
    }
  }

  static Norm read_norm(const toml::node& node) {
    const std::string word = node.value_or(std::string());
    const double number = node.is_number() ? node.value_or(0.0) : 0;
    if (number == 1 || word == "1") return Norm::one;
    if (number == 2 || word == "2") return Norm::two;
    if (number == infinity || is_one_of(word, {"inf", "infinity"})) return Norm::infinite;
    refuse_toml(node.source(), "norm must be 1, 2 or \"inf\"");
  }

  static void read_weights(const toml::node* node, std::string_view kind, double fallback,
                           std::vector<Signal>& signals) {
    const std::string field = fmt::format("{}_weights", kind);
    const std::vector<double> weights = node == nullptr
                                            ? std::vector(signals.size(), fallback)
                                            : toml_numbers(*node, field, signals.size(), kind);
    for (size_t k = 0; k < signals.size(); ++k) {
      if (weights[k] < 0)
        refuse_toml(node->source(),
                    fmt::format("{} has {}, but a weight must be zero or more", field, weights[k]));
      signals[k].weight = weights[k];
    }
  }

  // Over one step, each state of a linear plant may come to depend on every signal.
  void require_room_for_horizon(int line) const {
    size_t terms = task_.input_rows.size() * task_.inputs.size();
    for (const Expression& rate : task_.dynamics)
      terms += std::max(rate.size(), task_.signal_count());
    limits::horizon_terms.require(terms * task_.horizon, task_.file, line);
    limits::horizon_rows.require((task_.states.size() + task_.input_rows.size()) * task_.horizon,
                                 task_.file, line);
  }

  void read_controller(const TomlSection& controller) {
    task_.step_seconds = toml_positive(controller.at("step"), "step", "s");
    const toml::node& horizon = controller.at("horizon");
    task_.horizon = controller.whole("horizon", 1, longest_horizon).value();
    require_room_for_horizon(line_of(horizon));
    if (const toml::node* norm = controller.find("norm")) task_.norm = read_norm(*norm);
    read_weights(controller.find("state_weights"), "state", 1, task_.states);
    read_weights(controller.find("input_weights"), "input", 0, task_.inputs);
    if (std::ranges::all_of(task_.states, [](const Signal& state) { return state.weight == 0; })) {
      refuse_toml(
          (controller.find("state_weights") ? controller.at("state_weights") : horizon).source(),
          "every state's weight is zero, so there is nothing to control");
    }
    task_.soft_weight = controller.positive("soft_weight");
  }

  void read_references(const toml::table& references) {
    for (const auto& [key, node] : in_file_order(references)) {
      auto& points = signal(key, *node).reference;
      const std::string field = "the reference of " + quote(key);
      if (const auto value = toml_number(*node); value && std::isfinite(*value)) {
        points.emplace_back(0, *value);
        continue;
      }
      if (!node->is_array() || node->as_array()->empty()) {
        refuse_toml(
            node->source(),
            field + " must be a finite number, or [time, value] points such as [[0, 0], [2, 1]]");
      }
      for (const toml::node& item : *node->as_array()) {
        const std::vector<double> point =
            toml_numbers(item, "a point of " + field, 2, "of time and value");
        if (!points.empty() && point[0] <= points.back().first) {
          refuse_toml(
              item.source(),
              fmt::format(
                  "the times of {} must rise, but {} follows {}; write a step as a short ramp",
                  field, point[0], points.back().first));
        }
        points.emplace_back(point[0], point[1]);
      }
    }
  }

  void read_run(const TomlSection& run) {
    const toml::node& duration = run.at("duration");
    task_.duration_seconds = toml_positive(duration, "duration", "s");
    if (task_.duration_seconds > most_steps * task_.step_seconds) {
      throw InputError(DiagnosticCode::too_large,
                       fmt::format("the duration is {:.3g} steps, above the limit of {}",
                                   task_.duration_seconds / task_.step_seconds, most_steps),
                       task_.file, line_of(duration));
    }
  }

  ControlTask task_;
  NameIndex names_;
};

ControlTask parse_bytes(std::string bytes, const std::string& file) {
  const DecodedText decoded = decode(std::move(bytes), file);
  ControlTask task = ControlReader(file).read(parse_toml(decoded.text, file));
  for (size_t k = 0; k < task.signal_count() && decoded.from_code_page && task.warnings.empty();
       ++k) {
    const std::string& name = task.signal(k).name;
    if (utf8::is_ascii(name)) continue;
    const std::string_view before =
        std::string_view(decoded.text).substr(0, decoded.text.find(name));
    task.warnings.push_back(
        code_page_warning(name, file, 1 + static_cast<int>(std::ranges::count(before, '\n'))));
  }
  return task;
}

}  // namespace
}  // namespace reader

ControlTask parse_control_task(std::string_view text, const std::string& file) {
  return reader::parse_bytes(std::string(text), file);
}

ControlTask read_control_task(const std::filesystem::path& path) {
  ControlTask task = reader::parse_bytes(read_bytes(path), input_name(path));
  if (task.name.empty()) task.name = input_stem(path);
  return task;
}

bool is_control_file(const std::filesystem::path& path) {
  try {
    return find_keyword(parse_toml_file(path), "plant") != nullptr;
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace lpcircuit
