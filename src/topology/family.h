// A family of circuits is one value in one table, so that no other file asks which family it has.
#pragma once

#include <span>

#include "lpcircuit/options.h"
#include "topology/kit/tuning.h"

namespace lpcircuit {

struct Family {
  Topology id;
  std::string_view name;
  Tuned (*design)(const Specification& spec, const CompileOptions& options, Effort effort);
  std::span<const Parameter> parameters = {};
  std::string_view heading = {};  // Of those in the help, unless they are among the general ones.

  bool takes_quadratic = true;
  bool takes_nonlinear = false;    // And quadratic rows, non-convex problems and binary columns.
  bool takes_live_columns = true;  // Costs and bounds as live inputs, besides the rows' sides.
  bool takes_converters = false;
  void (*validate)(const Problem& problem) = nullptr;  // Throws InputError for what else it cannot.
  std::string_view missing_cells = {};  // The parts that the transistor level lacks, if any.
  bool has_fast_cells = false;          // All of its amplifiers invert, and it has no comparators.
  double (*siemens)(const CompileOptions& options) = summer_siemens;

  // What verdicts and advice depend on.
  bool has_virtual_grounds = true;  // At which a T of resistors can stand for a large one.
  bool is_dense = false;  // So many resistors meet at a node that their capacitance counts.
  bool has_damping = false;
  bool drive_costs_gain = false;  // Its error from finite gain grows with the cost drive.
  bool may_latch = false;         // At a rail, on its way to an equilibrium that is stable.
  bool fades = false;             // It solves once for each power-on, and no node holds a dual.
  std::string_view beyond_gain =
      "the problem's conditioning asks for more gain than any op-amp has";
};

// Each family defines this in its own folder.
template <Topology id>
Family describe_family();

std::span<const Family> families();
const Family& family_of(Topology topology);  // Not for `automatic`.

// The one that `automatic` takes for a problem that is not a convex QP.
const Family& nonlinear_family();

}  // namespace lpcircuit
