#include "yield/checkpoint.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>

#include "json/json_input.h"
#include "json/study_json.h"

namespace lpcircuit {

using Json = nlohmann::ordered_json;

Checkpoint::Checkpoint(const std::filesystem::path& path, const Study& study) : path_(path) {
  if (path.empty()) return;
  if (std::error_code error; std::filesystem::is_other(path, error))
    refuse("a checkpoint must be a plain file, to be read again");
  descriptor_ = open(path.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (descriptor_ < 0) refuse(fmt::format("cannot write: {}", std::strerror(errno)));
  try {
    resume(Json({{"lpcircuit_checkpoint", 1}, {"study", identity_json(study)}}).dump(),
           study.columns.size());
  } catch (...) {
    close(descriptor_);
    throw;
  }
}

Checkpoint::~Checkpoint() {
  if (descriptor_ >= 0) close(descriptor_);
}

void Checkpoint::refuse(const std::string& message, int line) const {
  throw InputError(DiagnosticCode::cannot_write, message, path_, line);
}

// Reads no more than a head, since the file may be anything. A kill may have cut it short.
void Checkpoint::require_own_head(std::istream& file, const std::string& head) const {
  std::string start(head.size() + 1, '\0');
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  if (!(head + '\n').starts_with(start) && start != head + '\r') {
    refuse(start.starts_with("{\"lpcircuit_checkpoint\"")
               ? "this checkpoint is from another study: the circuit, seed, variation or "
                 "accuracy differs"
               : "this file is not a checkpoint",
           1);
  }
  file.clear();
  file.seekg(0);
}

void Checkpoint::resume(const std::string& head, size_t columns) {
  std::ifstream file(path_, std::ios::binary);
  // Closing the stream would drop a lock of the process, so this one belongs to the descriptor.
  struct flock lock {};
  lock.l_type = F_WRLCK;
  if (fcntl(descriptor_, F_OFD_SETLK, &lock) != 0 && (errno == EAGAIN || errno == EACCES))
    refuse("another study is using this checkpoint: give each shard its own");
  require_own_head(file, head);
  off_t whole = 0;
  std::string line;
  for (int number = 1; std::getline(file, line); ++number) {
    if (file.eof()) break;  // A kill cut this line short.
    whole += static_cast<off_t>(line.size()) + 1;
    if (number == 1) continue;
    try {
      const Json json = parse_shallow<Json>(line);
      Sample sample = read_sample(json.at(1), columns);
      const long index = sample.index;
      const Pass pass = json.at(0) != "native" ? Pass::ngspice
                        : json.size() > 2      ? Pass::native_without_shortcut
                                               : Pass::native;
      saved_[pass][index] = std::move(sample);
    } catch (const std::exception&) {
      refuse("this line is damaged: delete it, and its sample is run again", number);
    }
  }
  if (ftruncate(descriptor_, whole) != 0)
    refuse(fmt::format("cannot write: {}", std::strerror(errno)));
  if (whole == 0) append(head);
}

void Checkpoint::append(const std::string& line) {
  const std::string text = line + '\n';
  const off_t whole = lseek(descriptor_, 0, SEEK_END);
  errno = ENOSPC;  // What a short write means.
  if (write(descriptor_, text.data(), text.size()) == std::ssize(text)) return;
  const std::string cause = std::strerror(errno);
  // If this fails too, the next run drops the half line.
  [[maybe_unused]] const int truncated = ftruncate(descriptor_, whole);
  refuse("cannot write: " + cause);
}

std::map<long, Sample> Checkpoint::take(Pass pass) { return std::move(saved_[pass]); }

void Checkpoint::add(Pass pass, const Sample& sample) {
  // A crash or a timeout may have been the machine's fault, and is tried again.
  if (descriptor_ < 0 || sample.outcome >= Outcome::crashed) return;
  Json line = Json::array({pass == Pass::ngspice ? "ngspice" : "native", sample_json(sample)});
  if (pass == Pass::native_without_shortcut) line.push_back(to_string(Method::transient));
  append(line.dump());
}

}  // namespace lpcircuit
