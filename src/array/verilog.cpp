#include "array/verilog.h"

#include "base/append.h"
#include "base/model_files.h"

namespace lpcircuit::array {
namespace {

using Kind = Operation::Kind;
using Fields = std::map<std::string, std::string>;

// Puts each field in place of its @NAME@.
std::string fill(std::string_view model, const Fields& fields) {
  std::string text(model_text(model));
  for (const auto& [name, value] : fields) {
    const std::string mark = '@' + name + '@';
    for (size_t at = 0; (at = text.find(mark, at)) != text.npos; at += value.size())
      text.replace(at, mark.size(), value);
  }
  return text;
}

class Printer {
 public:
  explicit Printer(const ProcessorArray& array)
      : array_(array), fixed_(array.fixed_point().value()) {}

  [[nodiscard]] Fields sizes() const {
    return {{"BITS", fmt::to_string(fixed_.bits)},
            {"FRACTION", fmt::to_string(fixed_.fraction_bits)},
            {"INTERVALS", fmt::to_string(array_.intervals())},
            {"Y", fmt::to_string(width(Bus::y))},
            {"C", fmt::to_string(width(Bus::lambda))},
            {"J", fmt::to_string(width(Bus::jacobian))}};
  }

  // The module of one element's arithmetic, and the connections of its ports.
  [[nodiscard]] std::pair<std::string, std::string> unit(int number, const Dataflow& flow) const {
    std::map<std::string, std::string> ports = {{"overflow", "output"}};
    std::string body;
    std::vector<std::string> flags = {"1'b0"};
    for (size_t k = 0; k < flow.operations().size(); ++k) {
      const Operation& operation = flow.operations()[k];
      if (operation.kind == Kind::read)
        ports[port_name(operation)] = fmt::format("input [{}:0]", width(operation.bus) - 1);
      body += statement(k, operation, flags);
    }
    for (const auto& [bus, word, wire] : flow.writes()) {
      const std::string name = fmt::format("new_{}", name_of(bus));
      ports[name] = fmt::format("output [{}:0]", width(bus) - 1);
      append(body, "  assign {}{} = w{};\n", name, slice(word), wire);
    }
    std::vector<std::string> declarations, connections;
    for (const auto& [name, type] : ports) {
      append(declarations, "{} {}", type, name);
      append(connections, ".{0}({0})", name);
    }
    return {fmt::format("// The arithmetic of PE{0}.\nmodule lin_unit{0} (\n    {1});\n{2}  assign "
                        "overflow = |{{{3}}};\nendmodule\n\n",
                        number, fmt::join(declarations, ",\n    "), body, fmt::join(flags, ", ")),
            fmt::to_string(fmt::join(connections, ", "))};
  }

  // Sets a register of the bench to the bus's words, one interval a line.
  [[nodiscard]] std::string assignment(std::string_view name, Bus bus) const {
    std::vector<std::string> lines;
    for (int i = array_.intervals(); i-- > 0;) {
      std::vector<std::string> words;
      for (int word = width(bus) / fixed_.bits; word-- > 0;)
        words.push_back(literal(array_.get(bus, word, i)));
      lines.push_back(fmt::to_string(fmt::join(words, ", ")));
    }
    return fmt::format("    {} = {{\n      {}}};\n", name, fmt::join(lines, ",\n      "));
  }

  static std::string_view name_of(Bus bus) { return bus_names.at(static_cast<size_t>(bus)); }

 private:
  [[nodiscard]] int width(Bus bus) const {
    return fixed_.bits * array_.elements().words.at(static_cast<size_t>(bus));
  }
  [[nodiscard]] std::string slice(int word) const {
    return fmt::format("[{} +: {}]", word * fixed_.bits, fixed_.bits);
  }
  [[nodiscard]] std::string literal(double value) const {
    return fmt::format("{}'h{:x}", fixed_.bits, fixed_.word(value) & (2 * fixed_.largest() + 1));
  }

  static std::string port_name(const Operation& read) {
    return fmt::format("{}{}", name_of(read.bus),
                       read.link == Link::own    ? ""
                       : read.link == Link::next ? "_next"
                                                 : "_previous");
  }

  std::string statement(size_t wire, const Operation& operation,
                        std::vector<std::string>& flags) const {
    const std::string head = fmt::format("  wire signed [{}:0] w{}", fixed_.bits - 1, wire);
    const Kind kind = operation.kind;
    if (kind == Kind::read)
      return fmt::format("{} = {}{};\n", head, port_name(operation), slice(operation.word));
    if (kind == Kind::constant)
      return fmt::format("{} = {};  // {:g}\n", head, literal(operation.number), operation.number);
    if (kind == Kind::least || kind == Kind::greatest) {
      return fmt::format("{0} = w{1} {3} w{2} ? w{1} : w{2};\n", head, operation.a, operation.b,
                         kind == Kind::least ? '<' : '>');
    }
    const std::map<Kind, std::string_view> modules = {{Kind::add, "add"},
                                                      {Kind::subtract, "subtract"},
                                                      {Kind::multiply, "multiply"},
                                                      {Kind::divide, "divide"}};
    append(flags, "o{}", wire);
    return fmt::format("{0}; wire o{1}; lin_{2} u{1} (w{3}, w{4}, w{1}, o{1});\n", head, wire,
                       modules.at(kind), operation.a, operation.b);
  }

  const ProcessorArray& array_;
  FixedPoint fixed_;
};

}  // namespace

std::string module_verilog(const ProcessorArray& array, const std::string& legend) {
  const Printer printer(array);
  Fields fields = printer.sizes();
  for (int number = 1; number <= 5; ++number) {
    auto [unit, ports] = printer.unit(number, array.elements().flows[number - 1]);
    fields["UNITS"] += unit;
    fields[fmt::format("PORTS{}", number)] = std::move(ports);
  }
  return legend + fill("array.v", fields);
}

std::string bench_verilog(ProcessorArray& array, const Goal& goal, const ArraySettings& settings,
                          std::span<const double> states) {
  // The hardware has no tolerance, and a logic simulator is slow.
  const Iterations iterations{settings.outer_iterations.value_or(8),
                              settings.inner_iterations.value_or(8)};
  const Printer printer(array);
  Fields fields = printer.sizes();
  fields["OUTER"] = fmt::to_string(iterations.outer);
  fields["INNER"] = fmt::to_string(iterations.inner);
  Planner planner(array, goal, settings);
  planner.guess(states);
  for (const Phase phase : {Phase::admissible, Phase::cheapest}) {
    if (phase == Phase::admissible && !goal.two_phase) continue;
    planner.pose(phase, states, 0);
    std::string& text = fields["RUNS"];
    append(text, "    // Phase {}\n", phase == Phase::admissible ? 1 : 2);
    text += printer.assignment("y_start", Bus::y) + printer.assignment("lambda_start", Bus::lambda);
    for (const Bus bus :
         {Bus::pull, Bus::target, Bus::ease, Bus::lower, Bus::upper, Bus::give, Bus::factors}) {
      text += printer.assignment(Printer::name_of(bus), bus);
    }
    array.clear_overflow();
    array.solve(iterations, {});
    text += printer.assignment("y_expected", Bus::y) +
            printer.assignment("lambda_expected", Bus::lambda);
    append(text, "    run({:d});\n\n", array.fixed_point()->overflowed);
  }
  return fill("array_bench.v", fields);
}

}  // namespace lpcircuit::array
