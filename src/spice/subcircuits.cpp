#include "spice/subcircuits.h"

#include <cmath>

#include "base/append.h"
#include "base/model_files.h"
#include "circuit/makeup.h"
#include "parts/part_parameters.h"
#include "spice/process_models.h"
#include "spice/screen.h"
#include "spice/text.h"
#include "spice/vendor_model.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

std::string vendor_text(const VendorOpAmp& vendor) {
  return fmt::format(
      "{}.subckt vendor_opamp plus minus out\nVhigh vdd 0 {}\nVlow vss 0 {}\n{}.ends\n\n{}\n{}",
      vendor_definitions(vendor), vendor.supply_volts / 2, -vendor.supply_volts / 2,
      vendor_instance(vendor), model_text("vendor.sub"), model_text("ideal_diode.sub"));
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

// Stock ngspice gets the vendor's file only if there is nothing else in it, and nothing to respell.
std::string vendor_definitions(const VendorOpAmp& vendor) {
  const VendorModel model = read_vendor_model(vendor);
  const std::string remark =
      vendor.pspice
          ? fmt::format("* In PSpice's dialect: run stock ngspice with -D ngbehavior={}\n",
                        model.is_whole_file ? "ps" : "ltpsa")
          : "";
  if (model.is_whole_file) return remark + fmt::format(".include \"{}\"\n", vendor.file);
  return remark + comment_line(fmt::format("From {}, whose terms apply", vendor.file)) + model.text;
}

std::string vendor_instance(const VendorOpAmp& vendor) {
  std::string pins;
  for (const std::string& pin : vendor.pins)
    pins += pin == "gnd" ? "0 " : pin == "nc" ? fmt::format("open{} ", pins.size()) : pin + ' ';
  return fmt::format("Xpart {}{}\n", pins, vendor.subcircuit);
}

std::string own_subcircuits(const PartSet& parts, Level level) {
  if (level == Level::ideal) return std::string(model_text("ideal.sub"));
  if (!needs_full_model(parts))
    return fmt::format("{}\n{}", model_text("behavioral.sub"), model_text("ideal_diode.sub"));
  return fmt::format("{}\n{}\n{}", model_text("full_opamp.sub"), model_text("full_rectifier.sub"),
                     model_text("ideal_diode.sub"));
}

std::string macromodel_text(const PartSet& parts, Level level, double charge_weight) {
  const bool vendor = Makeup(level, parts) == Makeup::vendor_model;
  const bool full = !vendor && needs_full_model(at_level(parts, level));
  std::string text;
  for (const PartParameter& parameter : part_parameters()) {
    if (parameter.in_models && (full || !parameter.optional))
      append(text, ".param {}={}\n", parameter.param_name(), parts.*parameter.member);
  }
  if (level == Level::behavioral) append(text, ".param charge_weight={:g}\n", charge_weight);
  return text + '\n' +
         (vendor ? screen_netlist(vendor_text(parts.vendor), "", parts.vendor.pspice).text
                 : own_subcircuits(parts, level));
}

std::string transistor_text(const Process& process) {
  return process_models(process) + '\n' + std::string(model_text("transistor.sub"));
}

std::optional<std::string> netlist_at_corner(std::string_view netlist, const std::string& corner) {
  std::string text;
  std::string pattern;  // Of the line that follows.
  bool found = false;
  for (const auto& [number, line] : all_lines(netlist)) {
    const std::optional<Include> include = include_of(line, /*pspice=*/false);
    if (include && !include->section.empty())
      pattern = fmt::format(".lib \"{}\" {}", include->path, corner_mark);
    const bool follows = include && !pattern.empty();
    found |= follows;
    (text += follows ? with_corner(pattern, corner) : std::string(line)) += '\n';
    pattern = line.starts_with(corner_remark) ? line.substr(corner_remark.size()) : "";
  }
  return found ? std::optional(text) : std::nullopt;
}

std::string further_models(const Circuit& circuit, const PartSet& parts, Level level) {
  std::string text =
      count_parts(circuit).switches > 0 ? fmt::format("\n{}", model_text("switch.sub")) : "";
  if (has_converters(circuit)) {
    return fmt::format(
        "\n{}\n{}", model_text("converters.sub"),
        model_text(needs_full_model(parts) ? "full_level_rectifier.sub" : "level_rectifier.sub"));
  }
  if (!has_nonlinear_parts(circuit)) return text;
  return text + fmt::format("\n.param block_rail={}\n{}",
                            level == Level::ideal ? "1e30" : "{opamp_rail}",
                            model_text("nonlinear.sub"));
}

int transistor_count(const Circuit& circuit) {
  const int opamp = transistors_in("opamp");
  const int rectifier = transistors_in("rectifier");
  const auto diodes = static_cast<int>(devices_of<IdealDiode>(circuit).size());
  int count = diodes * transistors_in("ideal_diode");
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit))
    count += amp.rectify == 0 ? opamp : rectifier;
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
