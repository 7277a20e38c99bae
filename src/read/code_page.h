// Text in a legacy code page, which the file does not name.
#pragma once

#include <string>

#include "lpcircuit/error.h"
#include "read/file_text.h"

namespace lpcircuit::reader {

// Leaves UTF-8 alone, even beside a stray byte, and takes anything else for Windows-1252. Every
// byte gets a character of its own, so in another code page names look wrong, but stay distinct and
// keep their width.
DecodedText as_utf8(std::string bytes);

// For a name that this may have garbled.
Diagnostic code_page_warning(const std::string& name, const std::string& file, int line);

}  // namespace lpcircuit::reader
