// Commands and their options. This alone includes CLI11, which is slow to compile.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace lpcircuit::cli {

using Text = const std::string&;
using Take = std::function<void(Text name, Text text)>;  // Gets an option's name and value.

class CommandLine {
 public:
  explicit CommandLine(Text description);
  ~CommandLine();

  // What follows describes this command, and goes under the last heading.
  void start(Text name, Text help, Text examples, const std::function<void()>& when_chosen);
  void group(Text heading) { group_ = heading; }

  void file(Text help, std::vector<std::string>& files, bool required);
  void files(Text help, std::vector<std::string>& files);
  void option(Text name, Text type, Text help, const Take& take);
  void repeated_option(Text name, Text type, Text help, const Take& take);
  void file_option(Text name, Text help, std::string& path, Text type = "FILE");
  void flag(Text name, bool& value, Text help);
  void remove(std::initializer_list<const char*> names);
  void describe(Text name, Text help);

  // False if help or the version was asked for, and has been printed. Throws InputError.
  bool parse(const std::vector<std::string>& words);
  [[nodiscard]] bool was_given(Text name) const;

 private:
  std::unique_ptr<CLI::App> app_;
  CLI::App* command_ = nullptr;
  std::string group_;
};

}  // namespace lpcircuit::cli
