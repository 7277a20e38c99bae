#include "engine/ngspice/ngspice.h"

#include "base/packed.h"
#include "engine/ngspice/library.h"
#include "engine/ngspice/worker_process.h"
#include "lpcircuit/error.h"
#include "spice/expanded_netlist.h"

namespace lpcircuit {
namespace {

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
      if (vector->v_realdata != nullptr) {
        values.emplace_back(vector->v_realdata[k]);
      } else {
        values.emplace_back(vector->v_compdata[k].cx_real, vector->v_compdata[k].cx_imag);
      }
    }
  }
  session.succeed(packed(vectors));
}

}  // namespace

std::vector<Vector> analyze(const std::string& expanded, bool pspice, const std::string& analysis,
                            const std::vector<std::string>& names, const Deadline& deadline) {
  ngspice_library();
  const std::string request = packed(expand_netlist(expanded, "", pspice), analysis, names);
  std::vector<Vector> vectors;
  unpack_into(payload_of(run_in_worker(analyze_in_worker, request, deadline)), vectors);
  return vectors;
}

}  // namespace lpcircuit
