#include "circuit/spice_screen.h"

#include <fmt/format.h>

#include <fstream>
#include <set>
#include <sstream>

#include "circuit/spice_text.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

struct Include {
  std::string_view path, rest;
};

// ngspice knows its keywords by their first letters. ".lib NAME" alone starts a section.
std::optional<Include> include_of(std::string_view line) {
  const std::string keyword = lower_case(line.substr(0, 4));
  if (keyword != ".inc" && keyword != ".lib") return std::nullopt;
  line.remove_prefix(std::min(line.find_first_of(" \t"), line.size()));
  line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
  const bool quoted = line.starts_with('"') || line.starts_with('\'');
  const size_t start = quoted ? 1 : 0;
  const size_t end =
      std::min(quoted ? line.find(line[0], 1) : line.find_first_of(" \t"), line.size());
  const Include include{line.substr(start, end - start),
                        line.substr(std::min(end + start, line.size()))};
  if (keyword == ".lib" && words_of(include.rest).empty()) return std::nullopt;
  return include;
}

bool is_command(std::string_view line) {
  const std::string start = lower_case(line.substr(0, 10));
  return start.starts_with(".contr") || start.starts_with("*#") || start == "*ng_script";
}

// Either could make ngspice see other lines than we do.
bool hides_a_line(std::string_view line) {
  return line.find_first_of(std::string_view("\r\0", 2)) != std::string_view::npos ||
         (line.starts_with('.') && line.ends_with("\\\\"));
}

std::string screen(std::string_view text, const fs::path& file, std::set<fs::path>& seen) {
  std::string screened;
  screened.reserve(text.size());
  for (const auto& [number, line] : all_lines(text)) {
    const auto refuse = [&, at = number](const std::string& message) {
      throw InputError(DiagnosticCode::bad_netlist, message, file.string(), at);
    };
    if (is_command(line)) refuse("simulator commands are not run: remove this line");
    if (hides_a_line(line)) refuse("write this statement on one line, without control characters");
    const std::optional<Include> include = line.starts_with('.') ? include_of(line) : std::nullopt;
    if (!include) {
      (screened += line) += '\n';
      continue;
    }
    std::error_code error;
    const fs::path path = fs::absolute(file.parent_path() / include->path, error);
    std::ifstream stream;
    if (fs::is_regular_file(path, error)) stream.open(path, std::ios::binary);
    if (!stream.is_open() || path.string().find_first_of("\"$;") != std::string::npos) {
      refuse(fmt::format("cannot read the included file '{}'", include->path));
    }
    if (seen.insert(fs::canonical(path.parent_path()) / path.filename()).second) {
      std::ostringstream content;
      content << stream.rdbuf();
      screen(content.str(), path, seen);
    }
    screened += fmt::format("{} \"{}\"{}\n", first_word(line), path.string(), include->rest);
  }
  return screened;
}

}  // namespace

std::string screen_netlist(std::string_view netlist, const fs::path& file) {
  std::set<fs::path> seen;
  return screen(netlist, file, seen);
}

}  // namespace lpcircuit
