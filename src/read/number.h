// Numbers as MPS and LP files spell them.
#pragma once

#include <optional>
#include <string_view>

namespace lpcircuit::reader {

inline constexpr double smallest_infinite = 1e20;

// The value if the whole token is a number. Magnitudes from 1e20 are infinite; NaN is no number.
std::optional<double> try_number(std::string_view token);

// A bound or right-hand side, which may be infinite. Throws Mistake.
double parse_limit(std::string_view token);

// A number that must be finite. Throws Mistake.
double parse_coefficient(std::string_view token);

bool is_nan_word(std::string_view token);

// Throws Mistake for a minus or a relation from a word processor, which would pass for a name.
void refuse_typographic_signs(std::string_view token);

}  // namespace lpcircuit::reader
