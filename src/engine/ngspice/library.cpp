#include "engine/ngspice/library.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <clocale>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <mutex>

#include "base/packed.h"
#include "base/words.h"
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

constexpr char failure_mark = 'E';
constexpr char bad_input_mark = 'I';
constexpr char success_mark = 'R';
constexpr char unconfined_mark = 'U';  // After any of those.

void* checked(void* found) {
  if (found != nullptr) return found;
  throw SimulatorError(
      fmt::format("cannot load ngspice (Debian package libngspice0): {}", dlerror()));
}

NgspiceLibrary load() {
  void* library = checked(dlopen("libngspice.so.0", RTLD_NOW));
  return {reinterpret_cast<decltype(&ngSpice_Init)>(checked(dlsym(library, "ngSpice_Init"))),
          reinterpret_cast<decltype(&ngSpice_Circ)>(checked(dlsym(library, "ngSpice_Circ"))),
          reinterpret_cast<decltype(&ngSpice_Command)>(checked(dlsym(library, "ngSpice_Command"))),
          reinterpret_cast<decltype(&ngGet_Vec_Info)>(checked(dlsym(library, "ngGet_Vec_Info")))};
}

// A file in memory leaves nothing behind. Returns its path, or nothing.
std::string memory_file(const std::vector<ExpandedNetlist::Card>& cards) {
  const std::string path = fmt::format("/proc/self/fd/{}", memfd_create("model", 0));
  std::ofstream file(path);
  file << "*\n";  // ngspice takes no comment off a file's first line.
  for (const ExpandedNetlist::Card& card : cards) file << card.text << '\n';
  return file.flush() ? path : "";
}

bool starts_a_complaint(std::string_view line) {
  const std::string text = lower_case(line);
  return reader::contains(text, "error") || text.starts_with("netlist line") ||
         text.starts_with("fatal: ") || text.starts_with("too few") ||
         text.starts_with("too many") || reader::contains(text, "singular matrix");
}

