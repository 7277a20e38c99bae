#include "read/lp/lp_tokens.h"

#include <utility>

#include "base/words.h"

namespace lpcircuit::reader {
namespace {

// Longer spellings come first.
constexpr std::pair<std::string_view, TokenKind> operators[] = {
    {"+", TokenKind::plus},         {"->", TokenKind::implies},     {"-", TokenKind::minus},
    {":", TokenKind::colon},        {"<=", TokenKind::at_most},     {"=<", TokenKind::at_most},
    {"<", TokenKind::at_most},      {">=", TokenKind::at_least},    {"=>", TokenKind::at_least},
    {">", TokenKind::at_least},     {"==", TokenKind::equal},       {"=", TokenKind::equal},
    {"*", TokenKind::times},        {"^", TokenKind::power},        {"/", TokenKind::divide},
    {"[", TokenKind::open_bracket}, {"]", TokenKind::close_bracket}};

bool is_name_character(char c) { return !is_blank(c) && !contains("+-*^:<>=[]", c); }

bool starts_number(std::string_view text) {
  return is_digit(text[0]) || (text[0] == '.' && text.size() > 1 && is_digit(text[1]));
}

// A bracket that touches a name is a subscript, as in flow[1,-2].
size_t name_length(std::string_view text) {
  size_t length = 0;
  for (int depth = 0; length < text.size() && !is_blank(text[length]); ++length) {
    const char c = text[length];
    if (c == '[') {
      ++depth;
    } else if (c == ']' && depth > 0) {
      --depth;
    } else if (depth == 0 && !is_name_character(c)) {
      break;
    }
  }
  return length;
}

// Stray points and commas stay in the token, so that 1,5 is a bad number and not 1 times ",5".
size_t skip_digits(std::string_view text, size_t from) {
  return std::min(text.find_first_not_of("0123456789.,", from), text.size());
}

// The name may follow without a space, so 2d1 is 20 only where it cannot be 2 times d1.
size_t number_length(std::string_view text, bool after_relation) {
  const size_t mantissa = skip_digits(text, 0);
  if (mantissa == text.size()) return mantissa;
  const char letter = to_lower(text[mantissa]);
  if (letter != 'e' && letter != 'd') return mantissa;

  size_t digits = mantissa + 1;
  if (digits < text.size() && (text[digits] == '+' || text[digits] == '-')) ++digits;
  if (digits == text.size() || !is_digit(text[digits])) return mantissa;
  const size_t end = skip_digits(text, digits);
  if (letter == 'e' || after_relation) return end;

  const std::string_view rest = text.substr(end);
  const bool name_follows =
      !trim(rest).empty() && is_blank(rest.front()) && is_name_character(trim(rest).front());
  return name_follows ? end : mantissa;
}

Token first_token(std::string_view text, int line, bool after_relation) {
  if (starts_number(text))
    return {TokenKind::number, line, text.substr(0, number_length(text, after_relation))};
  if (!is_name_character(text[0]) || text[0] == '/') {
    for (const auto& [spelling, kind] : operators) {
      if (text.starts_with(spelling)) return {kind, line, text.substr(0, spelling.size())};
    }
  }
  return {TokenKind::name, line, text.substr(0, name_length(text))};
}

}  // namespace

Token LpLexer::next() {
  while (rest_of_line_.empty()) {
    if (later_lines_.empty()) return {.line = last_.line};
    const std::string_view line = take_line(later_lines_);
    rest_of_line_ = trim(line.substr(0, line.find('\\')));
    indent_ = static_cast<int>(rest_of_line_.data() - line.data());
    ++line_;
  }
  Token token = first_token(rest_of_line_, line_, after_relation_);
  token.indent = indent_;
  rest_of_line_ = trim(rest_of_line_.substr(token.text.size()));
  after_relation_ = token.is_relation() || (token.is_sign() && last_.is_relation());
  last_ = token;
  return token;
}

}  // namespace lpcircuit::reader
