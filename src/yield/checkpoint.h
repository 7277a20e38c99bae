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

  // One file can hold a sample more than once, since a study starts again when a check fails.
  enum class Pass { native, ngspice, native_without_shortcut };

  // Hands over what had been finished before, by index.
  std::map<long, Sample> take(Pass pass);

  void add(Pass pass, const Sample& sample);

  [[nodiscard]] bool holds(Pass pass) const { return saved_.contains(pass); }

 private:
  void require_own_head(std::istream& file, const std::string& head) const;
  void resume(const std::string& head, size_t columns);
  void append(const std::string& line);
  [[noreturn]] void refuse(const std::string& message, int line = 0) const;

  std::string path_;
  int descriptor_ = -1;
  std::map<Pass, std::map<long, Sample>> saved_;
};

}  // namespace lpcircuit
