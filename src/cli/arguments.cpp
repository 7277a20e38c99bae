#include "cli/arguments.h"

#include <CLI/CLI.hpp>
#include <climits>
#include <functional>

#include "cli/values.h"

namespace lpcircuit::cli {
namespace {

using Text = const std::string&;

class Parser {
 public:
  Parser() {
    app_.set_version_flag("--version", "lpcircuit " LPCIRCUIT_VERSION);
    app_.require_subcommand(0, 1);
    add_compile();
    add_simulate();
    add_compare();
    add_control();
    add_merge();
    add_parts();
  }

  std::optional<Arguments> parse(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::Success& request) {
      app_.exit(request);
      return std::nullopt;
    } catch (const CLI::ParseError& error) {
      throw InputError(DiagnosticCode::bad_option, std::string(error.what()) + " (see --help)");
    }
    if (app_.get_subcommands().empty()) {
      throw InputError(DiagnosticCode::bad_option, "no command given\n\n" + app_.help());
    }
    if (!arguments_.verilog.empty() && command_control_->count("--controller") == 0)
      arguments_.control.controller = Controller::array;
    require_their_study();
    // The overrides go on top of the part set, in whatever order they were given.
    for (const auto& [member, value] : figures_) arguments_.compile.parts.*member = value;
    apply_process_options();
    if (arguments_.compile.pairs) arguments_.circuit_options.emplace_back("--pairs");
    return std::move(arguments_);
  }

 private:
  void start(Command command, Text name, Text help, Text examples) {
    command_ = app_.add_subcommand(name, help);
    command_->footer("Examples:\n" + examples);
    command_->preparse_callback([this, command](size_t) { arguments_.command = command; });
  }

  CLI::Option* option(Text name, Text type, Text help, const std::function<void(Text)>& take) {
    return command_->add_option_function<std::string>(name, take, help)
        ->type_name(type)
        ->group(group_);
  }

  void file_option(Text name, Text help, std::string& path) {
    option(name, "FILE", help, [name, &path](Text text) {
      if (text.empty()) refuse(name, text, "a file's name");
      path = text;
    });
  }

  void circuit_option(Text name, Text type, Text help, const std::function<void(Text)>& take) {
    option(name, type, help, [this, name, take](Text text) {
      arguments_.circuit_options.push_back(name);
      take(text);
    });
  }

  void figure_option(Text name, Text unit, Text help, double PartSet::*member, Zero zero) {
    circuit_option(name, "VALUE", help, [=, this](Text text) {
      figures_.emplace_back(member, quantity_value(name, text, unit, zero));
    });
  }

  void design_option(Text name, Text unit, Text help, std::optional<double>& value) {
    circuit_option(name, "VALUE", help,
                   [name, unit, &value](Text text) { value = quantity_value(name, text, unit); });
  }

  void add_process_options() {
    group_ = "Transistor level";
    circuit_option("--process", "NAME|FILE", "generic (default), gf180 or a TOML file",
                   [this](Text text) { process_ = text; });
    circuit_option("--pdk", "FOLDER", "Your copy of the process's models",
                   [this](Text text) { pdk_ = text; });
    circuit_option("--corner", "NAME", "A section of its library, such as ss",
                   [this](Text text) { corner_ = text; });
  }

  void apply_process_options() {
    CompileOptions& compile = arguments_.compile;
    const bool given = !(process_ + pdk_ + corner_).empty();
    if (given && arguments_.command == Command::parts) compile.level = Level::transistor;
    const auto require = [](bool holds, const char* message) {
      if (!holds) throw InputError(DiagnosticCode::bad_option, message);
    };
    require(!given || compile.level == Level::transistor,
            "--process, --pdk and --corner need --level transistor");
    require(figures_.empty() || compile.level != Level::transistor,
            "--gain, --gbw, --parasitic and --rails cannot change transistors: their figures are "
            "measured");
    if (!process_.empty()) compile.process = load_process(process_);
    require(corner_.empty() || !compile.process.library.empty(),
            "--corner needs a --process that has a library");
    if (!pdk_.empty()) compile.process.folder = pdk_;
    if (!corner_.empty()) compile.process.corner = corner_;
  }

