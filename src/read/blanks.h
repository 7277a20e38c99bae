// No-break spaces and their kin, which come with text from web pages and word processors.
#pragma once

#include <string>
#include <string_view>

namespace lpcircuit::reader {

enum class InnerSpaces { blank, keep };

bool has_typographic_blanks(std::string_view text);

// Turns each into a plain blank, or drops it if it has no width. The inner ones, which touch
// neither a blank nor the end of a line, may be part of a name.
std::string with_plain_blanks(std::string_view text, InnerSpaces inner = InnerSpaces::blank);

}  // namespace lpcircuit::reader
