// Parses TOML, after a pass of our own over the text.
#include "read/toml/toml_file.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "base/limits.h"
#include "base/utf8.h"
#include "base/words.h"
#include "read/file_text.h"

namespace lpcircuit {
namespace {

using reader::is_digit, reader::is_letter, reader::is_one_of, reader::quote, reader::trim;

bool is_bare(char c) { return is_digit(c) || is_letter(c) || c == '_' || c == '-'; }

// TOML's integers have 64 bits, which 19 digits can exceed.
bool may_overflow_integer(std::string_view word) {
  if (word.starts_with('-')) word.remove_prefix(1);
  return word.find_first_not_of("0123456789_") == std::string_view::npos &&
         !word.starts_with('0') && std::ranges::count_if(word, is_digit) >= 19;
}

// With its quotes. One that is not closed runs to the end, and toml++ refuses it.
size_t string_length(std::string_view text) {
  const char mark = text[0];
  const std::string_view quotes = text.substr(0, text.starts_with(std::string(3, mark)) ? 3 : 1);
  size_t end = quotes.size();
  while (end < text.size() && !text.substr(end).starts_with(quotes))
    end += mark == '"' && text[end] == '\\' ? 2 : 1;
  // The content of a long string may end in quotes of its own.
  return std::min(quotes.size() == 3 ? text.find_first_not_of(mark, end) : end + 1, text.size());
}

// Outside strings and comments, makes no-break spaces plain and puts TRUE, False, Inf and NaN in
// lower case. Throws InputError for what toml++ would not survive or not explain: deep nesting,
// decimal commas, and characters that need quotes.
class Screen {
 public:
  Screen(std::string_view text, const std::string& file) : rest_(text), file_(file) {}

  std::string run() && {
    while (!rest_.empty()) {
      const char next = rest_[0];
      if (next == '"' || next == '\'') {
        copy(string_length(rest_));
      } else if (next == '#') {
        rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
      } else if (is_bare(next)) {
        read_word();
      } else if (!utf8::is_ascii({&next, 1})) {
        read_typographic_space();
      } else {
        read_sign(next);
      }
    }
    return std::move(screened_);
  }

 private:
  void copy(size_t length) {
    screened_ += rest_.substr(0, length);
    rest_.remove_prefix(length);
  }

  [[nodiscard]] int line() const { return reader::line_at(screened_, screened_.size()); }

  [[nodiscard]] bool in_list() const { return !open_.empty() && open_.back().bracket == '['; }

  void read_word() {
    const std::string_view word(rest_.begin(), std::ranges::find_if_not(rest_, is_bare));
    const bool constant = in_value_ && is_one_of(word, {"true", "false", "inf", "-inf", "nan"});
    rest_.remove_prefix(word.size());
    const bool whole = in_value_ && !screened_.ends_with('.') && !rest_.starts_with('.');
    screened_ += constant ? lower_case(word) : std::string(word);
    if (whole && may_overflow_integer(word)) screened_ += ".0";
    if (in_value_ && !in_list() && is_digit(word.back())) refuse_decimal_comma(word);
  }

  void refuse_decimal_comma(std::string_view whole_part) const {
    if (rest_.size() < 2 || rest_[0] != ',' || !is_digit(rest_[1])) return;
    const std::string_view fraction(rest_.begin(),
                                    std::find_if_not(rest_.begin() + 1, rest_.end(), is_bare));
    if (trim(rest_.substr(fraction.size())).starts_with('=')) return;  // It is the next key.
    refuse({file_, line()}, Code::bad_number,
           "{} is not a number: write a decimal point, not a decimal comma",
           quote(std::string(whole_part).append(fraction)));
  }

  void read_typographic_space() {
    const size_t length = utf8::space_length(rest_);
    if (length == 0) {
      refuse({file_, line()}, Code::syntax,
             "{} is not ASCII: put such names between plain \"quotes\", and write "
             "signs and quotes in ASCII",
             quote(rest_.substr(0, utf8::first_character(rest_).length)));
    }
    screened_ += ' ';
    rest_.remove_prefix(length);
  }

  // Each dot of a key opens a table, and toml++ recurses through those without a limit.
  void read_sign(char sign) {
    if (sign == '=') {
      in_value_ = true;
    } else if (sign == '.' && !in_value_) {
      ++depth_;
    } else if (in_value_ && (sign == '[' || sign == '{')) {
      open_.push_back({sign, ++depth_});
      in_value_ = sign == '[';
    } else if (!open_.empty() && (sign == ']' || sign == '}')) {
      depth_ = open_.back().depth - 1;
      open_.pop_back();
      in_value_ = true;
    } else if (open_.empty() ? sign == '\n' : sign == ',') {
      depth_ = open_.empty() ? 0 : open_.back().depth;
      in_value_ = in_list();
    }
    if (depth_ > limits::toml_depth.most) limits::toml_depth.refuse(file_, line());
    copy(1);
  }

  struct Level {
    char bracket;
    size_t depth;
  };

  std::string_view rest_;
  const std::string& file_;
  std::string screened_;
  std::vector<Level> open_;
  size_t depth_ = 0;
  bool in_value_ = false;
};

}  // namespace

toml::table parse_toml(std::string_view text, const std::string& file) try {
  limits::toml_bytes.require(text.size(), file);
  return within_memory(
      file, [&] { return toml::parse(Screen(text, file).run(), std::string_view(file)); });
} catch (const toml::parse_error& error) {
  const std::string_view cause = error.description();
  const FileLine at{file, static_cast<int>(error.source().begin.line)};
  if (!reader::contains(cause, "end-of-file")) refuse(at, Code::syntax, "{}", cause);
  refuse(at, Code::truncated, "{}; is the file cut off?", cause);
}

toml::table parse_toml_file(const std::string& path) {
  return parse_toml(read_text(path), input_name(path));
}

}  // namespace lpcircuit
