#include "parts/catalogue.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/ensure.h"
#include "base/words.h"
#include "parts/chips.h"

namespace lpcircuit {
namespace {

constexpr std::array<ResistorGrade, 6> sold_grades = {{
    {plain_tolerance, least_sold_ohms, most_sold_ohms, Series::e96, "Vishay", "CRCW0805", "FKEA"},
    {5e-3, 10, 1e6, Series::e192, "Vishay", "TNPW0805", "DEEA"},
    {1e-3, 10, 1e6, Series::e192, "Vishay", "TNPW0805", "BEEA"},
    {5e-4, 100, 332e3, Series::e192, "Vishay", "TNPU0805", "AZEN00"},
    {2e-4, 100, 200e3, Series::e192, "Vishay", "TNPU0805", "HZEN00"},
    {1e-4, 24.9, 200e3, Series::e96, "Stackpole", "RNCF0805TKT", ""},
}};

constexpr double rounding = 1e-9;  // Relative, in comparisons of figures that were typed.

// Three digits, with R, K or M for the decimal point: 4K99.
std::string resistance_code(double ohms) {
  const int thousands = ohms >= 1e6 ? 2 : ohms >= 1e3 ? 1 : 0;
  const double value = ohms / std::pow(1e3, thousands);
  std::string code = fmt::format("{:#.{}f}", value, value >= 100 ? 0 : value >= 10 ? 1 : 2);
  std::ranges::replace(code, '.', "RKM"[thousands]);
  return code;
}

// Two digits of picofarads and a count of zeros, where 9 stands for a tenth: 472, 229.
std::string capacitance_code(double farads) {
  const double picofarads = 1e12 * farads * (1 + rounding);
  const int zeros = static_cast<int>(std::floor(std::log10(picofarads))) - 1;
  return fmt::format("{:.0f}{}", picofarads / std::pow(10, zeros), zeros < 0 ? 9 : zeros);
}

struct ChipSize {
  double most_farads;  // At 50 V.
  std::string_view inches, millimetres;
};

CapacitorArticle chip_capacitor(double farads, std::span<const ChipSize> sizes,
                                std::string_view letters, std::string tolerance) {
  const auto size = std::ranges::find_if(
      sizes, [&](const ChipSize& own) { return farads <= own.most_farads * (1 + rounding); });
  ensure(size != sizes.end(), "a capacitor that is made");
  return {{"KEMET", fmt::format("C{}C{}{}ACTU", size->inches, capacitance_code(farads), letters),
           std::move(tolerance), "50 V"},
          std::string(size->inches),
          fmt::format("Capacitor_SMD:C_{}_{}Metric", size->inches, size->millimetres)};
}

struct OrderCode {
  std::string_view names, maker, code;
};

constexpr std::string_view texas = "Texas Instruments", analog = "Analog Devices";
constexpr std::array<OrderCode, 23> order_codes = {{
    {"OPA4197IDR", texas, "OPA4197IDR"},
    {"OPA4192IDR", texas, "OPA4192IDR"},
    {"OPA4350UA", texas, "OPA4350UA"},
    {"TL074CDR", texas, "TL074CDR"},
    {"uA741", texas, "UA741CDR"},
    {"MCP6004T-I/SL", "Microchip", "MCP6004T-I/SL"},
    {"OP27E", analog, "OP27EPZ"},
    {"LM311 LM311D LM311DR", texas, "LM311DR"},
    {"LM311P", texas, "LM311P"},
    {"LM211 LM211D LM211DR", texas, "LM211DR"},
    {"LM211P", texas, "LM211P"},
    {"LT1011 LT1011CS8", analog, "LT1011CS8#PBF"},
    {"LT1011CN8", analog, "LT1011CN8#PBF"},
    {"DG201 DG201B DG201BDY", "Vishay", "DG201BDY-T1-E3"},
    {"DG201BDJ", "Vishay", "DG201BDJ-E3"},
    {"DG441 DG441DY", "Vishay", "DG441DY-T1-E3"},
    {"DG441DJ", "Vishay", "DG441DJ-E3"},
    {"ADG441 ADG441BRZ", analog, "ADG441BRZ"},
    {"ADG201A ADG201AKRZ", analog, "ADG201AKRZ"},
    {"1N4148 1N4148W", "Diodes", "1N4148W-7-F"},
    {low_leakage_diode, "Nexperia", "BAS116GWX"},
    {"MMBT3904", "Diodes", "MMBT3904-7-F"},
    {"MMBT3906", "Diodes", "MMBT3906-7-F"},
}};

}  // namespace

const ResistorGrade& resistor_grade(double ohms, double tolerance) {
  const ResistorGrade* found = sold_grades.data();
  for (const ResistorGrade& grade : sold_grades) {
    if (found->tolerance <= tolerance * (1 + rounding)) break;
    if (ohms >= grade.lowest_ohms && ohms <= grade.highest_ohms) found = &grade;
  }
  return *found;
}

bool is_sold_tolerance(double tolerance) {
  return std::ranges::count(sold_grades, tolerance, &ResistorGrade::tolerance) > 0;
}

Article resistor_article(double ohms, double tolerance) {
  const ResistorGrade& grade = resistor_grade(ohms, tolerance);
  return {std::string(grade.maker),
          fmt::format("{}{}{}", grade.head, resistance_code(ohms), grade.tail),
          fmt::format("{:g}%", 100 * grade.tolerance), "0.125 W"};
}

double capacitor_tolerance(double farads) {
  return farads < 10e-12 ? std::min(0.25e-12 / farads, 0.25) : 0.05;
}

CapacitorArticle signal_capacitor(double farads) {
  constexpr std::array<ChipSize, 4> sizes = {{{22e-9, "0805", "2012"},
                                              {100e-9, "1206", "3216"},
                                              {220e-9, "1812", "4532"},
                                              {most_ceramic_farads, "2220", "5750"}}};
  if (farads == film_farads) {
    return {{"WIMA", "MKS2C041001F00JSSD", "5% film", "63 V"},
            "MKS2",
            "Capacitor_THT:C_Rect_L7.2mm_W5.0mm_P5.00mm"};
  }
  return farads < 10e-12 ? chip_capacitor(farads, sizes, "C5G", "0.25 pF C0G")
                         : chip_capacitor(farads, sizes, "J5G", "5% C0G");
}

CapacitorArticle supply_capacitor(double farads) {
  constexpr std::array<ChipSize, 2> sizes = {{{1e-6, "0805", "2012"}, {4.7e-6, "1210", "3225"}}};
  return chip_capacitor(farads, sizes, "K5R", "10% X7R");
}

std::optional<VoltageReference> voltage_reference(double volts, double resistor_tolerance) {
  if (volts <= 1.25) return {{1.25, 2e-3, "REF3012AIDBZR", /*is_small=*/true}};
  const bool is_fine = resistor_tolerance < 1e-3 * (1 - rounding);
  for (const auto& [own, digits] : {std::pair(2.5, 25), {4.096, 40}, {5, 50}, {10, 10}}) {
    if (own < volts) continue;
    const std::string_view grade = !is_fine ? "AIDR" : own < 10 ? "IDR" : "ID";  // In tubes alone.
    return {{own, is_fine ? 5e-4 : 1e-3, fmt::format("REF50{}{}", digits, grade),
             /*is_small=*/false}};
  }
  return std::nullopt;
}

Article semiconductor_article(const std::string& name) {
  for (const auto& [names, maker, code] : order_codes) {
    for (const std::string_view own : reader::split(names)) {
      if (reader::is_keyword(name, own)) return {std::string(maker), std::string(code)};
    }
  }
  return {.part_number = name};
}

bool choose_diode(PartSet& parts, std::string_view name) {
  for (const auto& [own, drop_volts] :
       {std::pair<std::string_view, double>("1N4148", 0.55), {low_leakage_diode, 0.75}}) {
    if (!reader::is_keyword(name, own)) continue;
    parts.part_numbers["diode"] = own;
    parts.diode_drop_volts = drop_volts;
    return true;
  }
  return false;
}

double diode_leakage_amps(const PartSet& parts, double celsius) {
  constexpr double emission = 1.75, gap_volts = 1.11, volts_per_kelvin = 8.617e-5;
  constexpr double model_kelvins = 300.15, amps_at_drop = 5e-4;
  if (parts.diode_drop_volts < least_real_drop_volts) return 0;
  const double warmer = (celsius + 273.15) / model_kelvins;
  const double thermal_volts = emission * volts_per_kelvin * model_kelvins;
  return amps_at_drop * std::pow(warmer, 3 / emission) *
         std::exp((gap_volts * (1 - 1 / warmer) - parts.diode_drop_volts) / thermal_volts);
}

double diode_recovery_seconds(const PartSet& parts) {
  return part_number_of(parts, "diode").starts_with(low_leakage_diode) ? 0.8e-6 : 0;
}

}  // namespace lpcircuit
