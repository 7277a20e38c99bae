// The lexical rules of SPICE.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/hash.h"
#include "base/words.h"

namespace lpcircuit {

struct SpiceLine {
  int number;             // From 1.
  std::string_view text;  // Without surrounding blanks.
};

std::vector<SpiceLine> all_lines(std::string_view text);

// The lines between the title and ".end" that are neither blank nor comments.
std::vector<SpiceLine> statements(std::string_view netlist);

// Splits at blanks and equals signs, and stops at a trailing comment.
std::vector<std::string_view> words_of(std::string_view line);
std::string_view first_word(std::string_view line);

// Reads "1e3", "1k", "1.5Meg" or "{2}". M is milli.
std::optional<double> parse_spice_number(std::string_view word);

// The first value in a statement that is written like "100aF", or nothing.
std::string_view value_with_suffix_a(std::string_view line);

std::string_view without_byte_order_mark(std::string_view text);

}  // namespace lpcircuit
