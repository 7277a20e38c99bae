#include "compile/manifest.h"

#include <cmath>
#include <nlohmann/json.hpp>
#include <unordered_map>

#include "base/refuse.h"
#include "chip/kit.h"
#include "compile/samples.h"
#include "compile/validate.h"
#include "json/json_input.h"
#include "lpcircuit/options.h"
#include "parts/cell_table.h"
#include "parts/part_parameters.h"
#include "problem/expression_parser.h"
#include "spice/reader.h"
#include "spice/text.h"

namespace lpcircuit {

// NOLINTBEGIN: the library's macros.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(PassiveDevice, name, length, width, has_substrate,
                                                expected, narrowest_metres, mismatch_metres,
                                                is_mismatch_assumed)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Matching, threshold_volt_metres, current_metres,
                                                length_loss_metres, width_gain_metres)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Process, name, supply_volts, unit_metres,
                                                mismatch_volt_metres, nmos, pmos, subcircuits,
                                                folder, includes, library, corner, setup,
                                                design_corner, shortest_metres, resistor, capacitor,
                                                nmos_matching, pmos_matching, diffusion_metres,
                                                corners, passive_setup)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(ChipConditions, corner, celsius, supply_share)
// NOLINTEND

namespace {

using Json = nlohmann::json;

constexpr int manifest_format = 1;
constexpr std::string_view mark = "* @";

std::string record(std::string_view kind, const Json& value) {
  return fmt::format("{}{} {}\n", mark, kind,
                     value.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace));
}

// The optional numbers, by their flags with underscores.
auto numeric_options() {
  std::map<std::string, std::optional<double> CompileOptions::*> numbers = {
      {"solution_accuracy", &CompileOptions::solution_accuracy}};
  for (const ParameterGroup& group : design_parameters()) {
    for (const Parameter& parameter : group.parameters) {
      std::string key(parameter.flag.substr(2));
      std::ranges::replace(key, '-', '_');
      if (parameter.member != nullptr) numbers[key] = parameter.member;
    }
  }
  return numbers;
}

Json options_record(const CompileOptions& options) {
  Json parts = {{"name", options.parts.name}};
  for (const PartParameter& parameter : part_parameters()) {
    if (has_effect(options.parts, parameter))
      parts[parameter.toml_name()] = options.parts.*parameter.member;
  }
  Json json = {{"topology", to_string(options.topology)},
               {"level", to_string(options.level)},
               {"accuracy", options.accuracy},
               {"relax", options.relax},
               {"parts", parts}};
  if (options.series != Series::exact) json["series"] = {to_string(options.series), options.pairs};
  if (!options.parts.part_numbers.empty()) json["part_numbers"] = options.parts.part_numbers;
  if (options.terms != 1) json["terms"] = options.terms;
  if (options.exponential) json["exponential"] = true;
  if (options.refine) json["refine"] = {*options.refine, options.converter_bits};
  if (options.runs) json["runs"] = *options.runs;
  if (options.parts.vendor.pspice) json["pspice"] = true;
  for (const auto& [key, member] : numeric_options()) {
    if (options.*member) json[key] = *(options.*member);
  }
  return json;
}

// What is kept of a chip, from which its twins are measured again.
Json chip_record(const Deck& deck) {
  const ChipKit& kit = *deck.parts.chip;
  Json json = {{"cells", cell_edition()},
               {"process", static_cast<const Process&>(kit.process)},
               {"trim_bits", kit.trim_bits},
               {"resistor_width", kit.resistor_width_metres},
               {"conditions", kit.running.conditions}};
  if (const std::optional<ChipDraw>& draw = deck.circuit.draw)
    json["draw"] = {draw->seed, draw->scale};
  return json;
}

Json taps_record(const Meter& meter, const Circuit& circuit) {
  Json taps = Json::array();
  for (const auto& [node, weight] : meter.taps)
    taps.push_back(Json::array({circuit.nodes[node], weight}));
  return taps;
}

