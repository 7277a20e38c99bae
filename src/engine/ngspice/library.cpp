#include "engine/ngspice/library.h"

#include <dlfcn.h>
#include <fmt/format.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <mutex>

#include "engine/ngspice/confinement.h"
#include "lpcircuit/error.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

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
  return text.find("error") != std::string::npos || text.starts_with("netlist line") ||
         text.starts_with("fatal: ") || text.starts_with("too few") ||
         text.starts_with("too many") || text.find("singular matrix") != std::string::npos;
}

}  // namespace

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
  lines.reserve(expanded_.cards.size() + more.size() + 1);
  auto include = includes_.begin();
  for (const ExpandedNetlist::Card& card : expanded_.cards)
    lines.push_back(card.included.empty() ? card.text : *include++);
  std::ranges::move(more, std::back_inserter(lines));
  lines.emplace_back(".end");
  std::vector<char*> pointers;
  pointers.reserve(lines.size() + 1);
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
        return lower_case(line).find("timestep too small") != std::string::npos;
      });
  if (is_stiff) fail(what);
  Diagnostic fault = expanded_.locate(
      complaint_.empty() ? std::vector<std::string>(errors_.begin(), errors_.end()) : complaint_);
  if (fault.file.empty()) fail(what);
  if (errors_.empty()) fault.message = what;
  send(fmt::format("{} {}{}{}", fault.line, fault.file, '\0', fault.message), bad_input_mark);
}

int NgspiceSession::on_text(char* text, int /*id*/, void* session) noexcept {
  constexpr std::string_view prefix = "stderr ";
  const std::string_view line = text;
  auto& errors = static_cast<NgspiceSession*>(session)->errors_;
  auto& complaint = static_cast<NgspiceSession*>(session)->complaint_;
  // Only its answer to "version" tells.
  if (line.find("Compiled with KLU") != std::string_view::npos)
    static_cast<NgspiceSession*>(session)->has_klu_ = true;
  // Harmless notes, and errors that only follow from an earlier one.
  const bool is_idle = std::ranges::any_of(
      std::array{"Note:", "no circuit loaded", "any circuits loaded", "circuit not parsed"},
      [&](const char* words) { return line.find(words) != std::string_view::npos; });
  // Some transistors' models name a bad parameter on standard output.
  if ((line.starts_with(prefix) && !is_idle) || line.starts_with("stdout Fatal: ")) {
    errors.emplace_back(line.substr(prefix.size()));
    if (complaint.empty() ? starts_a_complaint(errors.back()) : complaint.size() < 3)
      complaint.push_back(errors.back());
    if (errors.size() > 6) errors.pop_front();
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
    const size_t file = reply.find(' ') + 1;
    const size_t message = reply.find('\0') + 1;
    throw InputError(DiagnosticCode::bad_netlist, reply.substr(message),
                     reply.substr(file, message - 1 - file), std::stoi(reply));
  }
  if (!succeeded) throw SimulatorError(reply);
  return reply;
}

}  // namespace lpcircuit
