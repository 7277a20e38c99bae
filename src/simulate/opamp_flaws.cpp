#include "simulate/opamp_flaws.h"

#include "parts/part_parameters.h"
#include "testbench/prediction.h"

namespace lpcircuit {
namespace {

Changes<PartSet> without_each_flaw(const PartSet& parts, Status failure) {
  Changes<PartSet> changes;
  const auto remove = [&](double PartSet::*figure, const char* unit, Cause cause, Fact::Kind kind) {
    PartSet without = parts;
    without.*figure = PartSet().*figure;
    Fact reason{kind, {parts.*figure}};
    if (unit != nullptr) reason.figures = {Fact::Quantity{parts.*figure, unit}};
    if (without.*figure != parts.*figure) changes.push_back({without, "", reason, cause});
  };
  remove(&PartSet::current_limit_amps, "A", Cause::output_current, Fact::current_limit_too_low);
  if (failure == Status::unsettled) {
    remove(&PartSet::phase_margin_degrees, nullptr, Cause::phase_margin,
           Fact::phase_margin_too_small);
    remove(&PartSet::input_farads, "F", Cause::input_capacitance, Fact::input_capacitance_lags);
  } else {
    remove(&PartSet::bias_amps, "A", Cause::bias_current, Fact::bias_current_too_large);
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
