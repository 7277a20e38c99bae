#include "cli/command_line.h"

#include <CLI/CLI.hpp>

#include "cli/values.h"

namespace lpcircuit::cli {

CommandLine::CommandLine(Text description)
    : app_(std::make_unique<CLI::App>(description, "lpcircuit")) {
  app_->set_version_flag("-v,--version", "lpcircuit " LPCIRCUIT_VERSION);
  app_->footer("As a solver for AMPL, Pyomo or JuMP: lpcircuit STUB -AMPL [KEY=VALUE]...");
  app_->require_subcommand(0, 1);
}

CommandLine::~CommandLine() = default;

void CommandLine::start(Text name, Text help, Text examples,
                        const std::function<void()>& when_chosen) {
  command_ = app_->add_subcommand(name, help);
  command_->footer("Examples:\n" + examples);
  command_->preparse_callback([when_chosen](size_t) { when_chosen(); });
  group_ = "Options";
}

void CommandLine::file(Text help, std::vector<std::string>& files, bool required) {
  const auto take = [&files](Text name) { files = {name}; };
  command_->add_option_function<std::string>("FILE", take, help)->required(required);
}

void CommandLine::files(Text help, std::vector<std::string>& files) {
  command_->add_option("FILE", files, help)->required();
}

void CommandLine::option(Text name, Text type, Text help, const Take& take) {
  const auto named = std::bind_front(take, name);
  command_->add_option_function<std::string>(name, named, help)->type_name(type)->group(group_);
}

void CommandLine::repeated_option(Text name, Text type, Text help, const Take& take) {
  option(name, type, help, [](Text, Text) {});
  command_->get_option(name)->take_all()->each(std::bind_front(take, name));
}

void CommandLine::file_option(Text name, Text help, std::string& path, Text type) {
  option(name, type, help, [&path](Text own, Text text) {
    if (text.empty()) refuse_option(own, text, "a file's name");
    path = text;
  });
}

void CommandLine::flag(Text name, bool& value, Text help) {
  command_->add_flag(name, value, help)->group(group_);
}

void CommandLine::remove(std::initializer_list<const char*> names) {
  for (const char* name : names) command_->remove_option(command_->get_option(name));
}

void CommandLine::describe(Text name, Text help) { command_->get_option(name)->description(help); }

bool CommandLine::parse(const std::vector<std::string>& words) {
  try {
    app_->parse(std::vector(words.rbegin(), words.rend()));  // CLI11 takes them from the back.
  } catch (const CLI::Success& request) {
    app_->exit(request);
    return false;
  } catch (const CLI::ParseError& error) {
    refuse_usage("{} (see --help)", error.what());
  }
  if (app_->get_subcommands().empty()) refuse_usage("no command given\n\n{}", app_->help());
  return true;
}

bool CommandLine::was_given(Text name) const {
  const CLI::Option* given = app_->get_subcommands().front()->get_option_no_throw(name);
  return given != nullptr && given->count() > 0;
}

}  // namespace lpcircuit::cli
