// A transient of a fixed length in libngspice, for a circuit whose plant keeps it moving.
#include "engine/ngspice/ngspice.h"

#include "base/ensure.h"
#include "base/packed.h"
#include "chip/chip_netlist.h"
#include "engine/loop_watch.h"
#include "engine/ngspice/library.h"
#include "spice/expanded_netlist.h"

namespace lpcircuit {
namespace {

// Lives in the worker.
class LoopSession {
 public:
  LoopSession(const PlantModel& plant, double stop_seconds, const std::vector<std::string>& names,
              const ExpandedNetlist& expanded, const Reply& reply)
      : stop_seconds_(stop_seconds),
        reply_(reply),
        names_(names),
        watch_(plant),
        ngspice_(reply, expanded, on_data, on_vectors, this) {}

  [[noreturn]] void run() {
    ngspice_.load();
    NgspiceSession::command("run");
    // A step that is too small is how ngspice meets a circuit that chatters.
    if (watch_.trace.times.empty()) ngspice_.fail_to_start("ngspice failed");
    finish();
  }

 private:
  static int on_vectors(pvecinfoall vectors, int /*id*/, void* self) noexcept {
    auto& session = NgspiceSession::owner_of<LoopSession>(self);
    for (const std::string& name : session.names_) {
      int k = 0;
      while (k < vectors->veccount && name != vectors->vecs[k]->vecname) ++k;
      if (k == vectors->veccount) session.ngspice_.fail("ngspice has no node " + name);
      session.vectors_.push_back(k);
    }
    return 0;
  }

  static int on_data(pvecvaluesall values, int /*count*/, int /*id*/, void* self) noexcept {
    NgspiceSession::owner_of<LoopSession>(self).take(*values);
    return 0;
  }

  void take(const vecvaluesall& values) {
    std::vector<double> row;
    for (const int k : vectors_) row.push_back(values.vecsa[k]->creal);
    for (; percent_ + 1 < 100 * row[0] / stop_seconds_; ++percent_) reply_.advance();
    if (!watch_.record(row[0], std::span(row).subspan(1))) finish();
  }

  [[noreturn]] void finish() { ngspice_.succeed(pack({.trace = std::move(watch_.trace)})); }

  double stop_seconds_;
  const Reply& reply_;
  int percent_ = 0;
  const std::vector<std::string>& names_;  // The time, then the logged nodes.
  LoopWatch watch_;
  std::vector<int> vectors_;
  NgspiceSession ngspice_;
};

void run_loop_session(std::string_view request, const Reply& reply) {
  PlantModel plant;
  double stop_seconds = 0;
  std::vector<std::string> names;
  ExpandedNetlist expanded;
  unpack_into(request, plant.longest_step_seconds, stop_seconds, names, expanded);
  LoopSession(plant, stop_seconds, names, expanded, reply).run();
}

}  // namespace

Trace run_ngspice_loop(const Deck& deck, std::string_view netlist, const Deadline& deadline) {
  ensure(static_cast<bool>(deck.plant), "a deck with a plant");
  std::vector<std::string> names = {"time"};
  const std::vector<std::string> flat = flat_node_names(deck);
  for (const Node node : deck.plant->saved()) names.push_back(flat[node]);
  const std::string request = packed(deck.plant->longest_step_seconds, deck.transient.stop_seconds,
                                     names, expand_netlist(netlist, "", deck.parts.vendor.pspice));
  ngspice_library();
  Stage stage("running the loop in ngspice, in percent", 100);
  return unpack(payload_of(run_in_worker(run_loop_session, request, deadline, &stage))).trace;
}

}  // namespace lpcircuit
