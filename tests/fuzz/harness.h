// What the fuzz targets share. Each defines fuzz(), from which only InputError may escape.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "lpcircuit/problem.h"

namespace lpcircuit::fuzzing {

void fuzz(const std::string& bytes);

// Goes on after an InputError.
void attempt(const std::function<void()>& read);

// Aborts unless the problem is well formed and its names are UTF-8, as every reader promises.
void check(const Problem& problem);

// Writes a file into a folder of this process's own, and returns its path.
std::string scratch_file(const std::string& name, std::string_view content);

}  // namespace lpcircuit::fuzzing
