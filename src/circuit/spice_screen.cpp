#include "circuit/spice_screen.h"

#include <fmt/format.h>

#include <fstream>
#include <iterator>
#include <map>
#include <utility>
#include <vector>

#include "base/limits.h"
#include "base/utf8.h"
#include "circuit/spice_text.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

struct Include {
  std::string_view path, rest;
  bool section = false;  // Of a library, which may well refer to itself.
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
                        line.substr(std::min(end + start, line.size())), keyword == ".lib"};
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

class Screen {
 public:
  std::string run(std::string_view text, const fs::path& file) {
    std::string screened;
    screened.reserve(text.size());
    for (const auto& [number, line] : all_lines(text)) {
      const Place place{file, number};
      if (is_command(line)) place.refuse("simulator commands are not run: remove this line");
      if (hides_a_line(line)) {
        place.refuse("write this statement on one line, in UTF-8 without control characters");
      }
      const std::optional<Include> include =
          line.starts_with('.') ? include_of(line) : std::nullopt;
      if (include) {
        screened += fmt::format("{} \"{}\"{}\n", first_word(line), follow(*include, place).string(),
                                include->rest);
      } else {
        (screened += line) += '\n';
      }
    }
    return screened;
  }

 private:
  struct Place {
    const fs::path& file;
    int line;

    [[noreturn]] void refuse(const std::string& message) const {
      throw InputError(DiagnosticCode::bad_netlist, message, file.string(), line);
    }
  };

  // Screens the file, and returns its absolute path.
  fs::path follow(const Include& include, const Place& place) {
    std::error_code error;
    fs::path path = fs::absolute(place.file.parent_path() / include.path, error);
    std::ifstream stream;
    if (fs::is_regular_file(path, error)) stream.open(path, std::ios::binary);
    if (!stream.is_open() || path.string().find_first_of("\"$;") != std::string::npos) {
      place.refuse(fmt::format("cannot read the included file '{}'", include.path));
    }
    const fs::path identity = fs::canonical(path.parent_path(), error) / path.filename();
    if (!include.section && is_open_include(identity)) {
      place.refuse(fmt::format("'{}' includes itself", include.path));
    }
    const auto [entry, is_new] = includes_within_.try_emplace(identity, 0);
    if (is_new) {
      limits::included_bytes.require(bytes_ += fs::file_size(path, error), place.file, place.line);
      open_.emplace_back(identity, include.section);
      limits::include_depth.require(open_.size(), place.file, place.line);
      const size_t before = includes_;
      // ngspice reads these bytes itself, so they are screened as they are, and not decoded.
      const std::string bytes(std::istreambuf_iterator<char>(stream), {});
      run(std::string_view(bytes).substr(utf8::space_length(bytes)),
          path);  // Past a byte-order mark.
      entry->second = includes_ - before;
      open_.pop_back();
    } else if (!include.section) {
      includes_ += entry->second;  // ngspice reads them all again.
    }
    limits::includes.require(++includes_, place.file, place.line);
    return path;
  }

  // ngspice loads a library once, so a chain of includes through one comes to an end.
  [[nodiscard]] bool is_open_include(const fs::path& identity) const {
    for (auto open = open_.rbegin(); open != open_.rend(); ++open) {
      if (open->first == identity) return true;
      if (open->second) break;
    }
    return false;
  }

  std::map<fs::path, size_t> includes_within_;
  std::vector<std::pair<fs::path, bool>> open_;  // Each with whether it is a library.
  size_t includes_ = 0;
  size_t bytes_ = 0;
};

}  // namespace

std::string screen_netlist(std::string_view netlist, const fs::path& file) {
  return Screen().run(netlist, file);
}

}  // namespace lpcircuit
