// libngspice, and the child process in which it runs.
#pragma once

#include <ngspice/sharedspice.h>

#include <deque>
#include <string>
#include <vector>

#include "base/child_process.h"
#include "base/stage.h"
#include "engine/run.h"
#include "spice/expanded_netlist.h"

namespace lpcircuit {

// The child starts in an empty private folder, and dies with the caller. Returns its reply.
// Throws SimulatorError if it crashed, and what `deadline` throws. The stage counts its advances.
std::string run_in_worker(ChildWork work, std::string_view request, const Deadline& deadline,
                          Stage* stage = nullptr);

// Loaded on first use: loading it takes a tenth of a whole native run.
struct NgspiceLibrary {
  decltype(&ngSpice_Init) init;
  decltype(&ngSpice_Circ) load_circuit;
  decltype(&ngSpice_Command) command;
  decltype(&ngGet_Vec_Info) vector;
};

// Throws SimulatorError if it is not installed. Call it before a worker starts, which could not
// say so.
const NgspiceLibrary& ngspice_library();

// The library, started in a worker, which is confined from then on. A failure ends the process
// with a reply that says why.
class NgspiceSession {
 public:
  // The callbacks get the session, and find their owner in it. The netlist must outlive the
  // session.
  NgspiceSession(const Reply& reply, const ExpandedNetlist& expanded, SendData* on_data,
                 SendInitData* on_vectors, void* owner);

  // Loads the netlist as it is now, with these lines after it.
  void load(std::vector<std::string> more = {});
  static void command(std::string text);
  static void unload();
  [[nodiscard]] bool has_klu() const { return has_klu_; }

  [[noreturn]] void succeed(std::string_view payload) const;
  [[noreturn]] void fail(std::string_view what) const;
  // For a failure before the first result. It is the user's, if it can be traced to a user's file.
  [[noreturn]] void fail_to_start(std::string_view what) const;

  template <typename Owner>
  static Owner& owner_of(void* session) {
    return *static_cast<Owner*>(static_cast<NgspiceSession*>(session)->owner_);
  }

 private:
  [[noreturn]] void send(std::string text, char mark) const;
  static int on_text(char* text, int id, void* session) noexcept;
  static int on_exit(int status, NG_BOOL unload, NG_BOOL quit, int id, void* session) noexcept;

  const Reply& reply_;
  const ExpandedNetlist& expanded_;
  void* owner_;
  // The statements that stand for included cards.
  std::vector<std::string> includes_;
  std::deque<std::string> errors_;      // The latest.
  std::vector<std::string> complaint_;  // The first error, and the lines that explain it.
  int loads_ = 0;
  bool is_loading_ = false;
  bool has_klu_ = false;
  bool is_confined_ = true;
};

// What succeed() sent. Throws SimulatorError for what fail() sent, and InputError for a fault in a
// user's file. Warns on standard error, once, if the system would not confine the worker.
std::string payload_of(std::string reply);

}  // namespace lpcircuit
