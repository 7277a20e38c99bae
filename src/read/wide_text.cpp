// UTF-16 and UTF-32, in either byte order.
#include "read/encodings.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>

#include "lpcircuit/error.h"

namespace lpcircuit::reader {
namespace {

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
  if (sample.find('\0') == std::string_view::npos) return std::nullopt;
  const auto share = [&](const Encoding& encoding) { return ascii_share(sample, encoding); };
  const Encoding best = std::ranges::max(encodings, {}, share);
  return share(best) > 0.25 ? std::optional(best) : std::nullopt;
}

std::string to_utf8(std::string_view bytes, const Encoding& encoding, const std::string& file) {
  const size_t width = encoding.width;
  if (bytes.size() % width == 1 && bytes.ends_with('\x1a')) bytes.remove_suffix(1);
  auto [text, fault] =
      converted(bytes, fmt::format("UTF-{}{}", 8 * width, encoding.big_endian ? "BE" : "LE"));
  if (fault == Converted::Fault::none) return std::move(text);
  const bool cut_off = fault == Converted::Fault::cut_off;
  throw InputError(cut_off ? DiagnosticCode::truncated : DiagnosticCode::cannot_read,
                   fmt::format("the UTF-{} text {}", 8 * width,
                               cut_off ? "ends within a character; the file is cut off"
                                       : "has a damaged character"),
                   file, 1 + static_cast<int>(std::ranges::count(text, '\n')));
}

}  // namespace

std::string narrowed(std::string bytes, const std::string& file) {
  if (const std::optional<Encoding> encoding = encoding_of(bytes)) {
    return to_utf8(bytes, *encoding, file);
  }
  return bytes;
}

}  // namespace lpcircuit::reader
