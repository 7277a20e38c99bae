#include "spice/vendor_model.h"

#include <algorithm>
#include <utility>

#include "base/limits.h"
#include "base/refuse.h"
#include "base/spelling.h"
#include "read/file_text.h"
#include "spice/respell.h"
#include "spice/screen.h"
#include "spice/statement.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

// A subcircuit, a model, or a line of parameters or functions.
struct Definition {
  fs::path file;
  std::vector<std::pair<int, std::string>> lines = {};
  bool needed = false;
  bool is_closed = true;
};

// In lower case. An expression has them between its operators.
std::vector<std::string> names_in(std::string_view line) {
  std::vector<std::string> names;
  const std::string lower = lower_case(line.substr(line.starts_with('+') ? 1 : 0));
  for (const char* separators : {" \t=,():", " \t=,(){}'*/+-^<>!&|?:"}) {
    for (const std::string_view name : reader::split(lower, separators)) names.emplace_back(name);
  }
  return names;
}

bool has_any_of(std::string_view line, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(
      names_in(line), [&](const std::string& name) { return reader::is_one_of(name, words); });
}

// ngspice translates these only in LTspice's mode, and otherwise takes an ideal diode for a
// junction.
bool is_of_ltspice(const Statement& statement) {
  const std::vector<std::string> names = names_in(statement.text);
  const bool is_diode =
      keyword_of(statement.text) == ".model" && names.size() > 2 && names[2] == "d";
  return has_any_of(statement.text, {"uplim", "dnlim"}) ||
         (is_diode &&
          has_any_of(statement.text, {"ron", "roff", "vfwd", "vrev", "rrev", "epsilon", "ilimit"}));
}

// The statements of a file, without comments. A library is often files joined end to end, so a
// subcircuit may start after an end-of-file mark, a byte-order mark, or on the line of an ".ends".
std::vector<std::pair<int, std::string>> statements_in(std::string_view text) {
  std::vector<std::pair<int, std::string>> lines;
  for (const auto& [number, raw] : all_lines(text)) {
    const std::string_view start = without_byte_order_mark(reader::trim(raw));
    std::string line = with_plain_micro(reader::trim(start.substr(0, start.find(';'))));
    if (line.empty() || line.front() == '*') continue;
    const std::string lower = keyword_of(line) == ".ends" ? lower_case(line) : "";
    if (const size_t next = lower.find(".subckt"); next < lower.find_first_of("*$")) {
      lines.emplace_back(number, ".ends");
      line.erase(0, next);
    }
    lines.emplace_back(number, std::move(line));
  }
  return lines;
}

// The indices of the ".subckt" lines that have no ".ends". They must not hide all that follow.
std::set<size_t> unclosed_in(const std::vector<std::pair<int, std::string>>& lines) {
  std::set<size_t> open;
  for (size_t k = 0; k < lines.size(); ++k) {
    const std::string keyword = keyword_of(lines[k].second);
    if (keyword == ".subckt") open.insert(k);
    if (keyword == ".ends" && !open.empty()) open.erase(std::prev(open.end()));
  }
  return open;
}

std::vector<Statement> joined(const Definition& definition, bool pspice) {
  const auto& lines = definition.lines;
  std::vector<Statement> whole;
  for (size_t k = 0; k < lines.size();) {
    Statement statement{plain_line(lines[k].second, pspice), definition.file, lines[k].first};
    std::string& text = statement.text;
    while (++k < lines.size() && (lines[k].second.front() == '+' || text.ends_with("\\\\"))) {
      if (text.ends_with("\\\\")) text.resize(text.size() - 2);
      const std::string more = plain_line(lines[k].second, pspice);
      (text += ' ') += more.substr(more.starts_with('+') ? 1 : 0);
    }
    if (!text.empty() && text.front() != ' ') whole.push_back(std::move(statement));
  }
  return whole;
}

// The netlist that gets these lines may be run in stock ngspice too.
void screen(const Statement& statement) {
  const SpicePlace place{statement.file, statement.line};
  const std::string_view text = reader::trim(statement.text);
  screen_line(text, place);
  if (is_idle(text)) return;
  if (const std::optional<std::string> objection = objection_to(text))
    place.refuse("{}", *objection);
}

