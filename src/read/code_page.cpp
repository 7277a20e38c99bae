// Text in a legacy code page, which the file does not name.
#include "read/encodings.h"

#include <fmt/core.h>

#include <algorithm>
#include <string_view>
#include <utility>
#include <vector>

#include "base/utf8.h"
#include "base/words.h"

namespace lpcircuit::reader {
namespace {

constexpr unsigned char no_break_space = 0xa0;
constexpr std::string_view visible_space = "␣";

std::string_view windows_1252(unsigned char byte) {
  static const std::vector<std::string> characters = [] {
    std::vector<std::string> all;
    for (int code = 0; code < 256; ++code) {
      const std::string one(1, static_cast<char>(code));
      const std::string text = converted(one, "CP1252").text;
      // The letters at U+0100 plus the byte stand in for the five that it leaves undefined.
      all.push_back(text.empty() ? '\xc6' + one : text);
    }
    return all;
  }();
  return characters[byte];
}

size_t utf8_prefix_length(std::string_view text) {
  size_t length = 0;
  while (const size_t next = utf8::first_character(text.substr(length)).length) length += next;
  return length;
}

// The marks are those of MPS and SPICE, LP format and TOML.
bool is_utf8_outside_comments(std::string_view text) {
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    const std::string_view sound = line.substr(0, utf8_prefix_length(line));
    const bool in_comment = sound.starts_with('*') || sound.starts_with('#') ||
                            sound.starts_with('\\') || sound.find(" #") != sound.npos ||
                            sound.find(" \\") != sound.npos;
    if (sound.size() < line.size() && !in_comment) return false;
  }
  return true;
}

// In a code page, few bytes form UTF-8 by chance.
bool is_mostly_utf8(std::string_view bytes) {
  size_t characters = 0;
  size_t strays = 0;
  while (!bytes.empty()) {
    const size_t length = utf8::first_character(bytes).length;
    if (length != 1) ++(length == 0 ? strays : characters);
    bytes.remove_prefix(std::max<size_t>(length, 1));
  }
  return characters > 3 * strays;
}

std::string with_stray_bytes_decoded(std::string_view bytes) {
  std::string text;
  while (true) {
    const size_t sound = utf8_prefix_length(bytes);
    text += bytes.substr(0, sound);
    if (sound == bytes.size()) return text;
    text += windows_1252(bytes[sound]);
    bytes.remove_prefix(sound + 1);
  }
}

using IsLead = bool (*)(unsigned char);

bool leads_shift_jis(unsigned char byte) { return (byte > 0x80 && byte < 0xa0) || byte >= 0xe0; }
bool leads_gbk_or_big5(unsigned char byte) { return byte > 0x80 && byte != no_break_space; }
bool leads_nothing(unsigned char /*byte*/) { return false; }

// Accented letters may pair up by chance, so some pair must be unlike a piece of a Latin word.
bool is_double_byte(std::string_view bytes, IsLead is_lead) {
  bool unlike_latin = false;
  size_t high_pairs = 0;  // In a row.
  for (size_t at = 0; at < bytes.size(); ++at) {
    const auto lead = static_cast<unsigned char>(bytes[at]);
    if (!is_lead(lead)) {
      high_pairs = 0;
      continue;
    }
    const auto trail = static_cast<unsigned char>(++at < bytes.size() ? bytes[at] : 0);
    if (trail < '@') return false;
    high_pairs = trail >= 0x80 ? high_pairs + 1 : 0;
    unlike_latin = unlike_latin || lead < 0xc0 || trail == '\\' || high_pairs > 1;
  }
  return unlike_latin;
}

IsLead lead_bytes_of(std::string_view bytes) {
  for (const IsLead is_lead : {leads_gbk_or_big5, leads_shift_jis}) {
    if (is_double_byte(bytes, is_lead)) return is_lead;
  }
  return leads_nothing;
}

// The second byte of a pair must not act as a backslash, a bracket or a blank.
std::string_view inert_trail(unsigned char byte) {
  constexpr std::string_view signs = "@[\\]^`{|}~";
  constexpr std::string_view full_width_signs = "＠［＼］＾｀｛｜｝～";  // Three bytes each.
  if (byte == no_break_space) return visible_space;
  const size_t sign = signs.find(static_cast<char>(byte));
  return sign == signs.npos ? windows_1252(byte) : full_width_signs.substr(3 * sign, 3);
}

// The code pages of DOS have their letters below those of Windows, and one of them at 0xa0.
bool has_dos_letters(std::string_view bytes) {
  const auto dos = [](unsigned char c) {
    return (c > 0x80 && c <= 0x90) || (c > 0xa0 && c < 0xb0);
  };
  const auto windows = [](unsigned char c) { return c >= 0xc0; };
  return std::ranges::count_if(bytes, dos) > std::ranges::count_if(bytes, windows);
}

std::string with_all_bytes_decoded(std::string_view bytes) {
  const IsLead is_lead = lead_bytes_of(bytes);
  const bool dos = has_dos_letters(bytes);
  std::string text;
  for (size_t at = 0; at < bytes.size(); ++at) {
    const auto byte = static_cast<unsigned char>(bytes[at]);
    text += dos && byte == no_break_space ? visible_space : windows_1252(byte);
    if (is_lead(byte)) text += inert_trail(bytes[++at]);
  }
  return text;
}

}  // namespace

DecodedText as_utf8(std::string bytes) {
  if (utf8::is_ascii(bytes) || utf8_prefix_length(bytes) == bytes.size()) return {std::move(bytes)};
  if (is_utf8_outside_comments(bytes)) return {with_stray_bytes_decoded(bytes)};
  return {is_mostly_utf8(bytes) ? with_stray_bytes_decoded(bytes) : with_all_bytes_decoded(bytes),
          true};
}

Diagnostic code_page_warning(const std::string& name, const std::string& file, int line) {
  return {DiagnosticCode::unknown_format, file, line,
          fmt::format("the file is not UTF-8, so names such as {} were read as Windows-1252; if "
                      "that looks wrong, convert it, as with `iconv -f SHIFT_JIS -t UTF-8`",
                      quote(name))};
}

}  // namespace lpcircuit::reader
