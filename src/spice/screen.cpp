#include "spice/screen.h"

#include <array>
#include <fstream>
#include <map>
#include <sstream>
#include <utility>

#include "base/append.h"
#include "base/limits.h"
#include "base/words.h"
#include "read/file_text.h"
#include "spice/respell.h"
#include "spice/statement.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

// Either could make ngspice see other lines than we do.
bool hides_a_line(std::string_view line) {
  return reader::contains(line, '\r') || reader::contains(line, '\0') ||
         (line.starts_with('.') && line.ends_with("\\\\"));
}

// Takes a word, or a text in quotes, off the front.
std::string_view take_argument(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  if (text.starts_with('$') || text.starts_with("//")) return {};
  const bool quoted = text.starts_with('"') || text.starts_with('\'');
  const size_t start = quoted ? 1 : 0;
  const size_t end =
      std::min(quoted ? text.find(text[0], 1) : text.find_first_of(" \t;"), text.size());
  const std::string_view argument = text.substr(start, end - start);
  text.remove_prefix(std::min(end + start, text.size()));
  return argument;
}

// A section is written without quotes at the end of its line, and must mean the same there.
void require_bare_section(std::string_view section, const SpicePlace& place) {
  std::string_view bare = reader::trim(section);
  if (take_argument(bare) != section || section.ends_with('\\'))
    place.refuse("{} cannot be the name of a section", reader::quote(section));
}

struct Misreading {
  std::string_view (*value_in)(std::string_view line);
  const char* message;
};

constexpr std::array<Misreading, 2> misreadings = {
    {{value_with_suffix_a,
      "ngspice 39 ignores the suffix of '{}', while ngspice 46 reads its 'a' as atto: write e-18 "
      "for atto, and nothing for amperes, throughout the file"},
     {value_with_inner_prefix,
      "ngspice may drop the digits after the letter of '{}': write a decimal point, as in 4.7k, "
      "throughout the file"}}};

class Screen {
 public:
  explicit Screen(bool pspice) : pspice_(pspice) {}

  std::vector<Diagnostic> warnings;

  std::string run(std::string_view text, const fs::path& file) {
    std::string screened;
    screened.reserve(text.size());
    std::array<bool, misreadings.size()> has_warned = {};
    for (const auto& [number, line] : all_lines(text)) {
      const SpicePlace place{file, number};
      screen_line(line, place);
      if (const std::optional<Include> include = include_of(line, pspice_)) {
        require_bare_section(include->section, place);
        append(screened, "{} \"{}\"{}{}\n", first_word(line), follow(*include, place).string(),
               include->section.empty() ? "" : " ", include->section);
        continue;
      }
      (screened += line) += '\n';
      for (size_t k = 0; k < misreadings.size(); ++k) {
        const std::string_view value = has_warned[k] ? "" : misreadings[k].value_in(line);
        if (value.empty()) continue;
        has_warned[k] = true;
        warnings.push_back({DiagnosticCode::bad_number, file.string(), number,
                            fmt::format(fmt::runtime(misreadings[k].message), value)});
      }
    }
    return screened;
  }

 private:
  // Screens the file, and returns its absolute path.
  fs::path follow(const Include& include, const SpicePlace& place) {
    std::error_code error;
    fs::path path = included_path(include, place);
    const bool is_library = !include.section.empty();
    const fs::path identity = fs::canonical(path.parent_path(), error) / path.filename();
    if (!is_library && is_open_include(identity))
      place.refuse("'{}' includes itself", include.path);
    const auto [entry, is_new] = includes_within_.try_emplace(identity, 0);
    if (is_new) {
      limits::included_bytes.require(bytes_ += fs::file_size(path, error), place.file, place.line);
      open_.emplace_back(identity, is_library);
      limits::include_depth.require(open_.size(), place.file, place.line);
      const size_t before = includes_;
      const std::string bytes = bytes_of(path);
      const std::string_view text = without_byte_order_mark(bytes);
      if (text.size() < bytes.size()) {
        warnings.push_back({DiagnosticCode::syntax, path.string(), 1,
                            "stock ngspice does not skip the byte-order mark that this file starts "
                            "with: save it as UTF-8 without one"});
      }
      run(text, path);
      entry->second = includes_ - before;
      open_.pop_back();
    } else if (!is_library) {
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

  bool pspice_;
  std::map<fs::path, size_t> includes_within_;
  std::vector<std::pair<fs::path, bool>> open_;  // Each with whether it is a library.
  size_t includes_ = 0;
  size_t bytes_ = 0;
};

}  // namespace

// ngspice comments a line out by writing * over its first character, as it does in a subcircuit
// that is not used. So any line with # in second place may become a command.
bool is_command(std::string_view line) {
  if (line.size() > 1 && reader::is_letter(line[0])) return line[1] == '#';
  const std::string start = lower_case(with_plain_micro(line.substr(0, 10)));
  return start.starts_with(".contr") || start == "*ng_script" ||
         (start.size() > 1 && start[1] == '#');
}

void screen_line(std::string_view line, const SpicePlace& place) {
  if (is_command(line)) place.refuse("simulator commands are not run: remove this line");
  if (hides_a_line(line))
    place.refuse("write this statement on one line, in UTF-8 without control characters");
}

// ngspice knows its keywords by their first letters.
std::optional<Include> include_of(std::string_view line, bool pspice) {
  if (!line.starts_with('.')) return std::nullopt;
  const std::string keyword = lower_case(line.substr(0, 4));
  if (keyword != ".inc" && keyword != ".lib") return std::nullopt;
  line.remove_prefix(std::min(line.find_first_of(" \t"), line.size()));
  const std::string_view path = take_argument(line);
  if (keyword == ".inc" || pspice) return Include{path};
  const std::string_view section = take_argument(line);
  if (section.empty()) return std::nullopt;
  return Include{path, section};
}

fs::path included_path(const Include& include, const SpicePlace& place) {
  std::error_code error;
  fs::path path = fs::absolute(place.file.parent_path() / from_home(include.path), error);
  // A library's own includes lie beside the file that a link points to.
  if (!include.section.empty() && fs::is_symlink(path, error)) path = fs::canonical(path, error);
  if (!fs::is_regular_file(path, error) || !std::ifstream(path).is_open() ||
      path.string().find_first_of("\"$;\n\r") != std::string::npos) {
    place.refuse("cannot read the included file '{}'", include.path);
  }
  return path;
}

std::string bytes_of(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return std::move(bytes).str();
}

ScreenedNetlist screen_netlist(std::string_view netlist, const fs::path& file, bool pspice) {
  Screen screen(pspice);
  std::string text = screen.run(netlist, file);
  return {std::move(text), std::move(screen.warnings)};
}

}  // namespace lpcircuit
