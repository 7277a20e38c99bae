#include "compile/netlist.h"

#include <charconv>
#include <cmath>
#include <iterator>

#include "base/hash.h"
#include "base/refuse.h"
#include "base/words.h"
#include "chip/chip_netlist.h"
#include "compile/local_optima.h"
#include "compile/manifest.h"
#include "compile/validate.h"
#include "lpcircuit/quantity.h"
#include "problem/supported.h"
#include "read/encodings.h"
#include "read/file_text.h"
#include "reference/stopwatch.h"
#include "spice/analysis.h"
#include "spice/reader.h"
#include "spice/screen.h"
#include "spice/subcircuits.h"
#include "spice/writer.h"
#include "testbench/measure_kit.h"
#include "testbench/sampler.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

// The reference as a comment of the netlist, so that loading it takes no second solve. The comment
// is no part of the manifest, which identifies a study's circuit.
constexpr std::string_view reference_mark = "\n* reference ";

std::string_view rest_of_line(std::string_view netlist, std::string_view start) {
  const size_t at = netlist.rfind(start);
  if (at == std::string_view::npos) return {};
  netlist.remove_prefix(at + start.size());
  return netlist.substr(0, netlist.find_first_of("\r\n"));
}

std::string seal_of(std::string_view numbers, std::string_view netlist, const Circuit& circuit) {
  Hash hash;
  hash.add(numbers);
  hash.add(rest_of_line(netlist, "\n* @end "));
  hash.add(fmt::format("{}", fmt::join(circuit.input_values(), " ")));
  return fmt::format("{:016x}", hash.value);
}

std::vector<double> numbers_in(std::string_view text) {
  std::vector<double> numbers;
  while (text.starts_with(' ')) {
    const char* end = text.data() + text.size();
    const auto [next, error] = std::from_chars(text.data() + 1, end, numbers.emplace_back());
    if (error != std::errc()) return {};
    text = {next, end};
  }
  return numbers;
}

// `netlist` ends with its manifest. Empty unless the testbench knows whether x is unique.
std::string write_reference(std::string_view netlist, const Design& design,
                            const Testbench& testbench) {
  const Reference& reference = design.reference;
  if (!testbench.unique || reference.local) return "";
  std::string numbers = fmt::format(" {:d} {}", *testbench.unique, reference.objective);
  for (const auto* values : {&reference.x, &reference.reduced_costs, &reference.duals}) {
    for (const double value : *values) fmt::format_to(std::back_inserter(numbers), " {}", value);
  }
  return fmt::format("{}{}{}\n", reference_mark.substr(1),
                     seal_of(numbers, netlist, testbench.deck.circuit), numbers);
}

// False if the comment is missing or damaged, or belongs to another manifest or other inputs.
bool read_reference(std::string_view netlist, Design& design, Testbench& testbench) {
  const digital::Stopwatch stopwatch;
  const std::string_view line = rest_of_line(netlist, reference_mark);
  const std::string_view seal = line.substr(0, line.find(' '));
  const std::string_view text = line.substr(seal.size());
  if (seal != seal_of(text, netlist, testbench.deck.circuit)) return false;
  const std::vector<double> numbers = numbers_in(text);
  const long columns = std::ssize(design.problem.columns);
  if (std::ssize(numbers) != 2 + 2 * columns + std::ssize(design.problem.rows)) return false;
  const auto x = numbers.begin() + 2;
  testbench.unique = numbers[0] != 0;
  design.reference = {.status = Status::optimal,
                      .objective = numbers[1],
                      .x = {x, x + columns},
                      .duals = {x + 2 * columns, numbers.end()},
                      .reduced_costs = {x + columns, x + 2 * columns},
                      .seconds = stopwatch.seconds()};
  return true;
}

