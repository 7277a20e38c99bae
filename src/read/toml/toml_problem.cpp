// Problems as TOML files of variables and expressions. docs/reference/formats.md has the rules.
#include "read/formats.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/words.h"
#include "problem/expression_parser.h"
#include "problem/supported.h"
#include "read/diagnostic_log.h"
#include "read/formulas.h"
#include "read/number.h"
#include "read/toml/constraint_text.h"
#include "read/toml/toml_file.h"

namespace lpcircuit::reader {
namespace {

using Code = DiagnosticCode;

bool is_objective_key(std::string_view key) {
  return is_one_of(key, {"minimize", "maximize", "minimise", "maximise"});
}

// TOML gives a key to the table above it, however it is indented.
void refuse_misplaced(std::string_view key) {
  if (!is_objective_key(key) && !is_one_of(key, {"variables", "constraints"})) return;
  throw InputError(Code::syntax, "this key must come before the first [table] of the file");
}

// Unlike toml_text(), it may run over several lines.
std::string_view formula(const toml::node& node, std::string_view example) {
  if (node.is_string()) return node.as_string()->get();
  throw InputError(Code::syntax, fmt::format("expected text, such as \"{}\"", example));
}

double limit(const toml::node& node, std::string_view field) {
  const std::optional<double> number = toml_number(node);
  if (!number) throw InputError(Code::syntax, fmt::format("{} must be a number", field));
  const double value = *number;
  if (std::isnan(value)) throw InputError(Code::bad_number, fmt::format("{} is NaN", field));
  return std::abs(value) >= smallest_infinite ? std::copysign(infinity, value) : value;
}

void read_fields(const toml::table& fields, Column& column) {
  if (const toml::node* binary = find_keyword(fields, "binary")) {
    if (!binary->is_boolean()) throw InputError(Code::syntax, "binary must be true or false");
    column.integer = binary->as_boolean()->get();
  }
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
      throw InputError(
          Code::unknown_name,
          fmt::format("unknown key {}; the keys are lower, upper, start and binary", quote(key)));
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
    throw InputError(Code::syntax,
                     "expected two numbers such as [0, 5], or a table such as { lower = 0, start = "
                     "1 }; {} is a free variable" +
                         std::string(decimal_comma_hint(node)));
  }
  if (column.lower > column.upper || column.lower == infinity || column.upper == -infinity) {
    throw InputError(Code::bad_number,
                     fmt::format("no number lies between the lower bound {} and the upper bound {}",
                                 column.lower, column.upper));
  }
  if (column.integer && !is_binary(column)) {
    throw InputError(Code::bad_number, "the bounds of a binary variable must lie within [0, 1]");
  }
  if (column.start && std::isinf(*column.start))
    throw InputError(Code::bad_number, "start must be finite");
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
      throw InputError(Code::syntax, "the file has no variables; list them under [variables]",
                       problem_.file);
    }

    if (objective_) attempt(*objective_, "the objective", [&] { read_objective(*objective_); });
    if (const toml::node* constraints = find_keyword(document, "constraints"))
      read_constraints(*constraints);
    log_.throw_if_errors();
    if (!objective_) {
      throw InputError(Code::syntax,
                       "the file has no objective; give minimize = \"...\" or maximize = \"...\"",
                       problem_.file);
    }
    std::ranges::stable_sort(problem_.matrix, {}, &Entry::column);
    return std::move(problem_);
  }

 private:
  // Logs what `action` throws, at the node's line, and goes on.
  template <typename Action>
  void attempt(const toml::node& node, const std::string& subject, const Action& action) {
    try {
      action();
    } catch (const InputError& error) {
      const std::string& cause = error.diagnostics().front().message;
      log_.error(error.code(), line_of(node), subject.empty() ? cause : subject + ": " + cause);
    }
  }

  void read_key(std::string_view key, const toml::node& node) {
    attempt(node, "", [&] {
      if (key == "name") {
        problem_.name = toml_text(node, key);
      } else if (is_objective_key(key)) {
        if (objective_) throw InputError(Code::duplicate_name, "the file has an objective already");
        objective_ = &node;
        problem_.sense = means_minimize(key) ? Sense::minimize : Sense::maximize;
      } else if (key != "variables" && key != "constraints") {
        throw InputError(
            Code::unknown_name,
            fmt::format(
                "unknown key {}; the keys are name, minimize, maximize, variables and constraints",
                quote(key)));
      } else if (!node.is_table() && !node.is_array()) {
        throw InputError(Code::syntax, fmt::format("{} must be a table, or a list of texts", key));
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
      for (const toml::node& node : *list) {
        attempt(node, "", [&] { add_column(toml_text(node, "a variable's name"), node); });
      }
    }
  }

  Column& add_column(std::string_view name, const toml::node& node) {
    if (!is_variable_name(name)) {
      throw InputError(
          Code::syntax,
          quote(name) + " is not a name: use letters, digits and _, and no digit first");
    }
    if (!names_.emplace(name, static_cast<int>(problem_.columns.size())).second) {
      throw InputError(Code::duplicate_name,
                       fmt::format("variable {} is listed twice", quote(name)));
    }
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
      if (name.empty() || std::ranges::any_of(name, [](unsigned char c) { return c < ' '; })) {
        throw InputError(Code::syntax, "its name must be text on one line, and not empty");
      }
      const Constraint constraint = parse_constraint(formula(node, "x + y <= 1"), names_);
      problem_.rows.push_back({.name = name,
                               .lower = constraint.lower,
                               .upper = constraint.upper,
                               .line = line_of(node)});
      set_row(problem_, static_cast<int>(problem_.rows.size()) - 1, constraint.body);
    });
  }

  Problem problem_;
  DiagnosticLog log_;
  NameIndex names_;
  const toml::node* objective_ = nullptr;
};

bool has_rows_section(std::string_view text) {
  while (!text.empty()) {
    if (is_keyword(trim(take_line(text)), "rows")) return true;
  }
  return false;
}

}  // namespace

bool looks_like_toml(std::string_view text) {
  std::string_view line;
  while (!text.empty() && (line.empty() || line[0] == '#')) line = trim(take_line(text));
  if (line.starts_with('[')) return line.find(']') != std::string_view::npos;
  if (line.find('=') == std::string_view::npos) return false;
  const std::string_view key = trim(line.substr(0, line.find('=')));
  const auto fits_key = [](char c) {
    return is_digit(c) || is_letter(c) ||
           std::string_view("_-.\"'").find(c) != std::string_view::npos;
  };
  // In MPS, anything may follow NAME.
  if (is_keyword(key, "name")) return !has_rows_section(text);
  return !key.empty() && std::ranges::all_of(key, fits_key);
}

Problem parse_toml_problem(std::string_view text, const std::string& file) {
  const toml::table document = parse_toml(text, file);
  if (const toml::node* plant = find_keyword(document, "plant"); plant && plant->is_table()) {
    throw InputError(Code::unknown_format,
                     "this is a control file: run it with `lpcircuit control`", file,
                     line_of(*plant));
  }
  return TomlReader(file).read(document);
}

}  // namespace lpcircuit::reader
