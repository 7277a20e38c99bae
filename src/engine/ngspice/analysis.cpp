#include "engine/ngspice/ngspice.h"

#include <cstring>

#include "engine/ngspice/library.h"
#include "engine/ngspice/worker_process.h"
#include "lpcircuit/error.h"
#include "spice/expanded_netlist.h"

namespace lpcircuit {

std::vector<Vector> analyze(const std::string& expanded, bool pspice, const std::string& analysis,
                            const std::vector<std::string>& names, const Deadline& deadline) {
  const NgspiceLibrary& library = ngspice_library();
  const ExpandedNetlist cards = expand_netlist(expanded, "", pspice);
  const auto work = [&](const Reply& reply) {
    NgspiceSession session(reply, cards, nullptr, nullptr, nullptr);
    session.load();
    session.command(analysis);
    Vector values;
    for (std::string name : names) {
      const vector_info* vector = library.vector(name.data());
      if (vector == nullptr || vector->v_length == 0) session.fail_to_start("ngspice failed");
      for (int k = 0; k < vector->v_length; ++k) {
        if (vector->v_realdata != nullptr) {
          values.emplace_back(vector->v_realdata[k]);
        } else {
          values.emplace_back(vector->v_compdata[k].cx_real, vector->v_compdata[k].cx_imag);
        }
      }
    }
    session.succeed(
        {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0])});
  };
  const std::string bytes = payload_of(run_in_worker(work, deadline));
  const size_t each = bytes.size() / names.size();
  std::vector<Vector> vectors(names.size(), Vector(each / sizeof(Vector::value_type)));
  for (size_t k = 0; k < names.size(); ++k)
    std::memcpy(static_cast<void*>(vectors[k].data()), &bytes[k * each], each);
  return vectors;
}

}  // namespace lpcircuit
