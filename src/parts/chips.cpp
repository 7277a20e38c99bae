#include "parts/chips.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/words.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "parts/ratings.h"

namespace lpcircuit {
namespace {

// Chips of the same pins, and the endings of their names by package. A bare name is in SOIC.
struct ChipFamily {
  std::string_view kind, names, in_soic, in_dip;
};

constexpr std::array<ChipFamily, 4> chip_families = {{
    {"comparator", "LM311 LM211", "D DG DR DR2 DR2G DRG4 DT M MX", "N NG P PE4"},
    {"comparator", "LT1011 LT1011A", "CS8 IS8", "CN8"},
    {"switch", "DG201 DG201A DG201B DG441 DG441B", "CSE CY DY DYZ", "CJ DJ DJZ"},
    {"switch", "ADG201A ADG441", "BR BRZ KR KRZ", "BN BNZ KN KNZ"},
}};

bool any_word(std::string_view words, const auto& holds) {
  return std::ranges::any_of(reader::split(words), holds);
}

}  // namespace

Contradiction contradiction_in(const PartSet& parts) {
  // Unless it is given, the swing of a vendor's model is whatever its bench finds.
  const bool has_rail = parts.vendor.file.empty() || parts.given.contains("opamp.rail");
  const double supply = supply_volts(parts);
  if (has_rail && parts.rail_volts > supply / 2) {
    return {fmt::format("opamp.rail is {} either way, but an opamp.supply of {} in all allows {}",
                        format_quantity(parts.rail_volts, "V"), format_quantity(supply, "V"),
                        format_quantity(supply / 2, "V")),
            {"opamp.rail", "opamp.supply"}};
  }
  if (parts.highest_ohms > 0 && parts.lowest_ohms > parts.highest_ohms)
    return {"resistor.lowest is above resistor.highest", {"resistor.lowest", "resistor.highest"}};
  if (parts.switch_on_ohms >= parts.switch_off_ohms) {
    return {"switch.on_resistance must be below switch.off_resistance",
            {"switch.on_resistance", "switch.off_resistance"}};
  }
  for (const auto& [field, volts] : {std::pair("opamp.offset", parts.opamp_offset_volts),
                                     {"comparator.offset", parts.comparator_offset_volts},
                                     {"diode.drop", parts.diode_drop_volts}}) {
    if (volts < supply) continue;
    return {fmt::format("{} is {}, but must be below the supply of {}", field,
                        format_quantity(volts, "V"), format_quantity(supply, "V")),
            {field, "opamp.supply", "opamp.rail"}};
  }
  return {};
}

std::string part_number_of(const PartSet& parts, const std::string& kind, const char* otherwise) {
  const auto found = parts.part_numbers.find(kind);
  return found == parts.part_numbers.end() ? otherwise : found->second;
}

Package package_of(const PartSet& parts, const std::string& kind) {
  if (kind == "opamp") {
    const std::string name = part_number_of(parts, "package", "SOIC");
    return name == "SOIC" ? Package::soic : name == "DIP" ? Package::dip : Package::unknown;
  }
  auto given = parts.part_numbers.find(kind + " pinout");
  if (given == parts.part_numbers.end()) given = parts.part_numbers.find(kind);
  if (given == parts.part_numbers.end()) return Package::soic;
  // What follows such a mark tells of the reel and the plating.
  const std::string part = given->second.substr(0, given->second.find_first_of("-/#+"));
  for (const ChipFamily& family : chip_families) {
    const auto ends_in = [&](std::string_view ending) {
      return any_word(family.names, [&](std::string_view name) {
        return reader::is_keyword(part, fmt::format("{}{}", name, ending));
      });
    };
    if (family.kind != kind) continue;
    if (ends_in("") || any_word(family.in_soic, ends_in)) return Package::soic;
    if (any_word(family.in_dip, ends_in)) return Package::dip;
  }
  return Package::unknown;
}

std::string known_chips(const std::string& kind) {
  std::vector<std::string_view> names;
  for (const ChipFamily& family : chip_families) {
    if (family.kind == kind)
      std::ranges::copy(reader::split(family.names), std::back_inserter(names));
  }
  return fmt::format("{}, in SOIC or DIP", fmt::join(names, ", "));
}

std::string why_no_board(const PartSet& parts) {
  constexpr double fuse_volts = 24;
  if (!parts.part_numbers.contains("opamp")) {
    return fmt::format(
        "the part set {} names no op-amp that can be bought: use --parts opa4197 or another set of "
        "chips, or give opamp.part",
        parts.name);
  }
  if (package_of(parts, "opamp") == Package::unknown)
    return "a board has the pins of op-amps in SOIC and DIP packages only: use --parts opa4197";
  if (parts.diode_drop_volts < least_real_drop_volts)
    return "a board has real diodes: give the part set a diode.drop, such as 0.55V";
  if (parts.phase_margin_degrees < 40)
    return "a board's reference needs op-amps that are stable as followers: use --parts opa4197";
  if (std::string fault = supply_fault(parts, "opamp"); !fault.empty()) return fault;
  if (supply_volts(parts) > 2 * fuse_volts)
    return fmt::format("a board's fuses take up to +-{:g} V: lower opamp.supply", fuse_volts);
  return contradiction_in(parts).message;
}

}  // namespace lpcircuit