  void add_circuit_options(bool several_topologies) {
    CompileOptions& compile = arguments_.compile;
    group_ = "Circuit";
    circuit_option("--topology", several_topologies ? "A,B|all" : "NAME",
                   "auto (default), resistive, primal-dual, comparator, threshold or penalty",
                   [=, this](Text text) {
                     arguments_.topologies = topologies_value(text);
                     if (arguments_.topologies.size() > 1 && !several_topologies) {
                       refuse("--topology", text, "one name: only compare takes several");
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
    option("--accuracy", "VALUE", "Relative error that counts as optimal (default 1e-3)",
           [this](Text text) {
             arguments_.compile.accuracy = quantity_value("--accuracy", text, "");
             arguments_.simulate.accuracy = arguments_.compile.accuracy;
           });
    option("--input", "ROW=LO:HI", "Make a row's right-hand side a live input (repeatable)",
           [](Text) {})
        ->take_all()
        ->each([this](Text text) {
          arguments_.circuit_options.emplace_back("--input");
          arguments_.compile.inputs.push_back(input_value(text));
        });
    command_->add_flag("--relax", compile.relax, "Treat integer columns as continuous")
        ->group(group_);

    circuit_option("--series", "NAME", "Round resistors to E24, E96 or E192", [&](Text text) {
      compile.series =
          named_value<Series>("--series", text, {Series::e24, Series::e96, Series::e192});
    });
    command_
        ->add_flag("--pairs", compile.pairs, "With --series: two resistors where that is closer")
        ->group(group_);
    add_process_options();

    group_ = "Design (chosen for you unless given)";
    design_option("--full-scale", "V", "Range of the largest amplifier", compile.full_scale_volts);
    design_option("--impedance", "ohm", "Resistance at an amplifier's input",
                  compile.impedance_ohms);
    design_option("--cost-drive", "", "resistive, comparator: the objective's weight",
                  compile.cost_drive);
    design_option("--damping", "", "primal-dual, comparator: the proportional gain",
                  compile.damping);
    design_option("--time-limit", "s", "Simulated time allowed", compile.time_limit_seconds);
    add_paper_options();
  }

  void add_paper_options() {
    CompileOptions& compile = arguments_.compile;
    group_ = "Wang's parameters, for threshold";
    design_option("--alpha", "", "The rows' weight", compile.alpha);
    design_option("--beta", "", "The cost's weight at power-on", compile.beta);
    design_option("--eta", "Hz", "The rate at which the cost decays", compile.eta);
    design_option("--xi", "", "The sigmoids' steepness", compile.xi);
    design_option("--v-max", "", "The sigmoids' range", compile.v_max);
    group_ = "Alamir's parameters, for penalty";
    design_option("--gamma", "", "The growth of the penalty weight", compile.gamma);
    circuit_option("--terms", "Q|exp", "1 (default) for the plain flow, more terms, or all",
                   [&](Text text) {
                     compile.exponential = text == "exp";
                     if (!compile.exponential)
                       compile.terms = static_cast<int>(integer_value("--terms", text, 1, 8));
                   });
    design_option("--lambda", "", "With --terms: the gradient's weight in them", compile.lambda);
    design_option("--mu", "", "Binary columns: the sharpness of a bump", compile.mu);
    circuit_option("--runs", "N", "Binary columns: the most runs", [&](Text text) {
      compile.runs = static_cast<int>(integer_value("--runs", text, 1, 1000));
    });
    option("--start", "COLUMN=VALUE", "A value at power-on, also for threshold (repeatable)",
           [](Text) {})
        ->take_all()
        ->each([this](Text text) {
          arguments_.circuit_options.emplace_back("--start");
          const auto [name, value] = start_value(text);
          arguments_.compile.start[name] = value;
        });
  }

  void add_run_options() {
    group_ = "Simulation";
    option("--engine", "NAME", "auto (default), ngspice or native", [this](Text text) {
      arguments_.simulate.engine = named_value<Engine>(
          "--engine", text, {Engine::automatic, Engine::ngspice, Engine::native});
    });
    option("--timeout", "SECONDS", "Wall-clock limit of one simulation (default 600)",
           [this](Text text) {
             arguments_.simulate.timeout_seconds = quantity_value("--timeout", text, "s");
           });
    option("--jobs", "J", "Simulations at once (default: all cores)", [this](Text text) {
      arguments_.jobs = static_cast<int>(integer_value("--jobs", text, 1, 4096));
    });
  }

  // An option that would be ignored is a mistake.
  void require_their_study() const {
    const Arguments& a = arguments_;
    const CLI::App& command = *app_.get_subcommands().front();
    const auto require = [&](std::initializer_list<const char*> names, bool met, Text what) {
      for (const char* name : names) {
        const CLI::Option* given = command.get_option_no_throw(name);
        if (met || given == nullptr || given->count() == 0) continue;
        throw InputError(DiagnosticCode::bad_option, std::string(name) + " needs " + what);
      }
    };
    require({"--seed", "--resistor-tolerance", "--offset", "--distribution"},
            a.sampled || a.sample || a.sensitivity || a.target_yield,
            a.command == Command::compile   ? "--sample"
            : a.command == Command::control ? "--monte-carlo"
                                            : "--monte-carlo, --sensitivity or --target-yield");
    require({"--shard", "--checkpoint", "--min-yield"}, a.sampled || a.command == Command::merge,
            "--monte-carlo");
    const auto has = [&](Topology topology) {
      return std::ranges::count(a.topologies, topology) > 0;
    };
    require({"--alpha", "--beta", "--eta", "--xi", "--v-max"}, has(Topology::threshold),
            "--topology threshold");
    require({"--gamma", "--terms", "--lambda", "--mu", "--runs"}, has(Topology::penalty),
            "--topology penalty");
    require({"--start"}, has(Topology::penalty) || has(Topology::threshold),
            "--topology penalty or threshold");
    require({"--lambda"}, a.compile.terms > 1 || a.compile.exponential, "--terms above 1");
    if (a.control.controller != Controller::analog) {
      for (const std::string& name : a.circuit_options)
        require({name.c_str()}, false, "--controller analog");
      require({"--output", "--engine"}, false, "--controller analog");
    }
    require({"--word-length"}, a.control.controller == Controller::array, "--controller array");
    require({"--shard"}, !a.target_yield, "a study without --target-yield");
  }

  void add_variation_options() {
    Variation& variation = arguments_.monte_carlo.variation;
    option("--seed", "S", "Sample i depends on S and i alone (default 1)",
           [&](Text text) { variation.seed = integer_value("--seed", text, 0, LONG_MAX); });
    option("--resistor-tolerance", "VALUE", "Such as 0.1% (default: the part set's)",
           [&](Text text) {
             variation.resistor_tolerance =
                 quantity_value("--resistor-tolerance", text, "", Zero::allowed);
           });
    option("--offset", "VALUE", "Of op-amps and comparators, such as 1mV (default: the part set's)",
           [&](Text text) {
             variation.opamp_offset_volts = quantity_value("--offset", text, "V", Zero::allowed);
             variation.comparator_offset_volts = variation.opamp_offset_volts;
           });
    option("--distribution", "NAME",
           "gaussian (default): the two are deviations; uniform: half-widths", [&](Text text) {
             variation.distribution = named_value<Distribution>(
                 "--distribution", text, {Distribution::gaussian, Distribution::uniform});
           });
  }

  void add_min_yield() {
    option("--min-yield", "P", "Exit with 1 below this yield",
           [this](Text text) { arguments_.min_yield = share_value("--min-yield", text); });
  }

  void add_sample_options() {
    MonteCarloOptions& study = arguments_.monte_carlo;
    group_ = "Monte-Carlo";
    option("--monte-carlo", "N", "Simulate N boards with random part errors", [&](Text text) {
      study.samples = integer_value("--monte-carlo", text, 1, 10'000'000);
      arguments_.sampled = true;
    });
    add_variation_options();
    add_min_yield();
  }

  void add_study_options() {
    MonteCarloOptions& study = arguments_.monte_carlo;
    add_sample_options();
    command_
        ->add_flag("--sensitivity", arguments_.sensitivity,
                   "Rank the parts by their share of the error")
        ->group(group_);
    option("--target-yield", "P", "Find the loosest resistors that reach this yield",
           [this](Text text) { arguments_.target_yield = share_value("--target-yield", text); });
    option("--audit", "K", "Native samples to check in ngspice (default 3)", [&](Text text) {
      study.audit = static_cast<int>(integer_value("--audit", text, 0, 10'000'000));
    });
    option("--checkpoint", "FILE", "Save samples as they finish, and resume from them",
           [&](Text text) { study.checkpoint = text; });
    option("--shard", "K/N|auto", "Run part K (from 0) of N; auto asks MPI or Slurm",
           [&](Text text) {
             study.shard = shard_value(text);
             arguments_.sharded = true;
             arguments_.launched = text == "auto";
           });
  }

  void start_output_options() {
    group_ = "Output";
    command_->add_flag("--json", arguments_.json, "One JSON object on standard output")
        ->group(group_);
  }

  void add_report_option() {
    file_option("--report", "One HTML page with pictures", arguments_.report);
  }

  CLI::Option* file(Text help) {
    return command_->add_option_function<std::string>(
        "FILE", [this](Text name) { arguments_.files = {name}; }, help);
  }

  CLI::Option* files(Text help) { return command_->add_option("FILE", arguments_.files, help); }

  void add_compile() {
    start(Command::compile, "compile", "Write a SPICE netlist that solves a problem",
          "  lpcircuit compile afiro.mps\n"
          "  lpcircuit compile plan.lp --input cap=0:10 -o live.cir");
    file("An MPS, QPS, LP or TOML file; - for standard input")->required();
    add_circuit_options(false);
    group_ = "Monte-Carlo";
    option("--sample", "I", "Write the netlist of sample I (from 0)",
           [this](Text text) { arguments_.sample = integer_value("--sample", text, 0, LONG_MAX); });
    add_variation_options();
    start_output_options();
    file_option("--bom", "The bill of materials", arguments_.bom);
    file_option("-o,--output", "The netlist (default: FILE's stem and .cir); - for standard output",
                arguments_.output);
  }

  void add_simulate() {
    start(Command::simulate, "simulate", "Run a circuit from power-on, and score its answer",
          "  lpcircuit simulate afiro.mps --report afiro.html\n"
          "  lpcircuit simulate QPCBLEND.QPS --topology resistive --gain 1e8 --json\n"
          "  lpcircuit simulate --monte-carlo 200 --resistor-tolerance 0.1% --sensitivity");
    file("A problem or a compiled netlist (default: the one netlist in this folder)");
    add_circuit_options(false);
    add_run_options();
    add_study_options();
    start_output_options();
    file_option("--bom", "The bill of materials", arguments_.bom);
    add_report_option();
    file_option("--solution", "The solution, in the layout of HiGHS", arguments_.solution);
    file_option("--csv", "The columns' values over time, or one row a sample", arguments_.csv);
    file_option("--raw", "The node voltages over time, as a SPICE raw file", arguments_.raw);
  }

  void add_compare() {
    start(Command::compare, "compare", "Tabulate problems against topologies",
          "  lpcircuit compare *.mps --topology all --csv table.csv");
    files("MPS, QPS, LP or TOML files")->required();
    add_circuit_options(true);
    add_run_options();
    start_output_options();
    add_report_option();
    file_option("--csv", "The table", arguments_.csv);
  }

  void add_control() {
    start(Command::control, "control", "Run model predictive control of a plant, in closed loop",
          "  lpcircuit control buck.toml --csv loop.csv -o loop.cir\n"
          "  lpcircuit control buck.toml --monte-carlo 20 --resistor-tolerance 1%\n"
          "  lpcircuit control rayleigh.toml --controller array --verilog rtl --word-length 24");
    command_control_ = command_;
    file("A control file, in TOML")->required();
    group_ = "Loop";
    option("--controller", "NAME", "analog (default), digital or array", [this](Text text) {
      arguments_.control.controller = named_value<Controller>(
          "--controller", text, {Controller::analog, Controller::digital, Controller::array});
    });
    option("--word-length", "BITS", "array: compute in fixed point (default for --verilog: 32)",
           [this](Text text) {
             arguments_.control.word_length =
                 static_cast<int>(integer_value("--word-length", text, 3, 32));
           });
    file_option("--verilog", "array: write its Verilog and a test bench to this folder",
                arguments_.verilog);
    add_circuit_options(false);
    add_run_options();
    add_sample_options();
    // The loop decides these.
    for (const char* name : {"--input", "--relax", "--time-limit", "--start", "--alpha", "--beta",
                             "--eta", "--xi", "--v-max", "--mu", "--runs"}) {
      command_->remove_option(command_->get_option(name));
    }
    command_->get_option("--accuracy")
        ->description("Distance from the digital loop that counts as optimal (default 2%)");
    start_output_options();
    file_option("-o,--output", "The netlist of plant and controller; - for standard output",
                arguments_.output);
    add_report_option();
    file_option("--csv", "The states and inputs over time", arguments_.csv);
    file_option("--problem", "The LP or QP at the initial state, in QPS format",
                arguments_.problem);
  }

  void add_merge() {
    start(Command::merge, "merge", "Join the shards of a Monte-Carlo study",
          "  lpcircuit merge afiro.shard-*.json --min-yield 90%");
    files("The JSON of each shard")->required();
    start_output_options();
    add_min_yield();
    file_option("--csv", "One row a sample", arguments_.csv);
  }

  void add_parts() {
    start(
        Command::parts, "parts", "List the part sets, print one, or measure parts in ngspice",
        "  lpcircuit parts op27 --measure\n  lpcircuit parts --process gf180 --pdk models/ngspice");
    file("A part set's name or TOML file");
    command_->add_flag("--measure", arguments_.measure, "Run the test benches on its subcircuits");
    add_process_options();
    start_output_options();
  }

  CLI::App app_{"Compiles linear and quadratic programs to analog circuits, and simulates them.",
                "lpcircuit"};
  CLI::App* command_ = nullptr;  // The one being described.
  CLI::App* command_control_ = nullptr;
  std::string group_, process_, pdk_, corner_;
  Arguments arguments_;
  std::vector<std::pair<double PartSet::*, double>> figures_;
};

}  // namespace

std::optional<Arguments> parse_arguments(int argc, char** argv) {
  return Parser().parse(argc, argv);
}

}  // namespace lpcircuit::cli
