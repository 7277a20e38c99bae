#include "read/file_text.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <new>
#include <string_view>
#include <system_error>
#include <utility>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

constexpr size_t chunk_size = 1 << 16;
constexpr std::string_view gzip_signature = "\x1f\x8b";
constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

std::string read_bytes(const std::filesystem::path& path) {
  const auto failure = [&] {
    return InputError(DiagnosticCode::cannot_read,
                      "cannot read the file: " + std::generic_category().message(errno),
                      path.string());
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  if (!file) throw failure();
  std::string bytes;
  std::string chunk(chunk_size, '\0');
  while (const size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
    bytes.append(chunk, 0, count);
  }
  if (std::ferror(file.get()) != 0) throw failure();
  return bytes;
}

// Appends the first gzip member of `packed` to `text`, and returns what follows that member.
std::string_view inflate_member(std::string_view packed, std::string& text,
                                const std::string& file) {
  constexpr int expect_gzip_header = 16;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + expect_gzip_header) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> cleanup(&stream, inflateEnd);

  std::string chunk(chunk_size, '\0');
  int status = Z_OK;
  while (status == Z_OK) {
    const size_t offered = std::min(packed.size(), chunk_size);
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = chunk.size();
    status = inflate(&stream, Z_NO_FLUSH);
    packed.remove_prefix(offered - stream.avail_in);
    text.append(chunk, 0, chunk.size() - stream.avail_out);
  }
  if (status == Z_STREAM_END) return packed;
  if (status == Z_BUF_ERROR) {
    throw InputError(DiagnosticCode::truncated, "the gzip data ends early; the file is cut off",
                     file);
  }
  throw InputError(
      DiagnosticCode::cannot_read,
      fmt::format("the gzip data is damaged: {}", stream.msg ? stream.msg : zError(status)), file);
}

std::string gunzip(std::string_view packed, const std::string& file) {
  std::string text;
  while (packed.starts_with(gzip_signature)) packed = inflate_member(packed, text, file);
  return text;
}

void require_text(std::string_view bytes, const std::string& file) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> signatures = {{
      {"\xff\xfe", "UTF-16 text; save it as UTF-8"},
      {"\xfe\xff", "UTF-16 text; save it as UTF-8"},
      {"BZh91AY", "packed with bzip2; unpack it, or use gzip"},
      {"\3757zXZ", "packed with xz; unpack it, or use gzip"},
      {"\x28\xb5\x2f\xfd", "packed with zstd; unpack it, or use gzip"},
      {"PK\x03\x04", "a zip archive; unpack it, or use gzip"},
  }};
  for (const auto& [signature, kind] : signatures) {
    if (bytes.starts_with(signature)) {
      throw InputError(DiagnosticCode::unknown_format, fmt::format("the file is {}", kind), file);
    }
  }
  if (bytes.find('\0') != std::string_view::npos) {
    throw InputError(DiagnosticCode::unknown_format, "the file holds binary data, not text", file);
  }
}

void unify_line_ends(std::string& text) {
  size_t length = text.find('\r');
  if (length == std::string::npos) return;
  for (size_t i = length; i < text.size(); ++i) {
    const bool carriage_return = text[i] == '\r';
    if (carriage_return && text[i + 1] == '\n') continue;
    text[length++] = carriage_return ? '\n' : text[i];
  }
  text.resize(length);
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& file) {
  if (bytes.starts_with(gzip_signature)) bytes = gunzip(bytes, file);
  require_text(bytes, file);
  if (bytes.starts_with(byte_order_mark)) bytes.erase(0, byte_order_mark.size());
  unify_line_ends(bytes);
  return bytes;
}

std::string read_text(const std::filesystem::path& path) {
  return decode_text(read_bytes(path), path.string());
}

}  // namespace lpcircuit