void screen(const Definition& definition) {
  const auto& lines = definition.lines;
  if (!definition.is_closed)
    SpicePlace{definition.file, lines[0].first}.refuse("this subcircuit has no '.ends'");
  for (const auto& [number, line] : lines) screen_line(line, {definition.file, number});
  for (const Statement& statement : joined(definition, /*pspice=*/false)) screen(statement);
}

// It counts as PSpice's, in which ngspice's line numbers are not relied on.
ExpandedNetlist source_of(const std::vector<Statement>& whole) {
  ExpandedNetlist source{.files = {""}, .cards = {{"*"}}, .pspice = true};
  for (const auto& [text, file, line] : whole) {
    if (file.string() != source.files.back()) source.files.push_back(file.string());
    source.cards.push_back({text, static_cast<int>(source.files.size()) - 1, line});
  }
  return source;
}

// Replaces the model's text if ngspice would misread it.
void translate(std::vector<Statement> whole, VendorModel& model) {
  const bool has_ltspice = std::ranges::any_of(whole, is_of_ltspice);
  model.is_misread_as_spice |= has_ltspice;
  model.pspice |= model.is_misread_as_spice;
  bool is_changed = respell(whole);
  // Only a copy is read in LTspice's mode.
  model.is_whole_file &= !is_changed && !has_ltspice;
  if (!model.is_whole_file) is_changed |= respell_powers(whole);
  model.source = source_of(whole);
  if (!is_changed) return;
  model.text.clear();
  for (const Statement& statement : whole) {
    screen(statement);
    if (!is_idle(statement.text)) (model.text += reader::trim(statement.text)) += '\n';
  }
}

class Library {
 public:
  explicit Library(const fs::path& file) { read(file, 0); }

  VendorModel extract(const VendorOpAmp& vendor) {
    const auto part = subcircuits_.find(lower_case(vendor.subcircuit));
    if (part == subcircuits_.end()) refuse_name(vendor);
    require_pins(definitions_[part->second], vendor);
    for (std::vector<size_t> open = {part->second}; !open.empty();) {
      Definition& definition = definitions_[open.back()];
      open.pop_back();
      if (!std::exchange(definition.needed, true)) add_used_by(definition, open);
    }
    VendorModel model{.is_whole_file = is_clean_};
    std::vector<Statement> whole;
    for (const Definition& definition : definitions_) {
      model.is_whole_file &= definition.needed;
      if (!definition.needed) continue;
      screen(definition);
      for (const auto& [number, line] : definition.lines) {
        model.is_misread_as_spice |= has_any_of(line, {"limit", "t_abs", "t_measured"});
        model.pspice |= has_any_of(
            line, {"vswitch", "iswitch", "if", "pwr", "pwrs", "stp", "ako", "res", "temp"});
        (model.text += line) += '\n';
      }
      std::ranges::move(joined(definition, vendor.pspice), std::back_inserter(whole));
    }
    translate(std::move(whole), model);
    return model;
  }

 private:
  void read(const fs::path& file, size_t depth) {
    const std::string bytes = bytes_of(file);
    limits::included_bytes.require(bytes_ += bytes.size(), file);
    const std::string text = decode(bytes, file).text;
    is_clean_ &= bytes == without_byte_order_mark(bytes) && !reader::contains(bytes, '\0');
    int nesting = 0;
    std::optional<size_t> current;
    for (const SpiceLine& line : all_lines(text))
      is_clean_ &= !is_command(line.text) && line.text == without_byte_order_mark(line.text);
    const auto lines = statements_in(text);
    const std::set<size_t> unclosed = unclosed_in(lines);
    for (size_t k = 0; k < lines.size(); ++k) {
      const auto& [number, line] = lines[k];
      is_clean_ &= k == 0 || lines[k - 1].first != number;
      if (const std::optional<Include> include = include_of(line, /*pspice=*/true)) {
        limits::include_depth.require(depth + 1, file, number);
        limits::includes.require(++includes_, file, number);
        read(included_path(*include, {file, number}), depth + 1);
        is_clean_ = false;
        continue;
      }
      const std::string keyword = keyword_of(line);
      if (nesting == 0 && line.front() != '+') current = start(keyword, line, file);
      if (unclosed.contains(k)) {
        if (current) definitions_[*current].is_closed = false;
      } else {
        nesting += keyword == ".subckt" ? 1 : keyword == ".ends" && nesting > 0 ? -1 : 0;
      }
      if (!current) continue;
      Definition& definition = definitions_[*current];
      definition.lines.emplace_back(number, line);
      if (keyword_of(definition.lines[0].second) == ".param") name_parameters(line);
    }
  }

