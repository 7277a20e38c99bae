// UTF-8, which all text is in once it has been read.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace lpcircuit::utf8 {

struct Character {
  char32_t code = 0;
  size_t length = 0;  // In bytes; 0 if they are not UTF-8.
};

constexpr bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; });
}

constexpr bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xc0) == 0x80; }
constexpr bool is_scalar(char32_t code) {
  return code < 0xd800 || (code >= 0xe000 && code <= 0x10ffff);
}

constexpr Character first_character(std::string_view text) {
  if (text.empty()) return {};
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead > 0xf4 || text.size() < length) return {};
  char32_t code = lead & (0x7fU >> length);
  for (const char c : text.substr(1, length - 1)) {
    if (!is_continuation(c)) return {};
    code = code << 6 | (c & 0x3f);
  }
  constexpr std::array<char32_t, 3> lowest = {0x80, 0x800, 0x10000};
  return code >= lowest[length - 2] && is_scalar(code) ? Character{code, length} : Character{};
}

// At most so many bytes, without splitting a character.
constexpr std::string_view shortened(std::string_view text, size_t bytes) {
  while (bytes > 0 && bytes < text.size() && is_continuation(text[bytes])) --bytes;
  return text.substr(0, bytes);
}

// The bytes of the typographic space that starts the text, such as a no-break space, or else 0.
constexpr size_t space_length(std::string_view text) {
  const auto [code, length] = first_character(text);
  const bool space = code == 0xa0 || (code >= 0x2000 && code <= 0x200b) || code == 0x202f ||
                     code == 0x205f || code == 0x3000 || code == 0xfeff;
  return space ? length : 0;
}

}  // namespace lpcircuit::utf8
