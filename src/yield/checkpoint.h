// A file that finished samples are added to, one line each, so that a kill loses none of them.
#pragma once

#include <filesystem>
#include <iosfwd>
#include <map>
#include <string>

#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {

class Checkpoint {
 public:
  // Does nothing if the path is empty. Throws InputError, and leaves the file alone, if it belongs
  // to another study, is in use, or is no checkpoint.
  Checkpoint(const std::filesystem::path& path, const Study& study);
  Checkpoint(const Checkpoint&) = delete;
  Checkpoint& operator=(const Checkpoint&) = delete;
  ~Checkpoint();

  // Hands over what that engine had finished before, by index.
  std::map<long, Sample> take(Engine engine);

  void add(Engine engine, const Sample& sample);

 private:
  void require_own_head(std::istream& file, const std::string& head) const;
  void resume(const std::string& head, size_t columns);
  void append(const std::string& line);
  [[noreturn]] void refuse(const std::string& message, int line = 0) const;

  std::string path_;
  int descriptor_ = -1;
  std::map<Engine, std::map<long, Sample>> saved_;
};

}  // namespace lpcircuit
