#include "install/manual.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <span>
#include <sstream>
#include <stdexcept>

namespace lpcircuit::test {
namespace {

bool same_word(const std::string& printed, const std::string& actual) {
  if (printed == actual) return true;
  char* printed_unit = nullptr;
  char* actual_unit = nullptr;
  const double expected = std::strtod(printed.c_str(), &printed_unit);
  const double found = std::strtod(actual.c_str(), &actual_unit);
  return printed_unit != printed.c_str() && actual_unit != actual.c_str() &&
         std::string_view(printed_unit) == actual_unit &&
         std::abs(found - expected) <= 0.05 * std::abs(expected);
}

bool same_words(std::span<const std::string> printed, std::span<const std::string> actual) {
  if (printed.empty()) return actual.empty();
  if (printed[0] == "...") {
    return same_words(printed.subspan(1), actual) ||
           (!actual.empty() && same_words(printed, actual.subspan(1)));
  }
  return !actual.empty() && same_word(printed[0], actual[0]) &&
         same_words(printed.subspan(1), actual.subspan(1));
}

}  // namespace

std::vector<CodeBlock> code_blocks(const std::filesystem::path& page) {
  std::vector<CodeBlock> blocks;
  std::istringstream lines(read_file(source_path(page)));
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("```")) continue;
    CodeBlock block{.language = line.substr(3)};
    while (std::getline(lines, line) && line != "```") block.text += line + '\n';
    blocks.push_back(block);
  }
  return blocks;
}

std::vector<PrintedCommand> printed_commands(const std::vector<CodeBlock>& blocks) {
  std::vector<PrintedCommand> commands;
  for (const auto& [language, text] : blocks) {
    if (language != "sh" && language != "console") {
      throw std::runtime_error("cannot run the block:\n" + text);
    }
    const std::string prompt = language == "console" ? "$ " : "";
    std::istringstream lines(text);
    for (std::string line; std::getline(lines, line);) {
      if (line.empty()) continue;
      if (line == prompt + "echo $?") {
        lines >> commands.at(commands.size() - 1).code;
      } else if (line.starts_with(prompt)) {
        commands.push_back({.text = line.substr(prompt.size())});
        if (!line.ends_with("<<'END'")) continue;
        while (line != "END" && std::getline(lines, line)) commands.back().text += '\n' + line;
      } else {
        commands.at(commands.size() - 1).output.push_back(line);
      }
    }
  }
  return commands;
}

std::string first_missing_line(const Words& printed, const std::string& output) {
  const Words lines = split(output, '\n');
  auto next = lines.begin();
  for (const std::string& wanted : printed) {
    if (wanted == "...") continue;
    next = std::find_if(next, lines.end(), [&](const std::string& line) {
      return same_words(split(wanted), split(line));
    });
    if (next == lines.end()) return wanted;
    ++next;
  }
  return "";
}

}  // namespace lpcircuit::test
