#include "read/mps/mps_line.h"

#include <utility>

#include "base/words.h"
#include "read/diagnostic_log.h"

namespace lpcircuit::reader {
namespace {

constexpr auto section_keywords = std::to_array<std::pair<std::string_view, Section>>({
    {"name", Section::name},
    {"objsense", Section::objective_sense},
    {"objsens", Section::objective_sense},
    {"objname", Section::objective_name},
    {"rows", Section::rows},
    {"columns", Section::columns},
    {"rhs", Section::rhs},
    {"ranges", Section::ranges},
    {"bounds", Section::bounds},
    {"quadobj", Section::quadratic_triangle},
    {"qsection", Section::quadratic_triangle},
    {"qmatrix", Section::quadratic_matrix},
    {"qcmatrix", Section::quadratic_row_matrix},
    {"sos", Section::unsupported},
    {"sets", Section::unsupported},
    {"csection", Section::unsupported},
    {"indicators", Section::unsupported},
    {"gencons", Section::unsupported},
    {"pwlobj", Section::unsupported},
    {"lazycons", Section::unsupported},
    {"usercuts", Section::unsupported},
    {"endata", Section::end},
});

// The first byte of a column, counted from 1, or the end of a line that is shorter.
size_t offset_of(std::string_view line, size_t column, Layout layout) {
  if (layout == Layout::fixed_bytes) return utf8::shortened(line, column - 1).size();
  for (size_t offset = 0; offset < line.size(); ++offset) {
    if (!utf8::is_continuation(line[offset]) && --column == 0) return offset;
  }
  return line.size();
}

Record owner_and_pairs(std::string_view owner, std::span<const std::string_view> words) {
  Record record{.owner = owner};
  for (size_t k = 0; 2 * k < words.size(); ++k) record.pairs[k] = {words[2 * k], words[2 * k + 1]};
  return record;
}

[[noreturn]] void wrong_fields(std::string_view expected, size_t found) {
  mistake(Code::syntax, "expected {}, but the line has {} field{}", expected, found,
          found == 1 ? "" : "s");
}

Record free_bound(std::span<const std::string_view> words) {
  const size_t count = words.size();
  if (count < 2 || count > 4) wrong_fields("a bound type, a set, a column and a value", count);
  const bool has_set = count == 4 || (count == 3 && !bound_needs_value(words[0]));
  const size_t column = has_set ? 2 : 1;
  Record record{.type = words[0], .owner = has_set ? words[1] : ""};
  record.pairs[0] = {words[column], column + 1 < count ? words[column + 1] : ""};
  return record;
}

}  // namespace

bool starts_comment(std::string_view word) {
  return word.starts_with('$') || word.starts_with('*');
}

bool bound_needs_value(std::string_view type) {
  return is_one_of(type, {"lo", "up", "fx", "li", "ui"});
}

std::optional<Header> parse_header(std::string_view line, Section current) {
  std::string_view rest = line;
  const std::string_view keyword = take_word(rest);
  const auto known = std::ranges::find_if(
      section_keywords, [&](const auto& entry) { return is_keyword(keyword, entry.first); });
  if (known == section_keywords.end()) return std::nullopt;

  const std::string_view argument = starts_comment(trim(rest)) ? "" : trim(rest);
  const Header header{known->second, keyword, argument};
  const bool indented = is_blank(line.front());
  if (current == Section::objective_name && indented) return std::nullopt;
  if (argument.empty() || current < Section::rows) return header;
  if (indented) return std::nullopt;

  // A data line that starts with such a name goes on for at least two more words.
  take_word(rest);
  const bool one_argument = trim(rest).empty() || starts_comment(trim(rest));
  const bool names_a_row = is_one_of(keyword, {"qsection", "qcmatrix", "csection"});
  return one_argument || names_a_row ? std::optional(header) : std::nullopt;
}

Record fixed_record(std::string_view line, Layout layout) {
  const auto field = [&](size_t first, size_t last) {
    return trim(
        line.substr(0, offset_of(line, last + 1, layout)).substr(offset_of(line, first, layout)));
  };
  for (const size_t name_start : {15, 40}) {
    if (field(name_start, name_start + 7).starts_with('$'))
      line = line.substr(0, offset_of(line, name_start, layout));
  }
  for (const size_t gap : {1, 4, 13, 14, 23, 39, 48}) {
    if (!field(gap, gap).empty()) {
      mistake(Code::syntax, "column {} lies between two fields of fixed format, and must be blank",
              gap);
    }
  }
  // Numbers may spill into the gaps beside them. Punched cards were numbered from column 73.
  return {.type = field(2, 3),
          .owner = field(5, 12),
          .pairs = {{{field(15, 22), field(24, 38)}, {field(40, 47), field(49, 72)}}}};
}

Record free_record(std::span<const std::string_view> words, Section section) {
  const size_t count = words.size();
  if (section == Section::bounds) return free_bound(words);
  if (section == Section::rows) {
    if (count != 2) wrong_fields("a row type and a name", count);
    return {.type = words[0], .owner = words[1]};
  }
  if (section == Section::rhs || section == Section::ranges) {
    if (count < 2 || count > 5) wrong_fields("a set and one or two rows with values", count);
    if (count % 2 == 0) return owner_and_pairs("", words);
  } else if (count != 3 && count != 5) {
    wrong_fields(section == Section::columns ? "a column and one or two rows with values"
                                             : "two columns and a value",
                 count);
  }
  return owner_and_pairs(words[0], words.subspan(1));
}

MpsMarks mps_marks(std::string_view text) {
  constexpr std::string_view sense = "*sense:";
  MpsMarks marks;
  std::string_view previous;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = trim(take_line(text));
    if (line.empty()) continue;
    if (!line.starts_with('*')) break;
    if (is_keyword(line.substr(0, sense.size()), sense) &&
        means_maximize(trim(line.substr(sense.size())))) {
      marks.maximize_line = number;
    }
    if (line.starts_with("*<meta creator='lp_solve")) marks.keeps_sign_of_constant = "lp_solve";
    if (line == "*<meta origsense='MAX'>") marks.origsense_max_line = number;
    if (previous.starts_with("* Non-zeros:") &&
        (line == "* Format:     Fixed MPS" || line == "* Format:     Free MPS")) {
      marks.keeps_sign_of_constant = "GLPK";
    }
    previous = line;
  }
  return marks;
}

}  // namespace lpcircuit::reader