// Flat lists of index and value, one for each row.
std::vector<Json> by_row(const std::vector<Entry>& entries, size_t rows) {
  std::vector<Json> lists(rows, Json::array());
  for (const auto& [i, j, value] : entries) {
    lists[i].push_back(j);
    lists[i].push_back(value);
  }
  return lists;
}

// What only some problems and circuits need, after the columns and rows.
std::string further_records(const Design& design, const Testbench& testbench) {
  const Problem& problem = design.problem;
  std::string text;
  if (testbench.path_matters) text += record("path_matters", true);
  const bool binary = has_binaries(problem, design.options);
  for (size_t j = 0; j < problem.columns.size(); ++j) {
    const Column& column = problem.columns[j];
    if (column.start) text += record("start", {j, *column.start});
    if (binary && column.integer) text += record("binary", j);
  }
  for (size_t i = 0; i < problem.rows.size(); ++i) {
    const Row& row = problem.rows[i];
    for (const auto& [j, k, value] : row.quadratic)
      text += record("row_quadratic", {i, j, k, value});
    if (!row.nonlinear.is_zero()) text += record("row_nonlinear", {i, to_string(row.nonlinear)});
  }
  if (!problem.nonlinear.is_zero()) text += record("nonlinear", to_string(problem.nonlinear));
  if (design.reference.local) text += record("best_known", design.reference.x);
  return text;
}

std::string refinement_records(const Testbench& testbench) {
  const auto& [channels, variables, scale, constant, largest_fixed] = testbench.equations;
  if (channels.empty()) return "";
  std::string text =
      record("equations", {variables, scale, constant, largest_fixed, testbench.wait_seconds});
  for (const Channel& c : channels)
    text += record("channel", Json::array({c.terms, c.constant, c.input + 1, c.slope, c.sign,
                                           c.weight, c.price, c.unit, c.norm}));
  return text;
}

template <typename Enum>
Enum named(const Json& name, const std::vector<Enum>& values) {
  for (const Enum value : values) {
    if (to_string(value) == name.get<std::string>()) return value;
  }
  throw std::invalid_argument("unknown name " + name.dump());
}

class Reader {
 public:
  Reader(Design& design, Testbench& testbench)
      : design_(design), problem_(design.problem), testbench_(testbench) {}

  void read(std::string_view kind, const Json& json) {
    if (kind == "lpcircuit") read_head(json);
    if (kind == "options") read_options(json);
    if (kind == "input") read_input(json);
    if (kind == "column") read_column(json);
    if (kind == "row") read_row(json);
    if (kind == "unlabelled") problem_.rows.at(count_from(json)).unlabelled = true;
    if (kind == "probes") read_probes(json);
    if (kind == "coverage") design_.coverage = json;
    if (kind == "sample") samples.push_back(json);
    if (kind == "chip") read_chip(json);
    if (kind == "cell_choice") design_.cell_choice = json;
    if (kind == "twin") manifest.twin.push_back(json);
    if (kind == "end") end = json;
    if (kind == "equations") read_equations(json);
    if (kind == "channel") read_channel(json);
    if (kind == "path_matters") testbench_.path_matters = json;
    if (kind == "start")
      problem_.columns.at(count_from(json.at(0))).start = json.at(1).get<double>();
    if (kind == "binary") problem_.columns.at(count_from(json)).integer = true;
    if (kind == "row_quadratic")
      problem_.rows.at(count_from(json.at(0)))
          .quadratic.push_back({count_from(json.at(1)), count_from(json.at(2)), json.at(3)});
    if (kind == "row_nonlinear")
      problem_.rows.at(count_from(json.at(0))).nonlinear = expression(json.at(1));
    if (kind == "nonlinear") problem_.nonlinear = expression(json);
    if (kind == "best_known") design_.reference.x = json.get<std::vector<double>>();
  }

  Manifest manifest = {};
  std::vector<std::vector<double>> samples;  // Of the family.
  Json end;                                  // The hash of all other records.

 private:
  static double side(const Json& json, double absent) {
    return json.is_null() ? absent : json.get<double>();
  }

