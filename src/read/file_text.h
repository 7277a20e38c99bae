// The one way in for every input file.
#pragma once

#include <filesystem>
#include <string>

namespace lpcircuit {

// A file's content after decode_text. Throws InputError.
std::string read_text(const std::filesystem::path& path);

// Gunzips if needed, drops a UTF-8 byte-order mark and turns every kind of line end into \n.
// Throws InputError, naming `file`, for damaged gzip data and for anything that is not text.
std::string decode_text(std::string bytes, const std::string& file);

}  // namespace lpcircuit
