#include "engine/ngspice/worker_process.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "base/packed.h"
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

void work_in_folder(std::string_view request, const Reply& reply) {
  std::string folder;
  ChildWork work = nullptr;
  request = unpack_into(request, folder, work);
  if (chdir(folder.c_str()) == 0) work(request, reply);
}

}  // namespace

std::string run_in_worker(ChildWork work, std::string_view request, const Deadline& deadline,
                          Stage* stage) {
  const PrivateFolder folder;
  return run_in_child(work_in_folder, packed(folder.path(), work).append(request),
                      [&](long advances) {
                        deadline.check();
                        if (stage != nullptr) stage->reach(advances);
                      });
}

}  // namespace lpcircuit
