#include "read/number.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "base/words.h"
#include "lpcircuit/problem.h"
#include "read/diagnostic_log.h"

namespace lpcircuit::reader {
namespace {

// from_chars reports overflow and underflow alike, without a value.
double saturate(std::string_view token) {
  const std::string_view digits = token.substr(0, token.find_first_of("eE"));
  const double exponent = digits == token ? 0 : *try_number(token.substr(digits.size() + 1));
  const auto point = static_cast<double>(std::min(digits.find('.'), digits.size()));
  if (point + exponent < static_cast<double>(digits.find_first_of("123456789"))) return 0;
  return token.starts_with('-') ? -infinity : infinity;
}

std::string why_no_number(std::string_view token) {
  if (token.empty()) return "a number is missing";
  if (is_nan_word(token))
    return quote(token) + " is not a number: the program that wrote the file produced a NaN";
  std::string with_point(token);
  std::ranges::replace(with_point, ',', '.');
  if (try_number(with_point))
    return quote(token) + " is not a number: write a decimal point, not a decimal comma";
  return quote(token) + " is not a number";
}

}  // namespace

void refuse_typographic_signs(std::string_view token) {
  if (!contains(token, '\xe2')) return;  // They all start with this byte.
  const auto has = [&](std::string_view sign) { return contains(token, sign); };
  if (!has("−") && !has("≤") && !has("≥") && token != "–") return;
  mistake(Code::syntax, "{} has a typographic sign: write -, <= and >= in ASCII", quote(token));
}

bool is_nan_word(std::string_view token) {
  if (token.starts_with('-') || token.starts_with('+')) token.remove_prefix(1);
  return is_one_of(token, {"nan", "nan(ind)", "1.#qnan", "1.#ind"});
}

std::optional<double> try_number(std::string_view token) {
  if (token.starts_with('+') && !token.starts_with("+-")) token.remove_prefix(1);
  double value = 0;
  const auto [stop, error] = std::from_chars(token.data(), token.data() + token.size(), value);
  if (error == std::errc::invalid_argument || std::isnan(value)) return std::nullopt;

  if (const size_t used = stop - token.data(); used < token.size()) {
    if (to_lower(token[used]) != 'd') return std::nullopt;
    std::string with_e(token);
    with_e[used] = 'e';
    return try_number(with_e);
  }
  if (error == std::errc::result_out_of_range) return saturate(token);
  return std::abs(value) >= smallest_infinite ? std::copysign(infinity, value) : value;
}

double parse_limit(std::string_view token) {
  if (const std::optional<double> value = try_number(token)) return *value;
  refuse_typographic_signs(token);
  throw Mistake{Code::bad_number, why_no_number(token)};
}

double parse_coefficient(std::string_view token) {
  const double value = parse_limit(token);
  if (std::isinf(value)) {
    mistake(Code::bad_number, "{} is infinite (1e20 or more), which only a bound may be",
            quote(token));
  }
  return value;
}

}  // namespace lpcircuit::reader
