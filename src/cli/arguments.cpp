#include "cli/arguments.h"

#include <climits>

#include "cli/circuit_options.h"
#include "cli/commands.h"

namespace lpcircuit::cli {
namespace {

// From 0 to 1, or a percentage.
Take as_share(std::optional<double>& field) {
  return [&field](Text name, Text text) {
    field = quantity_value(name, text, "", Zero::allowed);
    if (field > 1) refuse_option(name, text, "at most 1, such as 0.95 or 95%");
  };
}

class Parser {
 public:
  // CLI11 takes a millisecond to learn every command's options, so it gets those of `first_word`
  // alone if that is a command.
  explicit Parser(std::string_view first_word) {
    using Entry = std::pair<std::string_view, void (Parser::*)()>;
    constexpr std::array<Entry, 7> commands = {{{"compile", &Parser::add_compile},
                                                {"simulate", &Parser::add_simulate},
                                                {"compare", &Parser::add_compare},
                                                {"control", &Parser::add_control},
                                                {"board", &Parser::add_board},
                                                {"merge", &Parser::add_merge},
                                                {"parts", &Parser::add_parts}}};
    const bool is_command = std::ranges::count(commands, first_word, &Entry::first) > 0;
    for (const auto& [name, add] : commands) {
      if (!is_command || name == first_word) (this->*add)();
    }
  }

  std::optional<Arguments> parse(const std::vector<std::string>& words) {
    if (!line_.parse(words)) return std::nullopt;
    arguments_.sampled = line_.was_given("--monte-carlo");
    arguments_.sharded = line_.was_given("--shard");
    variation_.comparator_offset_volts = variation_.opamp_offset_volts;
    if (!arguments_.verilog.empty() && !line_.was_given("--controller"))
      arguments_.control.controller = Controller::array;
    refuse_idle_options();
    circuit_.apply();
    if (arguments_.output == "-" && arguments_.json)
      refuse_usage("--json and -o - both need standard output");
    return std::move(arguments_);
  }

 private:
  void start(Command command, decltype(Arguments::run) run, Text name, Text help, Text examples) {
    line_.start(name, help, examples, [=, this] {
      arguments_.command = command;
      arguments_.run = run;
    });
  }

  // An option that would be ignored is a mistake.
  void refuse_idle_options() const {
    const Arguments& a = arguments_;
    const auto require = [&](std::initializer_list<const char*> names, bool met, Text what) {
      for (const char* name : names) {
        if (!met && line_.was_given(name)) refuse_usage("{} needs {}", name, what);
      }
    };
    const bool is_board = a.command == Command::board;
    const bool sampled = is_board ? a.monte_carlo.samples > 0 : a.sampled;
    require({"--seed", "--resistor-tolerance", "--offset", "--distribution"},
            is_board || sampled || a.sample || a.sensitivity || a.target_yield,
            a.command == Command::compile   ? "--sample"
            : a.command == Command::control ? "--monte-carlo"
                                            : "--monte-carlo, --sensitivity or --target-yield");
    const auto& celsius = a.monte_carlo.variation.celsius;
    if (a.command == Command::compile) require({"--temperature"}, a.sample.has_value(), "--sample");
    require({"--temperature"},
            !celsius || celsius->first == celsius->second || sampled || a.sample || a.target_yield,
            "--monte-carlo to take a range");
    require({"--shard", "--checkpoint", "--min-yield"}, sampled || a.command == Command::merge,
            "--monte-carlo");
    require({"--transients", "--full-audits"}, a.sampled || a.target_yield,
            "--monte-carlo or --target-yield");
    require_heeded(a.circuit_options, a.topologies);
    require({"--cells", "--resistor-width", "--trim-bits"},
            a.compile.level == Level::transistor || a.command == Command::parts,
            "--level transistor");
    require({"--resistor-width", "--trim-bits"}, a.compile.chip.cells != CellSet::precise,
            "the fast cells");
    require({"--corners"}, a.command != Command::control || a.compile.level == Level::transistor,
            "--level transistor");
    require({"--corners"}, a.instances.empty(), "a run without --instances");
    require({"--converter-bits"}, a.compile.refine.has_value(), "--refine");
    require({"--lambda"}, a.compile.terms > 1 || a.compile.exponential, "--terms above 1");
    if (a.control.controller != Controller::analog) {
      for (const std::string& name : a.circuit_options)
        require({name.c_str()}, false, "--controller analog");
      require({"--output", "--engine", "--temperature", "--corner", "--bom"}, false,
              "--controller analog");
    }
    require({"--word-length"}, a.control.controller == Controller::array, "--controller array");
    require({"--shard"}, !a.target_yield, "a study without --target-yield");
  }

