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
#include "read/toml/plant_sections.h"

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
      refuse({task_.file}, Code::unknown_format,
             "this is a problem: run it with `lpcircuit simulate`");
    }
    const TomlSection top(
        document, "",
        {"name", "plant", "limits", "move_limits", "controller", "reference", "disturbances",
         "region", "reference_region", "run", "array", "observer", "world"});
    if (const toml::node* name = top.find("name")) task_.name = toml_text(*name, "name");
    read_plant({top.at("plant"),
                "plant",
                {"states", "inputs", "disturbances", "outputs", "discrete", "dynamics", "A", "B",
                 "C", "E", "initial", "initial_inputs", "measured"}});
    read_controller({top.at("controller"),
                     "controller",
                     {"horizon", "control_horizon", "step", "clocked", "delay", "preview", "norm",
                      "state_weights", "input_weights", "output_weights", "move_weights",
                      "terminal_weights", "soft_weight", "check_between_ticks"}});
    const auto for_each_in = [&](std::string_view table, auto read_one) {
      const toml::node* found = top.find(table);
      if (found == nullptr) return;
      for (const auto& [key, node] : in_file_order(toml_table(*found, table)))
        (this->*read_one)(key, *node);
    };
    for_each_in("limits", &ControlReader::read_limit);
    for_each_in("move_limits", &ControlReader::read_move_limit);
    for_each_in("reference", &ControlReader::read_reference);
    for_each_in("disturbances", &ControlReader::read_disturbance);
    for_each_in("region", &ControlReader::read_region);
    for_each_in("reference_region", &ControlReader::read_reference_region);
    read_run({top.at("run"), "run", {"duration"}});
    if (const toml::node* observer = top.find("observer")) {
      require_clock(*observer, "[observer]");
      task_.observer = read_observer(*observer);
    }
    if (const toml::node* world = top.find("world")) task_.world = read_world(*world, task_);
    if (const toml::node* array = top.find("array"))
      task_.array = read_array_settings(*array, task_);
    return std::move(task_);
  }

 private:
  void read_names(const toml::node& node, std::string_view field, std::vector<Signal>& signals) {
    const std::vector<std::string> names = toml_texts(node, field);
    if (names.empty() || names.size() > most_signals)
      refuse_toml(node, "{} must have from 1 to {} names", field, most_signals);
    for (const std::string& name : names) {
      if (name.empty()) refuse_toml(node, "a name in {} is empty", field);
      if (!names_.try_emplace(name, names_.size()).second)
        refuse_toml(node, "the name {} is given twice", quote(name));
      signals.push_back({name});
    }
  }

  void read_plant(const TomlSection& plant) {
    read_names(plant.at("states"), "states", task_.states);
    read_names(plant.at("inputs"), "inputs", task_.inputs);
    if (plant.find("disturbances") != nullptr || plant.find("E") != nullptr)
      read_names(plant.at("disturbances"), "disturbances", task_.disturbances);
    task_.discrete = plant.flag("discrete").value_or(false);
    task_.dynamics = read_dynamics(plant, task_, names_, task_.dynamics_line);
    if (const toml::node* inputs = plant.find("initial_inputs"))
      task_.initial_inputs = toml_numbers(*inputs, "initial_inputs", task_.inputs.size(), "input");
    if (const toml::node* measured = plant.find("measured")) {
      task_.measured = toml_texts(*measured, "measured");
      task_.measured_line = line_of(*measured);
    }
    task_.initial.resize(task_.states.size());
    if (const toml::node* initial = plant.find("initial"))
      task_.initial = toml_numbers(*initial, "initial", task_.states.size(), "state");
    if (plant.find("outputs") == nullptr && plant.find("C") == nullptr) return;
    read_names(plant.at("outputs"), "outputs", task_.outputs);
    task_.output_matrix = toml_matrix(plant.at("C"), "C", task_.outputs.size(), "output",
                                      task_.states.size(), "state");
  }

  // The signal of that name in one of these lists, which `kinds` names.
  static Signal& signal(std::string_view name, const toml::node& node, std::string_view kinds,
                        std::initializer_list<std::vector<Signal>*> lists) {
    std::vector<std::string> known;
    for (std::vector<Signal>* list : lists) {
      for (Signal& own : *list) {
        if (own.name == name) return own;
        known.push_back(quote(own.name));
      }
    }
    if (known.empty())
      refuse_toml(node, "unknown name {}; the plant has no {}", quote(name), kinds);
    refuse_toml(node, "unknown name {}; the {} are {}", quote(name), kinds, fmt::join(known, ", "));
  }

  Signal& controlled(std::string_view name, const toml::node& node) {
    return signal(name, node,
                  task_.outputs.empty() ? "states and inputs" : "states, inputs and outputs",
                  {&task_.states, &task_.inputs, &task_.outputs});
  }

  void require_clock(const toml::node& node, std::string_view key) const {
    if (!task_.clocked) refuse_toml(node, "{} needs clocked = true in [controller]", key);
  }

  void require_motion_between_ticks(const toml::node& node, std::string_view key) const {
    require_clock(node, key);
    if (task_.discrete) refuse_toml(node, "{} needs a continuous plant", key);
  }

  static std::pair<double, double> read_interval(std::string_view key, const toml::node& node) {
    const std::string field = "the limits of " + quote(key);
    const toml::array* list = node.as_array();
    if (list == nullptr || list->size() != 2) {
      refuse_toml(node, "{} must be two numbers, such as [-1.5, 1.5] or [0, inf]{}", field,
                  decimal_comma_hint(node));
    }
    const double lower = toml_quantity((*list)[0], field, "");
    const double upper = toml_quantity((*list)[1], field, "");
    if (std::isnan(lower) || std::isnan(upper)) refuse_toml(node, "{} hold a NaN", field);
    if (lower > upper || lower == infinity || upper == -infinity) {
      refuse_toml(node, "{} are crossed: the lower, {}, must be below the upper, {}", field, lower,
                  upper);
    }
    return {lower, upper};
  }

  void read_input_row(std::string_view key, const toml::node& node) {
    const auto [lower, upper] = read_interval(key, node);
    const std::optional<Polynomial> sum =
        as_polynomial(parse_indexed_expression(key, names_, task_.file, line_of(node)), 1);
    InputRow row{std::vector<double>(task_.inputs.size()), lower, upper};
    const auto is_no_input = [&](const auto& term) {
      return !term.first.empty() && (term.first[0] < std::ssize(task_.states) ||
                                     static_cast<size_t>(term.first[0]) >= task_.signal_count());
    };
    if (!sum || std::ranges::any_of(*sum, is_no_input) || sum->empty() ||
        sum->rbegin()->first.empty()) {
      refuse_toml(node, "{} must be one name, or be linear in the inputs alone", quote(key));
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

  void read_limit(std::string_view key, const toml::node& node) {
    if (!names_.contains(key) && key.find_first_of("+-*/") != key.npos)
      return read_input_row(key, node);
    Signal& limited = controlled(key, node);
    std::tie(limited.lower, limited.upper) = read_interval(key, node);
  }

  void read_move_limit(std::string_view key, const toml::node& node) {
    require_clock(node, "[move_limits]");
    Signal& input = signal(key, node, "inputs", {&task_.inputs});
    std::tie(input.move_lower, input.move_upper) = read_interval(key, node);
    input.move_limits_line = line_of(node);
    if (input.move_lower > 0 || input.move_upper < 0)
      refuse_toml(node, "the move limits of {} must let it stay where it is", quote(key));
  }

  static std::pair<double, double> read_finite_interval(std::string_view key,
                                                        const toml::node& node) {
    const auto interval = read_interval(key, node);
    if (std::isinf(interval.second - interval.first))
      refuse_toml(node, "the region of {} must be finite", quote(key));
    return interval;
  }

  void read_region(std::string_view key, const toml::node& node) {
    signal(key, node, "states and disturbances", {&task_.states, &task_.disturbances}).region =
        read_finite_interval(key, node);
  }

  void read_reference_region(std::string_view key, const toml::node& node) {
    controlled(key, node).reference_region = read_finite_interval(key, node);
  }

  static Norm read_norm(const toml::node& node) {
    const std::string word = node.value_or(std::string());
    const double number = node.is_number() ? node.value_or(0.0) : 0;
    if (number == 1 || word == "1") return Norm::one;
    if (number == 2 || word == "2") return Norm::two;
    if (number == infinity || is_one_of(word, {"inf", "infinity"})) return Norm::infinite;
    refuse_toml(node, "norm must be 1, 2 or \"inf\"");
  }

  // A matrix, or the list of its diagonal.
  void read_weights_of(Weighted kind, const toml::node& node, size_t count, std::string_view each) {
    const std::string_view field = weights_key(kind);
    const toml::array* list = node.as_array();
    if (list != nullptr && !list->empty() && list->front().is_array()) {
      return task_.set_weights(kind, toml_matrix(node, field, count, each, count, each),
                               line_of(node));
    }
    WeightMatrix matrix;
    for (const double weight : toml_numbers(node, field, count, each)) {
      if (weight < 0)
        refuse_toml(node, "{} has {}, but a weight must be zero or more", field, weight);
      const size_t row = matrix.size();
      matrix.emplace_back(count)[row] = weight;
    }
    task_.set_weights(kind, matrix);
  }

  void read_weights(const TomlSection& controller) {
    const auto read = [&](Weighted kind, size_t count, std::string_view each) {
      if (const toml::node* node = controller.find(weights_key(kind)))
        read_weights_of(kind, *node, count, each);
    };
    for (Signal& state : task_.states) state.weight = 1;
    read(Weighted::states, task_.states.size(), "state");
    read(Weighted::inputs, task_.inputs.size(), "input");
    read(Weighted::outputs, task_.outputs.size(), "output");
    read(Weighted::moves, task_.inputs.size(), "input");
    if (const toml::node* moves = controller.find("move_weights"))
      require_clock(*moves, "move_weights");
    if (const toml::node* terminal = controller.find("terminal_weights")) read_terminal(*terminal);
    const auto is_zero = [](double weight) { return weight == 0; };
    if (std::ranges::all_of(task_.states, is_zero, &Signal::weight) &&
        std::ranges::all_of(task_.outputs, is_zero, &Signal::weight) &&
        std::ranges::all_of(task_.terminal_weights, is_zero)) {
      refuse_toml(controller.at("state_weights"),
                  "every state's weight is zero, so there is nothing to control");
    }
  }

  void read_terminal(const toml::node& node) {
    task_.terminal_line = line_of(node);
    if (!node.is_string())
      return read_weights_of(Weighted::terminal, node, task_.states.size(), "state");
    task_.riccati = is_one_of(node.as_string()->get(), {"riccati"});
    if (!task_.riccati)
      refuse_toml(node, "terminal_weights must be a list, a matrix, or \"riccati\"");
    if (task_.norm != Norm::two) refuse_toml(node, "\"riccati\" needs norm = 2");
  }

  void read_clock(const TomlSection& controller) {
    task_.clocked = controller.flag("clocked").value_or(task_.discrete);
    if (task_.discrete && !task_.clocked)
      refuse_toml(controller.at("clocked"), "a discrete plant needs a clocked controller");
    task_.check_between_ticks = controller.flag("check_between_ticks").value_or(false);
    if (task_.check_between_ticks)
      require_motion_between_ticks(controller.at("check_between_ticks"), "check_between_ticks");
    const toml::node* delay = controller.find("delay");
    if (delay == nullptr) return;
    require_motion_between_ticks(*delay, "delay");
    const double seconds = toml_quantity(*delay, "delay", "s");
    if (!(seconds >= 0 && seconds <= task_.step_seconds * (1 + 1e-12))) {
      refuse_toml(*delay, "delay is {:g}, but must be zero or more, and at most the step of {:g}",
                  seconds, task_.step_seconds);
    }
    if (seconds > 0) task_.delay_seconds = std::min(seconds, task_.step_seconds);
  }

  // Over one step, each state of a linear plant may come to depend on every signal.
  void require_room_for_horizon(int line) const {
    size_t terms = task_.input_rows.size() * task_.inputs.size();
    for (const Expression& rate : task_.dynamics)
      terms += std::max(rate.size(), task_.variable_count());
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
    task_.control_horizon = controller.whole("control_horizon", 1, task_.horizon);
    task_.preview = controller.flag("preview").value_or(true);
    read_clock(controller);
    read_weights(controller);
    task_.soft_weight = controller.positive("soft_weight");
  }

  static std::vector<std::pair<double, double>> course_at(const toml::node& node,
                                                          const std::string& field) {
    if (const auto value = toml_number(node); value && std::isfinite(*value)) return {{0, *value}};
    if (!node.is_array() || node.as_array()->empty()) {
      refuse_toml(node,
                  "{} must be a finite number, or [time, value] points such as [[0, 0], [2, 1]]",
                  field);
    }
    std::vector<std::pair<double, double>> points;
    for (const toml::node& item : *node.as_array()) {
      const std::vector<double> point =
          toml_numbers(item, "a point of " + field, 2, "of time and value");
      if (!points.empty() && point[0] <= points.back().first) {
        refuse_toml(item,
                    "the times of {} must rise, but {} follows {}; write a step as a short ramp",
                    field, point[0], points.back().first);
      }
      points.emplace_back(point[0], point[1]);
    }
    return points;
  }

  void read_reference(std::string_view key, const toml::node& node) {
    Signal& own = controlled(key, node);
    own.reference = course_at(node, "the reference of " + quote(key));
    own.reference_line = line_of(node);
  }

  void read_disturbance(std::string_view key, const toml::node& node) {
    Signal& own = signal(key, node, "disturbances", {&task_.disturbances});
    own.reference = course_at(node, "the course of " + quote(key));
  }

  void read_run(const TomlSection& run) {
    const toml::node& duration = run.at("duration");
    task_.duration_seconds = toml_positive(duration, "duration", "s");
    if (task_.duration_seconds > most_steps * task_.step_seconds) {
      refuse({task_.file, line_of(duration)}, Code::too_large,
             "the duration is {:.3g} steps, above the limit of {}",
             task_.duration_seconds / task_.step_seconds, most_steps);
    }
  }

  ControlTask task_;
  NameIndex names_;
};

ControlTask parse_bytes(std::string bytes, const std::string& file) {
  const DecodedText decoded = decode(std::move(bytes), file);
  ControlTask task = ControlReader(file).read(parse_toml(decoded.text, file));
  for (size_t k = 0; k < task.logged_count() && decoded.from_code_page; ++k) {
    const std::string& name = task.signal(k).name;
    if (utf8::is_ascii(name)) continue;
    const int line = line_at(decoded.text, decoded.text.find(name));
    task.warnings.push_back(code_page_warning(name, file, line));
    break;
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

bool is_control_file(const std::filesystem::path& path) try {
  return find_keyword(parse_toml_file(path), "plant") != nullptr;
} catch (const InputError&) {
  return false;
}

}  // namespace lpcircuit
