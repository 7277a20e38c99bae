// The options by name, for front ends such as the command line.
#pragma once

#include "lpcircuit/design.h"

namespace lpcircuit {

// Something that the design step chooses unless it is given.
struct Parameter {
  std::string_view flag = {};
  std::string_view unit = {};
  std::string_view help = {};
  std::optional<double> CompileOptions::*member = nullptr;  // A positive number.
  bool may_be_blamed = false;  // A circuit that fails is tried without it.
  // For a parameter that is not such a number.
  std::string_view syntax = "VALUE";
  void (*parse)(std::string_view text, CompileOptions& options) = nullptr;
  bool (*is_given)(const CompileOptions& options) = nullptr;
  bool repeatable = false;
};

struct ParameterGroup {
  std::string_view heading = {};
  std::vector<Parameter> parameters = {};
};

// Those of all circuits, and then each family's. None is listed twice.
std::vector<ParameterGroup> design_parameters();

// Throws InputError if none of these topologies would heed one of the flags.
void require_heeded(const std::vector<std::string>& flags, const std::vector<Topology>& topologies);

// The values of options. Each function throws InputError, naming the option.
[[noreturn]] void refuse_option(std::string_view option, std::string_view text,
                                std::string_view rule);

enum class Zero { refused, allowed };

// Never negative.
double quantity_value(std::string_view option, std::string_view text, std::string_view unit,
                      Zero zero = Zero::refused);

long integer_value(std::string_view option, std::string_view text, long lowest, long highest);

}  // namespace lpcircuit
