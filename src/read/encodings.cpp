#include "read/encodings.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <memory>
#include <optional>
#include <utility>

#include "base/refuse.h"
#include "base/utf8.h"
#include "base/words.h"

namespace lpcircuit::reader {
namespace {

struct Converted {
  std::string text = {};  // In UTF-8, up to any fault.
  enum class Fault { none, damaged, cut_off } fault = Fault::none;
};

// `encoding` is a name that iconv knows. Throws InputError if this system lacks it.
Converted converted(std::string_view bytes, const std::string& encoding) {
  const iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    refuse(Code::cannot_read, "this system's iconv cannot read {}: save the file as UTF-8",
           encoding);
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  char* next = const_cast<char*>(bytes.data());
  Converted result;
  std::array<char, 1 << 16> chunk;
  for (size_t left = bytes.size(); left > 0 && result.fault == Converted::Fault::none;) {
    char* end = chunk.data();
    size_t room = chunk.size();
    if (iconv(converter.get(), &next, &left, &end, &room) != 0 && errno != E2BIG)
      result.fault = errno == EINVAL ? Converted::Fault::cut_off : Converted::Fault::damaged;
    result.text.append(chunk.data(), end);
  }
  return result;
}

// UTF-16 or UTF-32, in either byte order.
struct Encoding {
  size_t width;  // Of a code unit, in bytes.
  bool big_endian;

  [[nodiscard]] char32_t unit_at(std::string_view bytes, size_t start) const {
    char32_t unit = 0;
    for (size_t k = 0; k < width; ++k) {
      unit =
          unit << 8 | static_cast<unsigned char>(bytes[start + (big_endian ? k : width - 1 - k)]);
    }
    return unit;
  }
};

// UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
constexpr std::array<Encoding, 4> encodings = {{{4, false}, {4, true}, {2, false}, {2, true}}};

double ascii_share(std::string_view bytes, const Encoding& encoding) {
  size_t ascii_bytes = 0;
  for (size_t at = 0; at + encoding.width <= bytes.size(); at += encoding.width) {
    const char32_t unit = encoding.unit_at(bytes, at);
    if (unit >= '\t' && unit <= '~') ascii_bytes += encoding.width;
  }
  return static_cast<double>(ascii_bytes) / static_cast<double>(bytes.size());
}

std::optional<Encoding> encoding_of(std::string_view bytes) {
  for (const Encoding& encoding : encodings) {
    if (bytes.size() >= encoding.width && encoding.unit_at(bytes, 0) == 0xfeff) return encoding;
  }
  // Without a mark, the keywords and numbers give it away.
  const std::string_view sample = bytes.substr(0, 1 << 16);
  if (!contains(sample, '\0')) return std::nullopt;
  const auto share = [&](const Encoding& encoding) { return ascii_share(sample, encoding); };
  const Encoding best = std::ranges::max(encodings, {}, share);
  return share(best) > 0.25 ? std::optional(best) : std::nullopt;
}

// What follows is for text in a legacy code page, which the file does not name.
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
                            sound.starts_with('\\') || contains(sound, " #") ||
                            contains(sound, " \\");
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

std::string narrowed(std::string bytes, const std::string& file) {
  const std::optional<Encoding> encoding = encoding_of(bytes);
  if (!encoding) return bytes;
  const size_t width = encoding->width;
  if (bytes.size() % width == 1 && bytes.ends_with('\x1a')) bytes.pop_back();
  auto [text, fault] =
      converted(bytes, fmt::format("UTF-{}{}", 8 * width, encoding->big_endian ? "BE" : "LE"));
  if (fault == Converted::Fault::none) return std::move(text);
  const bool cut_off = fault == Converted::Fault::cut_off;
  refuse({file, line_at(text, text.size())}, cut_off ? Code::truncated : Code::cannot_read,
         "the UTF-{} text {}", 8 * width,
         cut_off ? "ends within a character; the file is cut off" : "has a damaged character");
}

DecodedText as_utf8(std::string bytes) {
  if (utf8::is_ascii(bytes) || utf8_prefix_length(bytes) == bytes.size()) return {std::move(bytes)};
  if (is_utf8_outside_comments(bytes)) return {with_stray_bytes_decoded(bytes)};
  return {is_mostly_utf8(bytes) ? with_stray_bytes_decoded(bytes) : with_all_bytes_decoded(bytes),
          true};
}

Diagnostic code_page_warning(const std::string& name, const std::string& file, int line) {
  return {Code::unknown_format, file, line,
          fmt::format("the file is not UTF-8, so names such as {} were read as Windows-1252; if "
                      "that looks wrong, convert it, as with `iconv -f SHIFT_JIS -t UTF-8`",
                      quote(name))};
}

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
