#include "spice/subcircuits.h"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "base/model_files.h"
#include "lpcircuit/error.h"
#include "spice/screen.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

std::string vendor_text(const VendorOpAmp& vendor) {
  std::string pins;
  for (const std::string& pin : vendor.pins) {
    pins += pin == "gnd" ? "0 " : pin == "nc" ? fmt::format("open{} ", pins.size()) : pin + ' ';
  }
  const std::string_view own = model_text("behavioral.sub");
  return fmt::format(
      "{}.include \"{}\"\n.subckt vendor_opamp plus minus out\nVhigh vdd 0 {}\nVlow vss 0 "
      "{}\nXpart {}{}\n.ends\n\n{}\n{}",
      vendor.pspice ? "* In PSpice's dialect: run stock ngspice with -D ngbehavior=ps\n" : "",
      vendor.file, vendor.supply_volts / 2, -vendor.supply_volts / 2, pins, vendor.subcircuit,
      model_text("vendor.sub"), own.substr(own.find("* An ideal diode")));
}

// The words of each instance in a cell. Of two alternatives, the first.
std::vector<std::vector<std::string_view>> instances_of(std::string_view cell) {
  std::vector<std::vector<std::string_view>> instances;
  bool inside = false;
  for (const SpiceLine& line : statements(model_text("transistor.sub"))) {
    const std::vector<std::string_view> words = words_of(line.text);
    if (words[0] == ".subckt") inside = words[1] == cell;
    if (words[0] == ".ends" || words[0] == ".else") inside = false;
    if (inside && words[0].starts_with('X')) instances.push_back(words);
  }
  return instances;
}

int transistors_in(std::string_view cell) {
  int count = 0;
  for (const std::vector<std::string_view>& words : instances_of(cell)) {
    const bool has_offset = words[words.size() - 2] == "offset";
    count += words[words.size() - 2] == "l"
                 ? 1
                 : transistors_in(words[words.size() - (has_offset ? 3 : 1)]);
  }
  return count;
}

}  // namespace

std::string macromodel_text(const PartSet& parts, Level level, double charge_weight) {
  std::string text;
  for (const PartParameter& parameter : part_parameters()) {
    if (parameter.in_models)
      text += fmt::format(".param {}={}\n", parameter.param_name(), parts.*parameter.member);
  }
  if (level == Level::behavioral) text += fmt::format(".param charge_weight={:g}\n", charge_weight);
  text += '\n';
  if (level == Level::behavioral && !parts.vendor.file.empty()) {
    return text + screen_netlist(vendor_text(parts.vendor), "", parts.vendor.pspice).text;
  }
  return text += model_text(fmt::format("{}.sub", to_string(level)));
}

std::string transistor_text(const Process& process) {
  if (process.folder.empty() && !(process.includes.empty() && process.library.empty())) {
    throw InputError(
        DiagnosticCode::bad_option,
        fmt::format("the process {} needs --pdk, the folder of its models", process.name));
  }
  const auto path_of = [&](const std::string& file) {
    return std::filesystem::absolute(std::filesystem::path(process.folder) / file).string();
  };
  std::string text;
  for (const std::string& file : process.includes)
    text += fmt::format(".include \"{}\"\n", path_of(file));
  if (!process.library.empty())
    text += fmt::format(".lib \"{}\" {}\n", path_of(process.library), process.corner);
  for (const std::string& line : process.setup) text += line + '\n';
  text += fmt::format(".param supply_volts={}\n", process.supply_volts);
  for (const auto& [cell, device] : {std::pair("n", process.nmos), {"p", process.pmos}}) {
    text += fmt::format(
        ".subckt {0} d g s b w=1 l=1\n{1}device d g s b {2} w={{w*{3}}} l={{l*{3}}}\n.ends\n", cell,
        process.subcircuits ? 'X' : 'M', device, process.unit_metres);
  }
  return screen_netlist(text, "", /*pspice=*/false).text + '\n' +
         std::string(model_text("transistor.sub"));
}

std::string further_models(const Circuit& circuit, Level level) {
  if (has_converters(circuit)) return fmt::format("\n{}", model_text("converters.sub"));
  if (!has_nonlinear_parts(circuit)) return "";
  return fmt::format("\n.param block_rail={}\n{}", level == Level::ideal ? "1e30" : "{opamp_rail}",
                     model_text("nonlinear.sub"));
}

int transistor_count(const Circuit& circuit) {
  const int opamp = transistors_in("opamp");
  const int rectifier = transistors_in("rectifier");
  const int diode = transistors_in("ideal_diode");
  int count = 0;
  for (const Part& part : circuit.parts) {
    if (const auto* amp = std::get_if<OpAmp>(&part.device))
      count += amp->rectify == 0 ? opamp : rectifier;
    if (std::holds_alternative<IdealDiode>(part.device)) count += diode;
  }
  return count;
}

// Pelgrom and others (1989): a pair's thresholds differ by mismatch / sqrt(area). The mirror's
// difference counts by its transconductance, which is less than half the input pair's.
double mismatch_offset_volts(const Process& process, std::string_view cell) {
  double variance = 0;
  for (const std::vector<std::string_view>& words : instances_of(cell)) {
    const double weight = words[0] == "Xplus" ? 1 : words[0] == "Xmirror" ? 0.45 : 0;
    if (weight == 0) continue;
    const double area = parse_spice_number(words[words.size() - 3]).value() *
                        parse_spice_number(words.back()).value();
    variance += weight * weight / area;
  }
  return process.mismatch_volt_metres / process.unit_metres * std::sqrt(variance);
}

}  // namespace lpcircuit
