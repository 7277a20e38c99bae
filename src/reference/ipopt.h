// The one way into Ipopt.
#pragma once

#include <IpReturnCodes.hpp>
#include <IpTNLP.hpp>
#include <mutex>
#include <string>

namespace lpcircuit::digital {

// MUMPS, Ipopt's linear solver, keeps global state, so threads take turns. Hold this while Ipopt
// runs, also in a child process, which must not copy another thread's half-done work.
[[nodiscard]] std::unique_lock<std::mutex> lock_ipopt();

// `options` is in the format of ipopt.opt.
Ipopt::ApplicationReturnStatus run_ipopt(const Ipopt::SmartPtr<Ipopt::TNLP>& program,
                                         const std::string& options);

bool has_converged(Ipopt::ApplicationReturnStatus status);

}  // namespace lpcircuit::digital
