#include "read/encodings.h"

#include "base/utf8.h"
#include "base/words.h"

namespace lpcircuit::reader {

bool has_typographic_blanks(std::string_view text) {
  if (utf8::is_ascii(text)) return false;
  while (!text.empty() && utf8::space_length(text) == 0) text.remove_prefix(1);
  return !text.empty();
}

std::string with_plain_blanks(std::string_view text, InnerSpaces inner) {
  if (utf8::is_ascii(text)) return std::string(text);
  std::string plain;
  plain.reserve(text.size());
  while (!text.empty()) {
    size_t run = 0;
    size_t width = 0;
    while (const size_t length = utf8::space_length(text.substr(run))) {
      const char32_t code = utf8::first_character(text.substr(run)).code;
      if (code != 0x200b && code != 0xfeff) ++width;
      run += length;
    }
    const bool at_edge =
        plain.empty() || is_blank(plain.back()) || run == text.size() || is_blank(text[run]);
    if (run > 0 && (at_edge || inner == InnerSpaces::blank)) {
      plain.append(width, ' ');
    } else {
      run = std::max<size_t>(run, 1);
      plain += text.substr(0, run);
    }
    text.remove_prefix(run);
  }
  return plain;
}

}  // namespace lpcircuit::reader
