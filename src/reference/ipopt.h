// The one way into Ipopt.
#pragma once

#include <IpReturnCodes.hpp>
#include <IpTNLP.hpp>
#include <string>

namespace lpcircuit::digital {

// `options` is in the format of ipopt.opt. Calls from several threads take turns.
Ipopt::ApplicationReturnStatus run_ipopt(const Ipopt::SmartPtr<Ipopt::TNLP>& program,
                                         const std::string& options);

bool has_converged(Ipopt::ApplicationReturnStatus status);

}  // namespace lpcircuit::digital
