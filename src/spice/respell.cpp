#include "spice/respell.h"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <optional>
#include <ranges>

#include "spice/screen.h"
#include "spice/statement.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

using reader::is_keyword;
using Fields = std::vector<std::string_view>;

// A subcircuit, or the top level.
struct ModelScope {
  ModelScope* outer = nullptr;
  // Each model's name in lower case, with what it multiplies its devices' values by, if anything.
  std::map<std::string, std::string> factors = {};
  bool has_own_gnd = false;

  [[nodiscard]] const std::string* factor_of(std::string_view model) const {
    const auto found = factors.find(lower_case(model));
    if (found != factors.end()) return &found->second;
    return outer != nullptr ? outer->factor_of(model) : nullptr;
  }
};

bool starts_with_any(std::string_view text, std::string_view letters) {
  return !text.empty() && letters.find(reader::to_lower(text.front())) != letters.npos;
}

size_t offset_in(std::string_view text, std::string_view part) { return part.data() - text.data(); }

void replace_part(std::string& text, std::string_view part, const std::string& with) {
  text.replace(offset_in(text, part), part.size(), with);
}

// Nodes, names and values. An expression in braces or quotes is one of them.
Fields fields_of(std::string_view text) {
  constexpr std::string_view separators = " \t,=()";
  Fields fields;
  for (size_t at = 0; (at = text.find_first_not_of(separators, at)) != text.npos;) {
    const size_t start = at;
    if (text[at] == '\'') at = std::min(text.find('\'', at + 1), text.size());
    for (int depth = 0; at < text.size() && (depth > 0 || !reader::contains(separators, text[at]));
         ++at)
      depth += text[at] == '{' ? 1 : text[at] == '}' ? -1 : 0;
    fields.push_back(text.substr(start, at - start));
  }
  return fields;
}

// The names and numbers from `at` on, without the nodes and sources in v() and i().
Fields operands_of(std::string_view text, size_t at) {
  constexpr std::string_view separators = " \t=,(){}[]'*/+-^<>!&|?:";
  Fields operands;
  while ((at = text.find_first_not_of(separators, at)) != text.npos) {
    const std::string_view word = text.substr(at, text.find_first_of(separators, at) - at);
    at += word.size();
    if (reader::is_one_of(word, {"v", "i"}) && reader::trim(text.substr(at)).starts_with('(')) {
      at = text.find(')', at);
    } else {
      operands.push_back(word);
    }
  }
  return operands;
}

bool is_followed_by(char c, std::string_view text, std::string_view field) {
  return reader::trim(text.substr(offset_in(text, field) + field.size())).starts_with(c);
}

bool is_expression(std::string_view field) { return starts_with_any(field, "{'"); }

// The index of a device's model, or else the number of fields.
size_t model_field(const Fields& fields, const ModelScope& scope) {
  size_t k = starts_with_any(fields[0], "qjzm") ? 4 : 3;
  while (k < fields.size() && scope.factor_of(fields[k]) == nullptr) ++k;
  return std::min(k, fields.size());
}

// "4.7k" for "4k7" or "4k7ohm", and nothing for a word of another form.
std::optional<std::string> with_point(std::string_view word) {
  constexpr std::string_view digits = "0123456789";
  const size_t start = word.find_first_not_of(digits);
  const size_t end = word.find_first_of(digits, start);
  if (start == 0 || end == word.npos) return std::nullopt;
  const std::string prefix = lower_case(word.substr(start, end - start));
  const size_t unit = std::min(word.find_first_not_of(digits, end), word.size());
  if (!reader::is_one_of(prefix, {"t", "g", "meg", "k", "r", "m", "u", "n", "p", "f"}))
    return std::nullopt;
  return fmt::format("{}.{}{}", word.substr(0, start), word.substr(end, unit - end),
                     prefix == "r" ? "" : prefix);
}

// A node may be called 2R1, and a model 1N4148, so a word's place decides.
Fields values_with_inner_prefix(std::string_view text, const ModelScope& scope) {
  const Fields fields = fields_of(text);
  size_t first = fields.size();
  if (starts_with_any(text, "rclvibfhk")) {
    first = 3;
  } else if (starts_with_any(text, "eg")) {
    const bool is_poly = fields.size() > 4 && is_keyword(fields[3], "poly");
    const double inputs = is_poly ? parse_spice_number(fields[4]).value_or(1) : 0;
    first = 5 + 2 * static_cast<size_t>(std::clamp(inputs, 0.0, 1e6));
  } else if (starts_with_any(text, "dqjzm")) {
    first = model_field(fields, scope);
  } else if (keyword_of(text) == ".model") {
    first = 3;
  }
  const size_t place = first < fields.size() ? offset_in(text, fields[first]) : text.size();
  Fields values = operands_of(text, std::min(place, text.find_first_of("={'")));
  std::erase_if(values, [&](std::string_view word) {
    return !with_point(word) || scope.factor_of(word) != nullptr;
  });
  return values;
}

