// Boards without KiCad. `./dev kicad` checks the same files against KiCad itself.
#include "lpcircuit/board.h"

#include <set>

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "board/assembly/connectors.h"
#include "board/sheets/drawing.h"
#include "circuit/series.h"
#include "compile/hardware.h"
#include "parts/chips.h"
#include "spice/writer.h"
#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using namespace board;
using testing::HasSubstr;
using testing::Not;

Design on_quads(const Problem& problem, Topology topology = Topology::primal_dual) {
  return compile(problem,
                 {.topology = topology, .parts = load_part_set("opa4197"), .accuracy = 0.01});
}

// Whether or not its resistors can be bought.
Assembly assembly_of(const Design& design) {
  const auto testbench = std::make_shared<Testbench>(testbench_of(design));
  const ValueRule rule = finest_rule(design.options, {});
  use_board_parts(*testbench, rule);
  make_physical(testbench->deck, design.topology, rule);
  Design physical = design;
  physical.rig = testbench;
  return assemble(physical, fittings_of(physical, {}));
}

// Follows the wires as a reader would, and expects each pin to be on its net and no other.
void expect_faithful(const Assembly& assembly, const std::vector<Sheet>& sheets) {
  std::vector<int> drawn(assembly.elements.size());
  std::map<Node, std::vector<bool>> pieces;  // Whether each has a label.
  for (const auto& [title, drawing, section] : sheets) {
    std::map<Point, Point> parent;
    const auto root = [&](Point point) {
      while (parent.try_emplace(point, point).first->second != point) point = parent[point];
      return point;
    };
    for (const auto& [from, to] : drawing.wires) {
      ASSERT_TRUE(from.x == to.x || from.y == to.y);
      const Point joined = root(to);
      parent[root(from)] = joined;
    }
    std::map<Point, Node> nets;
    const auto put = [&](Point at, Node net) {
      EXPECT_EQ(at, (Point{std::round(at.x), std::round(at.y)}));
      EXPECT_EQ(nets.try_emplace(root(at), net).first->second, net) << assembly.nets[net].label;
    };
    for (const Placed& placed : drawing.symbols) {
      const Element& element = assembly.elements[placed.element];
      ++drawn[placed.element];
      const std::vector<Pin>& pins = assembly.unit_of(element).pins;
      for (size_t k = 0; k < pins.size(); ++k)
        put(pin_at(placed, pins[k]), assembly.net_of(element, k));
    }
    std::set<Point> labelled;
    for (const Tag& tag : drawing.tags) {
      put(tag.at, tag.net);
      labelled.insert(root(tag.at));
    }
    for (const auto& [piece, net] : nets) pieces[net].push_back(labelled.contains(piece));
    for (const auto& [from, to] : drawing.wires) {
      const auto [low, high] = std::minmax(from, to);
      for (Point at = low; at < high; at = at + (low.x == high.x ? Point{0, 1} : Point{1, 0}))
        EXPECT_TRUE(at == low || !parent.contains(at)) << "a wire runs over a point in " << title;
    }
  }
  EXPECT_THAT(drawn, testing::Each(1));
  for (const auto& [net, labels] : pieces) {
    EXPECT_TRUE(labels.size() == 1 || std::ranges::count(labels, false) == 0)
        << assembly.nets[net].label << " falls apart";
  }
}

void expect_nothing_overlaps(const Assembly& assembly, const Drawing& drawing) {
  std::vector<std::pair<Box, std::string>> boxes;
  const auto add_text = [&](const std::string& words, Point at, Align align) {
    const double width = text_width(words);
    at.x -= align == Align::left ? 0 : align == Align::centre ? width / 2 : width;
    boxes.push_back({{at + Point{0.05, -0.3}, at + Point{width - 0.05, 0.3}}, words});
  };
  for (const Placed& placed : drawing.symbols) {
    const Element& element = assembly.elements[placed.element];
    const Unit& unit = assembly.unit_of(element);
    add_text(assembly.name_of(element), placed.name_at, placed.align);
    if (unit.shape != Unit::Shape::point)
      add_text(assembly.components[element.component].value, placed.value_at, placed.align);
    Box body;
    for (const Stroke& stroke : unit.strokes) {
      for (const Point point : stroke.points) body.include(placed.at + point);
    }
    // The corners of a triangle's box are empty.
    if (unit.shape == Unit::Shape::amplifier) body.high.y -= 0.5;
    boxes.emplace_back(body, assembly.name_of(element) + "'s body");
  }
  for (const Tag& tag : drawing.tags) {
    if (!assembly.is_power(tag.net))
      add_text(assembly.nets[tag.net].label + "  ", tag.at,
               tag.leftward ? Align::right : Align::left);
  }
  const size_t solid = boxes.size();
  for (const auto& [from, to] : drawing.wires)
    boxes.push_back({{std::min(from, to), std::max(from, to)}, "a wire"});
  for (size_t i = 0; i < solid; ++i) {
    for (size_t k = i + 1; k < boxes.size(); ++k) {
      const Box &a = boxes[i].first, &b = boxes[k].first;
      if (a.low.x < b.high.x && b.low.x < a.high.x && a.low.y < b.high.y && b.low.y < a.high.y)
        FAIL() << boxes[i].second << " overlaps " << boxes[k].second;
    }
  }
}

