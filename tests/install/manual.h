// Reads the examples that the manual prints, so that tests can run them.
#pragma once

#include <string>
#include <vector>

#include "support/process.h"

namespace lpcircuit::test {

struct CodeBlock {
  std::string language = {};
  std::string text = {};
};

// `page` is a Markdown file's path in the checkout.
std::vector<CodeBlock> code_blocks(const std::filesystem::path& page);

struct PrintedCommand {
  std::string text = {};  // With its here-document, if any.
  Words output = {};      // Lines.
  int code = 0;           // As an `echo $?` after it shows.
};

// Throws for a block that is neither `sh` nor `console`, since its commands would go untested.
std::vector<PrintedCommand> printed_commands(const std::vector<CodeBlock>& blocks);

// The first printed line that the output lacks, in order; empty if none. "..." stands for anything,
// and numbers may be 5% off, since their last digits depend on the machine.
std::string first_missing_line(const Words& printed, const std::string& output);

}  // namespace lpcircuit::test
