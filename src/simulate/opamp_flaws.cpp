#include "simulate/opamp_flaws.h"

#include <fmt/format.h>

#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "testbench/prediction.h"

namespace lpcircuit {
namespace {

Changes<PartSet> without_each_flaw(const PartSet& parts, Status failure) {
  Changes<PartSet> changes;
  const auto remove = [&](double PartSet::*figure, Cause cause, const std::string& reason) {
    PartSet without = parts;
    without.*figure = PartSet().*figure;
    if (without.*figure != parts.*figure)
      changes.push_back({.settings = without, .reason = reason, .cause = cause});
  };
  remove(&PartSet::current_limit_amps, Cause::output_current,
         fmt::format("output current limit of {} is too low for their loads",
                     format_quantity(parts.current_limit_amps, "A")));
  if (failure == Status::unsettled) {
    remove(&PartSet::phase_margin_degrees, Cause::phase_margin,
           fmt::format("phase margin of {:.0f} degrees is too small for this circuit",
                       parts.phase_margin_degrees));
    remove(&PartSet::input_farads, Cause::input_capacitance,
           fmt::format("input capacitance of {} lags too much at this impedance",
                       format_quantity(parts.input_farads, "F")));
  } else {
    remove(&PartSet::bias_amps, Cause::bias_current,
           fmt::format("bias current of {} is too large for this impedance",
                       format_quantity(parts.bias_amps, "A")));
  }
  return changes;
}

}  // namespace

std::optional<Change<PartSet>> find_opamp_flaw(const Testbench& testbench,
                                               const Specification& spec,
                                               const CompileOptions& options, Status failure) {
  const auto works = [&](const PartSet& parts) {
    Testbench changed = testbench;
    changed.deck.parts = parts;
    const OperatingPoint point = find_operating_point(changed, spec, Rails::kept);
    return predict(point, find_response(changed, point), options).status == Status::optimal;
  };
  if (!needs_full_model(options.parts) || testbench.path_matters || works(options.parts))
    return std::nullopt;
  return first_that_works(without_each_flaw(options.parts, failure), works);
}

}  // namespace lpcircuit
