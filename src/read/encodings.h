// Text as people save it, turned into plain UTF-8.
#pragma once

#include <string>
#include <string_view>

#include "lpcircuit/error.h"
#include "read/file_text.h"

namespace lpcircuit::reader {

// Leaves UTF-8 alone, even beside a stray byte, and takes anything else for Windows-1252. Every
// byte gets a character of its own, so in another code page names look wrong, but stay distinct and
// keep their width.
DecodedText as_utf8(std::string bytes);

// For a name that this may have garbled.
Diagnostic code_page_warning(const std::string& name, const std::string& file, int line);

// Turns them into UTF-8, with or without a byte-order mark, and leaves any other bytes alone.
// Throws InputError for a character that is damaged or cut off.
std::string narrowed(std::string bytes, const std::string& file);

// No-break spaces and their kin, which come with text from web pages and word processors.
enum class InnerSpaces { blank, keep };

bool has_typographic_blanks(std::string_view text);

// Turns each into a plain blank, or drops it if it has no width. The inner ones, which touch
// neither a blank nor the end of a line, may be part of a name.
std::string with_plain_blanks(std::string_view text, InnerSpaces inner = InnerSpaces::blank);

}  // namespace lpcircuit::reader
