#include "lpcircuit/quantity.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/refuse.h"
#include "base/utf8.h"
#include "base/words.h"
#include "lpcircuit/options.h"

namespace lpcircuit {
namespace {

struct Prefix {
  std::string_view symbol;
  int exponent;
};

// The first ten, in order, are the ones that we print.
constexpr Prefix prefixes[] = {{"f", -15}, {"p", -12}, {"n", -9}, {"u", -6}, {"m", -3},
                               {"", 0},    {"k", 3},   {"M", 6},  {"G", 9},  {"T", 12},
                               {"a", -18}, {"K", 3},   {"µ", -6}, {"μ", -6}};

// Dividing by an exact power keeps "10fF" equal to 1e-14.
double times_power_of_ten(double value, int exponent) {
  const double power = std::pow(10.0, std::abs(exponent));
  return exponent < 0 ? value / power : value * power;
}

}  // namespace

std::optional<double> parse_quantity(std::string_view text, std::string_view unit) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || !std::isfinite(value)) return std::nullopt;

  std::string_view rest = text.substr(end - text.data());
  rest.remove_prefix(rest.starts_with(' ') || rest.starts_with('\t') ? 1
                                                                     : utf8::space_length(rest));
  if (rest == "%" && unit.empty()) return value / 100;
  for (const auto& [symbol, exponent] : prefixes) {
    if (!rest.starts_with(symbol)) continue;
    if (rest != symbol && !reader::is_keyword(rest.substr(symbol.size()), unit)) continue;
    const double scaled = times_power_of_ten(value, exponent);
    if (std::isfinite(scaled)) return scaled;
  }
  return std::nullopt;
}

std::string format_quantity(double value, std::string_view unit) {
  if (value == 0 || !std::isfinite(value)) return fmt::format("{} {}", value, unit);
  // 999.5 rounds up to the next prefix.
  const int thousands = static_cast<int>(std::floor(std::log10(std::abs(value) / 0.9995) / 3));
  const Prefix& prefix = prefixes[std::clamp(thousands + 5, 0, 9)];
  return fmt::format("{:.3g} {}{}", times_power_of_ten(value, -prefix.exponent), prefix.symbol,
                     unit);
}

void refuse_option(std::string_view option, std::string_view text, std::string_view rule) {
  refuse(Code::bad_option, "{} is '{}', but must be {}", option, text, rule);
}

double quantity_value(std::string_view option, std::string_view text, std::string_view unit,
                      Zero zero) {
  const std::optional<double> value = parse_quantity(text, unit);
  if (!value) {
    refuse_option(option, text,
                  unit.empty() ? "a number such as 1e-3 or 0.1%"
                               : fmt::format("a number, with an SI prefix and {} if wanted", unit));
  }
  if (*value < 0 || (*value == 0 && zero == Zero::refused))
    refuse_option(option, text, zero == Zero::refused ? "above zero" : "zero or more");
  return *value;
}

long integer_value(std::string_view option, std::string_view text, long lowest, long highest) {
  long value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || value < lowest ||
      value > highest) {
    refuse_option(option, text, fmt::format("a whole number from {} to {}", lowest, highest));
  }
  return value;
}

}  // namespace lpcircuit
