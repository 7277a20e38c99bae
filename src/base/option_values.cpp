#include <fmt/format.h>

#include <charconv>

#include "lpcircuit/options.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {

void refuse_option(std::string_view option, std::string_view text, std::string_view rule) {
  throw InputError(DiagnosticCode::bad_option,
                   fmt::format("{} is '{}', but must be {}", option, text, rule));
}

double quantity_value(std::string_view option, std::string_view text, std::string_view unit,
                      Zero zero) {
  const std::optional<double> value = parse_quantity(text, unit);
  if (!value) {
    refuse_option(option, text,
                  unit.empty() ? "a number such as 1e-3 or 0.1%"
                               : fmt::format("a number, with an SI prefix and {} if wanted", unit));
  }
  if (*value < 0 || (*value == 0 && zero == Zero::refused)) {
    refuse_option(option, text, zero == Zero::refused ? "above zero" : "zero or more");
  }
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