  void add_timeout() {
    line_.option("--timeout", "SECONDS", "Wall-clock limit of one simulation (default 600)",
                 as_quantity(arguments_.simulate.timeout_seconds, "s"));
  }

  void add_temperature() {
    const auto take = [this](Text name, Text text) {
      const size_t colon = text.find(':');
      const auto low = parse_quantity(text.substr(0, colon), "C");
      const auto high = colon == text.npos ? low : parse_quantity(text.substr(colon + 1), "C");
      if (!low || !high || *low > *high)
        refuse_option(name, text, "degrees Celsius, such as 85, or a range such as -40:85");
      variation_.celsius = {*low, *high};
      // The circuit with exact parts runs at the end that is further from 25 C.
      arguments_.simulate.celsius = *low + *high < 50 ? *low : *high;
    };
    line_.option("--temperature", "C|LO:HI", "Degrees Celsius; a range for Monte-Carlo", take);
  }

  void add_run_options() {
    line_.group("Simulation");
    line_.option(
        "--engine", "NAME", "auto (default), ngspice or native",
        as_named(arguments_.simulate.engine, {Engine::automatic, Engine::ngspice, Engine::native}));
    add_timeout();
    add_temperature();
    line_.option("--jobs", "J", "Simulations at once (default: all cores)",
                 as_integer(arguments_.jobs, 1, 4096));
  }

  void add_variation_options() {
    line_.option("--seed", "S", "Sample i depends on S and i alone (default 1)",
                 as_integer(variation_.seed, 0, LONG_MAX));
    line_.option("--resistor-tolerance", "VALUE", "Such as 0.1% (default: the part set's)",
                 as_quantity(variation_.resistor_tolerance, "", Zero::allowed));
    line_.option("--offset", "VALUE",
                 "Of op-amps and comparators, such as 1mV (default: the part set's)",
                 as_quantity(variation_.opamp_offset_volts, "V", Zero::allowed));
    line_.option("--distribution", "NAME",
                 "gaussian (default): deviations; uniform: half-widths; marked: as on a board",
                 as_named(variation_.distribution,
                          {Distribution::gaussian, Distribution::uniform, Distribution::marked}));
  }

  void add_min_yield() {
    line_.option("--min-yield", "P", "Exit with 1 below this yield",
                 as_share(arguments_.min_yield));
  }

  // All that solvers and loops share.
  void add_sample_options() {
    line_.group("Monte-Carlo");
    line_.option("--monte-carlo", "N", "Simulate N samples with random part errors",
                 as_integer(study_.samples, 1, 10'000'000));
    add_variation_options();
    add_min_yield();
    line_.option("--audit", "K", "Native samples to check in ngspice (default 3)",
                 as_integer(study_.audit, 0, 10'000'000));
    line_.flag("--transients", study_.transients,
               "Judge every sample by transients, not by equilibria");
    line_.flag("--full-audits", study_.full_audits, "Audit whole runs, from power-on");
    line_.option("--checkpoint", "FILE", "Save samples as they finish, and resume from them",
                 as_text(study_.checkpoint));
    line_.option("--shard", "K/N|auto|auto/N", "Run part K (from 0) of N; auto asks MPI or Slurm",
                 [this](Text, Text text) {
                   study_.shard = shard_value(text);
                   arguments_.launched = text.starts_with("auto");
                 });
  }

  void start_output_options() {
    line_.group("Output");
    line_.flag("--json", arguments_.json, "One JSON object on standard output");
  }

  void add_report_option() {
    line_.file_option("--report", "One HTML page with pictures", arguments_.report);
  }

  void add_corners_flag() {
    line_.flag("--corners", arguments_.corners,
               "A chip's table: each corner, hot and cold, and the supply 10% off");
  }

