// Which benches run on which parts, and what is said when one fails.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "lpcircuit/error.h"
#include "lpcircuit/quantity.h"
#include "spice/subcircuits.h"
#include "spice/vendor_model.h"
#include "testbench/part_tester.h"

namespace lpcircuit {
namespace {

// No switch is worse. A bench that says so has met a device outside its model's range.
constexpr double worst_switch_ohms = 5e3;
// A bench of one op-amp takes about a second, so one that takes this long has stalled.
constexpr double vendor_patience_seconds = 30;

struct Figure {
  const char* name;
  double PartSet::*designed;
  double Measurements::*measured;
};

struct Bench {
  void (PartTester::*run)();
  const char* what;
  const char* fields;  // Those that would skip it.
  std::vector<Figure> needed, optional = {};
};

const std::array<Bench, 4> opamp_benches = {
    {{&PartTester::measure_open_loop,
      "gain and bandwidth",
      "opamp.gain, opamp.gbw and opamp.output_resistance",
      {{"opamp.gain", &PartSet::gain, &Measurements::gain},
       {"opamp.gbw", &PartSet::gbw_hz, &Measurements::gbw_hz},
       {"opamp.output_resistance", &PartSet::output_ohms, &Measurements::output_ohms}},
      {{"opamp.phase_margin", &PartSet::phase_margin_degrees, &Measurements::phase_margin_degrees},
       {"opamp.input_capacitance", &PartSet::input_farads, &Measurements::input_farads}}},
     {&PartTester::measure_swing,
      "output swing",
      "opamp.rail",
      {{"opamp.rail", &PartSet::rail_volts, &Measurements::swing_volts}}},
     {&PartTester::measure_slew_rate,
      "slew rate",
      "opamp.slew_rate",
      {{"opamp.slew_rate", &PartSet::slew_volts_per_second, &Measurements::slew_volts_per_second}}},
     {&PartTester::measure_currents,
      "currents",
      "",
      {},
      {{"opamp.current_limit", &PartSet::current_limit_amps, &Measurements::current_limit_amps},
       {"opamp.bias_current", &PartSet::bias_amps, &Measurements::bias_amps},
       {"opamp.supply_current", &PartSet::opamp_supply_amps, &Measurements::supply_amps}}}}};

struct Subject {
  std::string name;
  std::string advice;
  std::optional<VendorOpAmp> vendor = {};  // Its figures can be given by hand.
};

// ngspice has read a copy of the model, but the user must mend the file.
void require_readable(const PartTester& tester, const VendorOpAmp& vendor) {
  const std::string complaint = tester.complaint();
  if (complaint.empty()) return;
  const Diagnostic fault = read_vendor_model(vendor).source.locate(std::array{complaint});
  if (fault.line > 0) throw InputError(fault.code, complaint, fault.file, fault.line);
}

// Returns false if a bench has failed that nothing depends on.
bool run(PartTester& tester, const Bench& bench, const Subject& subject) {
  const auto message = [&](const std::exception& error) {
    return fmt::format("the test bench could not measure the {} of {}: {}. {}{}", bench.what,
                       subject.name, error.what(), subject.advice,
                       subject.vendor ? fmt::format(", or give {}", bench.fields) : "");
  };
  try {
    (tester.*bench.run)();
    return true;
  } catch (const TimeoutError& error) {
    if (bench.needed.empty()) return false;
    throw TimeoutError(message(error));
  } catch (const SimulatorError& error) {
    if (bench.needed.empty()) return false;
    if (subject.vendor) require_readable(tester, *subject.vendor);
    throw SimulatorError(message(error));
  }
}

Measurements measure_all(PartTester tester, const Subject& subject) {
  for (const Bench& bench : opamp_benches) run(tester, bench, subject);
  const Bench diode{&PartTester::measure_diode, "comparator and switch", "", {{}}};
  run(tester, diode, {subject.name, subject.advice});
  return tester.found;
}

Subject subject_of(const PartSet& parts) {
  if (parts.vendor.file.empty()) return {parts.name, "Check its figures"};
  return {parts.vendor.subcircuit, "Check opamp.pins, opamp.supply and opamp.dialect",
          parts.vendor};
}

PartTester tester_as_given(const PartSet& parts, double timeout_seconds) {
  const VendorOpAmp& vendor = parts.vendor;
  const std::string models = macromodel_text(parts, Level::behavioral);
  if (vendor.file.empty()) return {models, false, 1.2 * parts.rail_volts, timeout_seconds};
  return {models, vendor.pspice, vendor.supply_volts / 2,
          timeout_seconds > 0 ? std::min(timeout_seconds, vendor_patience_seconds) : 0};
}

// Notes a vendor's dialect: the one that its words suggest, unless it loads only in the other.
PartTester tester_of(PartSet& parts, double timeout_seconds) {
  const std::string field = "opamp.dialect";
  VendorOpAmp& vendor = parts.vendor;
  if (vendor.file.empty() || parts.given.contains(field) || parts.measured.contains(field))
    return tester_as_given(parts, timeout_seconds);
  const VendorModel model = read_vendor_model(vendor);
  vendor.pspice |= model.pspice;
  PartTester likely = tester_as_given(parts, timeout_seconds);
  if (model.is_misread_as_spice || likely.complaint().empty()) return likely;
  PartSet other = parts;
  other.vendor.pspice = !vendor.pspice;
  other.measured.insert(field);
  PartTester tester = tester_as_given(other, timeout_seconds);
  if (!tester.complaint().empty()) return likely;
  parts = std::move(other);
  return tester;
}

}  // namespace

Measurements measure(const PartSet& parts, double timeout_seconds) {
  PartSet copy = parts;
  return measure_all(tester_of(copy, timeout_seconds), subject_of(parts));
}

Measurements measure(const Process& process, double timeout_seconds) {
  const Subject subject{"the cells in " + process.name,
                        "Check the process's supply, and that unit and shortest give sizes "
                        "within its models' ranges"};
  const Measurements found = measure_all(
      {transistor_text(process), /*pspice=*/false, process.supply_volts / 2, timeout_seconds},
      subject);
  if (!(found.switch_on_ohms > 0 && found.switch_on_ohms < worst_switch_ohms)) {
    throw SimulatorError(fmt::format("a switch of {} measures {}, which no working one has. {}",
                                     subject.name, format_quantity(found.switch_on_ohms, "ohm"),
                                     subject.advice));
  }
  return found;
}

PartSet with_measurements(PartSet parts, double timeout_seconds) {
  if (parts.vendor.file.empty()) return parts;
  PartTester tester = tester_of(parts, timeout_seconds);
  const auto is_known = [&](const Figure& figure) {
    return parts.given.contains(figure.name) || parts.measured.contains(figure.name);
  };
  const auto is_idle = [&](const Bench& bench) {
    return std::ranges::all_of(bench.needed, is_known);
  };
  if (std::ranges::all_of(opamp_benches, is_idle)) return parts;
  for (const Bench& bench : opamp_benches) {
    const bool ran =
        (bench.needed.empty() || !is_idle(bench)) && run(tester, bench, subject_of(parts));
    Measurements& found = tester.found;
    found.phase_margin_degrees = std::clamp(found.phase_margin_degrees, -45.0, 90.0);
    for (const std::vector<Figure>* figures : {&bench.needed, &bench.optional}) {
      for (const Figure& figure : *figures) {
        if (ran && !is_known(figure)) {
          parts.*figure.designed = found.*figure.measured;
          parts.measured.insert(figure.name);
        }
        found.*figure.measured = parts.*figure.designed;
      }
    }
  }
  return parts;
}

}  // namespace lpcircuit
