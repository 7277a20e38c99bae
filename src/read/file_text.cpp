#include "read/file_text.h"

#include <cstdlib>
#include <string_view>
#include <utility>

#include "base/refuse.h"
#include "base/utf8.h"
#include "read/encodings.h"

namespace lpcircuit {
namespace {

constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

// Ctrl-Z, with any padding after it.
void drop_end_mark(std::string& text) {
  constexpr std::string_view padding("\x1a\0\r\n ", 5);
  const size_t mark = text.find('\x1a', text.find_last_not_of(padding) + 1);
  if (mark != std::string::npos) text.resize(mark);
}

// Each program that saves the file may add another.
void drop_byte_order_marks(std::string& text) {
  std::string_view rest = text;
  while (rest.starts_with(byte_order_mark)) rest.remove_prefix(byte_order_mark.size());
  text.erase(0, text.size() - rest.size());
}

void replace_carriage_returns(std::string& text) {
  size_t length = text.find('\r');
  if (length == std::string::npos) return;
  for (size_t i = length; i < text.size(); ++i) {
    const bool carriage_return = text[i] == '\r';
    if (carriage_return && text[i + 1] == '\n') continue;
    text[length++] = carriage_return ? '\n' : text[i];
  }
  text.resize(length);
}

// In a file that has ordinary line ends, these characters may belong to a name.
void replace_unicode_line_ends(std::string& text) {
  if (text.find('\n') < text.size() - 1) return;
  std::string lines;
  for (std::string_view rest = text; !rest.empty();) {
    const auto [code, length] = utf8::first_character(rest);
    lines += code == 0x85 || code == 0x2028 || code == 0x2029 ? "\n" : rest.substr(0, length);
    rest.remove_prefix(length);
  }
  text = std::move(lines);
}

}  // namespace

DecodedText decode(std::string bytes, const std::string& file) {
  std::string text = reader::narrowed(unpack(std::move(bytes), file), file);
  drop_end_mark(text);
  if (text.find('\0') != std::string::npos)
    refuse({file}, Code::unknown_format, "the file holds binary data, not text");
  drop_byte_order_marks(text);
  replace_carriage_returns(text);
  DecodedText decoded = reader::as_utf8(std::move(text));
  replace_unicode_line_ends(decoded.text);
  return decoded;
}

std::string read_text(const std::filesystem::path& path) {
  const std::string file = input_name(path);
  return within_memory(file, [&] { return decode(read_bytes(path), file).text; });
}

std::filesystem::path from_home(std::string_view path) {
  const char* home = std::getenv("HOME");
  if (home == nullptr || !path.starts_with("~/")) return path;
  return home + std::string(path.substr(1));
}

}  // namespace lpcircuit
