#include "simulate/corners.h"

#include "base/parallel.h"
#include "base/refuse.h"
#include "chip/kit.h"
#include "compile/netlist.h"
#include "lpcircuit/simulate.h"
#include "testbench/measure_kit.h"
#include "testbench/score.h"

namespace lpcircuit {

std::vector<CornerResult> at_each_corner(const PartSet& twins, double timeout_seconds, int jobs,
                                         const std::function<CornerResult(const PartSet&)>& run) {
  if (!twins.chip) {
    refuse(Code::bad_option,
           "--corners needs a chip of the fast cells: try --level transistor --cells fast");
  }
  const Process& process = twins.chip->process;
  const std::vector<ChipConditions> all = corner_conditions(process);
  std::vector<CornerResult> results(all.size());
  run_parallel(std::ssize(all), jobs, [&]() -> Task {
    return [&](long k) {
      try {
        results[k] = run(twins_under(twins, all[k], timeout_seconds));
      } catch (const TimeoutError&) {
        throw;
      } catch (const SimulatorError& error) {
        results[k].message = error.what();
      }
      results[k].conditions = all[k];
      if (all[k].corner.empty()) results[k].conditions.corner = process.corner;
    };
  });
  return results;
}

std::vector<CornerResult> simulate_corners(const Design& design, const SimulateOptions& options,
                                           int jobs) {
  if (design.rig) require_unedited_chip(design, "--corners");
  SimulateOptions plain = options;
  plain.engine = Engine::native;
  plain.celsius.reset();
  plain.noise = plain.remedies = false;
  const auto run = [&](const PartSet& twins) -> CornerResult {
    const Result result = simulate(chip_under(design, twins.chip->running.conditions), plain);
    return {
        {}, result.status, worst_error(result.error), result.settling_seconds, result.power_watts};
  };
  const PartSet parts = design.rig ? design.options.parts : PartSet();
  return at_each_corner(parts, options.timeout_seconds, jobs, run);
}

}  // namespace lpcircuit
