#include "read/toml_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "lpcircuit/error.h"
#include "lpcircuit/quantity.h"
#include "read/file_text.h"

namespace lpcircuit {

std::vector<TomlItem> in_file_order(const toml::table& table) {
  std::vector<TomlItem> items;
  for (const auto& [key, node] : table) items.push_back({key.str(), &node});
  std::ranges::stable_sort(items, [](const TomlItem& a, const TomlItem& b) {
    return a.node->source().begin < b.node->source().begin;
  });
  return items;
}

void refuse_toml(const toml::source_region& where, const std::string& message) {
  throw InputError(DiagnosticCode::syntax, message, where.path ? *where.path : "",
                   static_cast<int>(where.begin.line));
}

toml::table parse_toml(std::string_view text, const std::string& file) {
  try {
    return toml::parse(text, std::string_view(file));
  } catch (const toml::parse_error& error) {
    refuse_toml(error.source(), std::string(error.description()));
  }
}

toml::table parse_toml_file(const std::string& path) { return parse_toml(read_text(path), path); }

std::string toml_text(const toml::node& node, std::string_view field) {
  const std::optional<std::string> text = node.value_exact<std::string>();
  if (!text || std::ranges::any_of(*text, [](unsigned char c) { return c < ' '; })) {
    refuse_toml(node.source(), fmt::format("{} must be text, on one line", field));
  }
  return *text;
}

std::vector<std::string> toml_texts(const toml::node& node, std::string_view field) {
  if (!node.is_array())
    refuse_toml(node.source(), fmt::format("{} must be a list of texts", field));
  std::vector<std::string> texts;
  for (const toml::node& item : *node.as_array()) texts.push_back(toml_text(item, field));
  return texts;
}

std::string toml_word(const toml::node& node, std::string_view field) {
  std::string word = toml_text(node, field);
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_./-").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (word.empty() || !std::ranges::all_of(word, allowed)) {
    refuse_toml(node.source(),
                fmt::format("{} must be one word of letters, digits and _ . / -", field));
  }
  return word;
}

double toml_quantity(const toml::node& node, std::string_view field, std::string_view unit) {
  const std::optional<double> value =
      node.is_string() ? parse_quantity(node.as_string()->get(), unit) : node.value<double>();
  if (!value) {
    refuse_toml(node.source(),
                fmt::format("{} must be a number, or a quantity such as \"2.5k{}\"", field, unit));
  }
  return *value;
}

double toml_positive(const toml::node& node, std::string_view field, std::string_view unit) {
  const double value = toml_quantity(node, field, unit);
  if (!(value > 0 && std::isfinite(value))) {
    refuse_toml(node.source(), fmt::format("{} is {}, but must be above zero", field, value));
  }
  return value;
}

}  // namespace lpcircuit