void summarize(Design& design, Testbench testbench) {
  const Circuit& circuit = testbench.deck.circuit;
  design.counts = counts_of(testbench);
  design.variables.clear();
  for (size_t j = 0; j < testbench.x.size(); ++j) {
    const auto& [offset, taps] = testbench.x[j];
    design.variables.push_back({design.problem.columns[j].name,
                                taps.empty() ? "" : circuit.nodes[taps[0].node],
                                taps.empty() ? 0 : taps[0].weight, offset});
  }
  design.inputs.clear();
  const std::vector<InputRange> ranges = input_ranges(design.problem, design.options);
  for (size_t k = 0; k < ranges.size(); ++k) {
    const InputPlace& place = ranges[k].place();
    const bool is_rhs = !ranges[k].is_shared() && place.kind == InputPlace::Kind::rhs;
    const std::string header = input_header(design.problem, ranges[k]);
    design.inputs.push_back({is_rhs ? design.problem.rows[place.index].name : header,
                             circuit.inputs[k].param, header,
                             describe_input(design.problem, ranges[k])});
  }
  if (testbench.deck.parts.chip) {
    design.options.parts = testbench.deck.parts;
    design.chip = describe_chip(testbench.deck);
  }
  design.rig = std::make_shared<const Testbench>(std::move(testbench));
}

// ngspice takes the first line for the title, even if it is blank. The other lines keep their
// numbers.
std::string with_title_first(std::string text) {
  const auto start = std::ranges::find_if_not(text, reader::is_blank);
  if (std::string_view(start, text.end()).starts_with(netlist_title))
    std::rotate(text.begin(), start, std::find(start, text.end(), '\n'));
  return text;
}

void apply_inputs(Design& design, const Circuit& circuit, const std::string& file) {
  const std::vector<InputRange> ranges = input_ranges(design.problem, design.options);
  for (size_t k = 0; k < ranges.size(); ++k) {
    const std::string& param = circuit.inputs[k].param;
    const double value = circuit.inputs[k].value;
    if (std::isnan(value)) {
      refuse({file}, Code::bad_netlist, "no line gives the live input its value (.param {}=...)",
             param);
    }
    LiveInput& input = design.options.inputs[k];
    input.low = ranges[k].low;
    input.high = ranges[k].high;
    if (value < input.low || value > input.high) {
      const std::string message =
          fmt::format("{}={} is outside the range {}:{} that {} was compiled for", param, value,
                      input.low, input.high, describe_input(design.problem, ranges[k]));
      design.warnings.push_back({Code::input_out_of_range, file, 0, message});
    }
  }
  set_nominal_inputs(design.problem, design.options, circuit.input_values());
}

// Ends the netlist's transient where stock ngspice must, and returns the comment that says so.
std::string fit_into_one_run(Deck& deck, Design& design) {
  const double longest = longest_run_seconds(deck);
  if (deck.transient.stop_seconds <= longest) return "";
  deck.transient.stop_seconds = longest;
  const std::string fact = fmt::format(
      "one run of stock ngspice can follow these parts for {} only, and the circuit may need "
      "longer",
      format_quantity(longest, "s"));
  const std::string advice = "`lpcircuit simulate` runs this netlist in several legs, to its end";
  design.warnings.push_back(
      {Code::time_scales, design.problem.file, 0, fmt::format("{}: {}", fact, advice)});
  return comment_line(fmt::format("Warning: {}.", fact)) + comment_line(advice + ".") +
         comment_line("In stock ngspice, raise the second figure of .tran and leave the fourth.");
}

// Twins stand for the chip as it was compiled, so an edited one has none.
void measure_again(Design& design, Testbench& testbench) {
  CompileOptions& options = design.options;
  const ChipConditions conditions = design.chip.value().conditions;
  Deck& deck = testbench.deck;
  options.parts = deck.parts =
      twins_under(measure_twins(options.process, options.chip, options.timeout_seconds), conditions,
                  options.timeout_seconds);
  if (!conditions.corner.empty()) options.process.corner = conditions.corner;
  if (!testbench.edited) deck.makeup = Makeup::twinned_cells;
}

}  // namespace