// ngspice grounds every node called gnd. It cannot be meant so in a pin, or across a source of
// voltage from ground.
bool shows_own_gnd(std::string_view text) {
  const Fields fields = fields_of(text);
  const auto is_gnd = [](std::string_view field) { return is_keyword(field, "gnd"); };
  if (keyword_of(text) == ".subckt")
    return std::ranges::any_of(fields | std::views::drop(2), is_gnd);
  return starts_with_any(text, "veh") && fields.size() > 2 &&
         ((is_gnd(fields[1]) && fields[2] == "0") || (fields[1] == "0" && is_gnd(fields[2])));
}

void rename_gnd(std::string& text) {
  const std::string lower = lower_case(text) + ' ';
  for (size_t at = lower.size(); at > 0 && (at = lower.rfind("gnd", at - 1)) != lower.npos;) {
    if (at > 0 && starts_with_any(lower.substr(at - 1), " ,([") &&
        starts_with_any(lower.substr(at + 3), " ,)]"))
      text.insert(at + 3, "_local");
  }
}

// In PSpice, R of a RES model multiplies each resistor's value, where ngspice takes it for a
// default. CAP and IND are alike, and ngspice knows them as C and L.
void read_model(Statement& statement, ModelScope& scope) {
  std::string& text = statement.text;
  const Fields fields = fields_of(text);
  if (fields.size() < 3) return;
  std::string& factor = scope.factors[lower_case(fields[1])];
  size_t type = 2;
  if (is_keyword(fields[2].substr(0, 4), "ako:")) {
    type = fields[2].size() == 4 ? 4 : 3;
    if (type >= fields.size()) return;
    const std::string* base = scope.factor_of(type == 4 ? fields[3] : fields[2].substr(4));
    if (base != nullptr) factor = *base;
  }
  if (!reader::is_one_of(fields[type], {"res", "cap", "ind"})) return;
  const std::string name = lower_case(fields[type]);
  const std::string letter = name == "ind" ? "l" : name.substr(0, 1);
  std::string_view factor_key;
  for (size_t k = type + 1; k + 1 < fields.size(); ++k) {
    const std::optional<double> number = parse_spice_number(fields[k + 1]);
    if (is_keyword(fields[k], letter)) {
      factor_key = fields[k];
      factor = number == 1.0 ? "" : fields[k + 1];
    } else if (reader::is_one_of(fields[k], {"vc1", "vc2", "il1", "il2"}) && number != 0.0) {
      SpicePlace{statement.file, statement.line}.refuse(
          "ngspice would ignore {} of the model {}: remove it if it does not matter", fields[k],
          fields[1]);
    }
  }
  if (name == "res") return;
  const size_t type_offset = offset_in(text, fields[type]);
  if (!factor_key.empty()) replace_part(text, factor_key, name);
  text.replace(type_offset, name.size(), letter);
}

std::string product_of(std::string_view value, std::string_view factor) {
  const auto term = [](std::string_view field) {
    const std::optional<double> number = parse_spice_number(field);
    if (number) return fmt::to_string(*number);
    return std::string(is_expression(field) ? field.substr(1, field.size() - 2) : field);
  };
  return fmt::format("{{({})*({})}}", term(value), term(factor));
}

// ngspice drops a passive part's model as unused unless it comes before the value.
void put_model_first(std::string& text, const ModelScope& scope) {
  if (!starts_with_any(text, "rcl")) return;
  const Fields fields = fields_of(text);
  const size_t model = model_field(fields, scope);
  if (model >= fields.size() || is_followed_by('=', text, fields[model]) ||
      model != (is_followed_by('=', text, fields[3]) ? 5 : 4))
    return;
  const std::string name = std::string(fields[model]) + ' ';
  const size_t place = offset_in(text, fields[3]);
  replace_part(text, fields[model], "");
  text.insert(place, name);
}

