// From a problem to a tuned circuit, for files and controllers alike.
#pragma once

#include "compile/specify.h"
#include "topology/kit/tuning.h"

namespace lpcircuit {

struct Compilation {
  Design design = {};  // As yet without a netlist. Unless its reference is optimal, this is all.
  Specification spec = {};
  Tuned tuned = {};  // Of our own models, even where the netlist is to have other subcircuits.
};

// Throws InputError.
Compilation design_circuit(const Problem& problem, CompileOptions options, const Duty& duty = {});

// The same for valid options at the transistor level. The design's options name the cells taken.
Compilation choose_cells(const Problem& problem, CompileOptions options, const Duty& duty);

// The same for valid options that leave no cells to choose.
Compilation design_with_cells(const Problem& problem, const CompileOptions& options,
                              const Duty& duty);

// Sets the design's topology and choice.
Tuned choose_topology(const Specification& spec, Design& design);

// The most that a circuit may be predicted to be off by, for `auto` to take it. The rest of the
// accuracy is left for what the prediction has not tried. A chip's error is that of its finite
// gain, which varies little from one instance to the next.
inline double bearable_error(const CompileOptions& options) {
  return (Makeup(options).has_twins() ? 0.8 : 0.5) * options.accuracy;
}

// Whether the topology is open, and no option belongs to another circuit.
bool may_choose_splitting(const CompileOptions& options);

}  // namespace lpcircuit