PartCounts counts_of(const Testbench& testbench) {
  PartCounts counts = count_parts(testbench.deck.circuit);
  if (const Deck& deck = testbench.deck; deck.makeup.is_chip()) {
    counts.transistors =
        deck.parts.chip ? count_transistors(chip_netlist(deck)) : transistor_count(deck.circuit);
    counts.diodes = 0;
  }
  return counts;
}

std::vector<std::string> block_titles(const Problem& problem, const Testbench& testbench,
                                      std::span<const std::string> labels) {
  const Circuit& circuit = testbench.deck.circuit;
  std::vector<std::string> titles;
  for (const auto& [id, remark] : circuit.blocks) {
    std::string name = describe_id(problem, id);
    if (name.empty()) {
      titles.push_back(remark.empty() ? id.name : remark);
      continue;
    }
    if (name[0] >= 'a' && name[0] <= 'z') name[0] += 'A' - 'a';
    const bool is_column = id.kind == BlockId::Kind::column && id.job == BlockId::Job::own;
    if (is_column && !testbench.x[id.index].taps.empty()) {
      const auto [node, weight] = testbench.x[id.index].taps[0];
      name += fmt::format(" = {:.6g} * V({})", weight, labels.empty() ? id.name : labels[node]);
    }
    titles.push_back(remark.empty() ? name : fmt::format("{}: {}", name, remark));
  }
  return titles;
}

void attach_circuit(Design& design, Testbench testbench, const std::vector<std::string>& remarks) {
  std::string text = fmt::format("{}\n", netlist_title);
  for (const std::string& remark : remarks) text += comment_line(remark);
  text += fit_into_one_run(testbench.deck, design);
  const std::vector<InputRange> ranges = input_ranges(design.problem, design.options);
  for (size_t k = 0; k < ranges.size(); ++k) {
    text += comment_line(
        fmt::format("{} is {}, from {} to {}", testbench.deck.circuit.inputs[k].param,
                    describe_input(design.problem, ranges[k]), ranges[k].low, ranges[k].high));
  }
  if (!design.coverage.empty()) text += comment_line("The circuit is " + design.coverage + ".");
  if (!design.savings.empty()) text += comment_line("To keep it small: " + design.savings + ".");
  text += write_spice(testbench.deck, block_titles(design.problem, testbench));
  if (const VendorOpAmp& vendor = testbench.deck.parts.vendor; !vendor.file.empty()) {
    std::ranges::move(screen_netlist(text, "", vendor.pspice).warnings,
                      std::back_inserter(design.warnings));
  }
  const std::uint64_t hash = digest(text, testbench.deck.circuit);
  text += '\n' + comment_line("The manifest, for `lpcircuit simulate`. Do not edit it.");
  text += write_manifest(design, testbench, hash);
  text += write_reference(text, design, testbench);
  design.netlist = std::move(text += ".end\n");
  summarize(design, std::move(testbench));
}

Testbench read_netlist(std::string_view text, const std::string& file, Design& design) {
  if (text.starts_with(loop_title)) {
    refuse(
        {file, 1}, Code::bad_netlist,
        "this is a closed loop: run it in ngspice, or its control file with `lpcircuit control`");
  }
  Testbench testbench;
  const std::string plain = with_title_first(reader::with_plain_blanks(text));
  ScreenedNetlist screened = screen_netlist(plain, file, /*pspice=*/false);
  const Manifest manifest = read_manifest(plain, file, design, testbench);
  // Only the manifest tells of PSpice's dialect, in which more lines include a file.
  if (testbench.deck.parts.vendor.pspice) screened = screen_netlist(plain, file, /*pspice=*/true);
  design.netlist = std::move(screened.text);
  std::ranges::move(screened.warnings, std::back_inserter(design.warnings));
  design.problem.file = file;
  require_circuit_size(design.problem);
  require_well_formed(design.problem);
  read_spice(design.netlist, file, testbench.deck, manifest.twin);
  testbench.edited = digest(design.netlist, testbench.deck.circuit) != manifest.digest;
  design.options.parts = testbench.deck.parts;
  apply_inputs(design, testbench.deck.circuit, file);
  return testbench;
}

