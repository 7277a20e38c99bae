#include "read/encodings.h"

#include <iconv.h>

#include <array>
#include <cerrno>
#include <memory>

namespace lpcircuit::reader {

Converted converted(std::string_view bytes, const std::string& encoding) {
  const iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw InputError(DiagnosticCode::cannot_read,
                     "this system's iconv cannot read " + encoding + ": save the file as UTF-8");
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  char* next = const_cast<char*>(bytes.data());
  Converted result;
  std::array<char, 1 << 16> chunk;
  for (size_t left = bytes.size(); left > 0 && result.fault == Converted::Fault::none;) {
    char* end = chunk.data();
    size_t room = chunk.size();
    if (iconv(converter.get(), &next, &left, &end, &room) != 0 && errno != E2BIG)
      result.fault = errno == EINVAL ? Converted::Fault::cut_off : Converted::Fault::damaged;
    result.text.append(chunk.data(), end);
  }
  return result;
}

}  // namespace lpcircuit::reader
