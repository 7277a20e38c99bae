#include "cli/circuit_options.h"

#include <utility>

namespace lpcircuit::cli {

void CircuitOptions::circuit_option(Text name, Text type, Text help, const Take& take) {
  line_.option(name, type, help, [this, name, take](Text text) {
    arguments_.circuit_options.push_back(name);
    take(text);
  });
}

void CircuitOptions::figure_option(Text name, Text unit, Text help, double PartSet::*member,
                                   Zero zero) {
  circuit_option(name, "VALUE", help, [=, this](Text text) {
    figures_.emplace_back(member, quantity_value(name, text, unit, zero));
  });
}

void CircuitOptions::add_parameter(const Parameter& parameter) {
  const std::string flag(parameter.flag);
  (line_.*(parameter.repeatable ? &CommandLine::repeated_option : &CommandLine::option))(
      flag, std::string(parameter.syntax), std::string(parameter.help), [=, this](Text text) {
        arguments_.circuit_options.push_back(flag);
        if (parameter.parse != nullptr) return parameter.parse(text, arguments_.compile);
        arguments_.compile.*parameter.member = quantity_value(flag, text, parameter.unit);
      });
}

void CircuitOptions::add_process_options() {
  line_.group("Transistor level");
  circuit_option("--process", "NAME|FILE", "generic (default), gf180, sky130 or a TOML file",
                 [this](Text text) { process_ = text; });
  circuit_option("--pdk", "FOLDER", "Your copy of the process's models",
                 [this](Text text) { pdk_ = text; });
  circuit_option("--cells", "NAME", "auto (default), fast or precise", [this](Text text) {
    arguments_.compile.chip.cells = named_value<CellSet>(
        "--cells", text, {CellSet::automatic, CellSet::fast, CellSet::precise});
  });
  line_.option("--corner", "NAME", "Run the same circuit at this corner, such as ss",
               [this](Text text) { corner_ = text; });
}

void CircuitOptions::add_chip_options() {
  ChipOptions& chip = arguments_.compile.chip;
  circuit_option("--resistor-width", "VALUE", "fast: such as 2um (default: the narrowest)",
                 [&](Text text) {
                   chip.resistor_width_metres = quantity_value("--resistor-width", text, "m");
                 });
  circuit_option("--trim-bits", "B", "fast: of each amplifier's trim (default 8)", [&](Text text) {
    chip.trim_bits = static_cast<int>(integer_value("--trim-bits", text, 2, 10));
  });
}

void CircuitOptions::apply() {
  CompileOptions& compile = arguments_.compile;
  // The overrides go on top of the part set, in whatever order they were given.
  for (const auto& [member, value] : figures_) compile.parts.*member = value;
  if (!diode_.empty() && !choose_diode(compile.parts, diode_))
    refuse_option("--diode", diode_, "1N4148 or BAS116");
  if (compile.pairs) arguments_.circuit_options.emplace_back("--pairs");
  compile.timeout_seconds = arguments_.simulate.timeout_seconds;
  if (arguments_.command == Command::simulate && compile.level != Level::transistor)
    arguments_.corner = std::exchange(corner_, "");
  const bool given = !(process_ + pdk_ + corner_).empty();
  if ((given || compile.chip.cells != CellSet::automatic) && arguments_.command == Command::parts)
    compile.level = Level::transistor;
  const auto require = [](bool holds, const char* message) {
    if (!holds) throw InputError(DiagnosticCode::bad_option, message);
  };
  require(!given || compile.level == Level::transistor,
          "--process, --pdk and --corner need --level transistor");
  require(
      (figures_.empty() && diode_.empty()) || compile.level != Level::transistor,
      "--diode, --gain, --gbw, --parasitic and --rails cannot change transistors: their figures "
      "are measured");
  if (!process_.empty()) compile.process = load_process(process_);
  require(corner_.empty() || !compile.process.library.empty() || !compile.process.corner.empty(),
          "--corner needs a --process that has a library, or files for each corner");
  if (!pdk_.empty()) compile.process.folder = pdk_;
  if (!corner_.empty()) compile.process.corner = corner_;
}

void CircuitOptions::add(bool several_topologies) {
  CompileOptions& compile = arguments_.compile;
  line_.group("Circuit");
  std::string names = "auto (default)";
  for (const Topology topology : topologies())
    (names += topology == topologies().back() ? " or " : ", ") += to_string(topology);
  circuit_option("--topology", several_topologies ? "A,B|all" : "NAME", names,
                 [=, this](Text text) {
                   arguments_.topologies = topologies_value(text);
                   if (arguments_.topologies.size() > 1 && !several_topologies) {
                     refuse_option("--topology", text, "one name: only compare takes several");
                   }
                   arguments_.compile.topology = arguments_.topologies.front();
                 });
  circuit_option("--level", "NAME", "ideal, behavioral (default) or transistor", [&](Text text) {
    compile.level =
        named_value<Level>("--level", text, {Level::ideal, Level::behavioral, Level::transistor});
  });
  circuit_option("--parts", "NAME|FILE", "The part set (default generic)",
                 [&](Text text) { compile.parts = load_part_set(text); });
  figure_option("--gain", "", "Op-amp gain, such as 1e8", &PartSet::gain, Zero::refused);
  figure_option("--gbw", "Hz", "Gain-bandwidth, such as 10GHz", &PartSet::gbw_hz, Zero::refused);
  figure_option("--parasitic", "F", "Capacitance on each node, such as 10fF",
                &PartSet::parasitic_farads, Zero::allowed);
  figure_option("--rails", "V", "Output swing either way, such as 5V", &PartSet::rail_volts,
                Zero::refused);
  circuit_option("--diode", "NAME", "Of the rectifiers: 1N4148, or BAS116 for low leakage",
                 [this](Text text) { diode_ = text; });
  line_.option("--accuracy", "VALUE", "Relative error that counts as optimal (default 1e-3)",
               [this](Text text) {
                 arguments_.compile.accuracy = quantity_value("--accuracy", text, "");
                 arguments_.simulate.accuracy = arguments_.compile.accuracy;
               });
  line_.option("--solution-accuracy", "VALUE", "Also limit the relative error of a unique x",
               [this](Text text) {
                 arguments_.compile.solution_accuracy = arguments_.simulate.solution_accuracy =
                     quantity_value("--solution-accuracy", text, "");
               });
  line_.repeated_option(
      "--input", "[KIND:]NAME=LO:HI",
      "Make a row's right-hand side live, or a cost:, lower:, upper:, min: or max: (repeatable)",
      [this](Text text) {
        arguments_.circuit_options.emplace_back("--input");
        arguments_.compile.inputs.push_back(input_value(text));
      });
  circuit_option("--family", "FILE", "A CSV file of sample instances, with one live input a column",
                 [this](Text text) { arguments_.family = text; });
  line_.flag("--relax", compile.relax, "Treat integer columns as continuous");

  circuit_option("--series", "NAME", "Round resistors to E24, E96 or E192", [&](Text text) {
    compile.series =
        named_value<Series>("--series", text, {Series::e24, Series::e96, Series::e192});
  });
  line_.flag("--pairs", compile.pairs, "With --series: two resistors where that is closer");
  add_process_options();
  add_chip_options();

  for (const auto& [heading, parameters] : design_parameters()) {
    line_.group(std::string(heading));
    for (const Parameter& parameter : parameters) add_parameter(parameter);
  }
}

}  // namespace lpcircuit::cli
