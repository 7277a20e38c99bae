// Takes the lines of an MPS file apart.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string_view>

namespace lpcircuit::reader {

enum class Section {
  none,
  name,
  objective_sense,
  objective_name,
  rows,
  columns,
  rhs,
  ranges,
  bounds,
  quadratic_triangle,    // QUADOBJ, QSECTION
  quadratic_matrix,      // QMATRIX
  quadratic_row_matrix,  // QCMATRIX
  unsupported,
  end,
};

struct Header {
  Section section = Section::none;
  std::string_view keyword = {};
  std::string_view argument = {};
};

// The header on this line, if it is one. That depends on the current section, because free format
// lets data start in column 1 and lets a column be called RHS.
std::optional<Header> parse_header(std::string_view line, Section current);

// The six fields of a data line, of which any may be empty.
struct Record {
  struct Pair {
    std::string_view name = {};
    std::string_view value = {};
  };
  std::string_view type = {};   // Of a row or bound.
  std::string_view owner = {};  // The row, column or set that the line is about.
  std::array<Pair, 2> pairs = {};
};

// An editor counts columns in characters, and many a program in bytes.
enum class Layout { free, fixed_characters, fixed_bytes };

// Fields by their columns. Throws Mistake if text lies between them.
Record fixed_record(std::string_view line, Layout layout);

// Fields by the number of words. Throws Mistake if the section has no such line.
Record free_record(std::span<const std::string_view> words, Section section);

bool starts_comment(std::string_view word);
bool bound_needs_value(std::string_view type);

// What PuLP, lp_solve and GLPK say only in the comments of the files that they write. The lines
// are 0 where the comment is absent.
struct MpsMarks {
  int maximize_line = 0;       // PuLP's sense.
  int origsense_max_line = 0;  // lp_solve's note that the problem was a maximization.
  // The writer, if it is one whose right-hand side of the objective is the constant itself.
  std::string_view keeps_sign_of_constant = {};
};

// From the comments before the first statement.
MpsMarks mps_marks(std::string_view text);

}  // namespace lpcircuit::reader
