// Text helpers that do not depend on the locale.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "base/utf8.h"

namespace lpcircuit::reader {

constexpr bool is_blank(char c) { return static_cast<unsigned char>(c) <= ' '; }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
constexpr bool is_letter(char c) { return to_lower(c) >= 'a' && to_lower(c) <= 'z'; }

// `part` is a text or a character.
constexpr bool contains(std::string_view text, const auto& part) {
  return text.find(part) != text.npos;
}

constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

// Removes the first line from `text` and returns it without its \n.
constexpr std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

// The number of the line that holds this byte, from 1.
constexpr int line_at(std::string_view text, size_t offset) {
  return 1 + static_cast<int>(std::ranges::count(text.substr(0, offset), '\n'));
}

// Removes the first word from `text` and returns it; empty if there is none.
constexpr std::string_view take_word(std::string_view& text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  size_t length = 0;
  while (length < text.size() && !is_blank(text[length])) ++length;
  const std::string_view word = text.substr(0, length);
  text.remove_prefix(length);
  return word;
}

inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  std::ranges::transform(lower, lower.begin(), to_lower);
  return lower;
}

// Keywords match in any case.
constexpr bool is_keyword(std::string_view word, std::string_view keyword) {
  return std::ranges::equal(word, keyword, {}, to_lower, to_lower);
}

constexpr bool is_one_of(std::string_view word, std::initializer_list<std::string_view> keywords) {
  return std::ranges::any_of(keywords, [&](auto keyword) { return is_keyword(word, keyword); });
}

constexpr bool means_minimize(std::string_view word) {
  return is_one_of(word, {"min", "minimize", "minimise", "minimum"});
}

constexpr bool means_maximize(std::string_view word) {
  return is_one_of(word, {"max", "maximize", "maximise", "maximum"});
}

// A piece of the input for a message, shortened if it would flood the terminal.
inline std::string quote(std::string_view text) {
  constexpr size_t longest = 60;
  std::string quoted = "'";
  for (const char c : utf8::shortened(text, longest)) quoted += is_blank(c) ? ' ' : c;
  return quoted + (text.size() > longest ? "...'" : "'");
}

// The words between the separators. None is empty.
inline std::vector<std::string_view> split(std::string_view text,
                                           std::string_view separators = " ") {
  std::vector<std::string_view> words;
  for (size_t at = 0; (at = text.find_first_not_of(separators, at)) != text.npos;
       at += words.back().size())
    words.push_back(text.substr(at, text.find_first_of(separators, at) - at));
  return words;
}

}  // namespace lpcircuit::reader

namespace lpcircuit {
using reader::lower_case;
}  // namespace lpcircuit
