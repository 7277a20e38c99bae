#include "cli/circuit_options.h"

namespace lpcircuit::cli {
namespace {

LiveInput input_value(std::string_view text) {
  const size_t equals = text.rfind('=');
  const size_t colon = text.rfind(':');
  if (equals != text.npos && colon != text.npos && equals < colon) {
    const auto low = parse_quantity(text.substr(equals + 1, colon - equals - 1), "");
    const auto high = parse_quantity(text.substr(colon + 1), "");
    if (low && high) return {std::string(text.substr(0, equals)), *low, *high};
  }
  refuse_option("--input", text, "ROW=LO:HI or KIND:NAME=LO:HI, such as cap=0:10 or cost:x=1:2");
}

// Names joined by commas, or "all".
std::vector<Topology> topologies_value(std::string_view text) {
  std::vector<Topology> known = lpcircuit::topologies();
  if (text == "all") return known;
  known.insert(known.begin(), Topology::automatic);
  std::vector<Topology> topologies;
  while (true) {
    const size_t comma = text.find(',');
    topologies.push_back(named_value("--topology", text.substr(0, comma), known));
    if (comma == text.npos) return topologies;
    text.remove_prefix(comma + 1);
  }
}

}  // namespace

// Also notes that an option has been given which shapes the circuit.
Take CircuitOptions::noting(const Take& take) {
  return [this, take](Text name, Text text) {
    arguments_.circuit_options.push_back(name);
    take(name, text);
  };
}

void CircuitOptions::circuit_option(Text name, Text type, Text help, const Take& take) {
  line_.option(name, type, help, noting(take));
}

void CircuitOptions::figure_option(Text name, Text unit, Text help, double PartSet::*member,
                                   Zero zero) {
  circuit_option(name, "VALUE", help, [=, this](Text, Text text) {
    figures_.emplace_back(member, quantity_value(name, text, unit, zero));
  });
}

void CircuitOptions::add_process_options() {
  line_.group("Transistor level");
  circuit_option("--process", "NAME|FILE", "generic (default), gf180, sky130 or a TOML file",
                 as_text(process_));
  circuit_option("--pdk", "FOLDER", "Your copy of the process's models", as_text(pdk_));
  circuit_option("--cells", "NAME", "auto (default), fast or precise",
                 as_named(arguments_.compile.chip.cells,
                          {CellSet::automatic, CellSet::fast, CellSet::precise}));
  line_.option("--corner", "NAME", "Run the same circuit at this corner, such as ss",
               as_text(corner_));
}

void CircuitOptions::apply() {
  CompileOptions& compile = arguments_.compile;
  // The overrides go on top of the part set, in whatever order they were given.
  for (const auto& [member, value] : figures_) compile.parts.*member = value;
  if (!diode_.empty() && !choose_diode(compile.parts, diode_))
    refuse_option("--diode", diode_, "1N4148 or BAS116");
  if (compile.pairs) arguments_.circuit_options.emplace_back("--pairs");
  compile.timeout_seconds = arguments_.simulate.timeout_seconds;
  compile.accuracy = arguments_.simulate.accuracy.value_or(compile.accuracy);
  compile.solution_accuracy = arguments_.simulate.solution_accuracy;
  if (arguments_.command == Command::simulate && compile.level != Level::transistor)
    arguments_.corner = std::exchange(corner_, "");
  const bool given = !(process_ + pdk_ + corner_).empty();
  if ((given || compile.chip.cells != CellSet::automatic) && arguments_.command == Command::parts)
    compile.level = Level::transistor;
  if (given && compile.level != Level::transistor)
    refuse_usage("--process, --pdk and --corner need --level transistor");
  if ((!figures_.empty() || !diode_.empty()) && compile.level == Level::transistor) {
    refuse_usage(
        "--diode, --gain, --gbw, --parasitic and --rails cannot change transistors: their figures "
        "are measured");
  }
  if (!process_.empty()) compile.process = load_process(process_);
  if (!corner_.empty() && compile.process.library.empty() && compile.process.corner.empty())
    refuse_usage("--corner needs a --process that has a library, or files for each corner");
  if (!pdk_.empty()) compile.process.folder = pdk_;
  if (!corner_.empty()) compile.process.corner = corner_;
}

void CircuitOptions::add(bool several_topologies) {
  CompileOptions& compile = arguments_.compile;
  line_.group("Circuit");
  std::string names = "auto (default)";
  for (const Topology topology : topologies())
    (names += topology == topologies().back() ? " or " : ", ") += to_string(topology);
  const auto take_topologies = [=, this](Text name, Text text) {
    arguments_.topologies = topologies_value(text);
    if (arguments_.topologies.size() > 1 && !several_topologies)
      refuse_option(name, text, "one name: only compare takes several");
    arguments_.compile.topology = arguments_.topologies.front();
  };
  circuit_option("--topology", several_topologies ? "A,B|all" : "NAME", names, take_topologies);
  circuit_option("--level", "NAME", "ideal, behavioral (default) or transistor",
                 as_named(compile.level, {Level::ideal, Level::behavioral, Level::transistor}));
  circuit_option("--parts", "NAME|FILE", "The part set (default generic)",
                 [&](Text, Text text) { compile.parts = load_part_set(text); });
  figure_option("--gain", "", "Op-amp gain, such as 1e8", &PartSet::gain, Zero::refused);
  figure_option("--gbw", "Hz", "Gain-bandwidth, such as 10GHz", &PartSet::gbw_hz, Zero::refused);
  figure_option("--parasitic", "F", "Capacitance on each node, such as 10fF",
                &PartSet::parasitic_farads, Zero::allowed);
  figure_option("--rails", "V", "Output swing either way, such as 5V", &PartSet::rail_volts,
                Zero::refused);
  circuit_option("--diode", "NAME", "Of the rectifiers: 1N4148, or BAS116 for low leakage",
                 as_text(diode_));
  line_.option("--accuracy", "VALUE", "Relative error that counts as optimal (default 1e-3)",
               as_quantity(arguments_.simulate.accuracy, ""));
  line_.option("--solution-accuracy", "VALUE", "Also limit the relative error of a unique x",
               as_quantity(arguments_.simulate.solution_accuracy, ""));
  line_.repeated_option(
      "--input", "[KIND:]NAME=LO:HI",
      "Make a row's right-hand side live, or a cost:, lower:, upper:, min: or max: (repeatable)",
      noting([&](Text, Text text) { compile.inputs.push_back(input_value(text)); }));
  circuit_option("--family", "FILE", "A CSV file of sample instances, with one live input a column",
                 as_text(arguments_.family));
  line_.flag("--relax", compile.relax, "Treat integer columns as continuous");

  circuit_option("--series", "NAME", "Round resistors to E24, E96 or E192",
                 as_named(compile.series, {Series::e24, Series::e96, Series::e192}));
  line_.flag("--pairs", compile.pairs, "With --series: two resistors where that is closer");
  add_process_options();
  circuit_option("--resistor-width", "VALUE", "fast: such as 2um (default: the narrowest)",
                 as_quantity(compile.chip.resistor_width_metres, "m"));
  circuit_option("--trim-bits", "B", "fast: of each amplifier's trim (default 8)",
                 as_integer(compile.chip.trim_bits, 2, 10));

  for (const auto& [heading, parameters] : design_parameters()) {
    line_.group(std::string(heading));
    for (const Parameter& own : parameters) {
      const Take take = noting([own, &compile](Text name, Text text) {
        if (own.parse != nullptr) return own.parse(text, compile);
        compile.*own.member = quantity_value(name, text, own.unit);
      });
      (line_.*(own.repeatable ? &CommandLine::repeated_option : &CommandLine::option))(
          std::string(own.flag), std::string(own.syntax), std::string(own.help), take);
    }
  }
}

}  // namespace lpcircuit::cli
