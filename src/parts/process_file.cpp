// Processes in TOML.
#include <fmt/format.h>

#include <filesystem>

#include "base/model_files.h"
#include "lpcircuit/error.h"
#include "lpcircuit/parts.h"
#include "read/file_bytes.h"
#include "read/toml/toml_file.h"

namespace lpcircuit {
namespace {

void read_field(std::string_view field, const toml::node& node, Process& process) {
  if (field == "name") {
    process.name = toml_text(node, field);
  } else if (field == "supply") {
    process.supply_volts = toml_positive(node, field, "V");
  } else if (field == "unit") {
    process.unit_metres = toml_positive(node, field, "m");
  } else if (field == "shortest") {
    process.shortest_metres = toml_positive(node, field, "m");
  } else if (field == "mismatch") {
    process.mismatch_volt_metres = toml_positive(node, field, "");
  } else if (field == "nmos" || field == "pmos") {
    (field == "nmos" ? process.nmos : process.pmos) = toml_word(node, field);
  } else if (field == "subcircuits") {
    if (!node.is_boolean()) refuse_toml(node.source(), "subcircuits must be true or false");
    process.subcircuits = node.as_boolean()->get();
  } else if (field == "includes") {
    process.includes = toml_texts(node, field);
  } else if (field == "library") {
    process.library = toml_text(node, field);
  } else if (field == "corner") {
    process.design_corner = process.corner = toml_word(node, field);
  } else if (field == "setup") {
    process.setup = toml_texts(node, field);
  } else {
    refuse_toml(node.source(), fmt::format("unknown field {}", field));
  }
}

}  // namespace

Process load_process(const std::string& name_or_path) {
  const std::string_view built_in = model_text(fmt::format("process-{}.toml", name_or_path));
  const std::filesystem::path path = name_or_path;
  if (built_in.empty() && !is_input(path)) {
    throw InputError(
        DiagnosticCode::bad_option,
        fmt::format("'{}' is neither a file nor a built-in process (generic, gf180, sky130)",
                    name_or_path));
  }
  Process process{.name = input_stem(path)};
  if (built_in.empty()) process.folder = std::filesystem::absolute(path).parent_path();
  const toml::table document =
      built_in.empty() ? parse_toml_file(name_or_path) : toml::parse(built_in);
  for (const auto& [key, node] : keywords_of(document)) read_field(key, *node, process);
  if (process.nmos.empty() || process.pmos.empty()) {
    throw InputError(DiagnosticCode::syntax, "nmos and pmos must name the process's devices",
                     input_name(path));
  }
  return process;
}

}  // namespace lpcircuit
