// UTF-16 and UTF-32, in either byte order.
#pragma once

#include <string>

namespace lpcircuit::reader {

// Turns them into UTF-8, with or without a byte-order mark, and leaves any other bytes alone.
// Throws InputError for a character that is damaged or cut off.
std::string narrowed(std::string bytes, const std::string& file);

}  // namespace lpcircuit::reader