  static Topology topology(const Json& name) {
    if (name == to_string(Topology::automatic)) return Topology::automatic;
    return named<Topology>(name, topologies());
  }

  static void read_entries(const Json& list, size_t row, std::vector<Entry>& entries) {
    for (size_t k = 0; k < list.size(); k += 2) {
      entries.push_back(
          {static_cast<int>(row), count_from(list.at(k)), list.at(k + 1).get<double>()});
    }
  }

  Node node(const Json& name) {
    const auto [entry, added] = nodes_.try_emplace(name.get<std::string>(), 0);
    if (added) entry->second = testbench_.deck.circuit.add_node(entry->first);
    return entry->second;
  }

  Meter meter(double offset, const Json& taps) {
    Meter meter{offset};
    for (const Json& tap : taps) meter.taps.push_back({node(tap.at(0)), tap.at(1).get<double>()});
    return meter;
  }

  void read_head(const Json& json) {
    if (json.at("format") != manifest_format) {
      throw std::invalid_argument(
          fmt::format("format {} needs a newer lpcircuit", json.at("format").dump()));
    }
    problem_.name = json.at("name");
    problem_.sense = json.at("maximize").get<bool>() ? Sense::maximize : Sense::minimize;
    problem_.constant = json.at("constant");
    design_.topology = topology(json.at("topology"));
    design_.choice = json.at("choice");
    testbench_.supply_volts = json.value("supply", 0.0);
    testbench_.varied = json.at("varied");
    testbench_.dual_step = json.at("dual_step");
    manifest.digest = std::stoull(json.at("digest").get<std::string>(), nullptr, 16);
  }

  void read_options(const Json& json) {
    CompileOptions& options = design_.options;
    options.topology = topology(json.at("topology"));
    options.level =
        named<Level>(json.at("level"), {Level::ideal, Level::behavioral, Level::transistor});
    options.chip.cells = CellSet::precise;  // Unless a chip's record follows.
    options.accuracy = json.at("accuracy");
    options.relax = json.at("relax");
    const Json& parts = json.at("parts");
    options.parts.name = parts.at("name");
    for (const PartParameter& parameter : part_parameters()) {
      options.parts.*parameter.member =
          parts.value(parameter.toml_name(), options.parts.*parameter.member);
    }
    for (const auto& [key, member] : numeric_options()) {
      if (json.contains(key)) options.*member = json.at(key).get<double>();
    }
    if (json.contains("series")) {
      options.series =
          named<Series>(json["series"].at(0), {Series::e24, Series::e96, Series::e192});
      options.pairs = json["series"].at(1);
    }
    options.parts.part_numbers = json.value("part_numbers", options.parts.part_numbers);
    options.terms = json.contains("terms") ? count_from(json["terms"]) : 1;
    options.exponential = json.value("exponential", false);
    if (json.contains("refine")) {
      options.refine = count_from(json["refine"].at(0));
      options.converter_bits = std::clamp(count_from(json["refine"].at(1)), 4, 24);
    }
    if (json.contains("runs")) options.runs = count_from(json["runs"]);
    options.parts.vendor.pspice = json.value("pspice", false);
    testbench_.deck.parts = options.parts;
    testbench_.deck.level = options.level;
  }

  void read_chip(const Json& json) {
    if (json.at("cells") != cell_edition())
      throw std::invalid_argument("its cells need a newer lpcircuit");
    CompileOptions& options = design_.options;
    options.process = json.at("process").get<Process>();
    options.chip = {CellSet::fast, std::clamp(count_from(json.at("trim_bits")), 2, 10),
                    json.at("resistor_width").get<double>()};
    design_.chip = Chip{.conditions = json.at("conditions").get<ChipConditions>()};
    if (json.contains("draw"))
      testbench_.deck.circuit.draw = ChipDraw{json["draw"].at(0), json["draw"].at(1)};
  }