void expect_well_drawn(const Assembly& assembly) {
  const std::vector<Sheet> sheets = draw_sheets(assembly, 150, 90);
  expect_faithful(assembly, sheets);
  for (const Sheet& sheet : sheets) expect_nothing_overlaps(assembly, sheet.drawing);
}

TEST(Schematic, IsTheCircuitAndNothingOverlaps) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Problem problem = random_problem(seed);
    for (const Topology topology :
         {Topology::primal_dual, Topology::resistive, Topology::comparator}) {
      if (topology == Topology::comparator && !problem.quadratic.empty()) continue;
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << to_string(topology));
      const Design design = on_quads(problem, topology);
      expect_well_drawn(assembly_of(design));
      expect_well_drawn(assemble(design, std::nullopt));
    }
  }
}

TEST(Schematic, HasTheSplittingCircuitsMatrixAsAGrid) {
  for (const char* name : {"portfolio", "wang"}) {
    const Assembly assembly = assembly_of(on_quads(example(name), Topology::splitting));
    expect_well_drawn(assembly);
    ASSERT_FALSE(assembly.matrix.empty());
    // A reader who divides a row's gains by its conductances finds one feedback resistor.
    std::map<Node, double> feedback_ohms;
    for (const Crossing& cell : assembly.matrix) {
      double ohms = 0;
      for (const int element : cell.elements)
        ohms += assembly.components[assembly.elements[element].component].amount;
      if (cell.elements.empty()) continue;
      const double own = std::abs(cell.gain) * ohms;
      EXPECT_NEAR(own / feedback_ohms.try_emplace(cell.to, own).first->second, 1, 1e-6);
    }
  }
}

TEST(Schematic, ShowsAControllersHoldsAndClock) {
  ControlTask task = read_control_task(source_path("netlists/clocked-buck.toml"));
  task.horizon = 2;
  task.duration_seconds = 3e-5;
  const Design design =
      make_board(task, {.circuit = {.parts = load_part_set("opa4197")}}, {.samples = 0}).design;
  const std::vector<std::string>& nodes = testbench_of(design).deck.circuit.nodes;
  const auto node = [&](const char* name) {
    return static_cast<Node>(std::ranges::find(nodes, name) - nodes.begin());
  };
  expect_well_drawn(assemble(
      design, Fittings{.clock = Clock{node("sample"), node("pass"), 1e-5, 1e-6, 7e-6, true}}));
}

TEST(Schematic, ShowsTeesSnubbersAndConverters) {
  expect_well_drawn(assembly_of(on_quads(parse_problem(
      "max\n x + y + z\nst\n a: x + 1e-6 y + z <= 1\n b: x + y <= 1.5\n c: z <= 0.5\nend\n"))));
  expect_well_drawn(assemble(compile(example("wang"), {.topology = Topology::primal_dual,
                                                       .parts = load_part_set("lt1028")}),
                             std::nullopt));
  expect_well_drawn(
      assembly_of(compile(example("portfolio"), {.parts = load_part_set("opa4197"), .refine = 9})));
}

TEST(Board, ItsOwnPartsGiveTheAnswerInStockNgspice) {
  for (const auto& [name, topology, parts] :
       {std::tuple("portfolio", Topology::primal_dual, "opa4197"),
        {"board", Topology::resistive, "op27"},
        {"wang", Topology::comparator, "opa4197"},
        {"wang", Topology::primal_dual, "mcp6004"}}) {
    const Board board = make_board(
        compile(example(name),
                {.topology = topology, .parts = load_part_set(parts), .accuracy = 0.005}),
        {.samples = 0});
    ASSERT_EQ(board.result.status, Status::optimal) << name << ": " << board.result.message;
    const std::map<std::string, double> volts = run_stock_ngspice(board.netlist);
    for (size_t j = 0; j < board.result.x.size(); ++j) {
      const VariableNode& variable = board.design.variables[j];
      EXPECT_NEAR(variable.scale * volts.at("v(" + variable.node + ")"), board.result.x[j], 1e-3);
    }
  }
}

