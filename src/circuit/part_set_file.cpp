// Part sets in TOML.
#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>

#include "circuit/figures.h"
#include "circuit/model_files.h"
#include "lpcircuit/error.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {
namespace {

[[noreturn]] void refuse(const toml::source_region& where, const std::string& message) {
  throw InputError(DiagnosticCode::syntax, message, where.path ? *where.path : "",
                   static_cast<int>(where.begin.line));
}

void read_figure(std::string_view table, std::string_view key, const toml::node& node,
                 PartSet& parts) {
  const auto all = figures();
  const auto figure =
      std::ranges::find_if(all, [&](const Figure& f) { return f.table == table && f.key == key; });
  if (figure == all.end()) refuse(node.source(), fmt::format("unknown field {}.{}", table, key));

  const std::optional<double> value = node.is_string()
                                          ? parse_quantity(node.as_string()->get(), figure->unit)
                                          : node.value<double>();
  if (!value) {
    refuse(node.source(), fmt::format("{} must be a number, or a quantity such as \"2.5k{}\"",
                                      figure->toml_name(), figure->unit));
  }
  if (const std::string fault = figure->fault(*value); !fault.empty()) refuse(node.source(), fault);
  parts.*figure->member = *value;
}

// The document's fields replace those of `parts`.
PartSet read_part_set(const toml::table& document, PartSet parts) {
  for (const auto& [key, node] : document) {
    if (const toml::table* table = node.as_table()) {
      for (const auto& [field, value] : *table) read_figure(key.str(), field.str(), value, parts);
    } else if (key == "name" || key == "description") {
      if (!node.is_string()) refuse(node.source(), fmt::format("{} must be text", key.str()));
      (key == "name" ? parts.name : parts.description) = node.as_string()->get();
    } else {
      refuse(node.source(), fmt::format("unknown field {}", key.str()));
    }
  }
  return parts;
}

}  // namespace

std::vector<std::string> part_set_names() {
  std::vector<std::string> names;
  for (const ModelFile& file : model_files()) {
    const std::filesystem::path path = file.name;
    if (path.extension() == ".toml") names.push_back(path.stem());
  }
  return names;
}

PartSet load_part_set(const std::string& name_or_path) {
  const std::string_view built_in = model_text(name_or_path + ".toml");
  if (!built_in.empty()) return read_part_set(toml::parse(built_in), {});

  if (std::error_code error; !std::filesystem::is_regular_file(name_or_path, error)) {
    throw InputError(DiagnosticCode::bad_option,
                     fmt::format("'{}' is neither a file nor a built-in part set ({})",
                                 name_or_path, fmt::join(part_set_names(), ", ")));
  }
  PartSet defaults = load_part_set("generic");
  defaults.name = std::filesystem::path(name_or_path).stem();
  defaults.description.clear();
  try {
    return read_part_set(toml::parse_file(name_or_path), defaults);
  } catch (const toml::parse_error& error) {
    refuse(error.source(), std::string(error.description()));
  }
}

}  // namespace lpcircuit