  void read_input(const Json& json) {
    design_.options.inputs.push_back({json.at("row"), json.at("low"), json.at("high")});
    if (json.contains("slopes"))
      design_.options.shared[json.at("row")] = {json.at("slopes"), json.at("value")};
    testbench_.deck.circuit.inputs.push_back({json.at("param"), NAN});
  }

  void read_column(const Json& json) {
    read_entries(json.at(5), problem_.columns.size(), problem_.quadratic);
    const Column& column = problem_.columns.emplace_back(
        Column{json.at(0), json.at(1), side(json.at(2), -infinity), side(json.at(3), infinity)});
    testbench_.x.push_back(meter(json.at(4).empty() ? column.lower : 0, json.at(4)));
  }

  void read_row(const Json& json) {
    read_entries(json.at(4), problem_.rows.size(), problem_.matrix);
    problem_.rows.push_back({json.at(0), side(json.at(1), -infinity), side(json.at(2), infinity)});
    testbench_.duals.push_back(meter(0, json.at(3)));
  }

  Expression expression(const Json& text) {
    for (size_t j = names_.size(); j < problem_.columns.size(); ++j)
      names_.emplace(fmt::format("x{}", j + 1), j);
    return parse_indexed_expression(text.get<std::string>(), names_, "the manifest", 0);
  }

  void read_equations(const Json& json) {
    testbench_.equations = {{}, count_from(json.at(0)), json.at(1), json.at(2), json.at(3)};
    testbench_.wait_seconds = json.at(4);
  }

  void read_channel(const Json& json) {
    Channel& channel = testbench_.equations.channels.emplace_back(
        Channel{{}, json.at(1), count_from(json.at(2)) - 1, json.at(3)});
    channel.sign = json.at(4) == 0 ? 0 : json.at(4) == 1 ? 1 : -1;
    channel.weight = json.at(5);
    channel.price = json.at(6);
    channel.unit = json.at(7);
    channel.norm = json.at(8);
    for (const Json& term : json.at(0))
      channel.terms.emplace_back(count_from(term.at(0)), term.at(1));
  }

  void read_probes(const Json& json) {
    Transient& transient = testbench_.deck.transient;
    transient.earliest_stop_seconds = json.at("earliest_stop");
    transient.time_limit_seconds = json.at("time_limit");
    transient.stop_seconds = json.at("stop");
    transient.signal_volts = json.at("signal_volts");
    transient.amplifier_volts = json.at("amplifier_volts");
    transient.signal_count = count_from(json.at("signals"));
    for (const Json& name : json.at("nodes")) transient.probes.push_back(node(name));
    const std::vector<Channel>& channels = testbench_.equations.channels;
    const auto is_stray = [&](const Channel& channel) {
      return channels.size() != transient.probes.size() ||
             channel.input >= std::ssize(design_.options.inputs) ||
             std::ranges::any_of(channel.terms, [&](const auto& term) {
               return term.first >= std::ssize(channels);
             });
    };
    if (std::ranges::any_of(channels, is_stray))
      throw std::invalid_argument("a channel is out of place");
  }

  Design& design_;
  Problem& problem_;
  Testbench& testbench_;
  std::unordered_map<std::string, Node> nodes_;
  NameIndex names_;  // Of the columns, in expressions.
};

}  // namespace

