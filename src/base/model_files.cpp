#include "base/model_files.h"

#include <algorithm>
#include <array>

namespace lpcircuit {

std::span<const ModelFile> model_files() {
  static constexpr std::array files = {
#include "model_files.inc"
  };
  return files;
}

std::string_view model_text(std::string_view name) {
  const auto files = model_files();
  const auto file = std::ranges::find(files, name, &ModelFile::name);
  return file == files.end() ? "" : file->text;
}

}  // namespace lpcircuit
