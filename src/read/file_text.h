// The one way in for every input: a file, a pipe, or standard input under the path "-".
#pragma once

#include <filesystem>
#include <new>
#include <string>
#include <string_view>

#include "lpcircuit/error.h"

namespace lpcircuit {

// The path as messages give it: "<stdin>" for "-".
std::string input_name(const std::filesystem::path& path);

// What to call the content if it has no name of its own: "stdin" for "-", and "a" for a.mps.gz.
std::string input_stem(const std::filesystem::path& path);

// Whether there is something to read, which a folder is not.
bool is_input(const std::filesystem::path& path);

// Standard input and pipes can be read only once, so their content is remembered for later calls.
// Throws InputError.
std::string read_bytes(const std::filesystem::path& path);

struct DecodedText {
  std::string text = {};        // UTF-8 without a byte-order mark, whose lines end in \n.
  bool from_code_page = false;  // More than its comments may have been taken for Windows-1252.
};

// Takes gzip, UTF-8, UTF-16, UTF-32 and legacy code pages, with any line ends and a DOS end mark.
// Throws InputError, naming `file`, for anything that is damaged, too large or not text.
DecodedText decode(std::string bytes, const std::string& file);

// A file's decoded text. The path "-" stands for standard input. Throws InputError.
std::string read_text(const std::filesystem::path& path);

// A process may have less memory than a file within the limits needs. That is the file's fault too.
auto within_memory(const std::string& file, const auto& read) try {
  return read();
} catch (const std::bad_alloc&) {
  throw InputError(DiagnosticCode::too_large,
                   "too large: reading the file needs more memory than this process may use", file);
}

// With a leading ~/ replaced by the home folder.
std::filesystem::path from_home(std::string_view path);

}  // namespace lpcircuit
