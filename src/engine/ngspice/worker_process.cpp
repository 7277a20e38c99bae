#include "engine/ngspice/worker_process.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

class PrivateFolder {
 public:
  PrivateFolder() {
    std::error_code error;
    const std::filesystem::path parent = std::filesystem::temp_directory_path(error);
    path_ = (error ? "/tmp" : parent) / "lpcircuit-XXXXXX";
    if (mkdtemp(path_.data()) == nullptr) {
      throw SimulatorError(
          fmt::format("cannot start the simulator: {}: {}", path_, std::strerror(errno)));
    }
  }
  PrivateFolder(const PrivateFolder&) = delete;
  PrivateFolder& operator=(const PrivateFolder&) = delete;
  ~PrivateFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

}  // namespace

std::string run_in_worker(const std::function<void(const Reply&)>& work, const Deadline& deadline) {
  const PrivateFolder folder;
  return run_in_child(
      [&](const Reply& reply) {
        if (chdir(folder.path().c_str()) == 0) work(reply);
      },
      [&] { deadline.check(); });
}

}  // namespace lpcircuit
