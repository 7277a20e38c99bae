// Problems as TOML files of variables and expressions. docs/reference/formats.md has the rules.
#include "read/formats.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/words.h"
#include "problem/expression_parser.h"
#include "problem/supported.h"
#include "read/diagnostic_log.h"
#include "read/number.h"
#include "read/toml/toml_file.h"

namespace lpcircuit::reader {
namespace {

// lower <= body <= upper.
struct Constraint {
  Expression body = {};
  double lower = -infinity;
  double upper = infinity;
};

enum class Relation { at_most, at_least, equal };

Relation relation_of(std::string_view symbol) {
  if (symbol == "<=") return Relation::at_most;
  if (symbol == ">=") return Relation::at_least;
  if (symbol == "=" || symbol == "==") return Relation::equal;
  refuse(Code::syntax,
         "{} is not a relation that a constraint can have; write <=, >= or =", quote(symbol));
}

bool is_constant(const Expression& side) { return side.kind() == Expression::Kind::constant; }

// A constant stays the row's side wherever it is written, so that the dual is the price of it.
Constraint one_sided(const Expression& left, Relation relation, const Expression& right) {
  const bool mirrored = is_constant(left) && !is_constant(right);
  const Expression body = mirrored ? right - left : left - right;
  if (relation == Relation::equal) return {body, 0, 0};
  if ((relation == Relation::at_least) != mirrored) return {.body = body, .lower = 0};
  return {.body = body, .upper = 0};
}

Constraint two_sided(const Expression& low, const Expression& body, const Expression& high) {
  if (!is_constant(low) || !is_constant(high)) {
    refuse(Code::syntax,
           "the ends of a two-sided constraint must be constants; write it as two constraints");
  }
  if (low.number() > high.number()) {
    refuse(Code::bad_number, "the lower side {} is above the upper side {}", low.number(),
           high.number());
  }
  return {body, low.number(), high.number()};
}

// Reads "a <= b", "a >= b", "a = b", "a == b", or two like inequalities with constants at the ends.
Constraint parse_constraint(std::string_view text, const NameIndex& names) {
  constexpr std::string_view relation_characters = "<>=!";
  std::vector<Expression> sides;
  std::vector<Relation> relations;
  for (;;) {
    const size_t start = text.find_first_of(relation_characters);
    sides.push_back(parse_indexed_expression(text.substr(0, start), names, "", 0));
    if (start == std::string_view::npos) break;
    const size_t end = std::min(text.find_first_not_of(relation_characters, start), text.size());
    relations.push_back(relation_of(text.substr(start, end - start)));
    if (relations.size() > 2) refuse(Code::syntax, "a constraint has at most two relations");
    text.remove_prefix(end);
  }
  if (relations.empty()) refuse(Code::syntax, "a relation is missing: <=, >= or =");
  if (relations.size() == 1) return one_sided(sides[0], relations[0], sides[1]);
  if (relations[0] != relations[1] || relations[0] == Relation::equal)
    refuse(Code::syntax, "a two-sided constraint has <= twice or >= twice");
  if (relations[0] == Relation::at_least) std::swap(sides[0], sides[2]);
  return two_sided(sides[0], sides[1], sides[2]);
}

bool is_objective_key(std::string_view key) {
  return is_one_of(key, {"minimize", "maximize", "minimise", "maximise"});
}

// TOML gives a key to the table above it, however it is indented.
void refuse_misplaced(std::string_view key) {
  if (!is_objective_key(key) && !is_one_of(key, {"variables", "constraints"})) return;
  refuse(Code::syntax, "this key must come before the first [table] of the file");
}

// Unlike toml_text(), it may run over several lines.
std::string_view formula(const toml::node& node, std::string_view example) {
  if (node.is_string()) return node.as_string()->get();
  refuse(Code::syntax, "expected text, such as \"{}\"", example);
}

double limit(const toml::node& node, std::string_view field) {
  const std::optional<double> value = toml_number(node);
  if (!value) refuse(Code::syntax, "{} must be a number", field);
  if (std::isnan(*value)) refuse(Code::bad_number, "{} is NaN", field);
  return std::abs(*value) >= smallest_infinite ? std::copysign(infinity, *value) : *value;
}

void read_fields(const toml::table& fields, Column& column) {
  if (const toml::node* binary = find_keyword(fields, "binary"))
    column.integer = toml_flag(*binary, "binary");
  if (column.integer) {
    column.lower = 0;
    column.upper = 1;
  }
  for (const auto& [key, node] : keywords_of(fields)) {
    if (key == "lower") {
      column.lower = limit(*node, key);
    } else if (key == "upper") {
      column.upper = limit(*node, key);
    } else if (key == "start") {
      column.start = limit(*node, key);
    } else if (key != "binary") {
      refuse(Code::unknown_name, "unknown key {}; the keys are lower, upper, start and binary",
             quote(key));
    }
  }
}

void read_description(const toml::node& node, Column& column) {
  const toml::array* bounds = node.as_array();
  if (node.is_table()) {
    read_fields(*node.as_table(), column);
  } else if (bounds && bounds->size() == 2 && !(*bounds)[0].is_string()) {
    column.lower = limit((*bounds)[0], "the lower bound");
    column.upper = limit((*bounds)[1], "the upper bound");
  } else {
    refuse_misplaced(column.name);
    refuse(Code::syntax,
           "expected two numbers such as [0, 5], or a table such as {{ lower = 0, start = "
           "1 }}; {{}} is a free variable{}",
           decimal_comma_hint(node));
  }
  if (column.lower > column.upper || column.lower == infinity || column.upper == -infinity) {
    refuse(Code::bad_number, "no number lies between the lower bound {} and the upper bound {}",
           column.lower, column.upper);
  }
  if (column.integer && !is_binary(column))
    refuse(Code::bad_number, "the bounds of a binary variable must lie within [0, 1]");
  if (column.start && std::isinf(*column.start)) refuse(Code::bad_number, "start must be finite");
}

class TomlReader {
 public:
  explicit TomlReader(const std::string& file) : problem_{.file = file}, log_(file) {}

