// What libngspice runs to its end: a loop's transient, and one analysis of a test circuit.
#include "engine/ngspice/ngspice.h"

#include "base/ensure.h"
#include "base/packed.h"
#include "chip/chip_netlist.h"
#include "engine/ngspice/library.h"
#include "engine/recorder.h"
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
    const std::vector<double> row = mapped(vectors_, [&](int k) { return values.vecsa[k]->creal; });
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

void analyze_in_worker(std::string_view request, const Reply& reply) {
  ExpandedNetlist expanded;
  std::string analysis;
  std::vector<std::string> names;
  unpack_into(request, expanded, analysis, names);
  NgspiceSession session(reply, expanded, nullptr, nullptr, nullptr);
  session.load();
  NgspiceSession::command(analysis);
  std::vector<Vector> vectors;
  for (std::string& name : names) {
    const vector_info* vector = ngspice_library().vector(name.data());
    if (vector == nullptr || vector->v_length == 0) session.fail_to_start("ngspice failed");
    Vector& values = vectors.emplace_back();
    for (int k = 0; k < vector->v_length; ++k) {
      values.push_back(vector->v_realdata != nullptr ? vector->v_realdata[k]
                                                     : std::complex(vector->v_compdata[k].cx_real,
                                                                    vector->v_compdata[k].cx_imag));
    }
  }
  session.succeed(packed(vectors));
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

std::vector<Vector> analyze(const std::string& expanded, bool pspice, const std::string& analysis,
                            const std::vector<std::string>& names, const Deadline& deadline) {
  ngspice_library();
  const std::string request = packed(expand_netlist(expanded, "", pspice), analysis, names);
  std::vector<Vector> vectors;
  unpack_into(payload_of(run_in_worker(analyze_in_worker, request, deadline)), vectors);
  return vectors;
}

}  // namespace lpcircuit