TEST(Board, HasStandardValuesOneReferenceAndEveryUnitTiedOff) {
  const Assembly assembly = assembly_of(on_quads(example("portfolio")));
  std::map<std::string, int> counts;
  for (const Component& component : assembly.components) {
    ++counts[component.symbol];
    ++counts[component.value];
    size_t pins = 0;
    for (const Unit& unit : assembly.symbols.at(component.symbol).units) pins += unit.pins.size();
    EXPECT_EQ(component.nets.size(), pins) << component.reference;
    if (component.symbol != "R") continue;
    EXPECT_THAT(component.amount, testing::AnyOf(nearest_in_series(component.amount, Series::e192),
                                                 nearest_in_series(component.amount, Series::e24)));
  }
  EXPECT_EQ(counts["Reference"], 1);
  EXPECT_EQ(counts["100n"], 2 * counts["OpAmp_Quad"]);
}

TEST(Board, PairsOnlyWhereTheyHelp) {
  const std::string netlist = compile(example("portfolio"), {.topology = Topology::primal_dual,
                                                             .parts = load_part_set("op27"),
                                                             .series = Series::e24,
                                                             .pairs = true})
                                  .netlist;
  EXPECT_THAT(netlist, HasSubstr("_b "));
  EXPECT_THAT(netlist, Not(testing::ContainsRegex("(load|invin|invback|damping)_b ")));
}

TEST(Board, KnowsWhatThePartsOfAStoredNetlistAreFor) {
  const auto meanings = [](const Design& design) {
    const Circuit& circuit = testbench_of(design).deck.circuit;
    std::map<std::string, std::string> by_name;
    for (const auto& part : circuit.parts) {
      const Role& role = part.role;
      const BlockId& id = circuit.blocks[part.block].id;
      by_name[instance_name(circuit, part)] =
          fmt::format("{} {} {} {}: {} {} {} {} {} {} {}", fmt::underlying(id.kind), id.index,
                      fmt::underlying(id.bound), fmt::underlying(id.job),
                      fmt::underlying(role.purpose), role.in_inverter, role.is_feedback,
                      role.from < 0 ? "" : circuit.blocks[role.from].id.name, role.is_inverted,
                      fmt::underlying(role.piece), role.is_second_of_pair);
    }
    return by_name;
  };
  PartSet stiff = load_part_set("lt1028");
  stiff.output_ohms = 1;  // Its integrators then need a resistor in series.
  std::vector<CompileOptions> circuits = {
      {.topology = Topology::primal_dual, .parts = stiff, .series = Series::e24, .pairs = true},
      {.topology = Topology::splitting,
       .parts = load_part_set("op27"),
       .inputs = {{"cost:x1", 1, 2}}},
      {.parts = load_part_set("opa4197"), .refine = 9}};
  for (const Topology topology : topologies()) circuits.push_back({.topology = topology});
  std::set<Purpose> seen;
  for (const CompileOptions& options : circuits) {
    const Design design = compile(example("board"), options);
    EXPECT_THAT(meanings(parse_netlist(design.netlist)), testing::ContainerEq(meanings(design)));
    for (const Part& part : testbench_of(design).deck.circuit.parts) seen.insert(part.role.purpose);
  }
  EXPECT_THAT(seen, testing::SizeIs(fmt::underlying(Purpose::comparator) + 1));
}