std::string write_manifest(const Design& design, const Testbench& testbench, std::uint64_t digest) {
  const Problem& problem = design.problem;
  const Circuit& circuit = testbench.deck.circuit;
  std::string text = record("lpcircuit", {{"format", manifest_format},
                                          {"name", problem.name},
                                          {"maximize", problem.sense == Sense::maximize},
                                          {"constant", problem.constant},
                                          {"topology", to_string(design.topology)},
                                          {"choice", design.choice},
                                          {"dual_step", testbench.dual_step},
                                          {"varied", testbench.varied},
                                          {"supply", testbench.supply_volts},
                                          {"digest", fmt::format("{:016x}", digest)}});
  text += record("options", options_record(design.options));
  if (!design.cell_choice.empty()) text += record("cell_choice", design.cell_choice);
  if (testbench.deck.makeup.has_twins()) {
    text += record("chip", chip_record(testbench.deck));
    for (const std::string& line : twin_lines(circuit)) text += record("twin", line);
  }
  for (size_t k = 0; k < circuit.inputs.size(); ++k) {
    const auto& [row, low, high] = design.options.inputs[k];
    Json input = {{"row", row}, {"param", circuit.inputs[k].param}, {"low", low}, {"high", high}};
    if (const auto shared = design.options.shared.find(row); shared != design.options.shared.end())
      input.update({{"slopes", shared->second.slopes}, {"value", shared->second.value}});
    text += record("input", input);
  }
  if (!design.coverage.empty()) text += record("coverage", design.coverage);
  design.options.family.for_each(
      [&](const Instance& sample) { text += record("sample", sample.values); });
  // JSON writes an infinite side as null.
  const std::vector<Json> quadratic = by_row(problem.quadratic, problem.columns.size());
  for (size_t j = 0; j < problem.columns.size(); ++j) {
    const Column& column = problem.columns[j];
    text += record("column", Json::array({column.name, column.cost, column.lower, column.upper,
                                          taps_record(testbench.x[j], circuit), quadratic[j]}));
  }
  const std::vector<Json> matrix = by_row(problem.matrix, problem.rows.size());
  for (size_t i = 0; i < problem.rows.size(); ++i) {
    const Row& row = problem.rows[i];
    text += record("row", Json::array({row.name, row.lower, row.upper,
                                       taps_record(testbench.duals[i], circuit), matrix[i]}));
  }
  for (size_t i = 0; i < problem.rows.size(); ++i) {
    if (problem.rows[i].unlabelled) text += record("unlabelled", i);
  }
  text += further_records(design, testbench) + refinement_records(testbench);
  const Transient& transient = testbench.deck.transient;
  Json nodes = Json::array();
  for (const Node node : transient.probes) nodes.push_back(circuit.nodes[node]);
  text += record("probes", {{"earliest_stop", transient.earliest_stop_seconds},
                            {"time_limit", transient.time_limit_seconds},
                            {"stop", transient.stop_seconds},
                            {"signal_volts", transient.signal_volts},
                            {"amplifier_volts", transient.amplifier_volts},
                            {"signals", transient.signal_count},
                            {"nodes", nodes}});
  Hash hash;
  for (const SpiceLine& line : all_lines(text)) hash.add(line.text);
  return text + record("end", fmt::format("{:016x}", hash.value));
}

bool has_manifest(std::string_view netlist) {
  return netlist.find(fmt::format("\n{}lpcircuit {{", mark)) != std::string_view::npos;
}

Manifest read_manifest(std::string_view netlist, const std::string& file, Design& design,
                       Testbench& testbench) {
  Reader reader(design, testbench);
  Hash hash;
  for (const auto& [number, line] : all_lines(netlist)) {
    if (!line.starts_with(mark)) continue;
    const std::string_view kind = first_word(line.substr(mark.size()));
    if (kind != "end") hash.add(line);
    try {
      reader.read(kind, parse_shallow<Json>(line.substr(mark.size() + kind.size())));
    } catch (const Json::exception&) {
      refuse({file, number}, Code::bad_netlist, "this line of the manifest is damaged");
    } catch (const std::logic_error& error) {
      refuse({file, number}, Code::bad_netlist, "cannot read the manifest: {}", error.what());
    }
  }
  // The hash guards the records, since a changed problem would score the circuit wrongly.
  if (reader.end != fmt::format("{:016x}", hash.value)) {
    refuse({file}, Code::bad_netlist,
           "the manifest (the lines that start with '* @') is missing, cut off or "
           "changed: compile the problem again");
  }
  if (!reader.samples.empty()) {
    design.options.family = as_family(design.problem, input_ranges(design.problem, design.options),
                                      std::move(reader.samples));
  }
  return std::move(reader.manifest);
}

}  // namespace lpcircuit
