// ngspice runs commands that it finds in a netlist, shell commands among them. This refuses them
// early, since stock ngspice may get the same files. Our own runs rely on statement.h instead.
#pragma once

#include <fmt/core.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/error.h"

namespace lpcircuit {

struct SpicePlace {
  const std::filesystem::path& file;
  int line;

  template <typename... Args>
  [[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args) const {
    throw InputError(DiagnosticCode::bad_netlist, fmt::format(message, std::forward<Args>(args)...),
                     file.string(), line);
  }
};

bool is_command(std::string_view line);

// Throws InputError if ngspice could take the line for a command.
void screen_line(std::string_view line, const SpicePlace& place);

struct Include {
  std::string_view path;
  std::string_view section = {};  // Of a library, which may well refer to itself.
};

// In PSpice's dialect, every ".lib" includes a whole file. Otherwise ".lib NAME" starts a section.
std::optional<Include> include_of(std::string_view line, bool pspice);

// The absolute path of a file that `place` includes. Throws InputError if it cannot be read.
std::filesystem::path included_path(const Include& include, const SpicePlace& place);

// A model file's bytes, not decoded, since ngspice does not decode them either.
std::string bytes_of(const std::filesystem::path& path);

struct ScreenedNetlist {
  std::string text = {};  // With absolute include paths, and each line in its place.
  std::vector<Diagnostic> warnings = {};  // What stock ngspice may read otherwise than it is meant.
};

// Throws InputError if the netlist, or a file that it includes, holds a command, or if includes
// go round in a circle or pass their limits.
ScreenedNetlist screen_netlist(std::string_view netlist, const std::filesystem::path& file,
                               bool pspice);

}  // namespace lpcircuit
