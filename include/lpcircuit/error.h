// What can go wrong. Bad input and a broken simulator are exceptions; a problem without an
// optimizer and a circuit that misses it are statuses (see status.h).
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace lpcircuit {

enum class DiagnosticCode {
  // Errors.
  cannot_read,
  cannot_write,
  unknown_format,
  syntax,
  bad_number,
  unknown_name,
  duplicate_name,
  truncated,
  unsymmetric,
  unsupported,
  integer_columns,
  quadratic_rows,
  not_convex,
  malformed_problem,
  bad_option,
  bad_netlist,
  bad_shard,
  // Warnings.
  ignored_set,
  several_bound_sets,
  negative_upper_bound,
  repeated_entry,
  both_triangles,
  ignored_line,
  partly_infeasible_input,
  input_out_of_range,
  resistor_range,
  slow_parts,
  // Errors, after the warnings so that those keep their numbers.
  too_large,
  // Later warnings.
  time_scales,
  dialect,  // Other programs may read the file in another way.
  limit_passed,
  dropped_terms,
  assumed_parts,
};

struct Diagnostic {
  DiagnosticCode code = DiagnosticCode::syntax;
  std::string file = {};  // Empty when no file is at fault.
  int line = 0;           // From 1; 0 when the whole file is meant.
  std::string message = {};
};

// "file:line: message", without the parts that are not known.
std::string to_string(const Diagnostic& diagnostic);

// A bad file or option. what() has one line for each diagnostic.
class InputError : public std::runtime_error {
 public:
  explicit InputError(std::vector<Diagnostic> diagnostics);
  InputError(DiagnosticCode code, std::string message, std::string file = {}, int line = 0);

  // Never empty.
  [[nodiscard]] const std::vector<Diagnostic>& diagnostics() const { return diagnostics_; }
  [[nodiscard]] DiagnosticCode code() const { return diagnostics_.front().code; }

 private:
  std::vector<Diagnostic> diagnostics_;
};

// The circuit simulator or the digital reference crashed or gave up.
class SimulatorError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A simulation passed its wall-clock limit.
class TimeoutError : public SimulatorError {
 public:
  using SimulatorError::SimulatorError;
};

// A fault of lpcircuit itself. what() names the file and line.
class InternalError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The caller's flag has stopped work that has no partial result.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("interrupted") {}
};

}  // namespace lpcircuit
