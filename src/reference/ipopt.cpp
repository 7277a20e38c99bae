#include "reference/ipopt.h"

#include <IpIpoptApplication.hpp>
#include <sstream>

#include "lpcircuit/error.h"

namespace lpcircuit::digital {

std::unique_lock<std::mutex> lock_ipopt() {
  static std::mutex mumps;
  return std::unique_lock(mumps);
}

Ipopt::ApplicationReturnStatus run_ipopt(const Ipopt::SmartPtr<Ipopt::TNLP>& program,
                                         const std::string& options) {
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
