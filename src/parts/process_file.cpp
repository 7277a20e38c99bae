// Processes in TOML.
#include <fmt/format.h>

#include <filesystem>

#include "base/model_files.h"
#include "lpcircuit/parts.h"
#include "read/file_text.h"
#include "read/toml/toml_file.h"

namespace lpcircuit {
namespace {

// `expected` is the key of the figure that a measurement is checked against.
PassiveDevice read_passive(const TomlSection& section, std::string_view expected,
                           std::string_view unit) {
  const auto word = [&](std::string_view key, const std::string& otherwise) {
    return section.find(key) != nullptr ? toml_word(section.at(key), key) : otherwise;
  };
  return {.name = toml_word(section.at("device"), "device"),
          .length = word("length", PassiveDevice().length),
          .width = word("width", PassiveDevice().width),
          .has_substrate = section.flag("substrate").value_or(false),
          .expected = toml_positive(section.at(expected), expected, unit),
          .narrowest_metres = toml_positive(section.at("narrowest"), "narrowest", "m")};
}

PassiveDevice read_resistor(const toml::node& node) {
  const TomlSection section(node, "resistor",
                            {"device", "length", "width", "substrate", "sheet", "narrowest",
                             "mismatch", "mismatch_assumed"});
  PassiveDevice resistor = read_passive(section, "sheet", "ohm");
  resistor.mismatch_metres = toml_positive(section.at("mismatch"), "mismatch", "");
  resistor.is_mismatch_assumed = section.flag("mismatch_assumed").value_or(false);
  return resistor;
}

Matching read_matching(const toml::node* node, const char* name) {
  if (node == nullptr) return {};
  const TomlSection section(*node, name, {"threshold", "current", "length_loss", "width_gain"});
  return {section.positive("threshold").value_or(0), section.positive("current").value_or(0),
          section.positive("length_loss", "m").value_or(0),
          section.positive("width_gain", "m").value_or(0)};
}

void read_corners(const toml::node& node, Process& process) {
  for (const auto& [name, sections] : in_file_order(toml_table(node, "corners"))) {
    std::vector<std::string>& own = process.corners[std::string(name)];
    if (!sections->is_array()) refuse_toml(*sections, "a corner is a list of sections");
    for (const toml::node& section : *sections->as_array()) own.push_back(toml_word(section, name));
  }
}

void read_field(std::string_view field, const toml::node& node, Process& process) {
  const std::map<std::string_view, double*> lengths = {{"unit", &process.unit_metres},
                                                       {"shortest", &process.shortest_metres},
                                                       {"diffusion", &process.diffusion_metres}};
  if (lengths.contains(field)) {
    *lengths.at(field) = toml_positive(node, field, "m");
  } else if (field == "name" || field == "library") {
    (field == "name" ? process.name : process.library) = toml_text(node, field);
  } else if (field == "supply") {
    process.supply_volts = toml_positive(node, field, "V");
  } else if (field == "mismatch") {
    process.mismatch_volt_metres = toml_positive(node, field, "");
  } else if (field == "nmos" || field == "pmos") {
    (field == "nmos" ? process.nmos : process.pmos) = toml_word(node, field);
  } else if (field == "subcircuits") {
    process.subcircuits = toml_flag(node, field);
  } else if (field == "includes") {
    process.includes = toml_texts(node, field);
  } else if (field == "corner") {
    process.design_corner = process.corner = toml_word(node, field);
  } else if (field == "setup" || field == "passive_setup") {
    (field == "setup" ? process.setup : process.passive_setup) = toml_texts(node, field);
  } else if (field == "resistor") {
    process.resistor = read_resistor(node);
  } else if (field == "capacitor") {
    process.capacitor = read_passive(
        {node, "capacitor", {"device", "length", "width", "substrate", "density", "narrowest"}},
        "density", "");
  } else if (field == "matching") {
    const TomlSection section(node, "matching", {"nmos", "pmos"});
    process.nmos_matching = read_matching(section.find("nmos"), "matching.nmos");
    process.pmos_matching = read_matching(section.find("pmos"), "matching.pmos");
  } else if (field == "corners") {
    read_corners(node, process);
  } else {
    refuse_toml(node, "unknown field {}", field);
  }
}

}  // namespace

Process load_process(const std::string& name_or_path) {
  const std::string_view built_in = model_text(fmt::format("process-{}.toml", name_or_path));
  const std::filesystem::path path = name_or_path;
  if (built_in.empty() && !is_input(path)) {
    refuse(Code::bad_option,
           "'{}' is neither a file nor a built-in process (generic, gf180, sky130)", name_or_path);
  }
  Process process{.name = input_stem(path)};
  if (built_in.empty()) process.folder = std::filesystem::absolute(path).parent_path();
  const toml::table document =
      built_in.empty() ? parse_toml_file(name_or_path) : toml::parse(built_in);
  for (const auto& [key, node] : keywords_of(document)) read_field(key, *node, process);
  if (process.nmos.empty() || process.pmos.empty())
    refuse({input_name(path)}, Code::syntax, "nmos and pmos must name the process's devices");
  return process;
}

}  // namespace lpcircuit
