// The board of a problem's circuit, and its yield.
#include "lpcircuit/board.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/ensure.h"
#include "base/refuse.h"
#include "board/assembly/connectors.h"
#include "board/lists/paperwork.h"
#include "board/physical/economy.h"
#include "board/physical/requirements.h"
#include "board/sheets/statement.h"
#include "board/verdict/board_run.h"
#include "compile/hardware.h"
#include "compile/samples.h"
#include "simulate/circuit_changes.h"
#include "topology/family.h"
#include "topology/kit/summer_network.h"
#include "yield/remedy.h"
#include "yield/sample_runner.h"

namespace lpcircuit {
namespace {

using namespace board;

constexpr long default_samples = 200, trial_samples = 16;

void require_circuit(const Design& design, const BoardOptions& options) {
  if (!design.rig) {
    refuse({design.problem.file}, Code::unsupported,
           "the problem has no optimizer, and so no circuit");
  }
  require_board(design, testbench_of(design), options);
}

// Values must not be chosen to suit one instance, so a few are taken from all that are expected.
Instances trial_instances(const Design& design) {
  constexpr size_t most_lines = 6;
  const std::vector<InputRange> ranges = input_ranges(design.problem, design.options);
  if (ranges.empty()) return {};
  const std::vector<std::vector<double>> samples =
      sample_values(design.problem, ranges, design.options.family);
  std::vector<std::vector<double>> lines = {nominal_values(ranges)};
  for (size_t k = 0; k < std::min(samples.size(), most_lines); ++k)
    lines.push_back(samples[k * samples.size() / std::min(samples.size(), most_lines)]);
  for (const double share : {0.1, 0.9}) {
    if (!samples.empty()) break;
    std::vector<double>& line = lines.emplace_back();
    for (const InputRange& range : ranges) line.push_back(std::lerp(range.low, range.high, share));
  }
  return as_family(design.problem, ranges, std::move(lines));
}

// All that a study's threads refer to.
struct TrialStudy {
  TrialStudy(Design own, const Variation& variation, MonteCarloOptions asked)
      : design(std::move(own)), options(std::move(asked)), setup(design, variation, options) {}

