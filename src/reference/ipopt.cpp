#include "reference/ipopt.h"

#include <IpIpoptApplication.hpp>
#include <mutex>
#include <sstream>

#include "lpcircuit/error.h"

namespace lpcircuit::digital {

Ipopt::ApplicationReturnStatus run_ipopt(const Ipopt::SmartPtr<Ipopt::TNLP>& program,
                                         const std::string& options) {
  // MUMPS, Ipopt's linear solver, keeps global state.
  static std::mutex mumps;
  const std::scoped_lock lock(mumps);

  const Ipopt::SmartPtr<Ipopt::IpoptApplication> ipopt =
      new Ipopt::IpoptApplication(/*create_console_out=*/false);
  std::istringstream stream(options);  // In place of any ipopt.opt lying around.
  if (ipopt->Initialize(stream) != Ipopt::Solve_Succeeded) {
    throw SimulatorError("the reference solver Ipopt rejected its options");
  }
  return ipopt->OptimizeTNLP(program);
}

bool has_converged(Ipopt::ApplicationReturnStatus status) {
  return status == Ipopt::Solve_Succeeded || status == Ipopt::Solved_To_Acceptable_Level;
}

}  // namespace lpcircuit::digital
