#include "read/file_text.h"

#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <system_error>
#include <utility>

#include "base/limits.h"
#include "base/refuse.h"
#include "base/utf8.h"
#include "read/encodings.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

constexpr size_t chunk_size = 1 << 16;
constexpr std::string_view gzip_signature = "\x1f\x8b";

bool is_standard_input(const fs::path& path) { return path == "-"; }

// A search runs in vector registers, and std::count does not.
size_t count_of(char c, std::string_view text) {
  size_t count = 0;
  for (size_t at = text.find(c); at != std::string_view::npos; at = text.find(c, at + 1)) ++count;
  return count;
}

// Checks the limits as the chunks arrive, so that an endless input is refused early.
class BoundedBytes {
 public:
  explicit BoundedBytes(const std::string& file) : file_(file) {}

  void count(std::string_view chunk) {
    limits::file_bytes.require(size_ += chunk.size(), file_);
    const auto ends_line = [](char c) { return c == '\n' || c == '\r'; };
    const auto first_end = std::ranges::find_if(chunk, ends_line);
    line_size_ += first_end - chunk.begin();
    limits::line_bytes.require(line_size_, file_, static_cast<int>(line_ends()) + 1);
    if (first_end == chunk.end()) return;
    line_size_ = std::find_if(chunk.rbegin(), chunk.rend(), ends_line) - chunk.rbegin();
    line_feeds_ += count_of('\n', chunk);
    carriage_returns_ += count_of('\r', chunk);
    limits::lines.require(line_ends(), file_);
  }

  void append(std::string_view chunk) {
    count(chunk);
    // Powers of two keep the capacity within the limit, too.
    if (size_ > bytes_.capacity()) bytes_.reserve(std::bit_ceil(size_));
    bytes_ += chunk;
  }

  std::string take() { return std::move(bytes_); }

 private:
  [[nodiscard]] size_t line_ends() const { return std::max(line_feeds_, carriage_returns_); }

  const std::string& file_;
  std::string bytes_;
  size_t size_ = 0;
  size_t line_size_ = 0;
  size_t line_feeds_ = 0;
  size_t carriage_returns_ = 0;
};

[[noreturn]] void refuse_unreadable(const std::string& file) {
  refuse({file}, Code::cannot_read, "cannot read the file: {}",
         std::generic_category().message(errno));
}

std::string read_stream(std::FILE* stream, const std::string& file) {
  BoundedBytes bytes(file);
  std::string chunk(chunk_size, '\0');
  // A terminal would wait for more after its end of file.
  while (std::feof(stream) == 0) {
    const size_t count = std::fread(chunk.data(), 1, chunk.size(), stream);
    if (std::ferror(stream) != 0) refuse_unreadable(file);
    bytes.append({chunk.data(), count});
  }
  return bytes.take();
}

std::string read_afresh(const fs::path& path) {
  if (is_standard_input(path)) return read_stream(stdin, input_name(path));
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(path.c_str(), "rbe"),
                                                               std::fclose);
  if (!stream) refuse_unreadable(path);
  return read_stream(stream.get(), path);
}

// A refusal is remembered as well, or a second reader would start in the middle.
std::string read_remembered(const fs::path& path, const struct stat& status) {
  static std::mutex mutex;
  static std::map<std::pair<dev_t, ino_t>, std::shared_future<std::string>> contents;
  std::unique_lock lock(mutex);
  std::shared_future<std::string>& entry = contents[{status.st_dev, status.st_ino}];
  if (!entry.valid()) entry = std::async(std::launch::deferred, read_afresh, path);
  const std::shared_future<std::string> content = entry;
  lock.unlock();
  return content.get();
}

// Appends the first gzip member of `packed` to `text`, and returns what follows that member.
std::string_view inflate_member(std::string_view packed, BoundedBytes& text,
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
    text.append({chunk.data(), chunk.size() - stream.avail_out});
  }
  if (status == Z_STREAM_END) return packed;
  if (status == Z_BUF_ERROR)
    refuse({file}, Code::truncated, "the gzip data ends early; the file is cut off");
  refuse({file}, Code::cannot_read, "the gzip data is damaged: {}",
         stream.msg ? stream.msg : zError(status));
}

void refuse_other_packers(std::string_view bytes, const std::string& file) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 4> signatures = {{
      {"BZh91AY", "packed with bzip2"},
      {"\3757zXZ", "packed with xz"},
      {"\x28\xb5\x2f\xfd", "packed with zstd"},
      {"PK\x03\x04", "a zip archive"},
  }};
  for (const auto& [signature, kind] : signatures) {
    if (bytes.starts_with(signature))
      refuse({file}, Code::unknown_format, "the file is {}; unpack it, or use gzip", kind);
  }
}

// Gunzips if needed. Refuses damaged data, other packers, and content past the limits.
std::string unpack(std::string bytes, const std::string& file) {
  BoundedBytes text(file);
  std::string_view rest = bytes;
  if (rest.starts_with(gzip_signature)) {
    while (rest.starts_with(gzip_signature)) rest = inflate_member(rest, text, file);
    bytes = text.take();
  } else {
    for (size_t at = 0; at < rest.size(); at += chunk_size) text.count(rest.substr(at, chunk_size));
  }
  refuse_other_packers(bytes, file);
  return bytes;
}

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

std::string input_name(const fs::path& path) {
  return is_standard_input(path) ? "<stdin>" : path.string();
}

std::string input_stem(const fs::path& path) {
  if (is_standard_input(path)) return "stdin";
  return (path.extension() == ".gz" ? path.stem() : path).stem().string();
}

bool is_input(const fs::path& path) {
  std::error_code error;
  return is_standard_input(path) || (fs::exists(path, error) && !fs::is_directory(path, error));
}

std::string read_bytes(const fs::path& path) {
  struct stat status {};
  const bool standard = is_standard_input(path);
  if ((standard ? fstat(STDIN_FILENO, &status) : stat(path.c_str(), &status)) != 0)
    refuse_unreadable(input_name(path));
  limits::file_bytes.require(status.st_size, input_name(path));
  const bool drains = standard || S_ISFIFO(status.st_mode) || S_ISCHR(status.st_mode);
  return drains ? read_remembered(path, status) : read_afresh(path);
}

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
