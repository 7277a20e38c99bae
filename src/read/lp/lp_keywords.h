// Tells the headers of an LP file from names. No word is reserved: "end: st >= 1" is a constraint.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "read/lp/lp_tokens.h"
#include "read/problem_builder.h"

namespace lpcircuit::reader {

enum class LpSection { objective, constraints, bounds, integers, binaries, unsupported, end };

struct LpKeyword {
  LpSection section = LpSection::end;
  int length = 0;  // In tokens.
  std::string_view description = {};
};

// What the word at the cursor would be, if it were a name.
enum class LpPlace {
  no_name,         // The objective is complete, or a mistake has lost the place.
  required_term,   // After a sign.
  objective_term,  // The first of the objective, or the variable after a number.
  row_term,        // Likewise in a row.
  bound,           // The start of a bound.
  list,            // In a list of integer columns.
};

class LpKeywords {
 public:
  // Goes through the whole text once. Throws InputError if it has too many tokens.
  LpKeywords(std::string_view text, const std::string& file, const ProblemBuilder& builder);

  // The section that starts at the cursor.
  [[nodiscard]] std::optional<LpKeyword> at(const LpCursor& cursor, LpPlace place) const;

  // Whether the word at the cursor is spelled and placed like a header.
  [[nodiscard]] bool looks_like_header(const LpCursor& cursor) const;

 private:
  [[nodiscard]] bool is_name(const LpCursor& cursor, LpSection section, LpPlace place) const;
  [[nodiscard]] bool is_term(const LpCursor& cursor, LpSection section, LpPlace place) const;
  [[nodiscard]] bool is_last_term_of_objective(const LpCursor& cursor, LpSection section) const;
  [[nodiscard]] bool is_listed_column(const LpCursor& cursor) const;
  [[nodiscard]] bool row_follows(LpCursor cursor) const;

  const ProblemBuilder& builder_;
  std::map<std::string_view, size_t> uses_;  // Of each spelling of a keyword.
  size_t last_end_ = 0;                      // The position of the last End.
  int header_indent_ = 0;                    // That of the first header.
  bool indents_statements_ = false;          // Deeper than the headers.
  mutable size_t no_row_before_ = 0;         // Keeps row_follows() from scanning a term twice.
};

}  // namespace lpcircuit::reader
