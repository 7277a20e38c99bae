#include "spice/text.h"

#include <charconv>
#include <cmath>
#include <utility>

namespace lpcircuit {
namespace {

bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool separates(char c) { return is_blank(c) || c == '='; }

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

}  // namespace

std::vector<SpiceLine> all_lines(std::string_view text) {
  std::vector<SpiceLine> lines;
  for (int number = 1; !text.empty(); ++number)
    lines.push_back({number, trimmed(reader::take_line(text))});
  return lines;
}

std::vector<SpiceLine> statements(std::string_view netlist) {
  std::vector<SpiceLine> lines = all_lines(netlist);
  std::erase_if(lines, [](const SpiceLine& line) {
    return line.number == 1 || line.text.empty() || line.text.front() == '*';
  });
  const auto is_end = [](const SpiceLine& line) {
    return line.text.front() == '.' && lower_case(first_word(line.text)) == ".end";
  };
  lines.erase(std::ranges::find_if(lines, is_end), lines.end());
  return lines;
}

std::vector<std::string_view> words_of(std::string_view line) {
  line = line.substr(0, line.find(';'));
  std::vector<std::string_view> words;
  words.reserve(8);
  while (true) {
    while (!line.empty() && separates(line.front())) line.remove_prefix(1);
    if (line.empty() || line.front() == '$') return words;
    words.push_back(first_word(line));
    line.remove_prefix(words.back().size());
  }
}

std::string_view first_word(std::string_view line) {
  return {line.begin(), std::ranges::find_if(line, [](char c) { return separates(c); })};
}

std::string_view value_with_suffix_a(std::string_view line) {
  const auto may_end_in_a = [](char before, char c) {
    return (c == 'a' || c == 'A') &&
           (reader::is_digit(before) || before == '.' || before == 'e' || before == 'E');
  };
  if (line.starts_with('*') || std::ranges::adjacent_find(line, may_end_in_a) == line.end())
    return {};
  line = line.substr(0, std::min(line.find(';'), line.find(" $")));
  // Nodes may have such names too. Values follow an equals sign, or the two nodes of a simple part.
  size_t start = line.find('=');
  if (line.find_first_of("RCLVIrclvi") == 0) {
    const std::vector<std::string_view> words = words_of(line);
    if (words.size() > 3) start = std::min<size_t>(start, words[3].data() - line.data());
  } else if (line.starts_with('+') && words_of(line.substr(1)).size() == 1) {
    start = 1;
  }
  constexpr std::string_view separators = " \t=,(){}'*/+-";
  while ((start = line.find_first_not_of(separators, start)) != std::string_view::npos) {
    const std::string_view word = line.substr(start, line.find_first_of(separators, start) - start);
    const bool is_node = start >= 2 && lower_case(line.substr(start - 2, 2)) == "v(";
    const size_t suffix = word.find_first_not_of("0123456789.eE");
    if (!is_node && suffix != word.npos && (word[suffix] == 'a' || word[suffix] == 'A') &&
        parse_spice_number(word).value_or(0) != 0) {
      return word;
    }
    start += word.size();
  }
  return {};
}

std::string_view without_byte_order_mark(std::string_view text) {
  constexpr std::string_view mark = "\xef\xbb\xbf";
  return text.substr(text.starts_with(mark) ? mark.size() : 0);
}

std::optional<double> parse_spice_number(std::string_view word) {
  if (word.starts_with('{') && word.ends_with('}')) word = word.substr(1, word.size() - 2);
  if (word.starts_with('+')) word.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc{} || !std::isfinite(value)) return std::nullopt;

  const std::string suffix = lower_case(word.substr(end - word.data()));
  if (suffix.empty()) return value;
  if (!std::ranges::all_of(suffix, reader::is_letter)) return std::nullopt;
  static constexpr std::pair<std::string_view, double> factors[] = {
      {"meg", 1e6}, {"mil", 25.4e-6}, {"t", 1e12}, {"g", 1e9},   {"k", 1e3},
      {"m", 1e-3},  {"u", 1e-6},      {"n", 1e-9}, {"p", 1e-12}, {"f", 1e-15}};
  for (const auto& [prefix, factor] : factors) {
    if (suffix.starts_with(prefix)) return value * factor;
  }
  return value;
}

}  // namespace lpcircuit
