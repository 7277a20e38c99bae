#include "spice/expanded_netlist.h"

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "base/limits.h"
#include "spice/screen.h"
#include "spice/statement.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;
using Card = ExpandedNetlist::Card;

bool starts_as(std::string_view line, std::string_view keyword) {
  return line.starts_with('.') && lower_case(line.substr(0, keyword.size())) == keyword;
}

// The name that a line ".lib NAME" gives.
std::string section_started_by(std::string_view line) {
  if (!starts_as(line, ".lib") || include_of(line, /*pspice=*/false)) return {};
  return lower_case(include_of(line, /*pspice=*/true).value_or(Include{}).path);
}

class Expander {
 public:
  explicit Expander(ExpandedNetlist& expanded) : expanded_(expanded) {}

  void add(std::span<const SpiceLine> lines, int file, size_t depth, std::vector<Card>& cards) {
    const fs::path path = expanded_.files[file];
    for (const auto& [number, line] : lines) {
      const SpicePlace place{path, number};
      screen_line(line, place);
      if (line.starts_with('@')) break;  // ngspice stops reading a file there.
      if (line.empty() || line.front() == '*') continue;
      if (const std::optional<Include> include = include_of(line, expanded_.pspice)) {
        const bool stays_apart = expanded_.pspice && depth == 0;
        if (stays_apart) cards.push_back({"*", file, number});
        follow(*include, place, depth + 1, stays_apart ? cards.back().included : cards);
      } else if (starts_as(line, ".lib")) {
        place.refuse(
            "'.lib' needs a file and a section, unless the part set says dialect = \"pspice\"; "
            "'.include' takes a whole file");
      } else {
        limits::included_bytes.require(bytes_ += line.size(), path, number);
        append({plain_line(line, expanded_.pspice), file, number}, cards);
      }
    }
  }

 private:
  struct File {
    int index = 0;
    std::string bytes = {};
    std::vector<SpiceLine> lines = {};
  };

  // Joins a continuation to its statement, so that we judge what ngspice would.
  void append(Card card, std::vector<Card>& cards) const {
    if (card.text.empty()) return;
    const bool is_open = !cards.empty() && cards.back().text.ends_with("\\\\");
    const bool has_plus = card.text.front() == '+';
    if (!is_open && !has_plus) return cards.push_back(std::move(card));
    if (cards.empty() || cards.back().text.front() == '*') return;  // It continues nothing.
    std::string& statement = cards.back().text;
    if (is_open) statement.resize(statement.size() - 2);
    const std::string_view more =
        reader::trim(std::string_view(card.text).substr(has_plus ? 1 : 0));
    // It must stay a plain line: a comment or a blank at its end could hide a backslash.
    if (statement.empty()) {
      statement = plain_line(more, expanded_.pspice);
    } else if (expanded_.pspice || !more.starts_with('$')) {
      (statement += ' ') += more;
    }
    statement.erase(statement.find_last_not_of(' ') + 1);
    if (statement.empty()) cards.pop_back();
  }

  const File& open(const Include& include, const SpicePlace& place, size_t depth) {
    limits::include_depth.require(depth, place.file, place.line);
    limits::includes.require(++includes_, place.file, place.line);
    const fs::path path = included_path(include, place);
    const auto [entry, is_new] = files_.try_emplace(path);
    File& file = entry->second;
    if (is_new) {
      file.index = static_cast<int>(expanded_.files.size());
      expanded_.files.push_back(path.string());
      file.bytes = bytes_of(path);
      file.lines = all_lines(without_byte_order_mark(file.bytes));
    }
    return file;
  }

  void follow(const Include& include, const SpicePlace& place, size_t depth,
              std::vector<Card>& cards) {
    const File& file = open(include, place, depth);
    if (include.section.empty()) return add(file.lines, file.index, depth, cards);
    if (!add_section(file, lower_case(include.section), depth, cards)) {
      place.refuse("'{}' has no section '{}', from '.lib {}' to '.endl'", include.path,
                   include.section, include.section);
    }
  }

