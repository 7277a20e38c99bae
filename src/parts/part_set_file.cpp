// Part sets in TOML.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "base/model_files.h"
#include "base/words.h"
#include "lpcircuit/parts.h"
#include "parts/chips.h"
#include "read/file_text.h"
#include "read/toml/toml_file.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

void read_pins(const toml::node& node, VendorOpAmp& vendor) {
  vendor.pins = toml_texts(node, "opamp.pins");
  for (std::string& pin : vendor.pins) pin = lower_case(pin);
  const auto count = [&](const char* pin) { return std::ranges::count(vendor.pins, pin); };
  const auto others = count("vdd") + count("vss") + count("gnd") + count("nc");
  if (count("plus") != 1 || count("minus") != 1 || count("out") != 1 ||
      others + 3 != std::ssize(vendor.pins)) {
    refuse_toml(node,
                "opamp.pins must list plus, minus and out once each, and besides them only vdd, "
                "vss, gnd and nc");
  }
}

bool read_vendor_field(const std::string& field, const toml::node& node, VendorOpAmp& vendor) {
  if (field == "opamp.model") {
    const fs::path folder = fs::path(node.source().path ? *node.source().path : "").parent_path();
    std::error_code error;
    vendor.file = fs::absolute(folder / from_home(toml_text(node, field)), error);
    if (!fs::is_regular_file(vendor.file, error))
      refuse_toml(node, "opamp.model: cannot read '{}'", vendor.file);
  } else if (field == "opamp.subcircuit") {
    vendor.subcircuit = toml_word(node, field);
    if (const std::string own = lower_case(vendor.subcircuit);
        reader::is_one_of(own, {"opamp", "rectifier", "ideal_diode", "vendor_opamp"})) {
      refuse_toml(node,
                  "opamp.subcircuit: the netlist uses the name '{}' itself; rename it in the model",
                  own);
    }
  } else if (field == "opamp.pins") {
    read_pins(node, vendor);
  } else if (field == "opamp.supply") {
    vendor.supply_volts = toml_positive(node, field, "V");
    return false;  // It is a figure of the part set too.
  } else if (field == "opamp.dialect") {
    const std::string dialect = lower_case(toml_text(node, field));
    if (dialect != "spice" && dialect != "pspice")
      refuse_toml(node, R"(opamp.dialect must be "spice" or "pspice")");
    vendor.pspice = dialect == "pspice";
  } else {
    return false;
  }
  return true;
}

void read_field(const std::string& field, const toml::node& node, PartSet& parts) {
  parts.given.insert(field);
  if (read_vendor_field(field, node, parts.vendor)) return;
  const std::string kind = field.substr(0, field.find('.'));
  if (field == "opamp.package" ||
      (field == kind + ".part" &&
       reader::is_one_of(kind, {"opamp", "comparator", "switch", "diode", "dac", "adc"}))) {
    parts.part_numbers[field == "opamp.package" ? "package" : kind] = toml_text(node, field);
    return;
  }
  if (field == "comparator.pinout" || field == "switch.pinout") {
    parts.part_numbers[kind + " pinout"] = toml_text(node, field);
    if (package_of(parts, kind) != Package::unknown) return;
    refuse_toml(node, "{} must be one of {}", field, known_chips(kind));
  }
  const auto all = part_parameters();
  const auto parameter = std::ranges::find(all, field, &PartParameter::toml_name);
  if (parameter == all.end()) refuse_toml(node, "unknown field {}", field);
  const double value = toml_quantity(node, field, parameter->unit);
  if (const std::string fault = parameter->fault(value); !fault.empty())
    refuse_toml(node, "{}", fault);
  parts.*parameter->member = value;
}

// The document's fields replace those of `parts`.
PartSet read_part_set(const toml::table& document, PartSet parts) {
  std::map<std::string, const toml::node*, std::less<>> nodes;
  for (const auto& [key, node] : keywords_of(document)) {
    if (const toml::table* table = node->as_table()) {
      for (const auto& [field, value] : keywords_of(*table)) {
        const std::string name = fmt::format("{}.{}", key, field);
        read_field(name, *value, parts);
        nodes[name] = value;
      }
    } else if (key == "name" || key == "description") {
      (key == "name" ? parts.name : parts.description) = toml_text(*node, key);
    } else {
      refuse_toml(*node, "unknown field {}", key);
    }
  }
  if (parts.vendor.file.empty() != parts.vendor.subcircuit.empty()) {
    const toml::node* opamp = find_keyword(document, "opamp");
    refuse_toml(opamp ? *opamp : document,
                "opamp.model and opamp.subcircuit must be given together");
  }
  if (parts.supply_volts > 0 && !nodes.contains("opamp.rail"))
    parts.rail_volts = std::min(parts.rail_volts, parts.supply_volts / 2);
  const auto [message, fields] = contradiction_in(parts);
  for (const std::string_view field : fields) {
    if (const auto at = nodes.find(field); at != nodes.end())
      refuse_toml(*at->second, "{}", message);
  }
  return parts;
}

// A chip from a vendor sits on a board, and not among generic's parts of 20 ps and 10 fF.
PartSet defaults_for(const toml::table& document) {
  PartSet defaults = load_part_set("generic");
  const toml::node* opamp = find_keyword(document, "opamp");
  if (opamp != nullptr && opamp->is_table() && find_keyword(*opamp->as_table(), "model")) {
    const PartSet board = load_part_set("op27");
    for (const PartParameter& parameter : part_parameters()) {
      if (parameter.table != "opamp") defaults.*parameter.member = board.*parameter.member;
    }
    defaults.part_numbers = board.part_numbers;
    for (const char* key : {"opamp", "package"}) defaults.part_numbers.erase(key);
    defaults.supply_volts = defaults.vendor.supply_volts;
  }
  defaults.given.clear();
  return defaults;
}

// The models' folder also holds the processes and the table of cells.
bool is_part_set(const std::string& name) {
  return !name.starts_with("process-") && name != "cells";
}

}  // namespace

std::vector<std::string> part_set_names() {
  std::vector<std::string> names;
  for (const ModelFile& file : model_files()) {
    const fs::path path = file.name;
    if (path.extension() == ".toml" && is_part_set(path.stem())) names.push_back(path.stem());
  }
  return names;
}

PartSet load_part_set(const std::string& name_or_path) {
  const std::string_view built_in =
      is_part_set(name_or_path) ? model_text(name_or_path + ".toml") : "";
  if (!built_in.empty()) return read_part_set(toml::parse(built_in), {});

  if (!is_input(name_or_path)) {
    refuse(Code::bad_option, "'{}' is neither a file nor a built-in part set ({})", name_or_path,
           fmt::join(part_set_names(), ", "));
  }
  const toml::table document = parse_toml_file(name_or_path);
  const auto is_blank = [](const auto& item) {
    return item.second.is_table() && item.second.as_table()->empty();
  };
  if (std::all_of(document.begin(), document.end(), is_blank)) {
    refuse({input_name(name_or_path)}, Code::truncated,
           "this part set is empty: give it a figure, or use --parts generic");
  }
  PartSet defaults = defaults_for(document);
  defaults.name = input_stem(name_or_path);
  defaults.description.clear();
  return read_part_set(document, defaults);
}

}  // namespace lpcircuit