  Design design;
  MonteCarloOptions options;
  SampleSetup setup;
};

ValueRule rule_for(const Design& design, const BoardOptions& options) {
  MonteCarloOptions asked;
  asked.simulate = {Engine::native, options.timeout_seconds};
  asked.instances = trial_instances(design);
  const auto trial = [&](const ValueRule& rule, const Variation& variation) {
    const auto study =
        std::make_shared<TrialStudy>(physical_design(design, rule), variation, asked);
    return [study]() -> ErrorOf {
      return [study, runner = std::make_shared<SampleRunner>(study->setup)](long index) {
        const Sample sample = runner->run(index, Engine::native, Method::equilibrium);
        return sample.settled() ? sample.error() : infinity;
      };
    };
  };
  const ValueRule finest = finest_rule(design.options, options);
  const ValueRule rule =
      economical_rule(design.options, options, design.options.accuracy, trial_samples, trial);
  // The trial has only a few of the values that the board is judged at.
  const bool is_too_coarse = rule.slack != finest.slack && !design.inputs.empty() &&
                             judge_over_ranges(physical_design(design, rule), options).miss;
  return is_too_coarse ? finest : rule;
}

void add_study(const Design& design, const BoardOptions& options, Board& board) {
  MonteCarloOptions asked;
  asked.samples = options.samples.value_or(default_samples);
  asked.variation = variation_of(design.options, options);
  asked.simulate.timeout_seconds = options.timeout_seconds;
  asked.jobs = options.jobs;
  asked.progress = options.progress;
  asked.instances = options.instances;
  if (asked.samples == 0) return;
  Study& study = board.study.emplace(monte_carlo(board.design, asked));
  study.remedies = find_remedies(design, study, asked, [&](const Design& other) {
    require_circuit(other, options);
    return physical_design(other, finest_rule(other.options, options));
  });
  if (!design.inputs.empty() && options.instances.count == 0) {
    study.notes.emplace_back(
        "the yield is for the problem's own values of the live inputs: --instances asks for more");
  }
}

bool gives_optimal_board(const Design& design, const BoardOptions& options) {
  require_circuit(design, options);
  const Design physical = physical_design(design, rule_for(design, options));
  // Most tries fail, and the native engine tells that sooner.
  return simulate(physical, {Engine::native, options.timeout_seconds}).status == Status::optimal &&
         !judge_over_ranges(physical, options).miss &&
         run_board(physical, assemble(physical, fittings_of(physical, {})), options)
                 .result.status == Status::optimal;
}

// The clamps' currents and the diodes' leakage count for less beside smaller resistors.
CircuitChanges to_less_leakage(const Design& design) {
  CircuitChanges changes;
  const double impedance_ohms = 1 / family_of(design.topology).siemens(design.options);
  for (const double share : {0.3, 0.1}) {
    CompileOptions lower = design.options;
    lower.impedance_ohms = plain_figure_below(share * impedance_ohms);
    changes.push_back({lower, fmt::format("--impedance {:g}", *lower.impedance_ohms)});
  }
  CompileOptions tight = design.options;
  choose_diode(tight.parts, low_leakage_diode);
  changes.push_back({tight, fmt::format("--diode {}", low_leakage_diode)});
  return changes;
}

// Each is tried on the board that the command would then make. Empty if none works.
std::string cure_for_board(const Design& design, const BoardOptions& options,
                           bool is_first_round_off) {
  BoardOptions finest = options;
  finest.series = Series::e192;
  finest.pairs = true;
  finest.economize = false;
  if ((options.series != finest.series || !options.pairs) &&
      unless_it_fails([&] { return gives_optimal_board(design, finest); }))
    return "--series E192 --pairs";
  if (testbench_of(design).edited) return "";  // Compiling would undo the edits.
  const CircuitChanges changes =
      (is_first_round_off ? to_less_leakage(design)
                          : without_each_given_setting(design.options) +
                                to_primal_dual(design.options, design.topology)) +
      to_chips(design.options, other_chips(design.options));
  const std::optional<CircuitChange> found =
      first_that_works(changes, [&](const CompileOptions& circuit) {
        return unless_it_fails(
            [&] { return gives_optimal_board(compile(design.problem, circuit), options); });
      });
  return found ? found->advice : "";
}

void require_values(const Design& design, const BoardOptions& options) {
  try {
    physical_design(design, finest_rule(design.options, options));
  } catch (UnbuildableError& error) {
    error.advice.change = cure_for_board(design, options, /*is_first_round_off=*/false);
    throw UnbuildableError(error.advice, design.problem.file);
  }
}

Board studied_board(const Design& design, const ControllerCircuit& controller,
                    const BoardOptions& options) {
  require_circuit(design, options);
  require_values(design, options);
  Board board =
      solver_board(design, controller, rule_for(design, options), options, statement_of(design));
  add_study(design, options, board);
  return board;
}

}  // namespace

Board board::solver_board(const Design& design, const ControllerCircuit& controller,
                          const ValueRule& rule, const BoardOptions& options,
                          const std::vector<std::string>& statement) {
  ensure(controller.feeds.empty() || controller.feeds.size() == design.inputs.size(),
         "a feed for each live input");
  ensure(controller.outputs.size() == controller.output_names.size(), "a name for each output");
  Board board{board_name(options.name), physical_design(design, rule)};
  const RangeVerdict over_ranges = judge_over_ranges(board.design, options);
  std::ranges::copy(over_ranges.warnings, std::back_inserter(board.design.warnings));
  const Fittings fittings = fittings_of(board.design, controller, over_ranges.ranges);
  const Assembly assembly = assemble(board.design, fittings);
  BoardRun run = run_board(board.design, assembly, options);
  Result& result = board.result = std::move(run.result);
  board.netlist = std::move(run.netlist);
  if (const std::optional<Result>& miss = over_ranges.miss;
      miss && result.status == Status::optimal) {
    result.status = miss->status;
    result.message = miss->message;
    result.cause = miss->cause;
    result.where = miss->where;
    result.notes.emplace_back("the answer and its errors are those at the problem's own values");
  }
  if (result.status != Status::optimal) {
    Advice advice;
    advice.change = result.remedy = cure_for_board(design, options, run.is_first_round_off);
    advice.without_change =
        run.is_first_round_off ? Fact::no_option_for_leakage : Fact::no_option_for_board;
    result.message += words_of(advice);
  }
  if (testbench_of(design).dual_step != 0) result.duals.clear();
  if (result.status == Status::unsettled) run.volts.clear();  // It rests at none.

  const Testbench& testbench = testbench_of(board.design);
  board.variables = board.design.variables;
  for (size_t j = 0; j < testbench.x.size(); ++j) {
    for (const Tap& tap : testbench.x[j].taps)
      board.variables[j].node = assembly.nets[tap.node].label;
  }
  for (const auto& [k, source] : devices_of<Source>(testbench.deck.circuit)) {
    if (source.input < 0) continue;
    board.inputs.push_back({controller.feeds.empty() ? design.inputs[source.input].row
                                                     : controller.feeds[source.input],
                            assembly.nets[source.node].label, 1 / source.volts_per_unit,
                            0 - source.volts / source.volts_per_unit});
    board.input_ranges.emplace_back(over_ranges.ranges.at(source.input)).row =
        board.inputs.back().name;
  }
  complete_board({assembly, fittings, std::move(run.deck), std::move(run.volts), statement,
                  design.options.parts.vendor},
                 options, board);
  return board;
}

Board make_board(const Design& design, const BoardOptions& options) {
  return studied_board(design, {}, options);
}

Board make_board(const ControllerCircuit& controller, const BoardOptions& options) {
  Board board = studied_board(controller.design, controller, options);
  board.result.notes.emplace_back(
      "this is the controller at one operating point: `lpcircuit control` with the same options "
      "runs the loop");
  return board;
}

}  // namespace lpcircuit