  // Returns whether the library has the section, or a file has that it includes between sections.
  bool add_section(const File& library, const std::string& name, size_t depth,
                   std::vector<Card>& cards) {
    const fs::path path = expanded_.files[library.index];
    const auto end = library.lines.end();
    for (auto line = library.lines.begin(); line != end; ++line) {
      if (const std::string found = section_started_by(line->text); !found.empty()) {
        const auto first = line + 1;
        line =
            std::find_if(first, end, [](const SpiceLine& l) { return starts_as(l.text, ".endl"); });
        if (line == end) return false;
        if (found != name) continue;
        add({first, line}, library.index, depth, cards);
        return true;
      }
      const std::optional<Include> include = include_of(line->text, /*pspice=*/false);
      if (!include || !include->section.empty()) continue;
      const File& file = open(*include, {path, line->number}, depth + 1);
      if (add_section(file, name, depth + 1, cards)) return true;
    }
    return false;
  }

  ExpandedNetlist& expanded_;
  std::map<fs::path, File> files_;
  size_t includes_ = 0;
  size_t bytes_ = 0;
};

// Takes out what ngspice may not have. A library may well hold such a statement in a subcircuit
// that nothing uses. Anywhere else it is an error.
class Gate {
 public:
  explicit Gate(ExpandedNetlist& expanded) : expanded_(expanded) {}

  void run() {
    pass(expanded_.cards);
    if (!has_objection_) return;
    std::set<std::string> used = {""};
    for (std::vector<std::string> open = {""}; !open.empty();) {
      const Scope& scope = scopes_[open.back()];
      open.pop_back();
      if (scope.fault) throw InputError(*scope.fault);
      for (const std::string_view word : words_of(scope.instances)) {
        if (used.emplace(word).second) open.emplace_back(word);
      }
    }
  }

 private:
  // A subcircuit with those inside it, or else the top level, whose name is empty.
  struct Scope {
    std::string instances = {};  // Their words, in lower case.
    std::optional<InputError> fault = {};
  };

  void pass(std::vector<Card>& cards) {
    for (Card& card : cards) {
      pass(card.included);
      if (card.text.front() == '*') continue;
      if (is_idle(card.text)) {
        card.text = "*";
        continue;
      }
      const std::string keyword = keyword_of(card.text);
      if (keyword == ".ends") card.text = keyword;
      if (keyword == ".subckt" && depth_++ == 0) {
        const std::vector<std::string_view> words = words_of(card.text);
        scope_ =
            &scopes_[words.size() > 1 ? lower_case(words[1].substr(0, words[1].find('('))) : ""];
      }
      if (reader::to_lower(card.text.front()) == 'x')
        scope_->instances += lower_case(card.text) + ' ';
      if (const std::optional<std::string> objection = objection_to(card.text)) {
        if (!scope_->fault) {
          scope_->fault.emplace(DiagnosticCode::bad_netlist, *objection, expanded_.files[card.file],
                                card.line);
        }
        has_objection_ = true;
        card.text = "*";
      }
      if (keyword == ".ends" && depth_ > 0 && --depth_ == 0) scope_ = &scopes_[""];
    }
  }

  ExpandedNetlist& expanded_;
  std::map<std::string, Scope> scopes_;
  Scope* scope_ = &scopes_[""];
  int depth_ = 0;
  bool has_objection_ = false;
};

// Reads "line 12" or "line no. 12" out of a message, and takes it from there.
std::optional<size_t> take_line_number(std::string& message) {
  for (const std::string_view lead :
       {"line number ", "line no. ", "Line no. ", "line no ", "line "}) {
    const size_t at = message.find(lead);
    if (at == std::string::npos) continue;
    size_t number = 0;
    const char* digits = message.data() + at + lead.size();
    const auto [end, error] = std::from_chars(digits, message.data() + message.size(), number);
    if (error != std::errc{}) continue;
    message.replace(at, end - message.data() - at, "this line");
    return number;
  }
  return std::nullopt;
}

