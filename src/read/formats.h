// The reader of each format of problem file.
#pragma once

#include <string>
#include <string_view>

#include "lpcircuit/problem.h"

namespace lpcircuit::reader {

// Reads CPLEX LP format, from text whose first word is the objective's sense. Throws InputError.
Problem parse_lp(std::string_view text, const std::string& file);

// Reads MPS or QPS: as free format if that works, else by fixed columns. Throws InputError.
Problem parse_mps(std::string_view text, const std::string& file);

// Whether the first line after any '#' comments is a table header or an assignment.
bool looks_like_toml(std::string_view text);

// Throws InputError.
Problem parse_toml_problem(std::string_view text, const std::string& file);

// `form` is the first letter of the file: g for text, and b for binary.
bool looks_like_nl(std::string_view bytes, char form);

// Takes names from the .col and .row files beside `path`, unless that is empty. Throws InputError.
Problem parse_nl(std::string_view bytes, const std::string& file,
                 const std::filesystem::path& path);

// These split an expression into a problem's linear, quadratic and other terms. They throw
// InputError, without a place, for a number that is not finite and for too many nonzeros.
void set_objective(Problem& problem, const Expression& objective);
void set_row(Problem& problem, int index, const Expression& body);

}  // namespace lpcircuit::reader
