// The bytes of an input: a file, a pipe, or standard input under the path "-".
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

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

// Gunzips if needed. Throws InputError for damaged data, other packers, and content past the
// limits.
std::string unpack(std::string bytes, const std::string& file);

}  // namespace lpcircuit