TEST(BoardCommand, WritesTheSameFilesAndKeepsTheUsersChanges) {
  const TemporaryFolder folder;
  folder.write("p.lp",
               "max\n 3 a${X} + 5 \"b\"\nst\n r: a${X} + 2 \"b\" <= 14\n s: a${X} <= 4\nend\n");
  const std::string command = "board p.lp --parts opa4197 -o ";
  ASSERT_EQ(run_program(folder, command + "one").code, 0);
  ASSERT_EQ(run_program(folder, command + "two").code, 0);
  for (const auto& file : std::filesystem::directory_iterator(folder.path() / "one")) {
    const std::string text = read_file(file);
    EXPECT_EQ(text, read_file(folder.path() / "two" / file.path().filename()));
    EXPECT_TRUE(file.path().extension() != ".kicad_sch" || text.find("${") == text.npos);
  }
  EXPECT_THAT(read_file(folder.path() / "one/p-bom.csv"),
              testing::ContainsRegex("\nU1 U[^\n]*,OPA4197IDR,,SOIC-14,OPA4197IDR,"));
  EXPECT_THAT(read_file(folder.path() / "one/p-bring-up.html"), HasSubstr("TP1"));

  EXPECT_EQ(run_program(folder, command + "one --series E96 --accuracy 5%").code, 0);
  folder.write("one/p.kicad_sch", "mine");
  folder.write("one/p.kicad_pro", "{}");
  const std::string bom = read_file(folder.path() / "one/p-bom.csv");
  EXPECT_THAT(run_program(folder, command + "one").err,
              HasSubstr("p.kicad_sch: this file has been"));
  EXPECT_EQ(read_file(folder.path() / "one/p.kicad_sch"), "mine");
  EXPECT_EQ(read_file(folder.path() / "one/p-bom.csv"), bom);
  EXPECT_EQ(run_program(folder, command + "one --force").code, 0);
  EXPECT_EQ(read_file(folder.path() / "one/p.kicad_sch"),
            read_file(folder.path() / "two/p.kicad_sch"));
  EXPECT_EQ(read_file(folder.path() / "one/p.kicad_pro"), "{}");
}

constexpr std::string_view at_the_origin = "min\n x + 2 y\nst\n r: x + y <= 4\nend\n";

TEST(Board, IsCheckedEvenIfItsAnswerNeedsNoRound) {
  const Board board = make_board(
      compile(parse_problem(at_the_origin), {.parts = load_part_set("opa4197"), .refine = 10}));
  EXPECT_EQ(board.result.status, Status::optimal) << board.result.message;
  EXPECT_EQ(board.result.refinement->rounds, 0);
  EXPECT_THAT(board.result.notes, testing::Contains(HasSubstr("the first round within")));
}

TEST(Board, ThatDoesNotSettleHasNoVoltages) {
  const Board board = make_board(compile(
      example("wang"),
      {.topology = Topology::resistive, .parts = load_part_set("opa4197"), .impedance_ohms = 1e5}));
  ASSERT_EQ(board.result.status, Status::unsettled);
  ASSERT_FALSE(board.test_points.empty());
  for (const TestPoint& point : board.test_points) EXPECT_TRUE(std::isnan(point.volts));
  EXPECT_THAT(bring_up_html(board),
              testing::AllOf(HasSubstr("no voltages to expect"), Not(HasSubstr(" V</span>"))));
}

TEST(Board, GivesNoChipThePinsOfAnother) {
  const auto with = [](const char* key, const char* part, Topology topology = Topology::resistive) {
    PartSet parts = load_part_set("opa4197");
    parts.part_numbers[key] = part;
    return compile(example("wang"), {.topology = topology, .parts = parts, .accuracy = 0.01});
  };
  for (const auto& [kind, part] : {std::pair("comparator", "LM339"),
                                   {"comparator", "LM311PW"},
                                   {"comparator", "DG201B"},
                                   {"switch", "DG202B"},
                                   {"switch", "CD4066"}}) {
    const Design design = with(kind, part);
    EXPECT_THAT([&] { make_board(design); }, testing::ThrowsMessage<InputError>(HasSubstr(part)));
  }
  EXPECT_EQ(assembly_of(with("comparator", "lm311n/NOPB")).symbols.at("Comparator_DIP").package,
            "DIP-8");
  EXPECT_EQ(assembly_of(with("switch", "DG201BDJ-E3")).symbols.at("Switch_Quad_DIP").package,
            "DIP-16");
  EXPECT_EQ(make_board(with("comparator", "LM339", Topology::primal_dual)).result.status,
            Status::optimal);
  EXPECT_THAT(make_board(with("diode", "BAT54", Topology::primal_dual)).result.notes,
              testing::Contains(HasSubstr("BAT54 is taken to have")));

  const TemporaryFolder folder;
  const PartSet own =
      load_part_set(folder.write("p.toml", "[comparator]\npinout = 'LM311P'\npart = 'KA311'\n"));
  EXPECT_EQ(package_of(own, "comparator"), Package::dip);
}

