// What PuLP, lp_solve and GLPK say only in the comments of the files that they write.
#pragma once

#include <string_view>

#include "read/diagnostic_log.h"

namespace lpcircuit::reader {

// The lines are 0 where the comment is absent.
struct MpsMarks {
  int maximize_line = 0;       // PuLP's sense.
  int origsense_max_line = 0;  // lp_solve's note that the problem was a maximization.
  // The writer, if it is one whose right-hand side of the objective is the constant itself.
  std::string_view keeps_sign_of_constant = {};
};

// From the comments before the first statement.
MpsMarks mps_marks(std::string_view text);

// GLPK writes the objective's constant into an LP file as a comment, which no reader takes up.
void warn_of_constant_in_comment(std::string_view text, DiagnosticLog& log);

}  // namespace lpcircuit::reader