  // Anything else outside a subcircuit, such as a test circuit, is left out.
  std::optional<size_t> start(const std::string& keyword, const std::string& line,
                              const fs::path& file) {
    const std::vector<std::string> names = names_in(line);
    if (names.size() < 2 || !reader::is_one_of(keyword, {".subckt", ".model", ".func", ".param"})) {
      is_clean_ &= keyword == ".end";
      return std::nullopt;
    }
    const size_t index = definitions_.size();
    definitions_.push_back({file});
    if (keyword == ".subckt") {
      const std::vector<std::string_view> words = words_of(line);
      if (words.size() > 1 && subcircuits_.try_emplace(names[1], index).second)
        spellings_.emplace_back(words[1]);
    } else {
      others_.try_emplace(names[1], index);
    }
    return index;
  }

  void name_parameters(std::string_view line) {
    for (size_t at = 0; (at = line.find('=', at + 1)) != line.npos;) {
      const std::vector<std::string> before = names_in(line.substr(0, at));
      if (!before.empty()) others_.try_emplace(before.back(), definitions_.size() - 1);
    }
  }

  void add_used_by(const Definition& definition, std::vector<size_t>& used) const {
    bool is_instance = false;
    for (const auto& [number, line] : definition.lines) {
      if (line.front() != '+') is_instance = reader::to_lower(line.front()) == 'x';
      for (const std::string& name : names_in(line)) {
        if (others_.contains(name)) used.push_back(others_.at(name));
        if (is_instance && subcircuits_.contains(name)) used.push_back(subcircuits_.at(name));
      }
    }
  }

  [[noreturn]] void refuse_name(const VendorOpAmp& vendor) const {
    const auto nearest = std::ranges::min_element(spellings_, {}, [&](const std::string& name) {
      return edit_distance(lower_case(name), lower_case(vendor.subcircuit));
    });
    refuse({vendor.file}, Code::unknown_name, "there is no subcircuit {}: {}",
           reader::quote(vendor.subcircuit),
           nearest == spellings_.end() ? "the file has none, or is encrypted"
                                       : fmt::format("did you mean {}?", reader::quote(*nearest)));
  }

  static void require_pins(const Definition& part, const VendorOpAmp& vendor) {
    std::string head = part.lines[0].second;
    for (size_t k = 1; k < part.lines.size() && part.lines[k].second.front() == '+'; ++k)
      (head += ' ') += part.lines[k].second.substr(1);
    const std::vector<std::string_view> words = words_of(head);
    const size_t first_value = head.find('=');
    std::vector<std::string_view> pins;
    for (size_t k = 2; k < words.size(); ++k) {
      const size_t next = k + 1 < words.size() ? words[k + 1].data() - head.data() : head.size();
      if (reader::contains(words[k], ':') || next > first_value) break;
      pins.push_back(words[k]);
    }
    if (pins.size() == vendor.pins.size()) return;
    SpicePlace{part.file, part.lines[0].first}.refuse(
        "{} has {} pins ({}), but opamp.pins lists {}: name each in turn, with \"nc\" "
        "for one that stays open",
        vendor.subcircuit, pins.size(), fmt::join(pins, " "), vendor.pins.size());
  }

  std::vector<Definition> definitions_;
  std::map<std::string, size_t> subcircuits_, others_;
  std::vector<std::string> spellings_;  // Of the subcircuits' names.
  bool is_clean_ = true;
  size_t bytes_ = 0, includes_ = 0;
};

}  // namespace

VendorModel read_vendor_model(const VendorOpAmp& vendor) {
  return Library(vendor.file).extract(vendor);
}

}  // namespace lpcircuit