// The name that a complaint gives as [name] or 'name', or nothing.
std::string name_in(const std::string& message) {
  for (const auto& [opening, closing] : {std::pair(" [", ']'), {" '", '\''}}) {
    const size_t at = message.find(opening);
    if (at != std::string::npos)
      return message.substr(at + 2, message.find(closing, at + 2) - at - 2);
  }
  return {};
}

// How well the words of a complaint quote a statement; 0 if they do not name its part or model.
int likeness(const std::vector<std::string_view>& quoted, const Card& card) {
  const std::string text = lower_case(card.text);
  const std::vector<std::string_view> words = words_of(text);
  if (words.size() < 2) return 0;
  const auto is_quoted = [&](std::string_view word) {
    // A part in a subcircuit is named by its path, as in r.x1.r5.
    return std::ranges::any_of(quoted, [&](std::string_view one) {
      return one == word || (one.ends_with(word) && one[one.size() - word.size() - 1] == '.');
    });
  };
  if (!is_quoted(words[0]) || (text.front() == '.' && !is_quoted(words[1]))) return 0;
  return static_cast<int>(std::ranges::count_if(words, is_quoted));
}

}  // namespace

void ExpandedNetlist::comment_out(std::string_view keyword) {
  for (Card& card : cards) {
    if (keyword_of(card.text) == keyword) card.text = "*";
  }
}

// ngspice counts the cards that it was given, but starts again in an included file, and gives no
// number for some errors. The statement that it quotes, or the name that it gives, settles it.
Diagnostic ExpandedNetlist::locate(std::span<const std::string> complaint) const {
  std::optional<size_t> number;
  std::string message = "ngspice:";
  for (std::string part : complaint) {
    if (const auto found = take_line_number(part); !number) number = found;
    part.erase(0, part.find_first_not_of(' '));
    part.erase(part.find_last_not_of(' ') + 1);
    if (part != "Netlist this line:" && !reader::contains(message, part)) message += ' ' + part;
  }
  const std::string lower = lower_case(message);
  std::string spaced = lower;
  // "(instance: xxload)" is how ngspice names Xload.
  constexpr std::string_view instance = "(instance: x";
  if (const size_t at = spaced.find(instance); at != std::string::npos) {
    spaced.replace(at, instance.size(), " ");
    std::ranges::replace(spaced, ')', ' ');
  }
  std::ranges::replace_if(
      spaced, [](char c) { return c == ':' || c == '#' || c == ';' || c == '$'; }, ' ');
  const std::vector<std::string_view> quoted = words_of(spaced);
  const std::string name = name_in(lower);
  const auto score = [&](const Card& card) {
    const bool has_name = !name.empty() && reader::contains(lower_case(card.text), name);
    return likeness(quoted, card) + (has_name ? 1 : 0);
  };

  const Card* numbered = number > 1U && number <= cards.size() ? &cards[*number - 1] : nullptr;
  const Card* best = numbered != nullptr && score(*numbered) > 0 ? numbered : nullptr;
  if (best == nullptr) {
    int best_score = 0;
    const auto consider = [&](const Card& card) {
      if (const int points = score(card); points > best_score) {
        best = &card;
        best_score = points;
      }
    };
    for (const Card& card : std::span(cards).subspan(1)) {
      consider(card);
      std::ranges::for_each(card.included, consider);
    }
  }
  if (best == nullptr && !pspice) best = numbered;
  if (best == nullptr) return {DiagnosticCode::bad_netlist, files[0], 0, message};
  return {DiagnosticCode::bad_netlist, files[best->file], best->line, message};
}

ExpandedNetlist expand_netlist(std::string_view netlist, const std::string& file, bool pspice) {
  // A title of the user's could be taken for a command.
  ExpandedNetlist expanded{.files = {file}, .cards = {{"* lpcircuit", 0, 1}}, .pspice = pspice};
  Expander(expanded).add(statements(netlist), 0, 0, expanded.cards);
  Gate(expanded).run();
  return expanded;
}

}  // namespace lpcircuit