  void add_board_options() {
    line_.file_option("--bom", "The bill of materials", arguments_.bom);
    line_.file_option("--firmware", "With --refine: the digital side, as C", arguments_.firmware);
  }

  void add_compile() {
    start(Command::compile, run_compile, "compile", "Write a SPICE netlist that solves a problem",
          "  lpcircuit compile wang.lp\n"
          "  lpcircuit compile wang.lp --input second=2:4 -o live.cir");
    line_.file("An MPS, QPS, LP, TOML or .nl file; - for standard input", arguments_.files,
               /*required=*/true);
    circuit_.add(/*several_topologies=*/false);
    line_.group("Monte-Carlo");
    line_.option("--sample", "I", "Write the netlist of sample I (from 0)",
                 as_integer(arguments_.sample, 0, LONG_MAX));
    add_variation_options();
    add_temperature();
    line_.group("Simulation");
    add_timeout();
    start_output_options();
    add_board_options();
    line_.file_option("-o,--output",
                      "The netlist (default: FILE's stem and .cir); - for standard output",
                      arguments_.output);
  }

  void add_simulate() {
    start(Command::simulate, run_simulate, "simulate",
          "Run a circuit from power-on, and score its answer",
          "  lpcircuit simulate wang.lp --report wang.html\n"
          "  lpcircuit simulate portfolio.lp --topology resistive --gain 1e8 --json\n"
          "  lpcircuit simulate --monte-carlo 200 --resistor-tolerance 0.1% --sensitivity");
    line_.file("A problem or a compiled netlist (default: the one netlist in this folder)",
               arguments_.files, /*required=*/false);
    circuit_.add(/*several_topologies=*/false);
    add_run_options();
    add_corners_flag();
    line_.flag("--noise", arguments_.simulate.noise,
               "The noise on each column, and in refinement's readings");
    line_.file_option("--instances", "A CSV file: solve each line in turn on the running circuit",
                      arguments_.instances);
    add_sample_options();
    line_.flag("--sensitivity", arguments_.sensitivity,
               "Rank the parts by their share of the error");
    line_.option("--target-yield", "P", "Find the loosest resistors that reach this yield",
                 as_share(arguments_.target_yield));
    start_output_options();
    add_board_options();
    add_report_option();
    line_.file_option("--solution", "The solution, in the layout of HiGHS", arguments_.solution);
    line_.file_option("--csv", "The columns' values over time, or one row a sample or instance",
                      arguments_.csv);
    line_.file_option("--raw", "The node voltages over time, as a SPICE raw file", arguments_.raw);
  }

  void add_compare() {
    start(Command::compare, run_compare, "compare", "Tabulate problems against topologies",
          "  lpcircuit compare *.lp --topology all --csv table.csv");
    line_.files("MPS, QPS, LP, TOML or .nl files", arguments_.files);
    circuit_.add(/*several_topologies=*/true);
    add_run_options();
    start_output_options();
    add_report_option();
    line_.file_option("--csv", "The table", arguments_.csv);
  }

  void add_control() {
    start(Command::control, run_control, "control",
          "Run model predictive control of a plant, in closed loop",
          "  lpcircuit control buck.toml --csv loop.csv -o loop.cir\n"
          "  lpcircuit control buck.toml --monte-carlo 20 --resistor-tolerance 1%\n"
          "  lpcircuit control rayleigh.toml --controller array --verilog rtl --word-length 24");
    line_.file("A control file, in TOML", arguments_.files, /*required=*/true);
    line_.group("Loop");
    line_.option("--controller", "NAME", "analog (default), digital or array",
                 as_named(arguments_.control.controller,
                          {Controller::analog, Controller::digital, Controller::array}));
    line_.option("--word-length", "BITS",
                 "array: compute in fixed point (default for --verilog: 32)",
                 as_integer(arguments_.control.word_length, 3, 32));
    line_.file_option("--verilog", "array: the folder for its Verilog and a test bench",
                      arguments_.verilog, "FOLDER");
    circuit_.add(/*several_topologies=*/false);
    add_run_options();
    add_corners_flag();
    add_sample_options();
    // The loop decides these.
    line_.remove({"--input", "--family", "--relax", "--time-limit", "--start", "--alpha", "--beta",
                  "--eta", "--xi", "--v-max", "--mu", "--runs", "--solution-accuracy"});
    line_.describe("--accuracy",
                   "Distance from the digital loop that counts as optimal (default 2%)");
    start_output_options();
    line_.file_option("-o,--output", "The netlist of plant and controller; - for standard output",
                      arguments_.output);
    add_report_option();
    line_.file_option("--csv", "The states and inputs over time", arguments_.csv);
    line_.file_option("--bom", "The bill of materials", arguments_.bom);
    line_.file_option("--problem", "The LP or QP at the initial state, in QPS format",
                      arguments_.problem);
    line_.file_option("--write-instances",
                      "That problem's right-hand sides at each step, for --family and --instances",
                      arguments_.written_instances);
  }

