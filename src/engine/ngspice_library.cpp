#include "engine/ngspice_library.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <clocale>
#include <filesystem>
#include <fstream>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

constexpr char failure_mark = 'E';
constexpr char success_mark = 'R';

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

}  // namespace

const NgspiceLibrary& ngspice_library() {
  static const NgspiceLibrary library = load();
  return library;
}

NgspiceSession::NgspiceSession(const Reply& reply, bool pspice, SendData* on_data,
                               SendInitData* on_vectors, void* owner)
    : reply_(reply), owner_(owner) {
  std::setlocale(LC_ALL, "C");
  // This file takes the place of the user's own, which could run any command.
  std::ofstream(".spiceinit") << "set num_threads=1\n";
  ngspice_library().init(on_text, nullptr, on_exit, on_data, on_vectors, nullptr, this);
  // Nothing is left behind if the parent is killed.
  std::error_code ignored;
  std::filesystem::remove(".spiceinit", ignored);
  std::filesystem::remove(std::filesystem::current_path(ignored), ignored);
  command("optran 1 1 1 0 0 0");
  if (pspice) command("set ngbehavior=ps");
}

void NgspiceSession::load(std::vector<std::string> lines) {
  lines.emplace_back(".end");
  std::vector<char*> pointers;
  pointers.reserve(lines.size() + 1);
  for (std::string& line : lines) pointers.push_back(line.data());
  pointers.push_back(nullptr);
  ngspice_library().load_circuit(pointers.data());
}

void NgspiceSession::command(std::string text) { ngspice_library().command(text.data()); }

void NgspiceSession::unload() {
  for (const char* text : {"delete all", "remcirc", "destroy all"}) command(text);
  ngspice_library().command(nullptr);
}

void NgspiceSession::succeed(std::string_view payload) const {
  reply_(std::string(payload) + success_mark);
}

void NgspiceSession::fail(std::string_view what) const {
  reply_(fmt::format("{}{}{}{}", what, errors_.empty() ? "" : ": ", fmt::join(errors_, " "),
                     failure_mark));
}

int NgspiceSession::on_text(char* text, int /*id*/, void* session) noexcept {
  constexpr std::string_view prefix = "stderr ";
  const std::string_view line = text;
  auto& errors = static_cast<NgspiceSession*>(session)->errors_;
  if (line.starts_with(prefix) && line.find("Note:") == std::string_view::npos) {
    errors.emplace_back(line.substr(prefix.size()));
    if (errors.size() > 6) errors.pop_front();
  }
  return 0;
}

int NgspiceSession::on_exit(int /*status*/, NG_BOOL /*unload*/, NG_BOOL /*quit*/, int /*id*/,
                            void* session) noexcept {
  static_cast<NgspiceSession*>(session)->fail("ngspice gave up");
}

std::string payload_of(std::string reply) {
  const bool succeeded = reply.ends_with(success_mark);
  if (!reply.empty()) reply.pop_back();
  if (!succeeded) throw SimulatorError(reply);
  return reply;
}

}  // namespace lpcircuit