TEST(Board, TakesEverySetThatAdviceMayName) {
  for (const Topology topology :
       {Topology::automatic, Topology::resistive, Topology::primal_dual}) {
    CompileOptions options{.topology = topology, .parts = load_part_set("tl074")};
    options.parts.bias_amps /= 2;  // As in a netlist that was stored with other figures.
    const std::vector<PartSet> sets = other_chips(options);
    EXPECT_GE(sets.size(), 4);
    for (const PartSet& parts : sets) {
      EXPECT_NO_THROW(require_board_parts({.parts = parts})) << parts.name;
      EXPECT_TRUE(topology == Topology::primal_dual || parts.part_numbers.contains("switch"));
    }
  }
}

TEST(BoardFolder, IsSharedByBoards) {
  const TemporaryFolder folder;
  const auto write = [&](const std::string& name, int sheets, const std::string& symbol) {
    Board board{name};
    for (int k = 1; k <= sheets; ++k) {
      board.kicad_files.push_back(
          {name + (k == 1 ? "" : '-' + std::to_string(k)) + ".kicad_sch", symbol});
    }
    board.kicad_files.push_back({name + ".lib", symbol});
    board.kicad_files.push_back(
        {"lpcircuit.kicad_sym", "(lib\n  (symbol \"" + symbol + "\"\n  )\n)\n"});
    write_board(board, folder.path());
  };
  write("a", 3, "C");
  write("a-7", 2, "A");
  EXPECT_THAT([&] { write("a-2", 1, "A"); },
              testing::ThrowsMessage<InputError>(HasSubstr("a sheet of the board a:")));
  write("a", 2, "B");
  EXPECT_FALSE(std::filesystem::exists(folder.path() / "a-3.kicad_sch"));
  for (const char* kept : {"a-7.kicad_sch", "a-7-2.kicad_sch"})
    EXPECT_EQ(read_file(folder.path() / kept), "A");
  write("a-7", 1, "B");
  EXPECT_FALSE(std::filesystem::exists(folder.path() / "a-7-2.kicad_sch"));
  EXPECT_EQ(read_file(folder.path() / "lpcircuit.kicad_sym"),
            "(lib\n  (symbol \"A\"\n  )\n  (symbol \"B\"\n  )\n  (symbol \"C\"\n  )\n)\n");
}

TEST(BoardCommand, WritesNothingIfAnyOutputFails) {
  const TemporaryFolder folder;
  folder.write("p.lp", at_the_origin);
  for (const std::string options :
       {"--report /dev/full", "--report r.html --firmware f.c", "--report p-bring-up.html"}) {
    EXPECT_EQ(run_program(folder, "board p.lp --parts opa4197 -o . " + options).code, 2);
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1) << options;
  }
}

TEST(BoardCommand, TakesNetlistsAndControlFilesAndRefusesTheRest) {
  const TemporaryFolder folder;
  folder.write("wang.lp", read_file(source_path("netlists/wang.lp")));
  folder.write("loop.toml", replace_line(read_file(source_path("netlists/double-integrator.toml")),
                                         "horizon", "horizon = 2"));
  run_program(folder, "compile wang.lp --parts op27 --series E96 --pairs --input second=3:4");
  EXPECT_THAT(run_program(folder, "board wang.cir --json").out,
              testing::AllOf(HasSubstr("x1_v1"), testing::ContainsRegex("into [0-9.]+ kohm")));
  EXPECT_THAT(run_program(folder, "board loop.toml --parts opa4197 --monte-carlo 0 --json").out,
              testing::AllOf(HasSubstr("position reference"), HasSubstr("force = ")));
  EXPECT_EQ(run_program(folder, "control loop.toml --parts op27 --engine native --bom b.csv").code,
            0);
  EXPECT_THAT(read_file(folder.path() / "b.csv"), HasSubstr("opamp,OP27E,"));
  for (const auto& [options, advice] : {std::pair("", "--parts opa4197"),
                                        {" --parts op27 --topology penalty", "primal-dual"},
                                        {" --parts op27 --level ideal", "behavioral"},
                                        {" --parts mcp6004 --topology resistive", "the switch"}}) {
    const Finished refused = run_program(folder, std::string("board wang.lp -o no") + options);
    EXPECT_EQ(refused.code, 2);
    EXPECT_THAT(refused.err, HasSubstr(advice));
  }
  EXPECT_FALSE(std::filesystem::exists(folder.path() / "no"));
  run_program(folder, "simulate wang.lp --report r.html");
  EXPECT_THAT(read_file(folder.path() / "r.html"), HasSubstr("The schematic"));
}

}  // namespace
}  // namespace lpcircuit::test
