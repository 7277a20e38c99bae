#include "parts/ratings.h"

#include <fmt/format.h>

#include <array>

#include "base/ranges.h"
#include "base/words.h"
#include "parts/chips.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

struct ChipRating {
  std::string_view kind, stems;    // What the chips' names start with, in lower case.
  double least_volts, most_volts;  // From V- to V+, with ground in the middle.
  double closing_seconds = 0;      // Typical, on +-15 V or the highest supply below that.
};

// The first that matches counts.
constexpr std::array<ChipRating, 15> chip_ratings = {{
    {"opamp", "opa197 opa2197 opa4197 opa192 opa2192 opa4192", 4.5, 36},
    {"opamp", "opa350 opa2350 opa4350", 2.5, 5.5},
    {"opamp", "mcp6001 mcp6002 mcp6004", 1.8, 6},
    {"opamp", "tl071 tl072 tl074 ua741", 10, 36},
    {"opamp", "op27 lt1028", 8, 44},
    {"opamp", "lmc7101", 2.7, 15.5},
    {"comparator", "lm311 lm211", 3.5, 36},
    {"comparator", "lt1011", 3, 36},
    {"switch", "dg201a", 9, 36, 480e-9},
    {"switch", "dg201", 9, 44, 120e-9},
    {"switch", "dg441b", 9, 44, 120e-9},
    {"switch", "dg441", 9, 44, 150e-9},
    {"switch", "adg201a", 9, 44, 300e-9},
    {"switch", "adg441", 9, 44, 85e-9},
    {"switch", "tmux1111 tmux1112", 1.08, 5.5, 12e-9},
}};

// Null if there is none. A digit after the stem makes it another chip, such as the OP275.
const ChipRating* rating_of(const std::string& kind, const std::string& part) {
  const std::string name = lower_case(part);
  for (const ChipRating& rating : chip_ratings) {
    for (std::string_view rest = rating.stems; rating.kind == kind && !rest.empty();) {
      const std::string_view stem = reader::take_word(rest);
      if (name.starts_with(stem) && !reader::is_digit(name[stem.size()])) return &rating;
    }
  }
  return nullptr;
}

}  // namespace

std::string supply_fault(const PartSet& parts, const std::string& kind) {
  const std::string part = part_number_of(parts, kind);
  const ChipRating* rating = rating_of(kind, part);
  const double volts = supply_volts(parts);
  if (rating == nullptr || (volts >= rating->least_volts && volts <= rating->most_volts)) return "";
  return fmt::format(
      "the {} needs a supply of {:g} to {:g} V in all, and the part set has {:g} V: change "
      "opamp.supply or {}.part",
      part, rating->least_volts, rating->most_volts, volts, kind);
}

double switch_closing_seconds(const PartSet& parts) {
  for (const char* key : {"switch", "switch pinout"}) {
    if (const ChipRating* rating = rating_of("switch", part_number_of(parts, key)))
      return rating->closing_seconds;
  }
  return 0;
}

PartSet with_thick_film(PartSet parts) {
  constexpr double drift = 100e-6, tracking_limit = 50e-6;  // For each kelvin.
  raise_to(parts.resistor_drift_per_kelvin, drift);
  raise_to(parts.resistor_tracking_per_kelvin, tracking_limit / 3);
  return parts;
}

}  // namespace lpcircuit
