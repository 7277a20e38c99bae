// An optimization problem, in the user's names, units and sense.
#pragma once

#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/error.h"
#include "lpcircuit/expression.h"

namespace lpcircuit {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

enum class Sense { minimize, maximize };

struct Column {
  std::string name = {};
  double cost = 0;
  double lower = 0;
  double upper = infinity;
  bool integer = false;
  int line = 0;  // Where the file introduces the column, or makes it integer; 0 if unknown.
  std::optional<double> start = {};  // Where the search for a local optimum begins.
};

// One nonzero of a sparse matrix.
struct Entry {
  int row = 0;
  int column = 0;
  double value = 0;
};

// lower <= a'x + x'Px/2 + nonlinear(x) <= upper. An equality has equal sides.
struct Row {
  std::string name = {};
  double lower = -infinity;
  double upper = infinity;
  std::vector<Entry> quadratic = {};  // P, stored like Problem::quadratic. Empty in a linear row.
  int line = 0;                       // Where the file introduces the row; 0 if unknown.
  Expression nonlinear = {};
  bool unlabelled = false;  // In an LP file, so that the reader has made up its name.
};

// Minimize or maximize x'Qx/2 + c'x + constant + nonlinear(x) over the rows and the columns'
// bounds.
struct Problem {
  std::string name = {};
  std::string file = {};  // For messages.
  Sense sense = Sense::minimize;
  double constant = 0;
  std::vector<Column> columns = {};
  std::vector<Row> rows = {};
  std::vector<Entry> matrix = {};         // The rows' coefficients: each position once, no zeros.
  std::vector<Entry> quadratic = {};      // The lower triangle (row >= column) of the symmetric Q.
  std::vector<Diagnostic> warnings = {};  // What the reader had to interpret.
  Expression nonlinear = {};              // Its variables are the columns.
};

// Reads fixed or free MPS, QPS, CPLEX LP format or TOML, plain or gzipped. The content decides
// which. Throws InputError.
Problem read_problem(const std::filesystem::path& path);

// The same for text in memory. `file` names it in messages.
Problem parse_problem(std::string_view text, const std::string& file = "<text>");

}  // namespace lpcircuit
