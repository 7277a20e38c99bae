// What the fuzz targets share. Each has a folder in seeds/ and a file in words/, under its name.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "lpcircuit/problem.h"

namespace lpcircuit::fuzzing {

// Only InputError may escape from it, and none for a seed.
using Reader = void (*)(const std::string& bytes);

// Makes a reader known by a name. Define one at namespace scope.
struct Target {
  Target(std::string_view name, Reader read);
};

// The reader that a first argument of the form --target=NAME asks for. Exits if there is none.
Reader chosen_reader(int argc, char** argv);

// Aborts with the message unless the promise holds.
void require(bool holds, std::string_view message);

// Goes on after an InputError.
void attempt(const std::function<void()>& read);

// Aborts after an InputError.
void require_accepted(const std::function<void()>& read);

// Aborts unless the problem is well formed and its names are UTF-8, as every reader promises.
void check(const Problem& problem);

// Writes a file into a folder of this process's own, and returns its path.
std::string scratch_file(const std::string& name, std::string_view content);

}  // namespace lpcircuit::fuzzing