// The value after a device's model: a passive part's own, or the area of a junction.
void respell_value_at_model(std::string& text, const ModelScope& scope) {
  if (!starts_with_any(text, "rcldqjz")) return;
  const Fields fields = fields_of(text);
  const size_t model = model_field(fields, scope);
  const bool is_passive = starts_with_any(text, "rcl");
  size_t at = model + 1;
  if (is_passive && at + 1 < fields.size() && is_keyword(fields[at], text.substr(0, 1)) &&
      is_followed_by('=', text, fields[at]))
    ++at;  // As in R=1k.
  if (at >= fields.size() || is_followed_by('=', text, fields[at])) return;
  const std::string_view value = fields[at];
  if (!is_passive) {
    if (is_expression(value) || (starts_with_any(text, "d") && parse_spice_number(value)))
      text.insert(offset_in(text, value), "area=");
  } else if (const std::string& factor = *scope.factor_of(fields[model]); !factor.empty()) {
    replace_part(text, value, product_of(value, factor));
  }
}

void drop_noiseless(std::string& text) {
  const Fields fields = fields_of(text);
  for (size_t k = fields.size(); k-- > 3;) {
    if (is_keyword(fields[k], "noiseless") && !is_followed_by('=', text, fields[k]))
      return replace_part(text, fields[k], "");
  }
}

// From the last to the first, so that each change leaves the places of the others as they are.
void replace_each(std::string& text, const Fields& parts, const auto& replacement) {
  std::string result = text;
  for (auto part = parts.rbegin(); part != parts.rend(); ++part)
    result.replace(offset_in(text, *part), part->size(), replacement(*part));
  text = std::move(result);
}

}  // namespace

bool respell(std::vector<Statement>& statements) {
  const std::vector<Statement> before = statements;
  std::deque<ModelScope> all_scopes(1);
  std::vector<ModelScope*> scopes;  // Of each statement.
  ModelScope* scope = &all_scopes.front();
  for (Statement& statement : statements) {
    const std::string keyword = keyword_of(statement.text);
    if (keyword == ".subckt") scope = &all_scopes.emplace_back(ModelScope{scope});
    scopes.push_back(scope);
    scope->has_own_gnd |= shows_own_gnd(statement.text);
    const Fields fields = fields_of(statement.text);
    if (keyword == ".model" && fields.size() > 1) scope->factors[lower_case(fields[1])];
    if (keyword == ".ends" && scope->outer != nullptr) scope = scope->outer;
  }
  for (size_t k = 0; k < statements.size(); ++k) {
    std::string& text = statements[k].text;
    drop_noiseless(text);
    replace_each(text, values_with_inner_prefix(text, *scopes[k]),
                 [](std::string_view value) { return with_point(value).value(); });
    if (scopes[k]->has_own_gnd) rename_gnd(text);
    if (keyword_of(text) == ".model") read_model(statements[k], *scopes[k]);
  }
  for (size_t k = 0; k < statements.size(); ++k) {
    put_model_first(statements[k].text, *scopes[k]);
    respell_value_at_model(statements[k].text, *scopes[k]);
  }
  return !std::ranges::equal(statements, before, {}, &Statement::text, &Statement::text);
}

bool respell_powers(std::vector<Statement>& statements) {
  bool is_used = false;
  for (Statement& statement : statements) {
    std::string& text = statement.text;
    const size_t start = keyword_of(text) == ".func" ? 0 : text.find_first_of("={'");
    Fields calls = operands_of(text, start);
    std::erase_if(calls, [&](std::string_view word) {
      return !reader::is_one_of(word, {"pwr", "pwrs"}) || !is_followed_by('(', text, word);
    });
    is_used |= !calls.empty();
    // A function of the model's own keeps its meaning, since it is renamed too.
    replace_each(text, calls, [](std::string_view call) {
      return is_keyword(call, "pwr") ? "unsigned_power" : "signed_power";
    });
  }
  if (!is_used) return false;
  for (const auto& [name, body] :
       {std::pair("unsigned_power", "pow(abs(x),y)"), {"signed_power", "sgn(x)*pow(abs(x),y)"}}) {
    const auto defines_it = [name = name](const Statement& statement) {
      return keyword_of(statement.text) == ".func" && fields_of(statement.text).size() > 1 &&
             fields_of(statement.text)[1] == name;
    };
    if (std::ranges::none_of(statements, defines_it))
      statements.insert(statements.begin(), {fmt::format(".func {}(x,y) {{{}}}", name, body)});
  }
  return true;
}

std::string_view value_with_inner_prefix(std::string_view line) {
  const auto may_be_one = [](char before, char c) {
    return reader::is_digit(before) && reader::is_letter(c) && reader::to_lower(c) != 'e';
  };
  if (line.starts_with('*') || std::ranges::adjacent_find(line, may_be_one) == line.end())
    return {};
  const Fields values =
      values_with_inner_prefix(line.substr(0, std::min(line.find(';'), line.find(" $"))), {});
  return values.empty() ? std::string_view() : values.front();
}

}  // namespace lpcircuit