  void add_board() {
    start(Command::board, run_board, "board",
          "Write a KiCad project, a parts list and a bring-up sheet",
          "  lpcircuit board portfolio.lp --parts opa4197 -o portfolio\n"
          "  lpcircuit board board.lp --parts op27 --topology resistive --series E96 -o board");
    line_.file("A problem, a compiled netlist or a control file", arguments_.files,
               /*required=*/true);
    circuit_.add(/*several_topologies=*/false);
    line_.remove({"--process", "--pdk", "--corner", "--cells", "--resistor-width", "--trim-bits",
                  "--time-limit", "--start", "--alpha", "--beta", "--eta", "--xi", "--v-max",
                  "--gamma", "--terms", "--lambda", "--mu", "--runs"});
    line_.describe("--parts", "A part set of chips, such as opa4197");
    line_.describe("--series", "E24, E96 or E192 (default: as few values as the yield allows)");
    line_.describe("--accuracy",
                   "Relative error that counts as optimal (default 1e-3, or 2% in a loop)");
    line_.group("Controller");
    line_.flag("--clock-pins", arguments_.clock_pins,
               "Take a clocked controller's clock through pins");
    add_run_options();
    line_.file_option("--instances", "A CSV file: a board must solve each line to count",
                      arguments_.instances);
    line_.group("Monte-Carlo");
    line_.option("--monte-carlo", "N",
                 "Boards to simulate (default 200, or 40 in a loop); 0 for none",
                 as_integer(study_.samples, 0, 10'000'000));
    add_variation_options();
    add_min_yield();
    line_.remove({"--engine", "--offset", "--distribution"});
    line_.describe("--resistor-tolerance",
                   "That they are marked with (default: the part set's, or 1% with --refine)");
    start_output_options();
    line_.file_option("-o,--output", "The project's folder (default: FILE's stem)",
                      arguments_.output, "FOLDER");
    line_.flag("--force", arguments_.force, "Replace files that have been changed");
    add_report_option();
    line_.file_option("--firmware", "With --refine: the digital side, as C", arguments_.firmware);
  }

  void add_merge() {
    start(Command::merge, run_merge, "merge", "Join the shards of a Monte-Carlo study",
          "  lpcircuit merge wang.shard-*.json --min-yield 90%");
    line_.files("The JSON of each shard", arguments_.files);
    start_output_options();
    add_min_yield();
    line_.file_option("--csv", "One row a sample", arguments_.csv);
  }

  void add_parts() {
    start(
        Command::parts, run_parts, "parts",
        "List the part sets, print one, or measure parts in ngspice",
        "  lpcircuit parts op27 --measure\n  lpcircuit parts --process gf180 --pdk models/ngspice");
    line_.file("A part set's name or TOML file", arguments_.files, /*required=*/false);
    line_.flag("--measure", arguments_.measure, "Run the test benches on its subcircuits");
    add_timeout();
    circuit_.add_process_options();
    start_output_options();
  }

  CommandLine line_{
      "Compiles optimization problems and predictive controllers to analog circuits, and simulates "
      "them."};
  Arguments arguments_;
  MonteCarloOptions& study_ = arguments_.monte_carlo;
  Variation& variation_ = study_.variation;
  CircuitOptions circuit_{line_, arguments_};
};

}  // namespace

std::optional<Arguments> parse_arguments(const std::vector<std::string>& words) {
  return Parser(words.empty() ? "" : words.front()).parse(words);
}

}  // namespace lpcircuit::cli
