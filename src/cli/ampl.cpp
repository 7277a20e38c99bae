// The protocol by which AMPL, Pyomo and JuMP call a solver (Gay 1997).
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <map>
#include <sstream>

#include "cli/commands.h"
#include "cli/values.h"

namespace lpcircuit::cli {
namespace {

// Pyomo takes the codes from 100 to 199 for solved, so a circuit that misses is at a limit.
int result_code(Status status) {
  const std::map<Status, int> codes = {{Status::optimal, 0},     {Status::infeasible, 200},
                                       {Status::unbounded, 300}, {Status::inaccurate, 400},
                                       {Status::saturated, 401}, {Status::unsettled, 402}};
  return codes.at(status);
}
constexpr int timeout_code = 403;
constexpr int failure_code = 500;

// Words such as key=value, where quotes may hold blanks together.
std::vector<std::string> words_in(std::string_view text) {
  std::vector<std::string> words(1);
  char open_quote = 0;
  for (const char c : text) {
    // A name such as x['a'] keeps its own quotes.
    const bool may_open = words.back().empty() || words.back().ends_with('=');
    if (open_quote == 0 ? c == '"' || (c == '\'' && may_open) : c == open_quote) {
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

// The same words from the command line, where a value may hold blanks without quotes.
std::vector<std::string> words_in(const std::vector<std::string>& given) {
  std::string text;
  for (std::string word : given) {
    std::erase(word, '"');  // Pyomo adds them, though no shell is there to take them off.
    const size_t value = word.find_first_not_of("= ", word.find_first_of("= "));
    text += value == word.npos
                ? word + ' '
                : fmt::format("{}\"{}\" ", word.substr(0, value), word.substr(value));
  }
  return words_in(text);
}

bool needs_value(const std::string& flag) try {
  parse_arguments({"simulate", "stub", flag});
  return false;
} catch (const InputError&) {
  return true;
}

bool is_yes_or_no(const std::string& word) {
  constexpr std::array words = {"0", "1", "true", "false", "True", "False", "yes", "no"};
  return std::ranges::count(words, word) > 0;
}

// The option, and for those that add up, the column or input that it is about.
std::string_view subject_of(std::string_view flag) {
  const bool adds_up = flag.starts_with("--start=") || flag.starts_with("--input=");
  return flag.substr(0, adds_up ? flag.rfind('=') : flag.find('='));
}

// Takes `key=value`, `key value` and `key`. Pyomo gives each option both in the environment and on
// the command line, so a later value replaces an earlier one.
void add_flags(const std::vector<std::string>& words, std::vector<std::string>& flags) {
  for (size_t k = 0; k < words.size(); ++k) {
    std::string flag = "--" + words[k];
    const auto equals = std::ranges::find(flag, '=');
    std::replace(flag.begin(), equals, '_', '-');
    if (equals == flag.end() && k + 1 < words.size() &&
        (is_yes_or_no(words[k + 1]) || needs_value(flag)))
      flag += '=' + words[++k];
    const std::string_view subject = subject_of(flag);
    std::erase_if(flags, [&](const std::string& other) { return subject_of(other) == subject; });
    if (subject != "--wantsol") flags.push_back(flag);
  }
}

Arguments arguments_from(const std::string& file, const std::vector<std::string>& given) {
  const char* environment = std::getenv("lpcircuit_options");
  std::vector<std::string> flags;
  add_flags(words_in(environment == nullptr ? "" : environment), flags);
  add_flags(words_in(given), flags);
  flags.insert(flags.begin(), {"simulate", file});
  std::optional<Arguments> arguments = parse_arguments(flags);
  if (arguments && !arguments->sampled && !arguments->sensitivity && !arguments->target_yield &&
      arguments->instances.empty())
    return std::move(*arguments);
  refuse_usage("-AMPL runs one circuit once: give the .nl file to `lpcircuit simulate` for more");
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
  if (words.empty()) refuse_usage("-AMPL needs the name of an .nl file");
  std::string stub = words.front();
  if (stub.ends_with(".nl")) stub.resize(stub.size() - 3);
  const std::string file = stub + ".nl";
  const Arguments arguments = arguments_from(file, {words.begin() + 1, words.end()});
  check_run_outputs(file, arguments, stub + ".sol");
  try {
    const Design design = design_from(file, arguments);
    const Result result = simulate(design, arguments.simulate);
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
