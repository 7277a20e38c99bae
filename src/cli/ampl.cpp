// The protocol by which AMPL, Pyomo and JuMP call a solver (Gay 1997).
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <map>
#include <sstream>

#include "cli/commands.h"

namespace lpcircuit::cli {
namespace {

// Pyomo takes the codes from 100 to 199 for solved, so a circuit that misses is at a limit.
int result_code(Status status) {
  switch (status) {
    case Status::optimal:
      return 0;
    case Status::infeasible:
      return 200;
    case Status::unbounded:
      return 300;
    case Status::inaccurate:
      return 400;
    case Status::saturated:
      return 401;
    case Status::unsettled:
      break;
  }
  return 402;
}
constexpr int timeout_code = 403;
constexpr int failure_code = 500;

// Words such as key=value, where quotes may hold blanks together.
std::vector<std::string> words_in(std::string_view text) {
  std::vector<std::string> words(1);
  char open_quote = 0;
  for (const char c : text) {
    if (open_quote == 0 ? c == '"' || c == '\'' : c == open_quote) {
      open_quote = open_quote == 0 ? c : '\0';
    } else if (open_quote == 0 && static_cast<unsigned char>(c) <= ' ') {
      if (!words.back().ends_with('=')) words.emplace_back();
    } else {
      while (c == '=' && words.back().empty() && words.size() > 1) words.pop_back();
      words.back() += c;
    }
  }
  std::erase(words, "");
  return words;
}

// Pyomo gives each option in both ways, so the last value of a key counts.
Arguments arguments_from(const std::string& file, const std::vector<std::string>& given) {
  const char* environment = std::getenv("lpcircuit_options");
  std::vector<std::string> words = words_in(environment == nullptr ? "" : environment);
  for (std::string word : given) {
    std::erase(word, '"');  // Pyomo adds them, though no shell is there to take them off.
    words.push_back(std::move(word));
  }
  std::map<std::string, std::string> values;
  for (const std::string& word : words) {
    std::string key = word.substr(0, word.find('='));
    std::ranges::replace(key, '_', '-');
    if (key != "wantsol") values[key] = word.substr(key.size());
  }
  std::vector<std::string> line = {"lpcircuit", "simulate", file};
  for (const auto& [key, value] : values) line.push_back(fmt::format("--{}{}", key, value));
  std::vector<char*> pointers;
  pointers.reserve(line.size());
  for (std::string& word : line) pointers.push_back(word.data());
  std::optional<Arguments> arguments =
      parse_arguments(static_cast<int>(line.size()), pointers.data());
  if (arguments && !arguments->sampled && !arguments->sensitivity && !arguments->target_yield &&
      arguments->instances.empty())
    return std::move(*arguments);
  throw InputError(
      DiagnosticCode::bad_option,
      "-AMPL runs one circuit once: give the .nl file to `lpcircuit simulate` for more");
}

// The .sol file repeats the options of the .nl file's first line, around its four counts.
std::string options_and_counts(const std::string& file, const std::string& counts) {
  std::string line;
  std::getline(std::ifstream(file).ignore(), line);
  std::istringstream fields(line);
  size_t count = 0;
  fields >> count;
  std::vector<long> options;
  for (long option = 0; options.size() < count && fields >> option;) options.push_back(option);
  double tolerance = 0;
  const bool has_tolerance = options.size() > 1 && options[1] == 3 && fields >> tolerance;
  std::string text = fmt::format("Options\n{}\n", options.size() + (has_tolerance ? 2 : 0));
  for (const long option : options) text += fmt::format("{}\n", option);
  return text + counts + (has_tolerance ? fmt::format("{}\n", tolerance) : "");
}

void write_solution(const std::string& stub, const Problem& problem, const Result& result,
                    std::string message, int code) {
  std::ranges::replace(message, '\n', ' ');  // A blank line would end it.
  const std::string counts =
      fmt::format("{}\n{}\n{}\n{}\n", problem.rows.size(), result.duals.size(),
                  problem.columns.size(), result.x.size());
  std::string text = fmt::format("lpcircuit " LPCIRCUIT_VERSION ": {}\n\n{}", message,
                                 options_and_counts(stub + ".nl", counts));
  for (const auto* values : {&result.duals, &result.x}) {
    for (const double value : *values) text += fmt::format("{}\n", value);
  }
  write_outputs({{stub + ".sol", [&] { return text + fmt::format("objno 0 {}\n", code); }}});
}

}  // namespace

int run_ampl(std::vector<std::string> words) {
  std::erase(words, "-AMPL");
  std::erase(words, "-s");
  if (words.empty())
    throw InputError(DiagnosticCode::bad_option, "-AMPL needs the name of an .nl file");
  std::string stub = words.front();
  if (stub.ends_with(".nl")) stub.resize(stub.size() - 3);
  const std::string file = stub + ".nl";
  const Arguments arguments = arguments_from(file, {words.begin() + 1, words.end()});
  check_run_outputs(file, arguments, stub + ".sol");
  try {
    const Design design = design_from(file, arguments);
    const Result result = simulate_with_ticker(design, arguments.simulate);
    report_result(design, result, {}, arguments);
    write_solution(stub, design.problem, result,
                   fmt::format("{}{}{}", to_string(result.status),
                               result.message.empty() ? "" : "; ", result.message),
                   result_code(result.status));
  } catch (const SimulatorError& error) {
    const bool timed_out = dynamic_cast<const TimeoutError*>(&error) != nullptr;
    print(fmt::format("{}\n", error.what()));
    write_solution(stub, read_problem(file), {}, error.what(),
                   timed_out ? timeout_code : failure_code);
  }
  // The caller reads the .sol file only after this code.
  return exit_code::success;
}

}  // namespace lpcircuit::cli
