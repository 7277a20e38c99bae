// The files of models/, built into the library.
#pragma once

#include <span>
#include <string_view>

namespace lpcircuit {

struct ModelFile {
  std::string_view name;
  std::string_view text;
};

std::span<const ModelFile> model_files();

// Empty if there is no such file.
std::string_view model_text(std::string_view name);

}  // namespace lpcircuit