Design with_inputs(Design design, std::span<const double> values, Reference reference) {
  Testbench testbench = testbench_of(design);
  testbench.deck.circuit.set_inputs(values);
  testbench.unique.reset();
  design.netlist =
      rewrite_parts(design.netlist, testbench_of(design).deck.circuit, testbench.deck.circuit);
  std::erase_if(design.warnings,
                [](const Diagnostic& warning) { return warning.code == Code::input_out_of_range; });
  apply_inputs(design, testbench.deck.circuit, design.problem.file);
  design.reference = std::move(reference);
  summarize(design, std::move(testbench));
  return design;
}

std::string netlist_with(const Design& design, const Circuit& circuit) {
  const Testbench& testbench = testbench_of(design);
  if (!testbench.deck.makeup.has_twins())
    return rewrite_parts(design.netlist, testbench.deck.circuit, circuit);
  Deck deck = testbench.deck;
  deck.circuit = circuit;
  return fmt::format("{}\n{}.end\n", netlist_title,
                     write_spice(deck, block_titles(design.problem, testbench)));
}

void require_unedited_chip(const Design& design, std::string_view option) {
  if (!design.chip || makeup_of(design).has_twins()) return;
  refuse({design.problem.file}, Code::unsupported,
         "{} needs a chip's twins, and an edited one has none", option);
}

Design chip_under(Design design, const ChipConditions& conditions) {
  require_temperature(conditions.celsius);
  Testbench testbench = testbench_of(design);
  testbench.deck.parts =
      twins_under(testbench.deck.parts, conditions, design.options.timeout_seconds);
  if (!conditions.corner.empty()) design.options.process.corner = conditions.corner;
  const std::string remark = "A chip for " + design.problem.name;
  attach_circuit(design, std::move(testbench), {remark});
  return design;
}

Design at_corner(Design design, const std::string& corner) {
  const auto is_plain = [](char c) {
    return reader::is_letter(c) || reader::is_digit(c) || c == '_' || c == '-';
  };
  if (corner.empty() || !std::ranges::all_of(corner, is_plain))
    refuse(Code::bad_option, "--corner must be one word, such as ss");
  if (design.rig) require_unedited_chip(design, "--corner");
  if (design.chip && !design.options.process.corner.empty()) {
    ChipConditions conditions = design.chip->conditions;
    conditions.corner = corner;
    return chip_under(std::move(design), conditions);
  }
  const std::optional<std::string> netlist =
      Makeup(design.options).is_chip() ? netlist_at_corner(design.netlist, corner) : std::nullopt;
  if (!netlist) {
    refuse({design.problem.file}, Code::bad_option,
           "--corner needs a netlist at the transistor level, of a process that has corners");
  }
  design.netlist = screen_netlist(*netlist, design.problem.file, /*pspice=*/false).text;
  design.options.process.corner = corner;
  return design;
}

Design parse_netlist(std::string_view text, const std::string& file) {
  Design design;
  Testbench testbench = read_netlist(decode(std::string(text), file).text, file, design);
  if (design.chip) measure_again(design, testbench);
  if (!read_reference(design.netlist, design, testbench)) {
    const std::vector<double> best_known = design.reference.x;
    design.reference = solve_general_reference(design.problem, design.options.relax);
    improve_reference(design, best_known);
  }
  summarize(design, std::move(testbench));
  return design;
}

Design load_netlist(const std::filesystem::path& path) {
  return parse_netlist(read_bytes(path), input_name(path));
}

bool is_loop_netlist(const std::filesystem::path& path) {
  return is_compiled_netlist(path) && read_text(path).starts_with(loop_title);
}

bool is_compiled_netlist(const std::filesystem::path& path) {
  try {
    const std::string text = read_text(path);
    const std::string title = reader::with_plain_blanks(text.substr(0, 2 * loop_title.size()));
    return title.starts_with(netlist_title) || title.starts_with(loop_title) || has_manifest(text);
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace lpcircuit
