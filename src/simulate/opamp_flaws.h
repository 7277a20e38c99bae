// Which of an op-amp's further flaws a failure is due to.
#pragma once

#include "simulate/remedy_search.h"
#include "topology/family.h"

namespace lpcircuit {

// The op-amp without that flaw, with which this very circuit is predicted to work.
std::optional<Change<PartSet>> find_opamp_flaw(const Testbench& testbench,
                                               const Specification& spec,
                                               const CompileOptions& options, Status failure);

}  // namespace lpcircuit
