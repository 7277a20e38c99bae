// The one way in for every input file.
#pragma once

#include <filesystem>
#include <new>
#include <string>

#include "lpcircuit/error.h"
#include "read/file_bytes.h"

namespace lpcircuit {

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
template <typename Reader>
auto within_memory(const std::string& file, Reader read) {
  try {
    return read();
  } catch (const std::bad_alloc&) {
    throw InputError(DiagnosticCode::too_large,
                     "too large: reading the file needs more memory than this process may use",
                     file);
  }
}

// With a leading ~/ replaced by the home folder.
std::filesystem::path from_home(std::string_view path);

}  // namespace lpcircuit