  Problem read(const toml::table& document) && {
    for (const auto& [key, node] : keywords_of(document)) read_key(key, *node);
    if (const toml::node* variables = find_keyword(document, "variables"))
      read_variables(*variables);
    // Without these, every expression would add errors that only follow from the first.
    log_.throw_if_errors();
    if (problem_.columns.empty()) {
      refuse({problem_.file}, Code::syntax,
             "the file has no variables; list them under [variables]");
    }

    if (objective_) attempt(*objective_, "the objective", [&] { read_objective(*objective_); });
    if (const toml::node* constraints = find_keyword(document, "constraints"))
      read_constraints(*constraints);
    log_.throw_if_errors();
    if (!objective_) {
      refuse({problem_.file}, Code::syntax,
             "the file has no objective; give minimize = \"...\" or maximize = \"...\"");
    }
    std::ranges::stable_sort(problem_.matrix, {}, &Entry::column);
    return std::move(problem_);
  }

 private:
  // Logs what `action` throws, at the node's line, and goes on.
  void attempt(const toml::node& node, const std::string& subject, const auto& action) {
    try {
      action();
    } catch (const InputError& error) {
      const std::string& cause = error.diagnostics().front().message;
      log_.error(error.code(), line_of(node), "{}",
                 subject.empty() ? cause : subject + ": " + cause);
    }
  }

