#include "testbench/measure_kit.h"

#include <cmath>
#include <mutex>

#include "base/refuse.h"
#include "chip/mismatch.h"
#include "lpcircuit/error.h"
#include "lpcircuit/quantity.h"
#include "spice/chip_writer.h"
#include "spice/expanded_netlist.h"
#include "spice/process_models.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

// Remedies design one chip many times over. The key has the models' own text, which may change.
CellFigures remembered_cells(const ChipKit& kit, const ChipConditions& conditions,
                             double timeout_seconds) {
  static std::mutex mutex;
  static std::map<std::uint64_t, CellFigures> known;
  Hash hash;
  hash.add(fmt::format("{} {}", kit.process.supply_volts, conditions.supply_share));
  hash.add(cell_text(kit.process, make_cell(kit, CellKind::rising)));
  for (const ExpandedNetlist::Card& card :
       expand_netlist("title\n" + chip_models(kit.process, conditions), "", /*pspice=*/false).cards)
    hash.add(card.text);
  {
    const std::scoped_lock lock(mutex);
    if (const auto found = known.find(hash.value); found != known.end()) return found->second;
  }
  const CellFigures found = measure_cells(kit, conditions, timeout_seconds);
  const std::scoped_lock lock(mutex);
  return known[hash.value] = found;
}

// Raises the kit's compensation until an amplifier has its phase margin, if a few steps do that.
CellFigures compensated_cells(ChipKit& kit, double timeout_seconds) {
  constexpr double least_degrees = 45, most_compensation = 5;
  for (;; kit.compensation *= 1.3) {
    CellFigures found = remembered_cells(kit, {}, timeout_seconds);
    if (found.phase_margin_degrees >= least_degrees || kit.compensation > most_compensation)
      return found;
  }
}

auto naming_the_process(const Process& process, const auto& measure) {
  const auto message = [&](const std::exception& error) {
    return fmt::format("the fast cells do not work on {}: {}", process.name, error.what());
  };
  try {
    return measure();
  } catch (const TimeoutError& error) {
    throw TimeoutError(message(error));
  } catch (const SimulatorError& error) {
    throw SimulatorError(message(error));
  }
}

void require_passives(const ChipKit& kit) {
  const auto require = [](const PassiveDevice& device, double found, const auto& words) {
    if (std::abs(found / device.expected - 1) <= 0.25) return;
    throw SimulatorError(
        fmt::format("its {} measures {}, and should have {}. Check that --pdk has "
                    "models that ngspice reads rightly",
                    device.name, words(found), words(device.expected)));
  };
  require(kit.process.resistor, kit.passives.ohms_per_metre * kit.resistor_width_metres,
          [](double ohms) { return fmt::format("{:.4g} ohms a square", ohms + 0.0); });
  require(kit.process.capacitor, kit.passives.farads_per_square_metre,
          [](double density) { return fmt::format("{:.3g} fF/um2", 1e3 * density); });
}

// Of the cells as designed. At another corner, the circuit's own verdict tells what they are worth.
void require_working_cells(const ChipKit& kit) {
  const auto require = [](bool holds, const char* figure, double value, const char* unit) {
    if (holds) return;
    throw SimulatorError(fmt::format(
        "{} measures {}. Check the process's supply, and that unit and shortest give sizes within "
        "its models' ranges",
        figure, format_quantity(value, unit)));
  };
  const CellFigures& cells = kit.designed;
  require(cells.gain >= 1000, "an amplifier's gain", cells.gain, "");
  require(cells.phase_margin_degrees >= 40, "an amplifier's phase margin",
          cells.phase_margin_degrees, "degrees");
  require(cells.rectifier_swing_volts >= kit.process.supply_volts / 20, "a rectifier's swing",
          cells.rectifier_swing_volts, "V");
  require(cells.switch_ohms > 0 && cells.switch_ohms < 50e3, "a switch", cells.switch_ohms, "ohm");
  require(std::abs(cells.trim_slope) >= 0.05, "the body effect, which the trim works by,",
          cells.trim_slope, "V/V");
  const TrimLadder ladder(kit);
  require((ladder.steps + ladder.fine_taps) * ladder.step_volts < kit.process.supply_volts / 4,
          "an offset, which is too large to trim,", kit.untrimmed_offset_volts, "V");
}

}  // namespace

PartSet measure_twins(const Process& process, const ChipOptions& options, double timeout_seconds) {
  if (const std::string why = why_no_chip(process); !why.empty())
    throw InputError(DiagnosticCode::bad_option, "--cells fast: " + why);
  ChipKit kit{install(process), options.trim_bits};
  const double narrowest = kit.process.resistor.narrowest_metres;
  const double width = kit.resistor_width_metres =
      options.resistor_width_metres.value_or(narrowest);
  if (!(width >= 0.999 * narrowest && width <= 20 * narrowest)) {
    refuse(Code::bad_option, "--resistor-width must be from {:g}um to {:g}um on {}",
           1e6 * narrowest, 20e6 * narrowest, process.name);
  }
  return naming_the_process(process, [&] {
    kit.passives = measure_passives(kit, {}, timeout_seconds);
    require_passives(kit);
    kit.designed = kit.trimmed = kit.running = compensated_cells(kit, timeout_seconds);
    kit.untrimmed_offset_volts = untrimmed_offset_volts(kit, kit.designed);
    require_working_cells(kit);
    return twin_parts(kit);
  });
}

PartSet twins_under(const PartSet& twins, ChipConditions conditions, double timeout_seconds) {
  ChipKit kit = *twins.chip;
  if (conditions.corner == kit.process.corner) conditions.corner.clear();
  if (conditions == kit.running.conditions) return twins;
  return naming_the_process(kit.process, [&] {
    kit.trimmed = remembered_cells(kit, {conditions.corner}, timeout_seconds);
    kit.running = remembered_cells(kit, conditions, timeout_seconds);
    return twin_parts(kit);
  });
}

PartSet measure_fast_cells(const Process& process, double timeout_seconds) {
  PartSet twins =
      twins_under(measure_twins(process, {}, timeout_seconds), {process.corner}, timeout_seconds);
  for (const PartParameter& parameter : part_parameters()) {
    if (twins.*parameter.member != PartSet().*parameter.member)
      twins.measured.insert(parameter.toml_name());
  }
  return twins;
}

std::string why_no_chip(const Process& process) {
  const auto has_passives = [](const Process& own) {
    return !own.resistor.name.empty() && !own.capacitor.name.empty();
  };
  // Another edition may have them.
  if (has_passives(process) || has_passives(install(process))) return "";
  return fmt::format("the process {} names no [resistor] and [capacitor]", process.name);
}

std::vector<ChipConditions> corner_conditions(const Process& process) {
  std::vector<ChipConditions> all = {
      {}, {.supply_share = 0.9}, {.supply_share = 1.1}, {.celsius = -40}, {.celsius = 85}};
  for (const auto& [corner, sections] : process.corners) {
    if (corner != process.corner) all.insert(all.end(), {{corner, -40}, {corner, 85}});
  }
  return all;
}

}  // namespace lpcircuit