// The barrier behind the screen: whatever ngspice is made to try, the kernel refuses.
// From now on, this process cannot start programs, reach other processes, open sockets or change
// files: what it writes to one is lost. False if the system does not let us arrange that.
[[nodiscard]] bool confine_this_process() {
  const std::unique_ptr<void, decltype(&seccomp_release)> filter(seccomp_init(SCMP_ACT_ALLOW),
                                                                 seccomp_release);
  if (!filter) return false;
  bool is_whole = true;
  const auto refuse = [&](int call, int error, auto... conditions) {
    is_whole &= seccomp_rule_add(filter.get(), SCMP_ACT_ERRNO(error), call, sizeof...(conditions),
                                 conditions...) == 0;
  };
  const auto has_bits = [](unsigned argument, scmp_datum_t mask, scmp_datum_t bits) {
    return scmp_arg_cmp{argument, SCMP_CMP_MASKED_EQ, mask, bits};
  };
  for (const int call :
       {SCMP_SYS(execve), SCMP_SYS(execveat), SCMP_SYS(fork), SCMP_SYS(vfork), SCMP_SYS(ptrace),
        SCMP_SYS(process_vm_writev), SCMP_SYS(socket), SCMP_SYS(io_uring_setup), SCMP_SYS(creat),
        SCMP_SYS(truncate), SCMP_SYS(rename), SCMP_SYS(renameat), SCMP_SYS(renameat2),
        SCMP_SYS(link), SCMP_SYS(linkat), SCMP_SYS(symlink), SCMP_SYS(symlinkat), SCMP_SYS(unlink),
        SCMP_SYS(unlinkat)}) {
    refuse(call, EPERM);
  }
  refuse(SCMP_SYS(clone), EPERM, has_bits(0, CLONE_THREAD, 0));
  // BSIM3v3.1 and the SOI models check their parameters only if they can open a log. So these calls
  // are not made, but return 0, which is a worker's descriptor of /dev/null and must stay open.
  for (const int flag : {O_WRONLY, O_RDWR, O_CREAT, O_TRUNC}) {
    refuse(SCMP_SYS(open), 0, has_bits(1, flag, flag));
    refuse(SCMP_SYS(openat), 0, has_bits(2, flag, flag));
  }
  refuse(SCMP_SYS(close), 0, has_bits(0, UINT32_MAX, 0));
  // A filter cannot see the flags of these. Told that they do not exist, callers use the others.
  for (const int call : {SCMP_SYS(clone3), SCMP_SYS(openat2)}) refuse(call, ENOSYS);
  return seccomp_load(filter.get()) == 0 && is_whole;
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

const NgspiceLibrary& ngspice_library() {
  static const NgspiceLibrary library = load();
  return library;
}

NgspiceSession::NgspiceSession(const Reply& reply, const ExpandedNetlist& expanded,
                               SendData* on_data, SendInitData* on_vectors, void* owner)
    : reply_(reply), expanded_(expanded), owner_(owner) {
  std::setlocale(LC_ALL, "C");
  // This file takes the place of the user's own, which could run any command.
  std::ofstream(".spiceinit") << "set num_threads=1\n";
  ngspice_library().init(on_text, nullptr, on_exit, on_data, on_vectors, nullptr, this);
  // Nothing is left behind if the parent is killed.
  std::error_code ignored;
  std::filesystem::remove(".spiceinit", ignored);
  std::filesystem::remove(std::filesystem::current_path(ignored), ignored);
  command("optran 1 1 1 0 0 0");
  command("version");
  for (const ExpandedNetlist::Card& card : expanded.cards) {
    if (card.included.empty()) continue;
    const std::string path = memory_file(card.included);
    if (path.empty()) fail("cannot hand a model file to ngspice through /proc");
    includes_.push_back(".include " + path);
  }
  is_confined_ = confine_this_process();
  // The first translates the whole netlist, and the second its included files only.
  if (expanded.pspice) command(includes_.empty() ? "set ngbehavior=ltpsa" : "set ngbehavior=ps");
  complaint_.clear();
}

void NgspiceSession::load(std::vector<std::string> more) {
  std::vector<std::string> lines;
  auto include = includes_.begin();
  for (const ExpandedNetlist::Card& card : expanded_.cards)
    lines.push_back(card.included.empty() ? card.text : *include++);
  std::ranges::move(more, std::back_inserter(lines));
  lines.emplace_back(".end");
  std::vector<char*> pointers;
  for (std::string& line : lines) pointers.push_back(line.data());
  pointers.push_back(nullptr);
  is_loading_ = ++loads_ == 1;  // Later ones have lines of our own added.
  ngspice_library().load_circuit(pointers.data());
  is_loading_ = false;
}

void NgspiceSession::command(std::string text) { ngspice_library().command(text.data()); }

void NgspiceSession::unload() {
  for (const char* text : {"delete all", "remcirc", "destroy all"}) command(text);
  ngspice_library().command(nullptr);
}

void NgspiceSession::send(std::string text, char mark) const {
  text += mark;
  if (!is_confined_) text += unconfined_mark;
  reply_(text);
}

void NgspiceSession::succeed(std::string_view payload) const {
  send(std::string(payload), success_mark);
}

void NgspiceSession::fail(std::string_view what) const {
  send(fmt::format("{}{}{}", what, errors_.empty() ? "" : ": ", fmt::join(errors_, " ")),
       failure_mark);
}

void NgspiceSession::fail_to_start(std::string_view what) const {
  // A circuit that is merely hard to start is the simulator's failure.
  const bool is_stiff =
      complaint_.empty() && std::ranges::any_of(errors_, [](const std::string& line) {
        return reader::contains(lower_case(line), "timestep too small");
      });
  if (is_stiff) fail(what);
  Diagnostic fault = expanded_.locate(
      complaint_.empty() ? std::vector<std::string>(errors_.begin(), errors_.end()) : complaint_);
  if (fault.file.empty()) fail(what);
  if (errors_.empty()) fault.message = what;
  send(packed(fault.file, fault.line, fault.message), bad_input_mark);
}

int NgspiceSession::on_text(char* text, int /*id*/, void* session) noexcept {
  constexpr std::string_view prefix = "stderr ";
  const std::string_view line = text;
  auto& self = *static_cast<NgspiceSession*>(session);
  // Only its answer to "version" tells.
  if (reader::contains(line, "Compiled with KLU")) self.has_klu_ = true;
  // Harmless notes, and errors that only follow from an earlier one.
  const bool is_idle = std::ranges::any_of(
      std::array{"Note:", "no circuit loaded", "any circuits loaded", "circuit not parsed"},
      [&](const char* words) { return reader::contains(line, words); });
  // Some transistors' models name a bad parameter on standard output.
  if ((line.starts_with(prefix) && !is_idle) || line.starts_with("stdout Fatal: ")) {
    const std::string& error = self.errors_.emplace_back(line.substr(prefix.size()));
    if (self.complaint_.empty() ? starts_a_complaint(error) : self.complaint_.size() < 3)
      self.complaint_.push_back(error);
    if (self.errors_.size() > 6) self.errors_.pop_front();
  }
  return 0;
}

int NgspiceSession::on_exit(int /*status*/, NG_BOOL /*unload*/, NG_BOOL /*quit*/, int /*id*/,
                            void* session) noexcept {
  const auto& self = *static_cast<NgspiceSession*>(session);
  if (self.is_loading_) self.fail_to_start("ngspice gave up");
  self.fail("ngspice gave up");
}

std::string payload_of(std::string reply) {
  if (reply.ends_with(unconfined_mark)) {
    reply.pop_back();
    static std::once_flag warned;
    std::call_once(warned, [] {
      std::fputs(
          "warning: this system refuses seccomp, so only the screening of netlists and model files "
          "keeps ngspice from starting programs\n",
          stderr);
    });
  }
  const bool succeeded = reply.ends_with(success_mark);
  const bool is_bad_input = reply.ends_with(bad_input_mark);
  if (!reply.empty()) reply.pop_back();
  if (is_bad_input) {
    Diagnostic fault;
    unpack_into(reply, fault.file, fault.line, fault.message);
    throw InputError(DiagnosticCode::bad_netlist, fault.message, fault.file, fault.line);
  }
  if (!succeeded) throw SimulatorError(reply);
  return reply;
}

}  // namespace lpcircuit