  void read_key(std::string_view key, const toml::node& node) {
    attempt(node, "", [&] {
      if (key == "name") {
        problem_.name = toml_text(node, key);
      } else if (is_objective_key(key)) {
        if (objective_) refuse(Code::duplicate_name, "the file has an objective already");
        objective_ = &node;
        problem_.sense = means_minimize(key) ? Sense::minimize : Sense::maximize;
      } else if (key != "variables" && key != "constraints") {
        refuse(Code::unknown_name,
               "unknown key {}; the keys are name, minimize, maximize, variables and constraints",
               quote(key));
      } else if (!node.is_table() && !node.is_array()) {
        refuse(Code::syntax, "{} must be a table, or a list of texts", key);
      }
    });
  }

  void read_variables(const toml::node& variables) {
    if (const toml::table* table = variables.as_table()) {
      for (const auto& item : in_file_order(*table)) {
        attempt(*item.node, "variable " + quote(item.key),
                [&] { read_description(*item.node, add_column(item.key, *item.node)); });
      }
    } else if (const toml::array* list = variables.as_array()) {
      for (const toml::node& node : *list)
        attempt(node, "", [&] { add_column(toml_text(node, "a variable's name"), node); });
    }
  }

  Column& add_column(std::string_view name, const toml::node& node) {
    if (!is_variable_name(name)) {
      refuse(Code::syntax, "{} is not a name: use letters, digits and _, and no digit first",
             quote(name));
    }
    if (!names_.emplace(name, static_cast<int>(problem_.columns.size())).second)
      refuse(Code::duplicate_name, "variable {} is listed twice", quote(name));
    return problem_.columns.emplace_back(
        Column{.name = std::string(name), .lower = -infinity, .line = line_of(node)});
  }

  void read_objective(const toml::node& node) {
    set_objective(problem_, parse_indexed_expression(formula(node, "x^2 + y"), names_, "", 0));
  }

  void read_constraints(const toml::node& constraints) {
    if (const toml::table* table = constraints.as_table()) {
      for (const auto& [key, node] : in_file_order(*table))
        read_constraint(std::string(key), *node);
      return;
    }
    int number = 0;
    for (const toml::node& node : *constraints.as_array())
      read_constraint(fmt::format("c{}", ++number), node);
  }

  void read_constraint(const std::string& name, const toml::node& node) {
    attempt(node, "constraint " + quote(name), [&] {
      if (!node.is_string() || node.as_string()->get().find('=') == std::string::npos)
        refuse_misplaced(name);
      if (name.empty() || std::ranges::any_of(name, [](unsigned char c) { return c < ' '; }))
        refuse(Code::syntax, "its name must be text on one line, and not empty");
      const auto [body, lower, upper] = parse_constraint(formula(node, "x + y <= 1"), names_);
      problem_.rows.push_back(
          {.name = name, .lower = lower, .upper = upper, .line = line_of(node)});
      set_row(problem_, static_cast<int>(problem_.rows.size()) - 1, body);
    });
  }

  Problem problem_;
  DiagnosticLog log_;
  NameIndex names_;
  const toml::node* objective_ = nullptr;
};

}  // namespace

bool looks_like_toml(std::string_view text) {
  std::string_view line;
  while (!text.empty() && (line.empty() || line[0] == '#')) line = trim(take_line(text));
  if (line.starts_with('[')) return contains(line, ']');
  if (!contains(line, '=')) return false;
  const std::string_view key = trim(line.substr(0, line.find('=')));
  const auto fits_key = [](char c) { return is_digit(c) || is_letter(c) || contains("_-.\"'", c); };
  // In MPS, anything may follow NAME.
  while (is_keyword(key, "name") && !text.empty()) {
    if (is_keyword(trim(take_line(text)), "rows")) return false;
  }
  return !key.empty() && std::ranges::all_of(key, fits_key);
}

Problem parse_toml_problem(std::string_view text, const std::string& file) {
  const toml::table document = parse_toml(text, file);
  if (const toml::node* plant = find_keyword(document, "plant"); plant && plant->is_table()) {
    refuse({file, line_of(*plant)}, Code::unknown_format,
           "this is a control file: run it with `lpcircuit control`");
  }
  return TomlReader(file).read(document);
}

}  // namespace lpcircuit::reader
