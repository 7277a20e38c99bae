// The changes to a circuit's options that remedies are sought among.
#pragma once

#include "simulate/remedy_search.h"

namespace lpcircuit {

using CircuitChange = Change<CompileOptions>;
using CircuitChanges = Changes<CompileOptions>;

// No op-amp has more. A problem that needs it is at fault itself.
inline constexpr double highest_real_gain = 1e9;

std::string plain_power(double value);  // Such as "2.5e6".

// Empty if that is the circuit that was built.
CircuitChanges to_primal_dual(CompileOptions options, Topology built);
// With a `merit`, only those that have more of it than the parts in use.
CircuitChanges to_chips(const CompileOptions& options, const std::vector<PartSet>& chips,
                        double (*merit)(const PartSet&) = nullptr);
CircuitChanges to_series(CompileOptions options, bool pairs, Series coarsest = Series::e24);
// By decades from `lowest` on. `spell` writes the gain in the advice.
CircuitChanges to_higher_gains(CompileOptions options, double lowest, std::string (*spell)(double));
CircuitChanges to_slower_opamps(CompileOptions options);
CircuitChanges to_lower_full_scales(const CompileOptions& given);
CircuitChanges without_each_given_setting(const CompileOptions& given);

// The evidence, where the circuit works at 25 C.
Fact drift_of_offsets(const PartSet& parts, double celsius);

}  // namespace lpcircuit
