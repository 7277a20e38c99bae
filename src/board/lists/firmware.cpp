// The digital side of refinement for a microcontroller: the problem's data around the library's own
// code.

#include "base/append.h"
#include "base/model_files.h"
#include "base/refuse.h"
#include "board/assembly/connectors.h"
#include "board/lists/paperwork.h"
#include "testbench/score.h"
#include "testbench/testbench.h"

namespace lpcircuit {
namespace {

// The user's text, without what could end a comment or join two lines.
std::string comment(std::string_view text) {
  std::string safe;
  for (const char c : text)
    safe += c < ' ' || c == '*' || c == '?' || c == '\\' || c == 0x7f ? '_' : c;
  return fmt::format("/* {} */", safe);
}

std::string definitions(const Design& design) {
  const Testbench& testbench = testbench_of(design);
  return fmt::format(
      "#define LPCIRCUIT_CHANNELS {}\n#define LPCIRCUIT_COLUMNS {}\n#define LPCIRCUIT_FULL_COUNT "
      "{}\n"
      "#define LPCIRCUIT_MOST_ROUNDS {}\n#define LPCIRCUIT_ACCURACY {}\n"
      "#define LPCIRCUIT_WAIT_SECONDS {} /* At the first setting of the leaks. */\n",
      testbench.equations.channels.size(), design.variables.size(),
      full_count(design.options.converter_bits), *design.options.refine,
      accuracy_of(design.options).residual(), testbench.wait_seconds);
}

std::string tables(const Design& design) {
  const Testbench& testbench = testbench_of(design);
  const Deck& deck = testbench.deck;
  std::string channels, terms, constants;
  size_t first = 0;
  for (size_t k = 0; k < testbench.equations.channels.size(); ++k) {
    const Channel& c = testbench.equations.channels[k];
    append(channels, "  {{{}, {}, {}, {:.16e}, {:.16e}, {:.16e}, {:.16e}}}, /* {}: {} */\n", first,
           first + c.terms.size(), c.sign, c.weight, c.price, c.unit, c.norm, k,
           deck.circuit.nodes[deck.transient.probes[k]]);
    first += c.terms.size();
    for (const auto& [other, value] : c.terms) append(terms, "  {{{}, {:.16e}}},\n", other, value);
    append(constants, "  {{{:.16e}, {}, {:.16e}}},\n", c.constant, c.input, c.slope);
  }
  std::string inputs, columns;
  for (size_t k = 0; k < design.inputs.size(); ++k)
    append(inputs, "  {:.16e}, {}\n", deck.circuit.inputs[k].value,
           comment(design.inputs[k].input));
  int channel = 0;
  for (const auto& [name, node, scale, offset] : design.variables)
    append(columns, "  {{{}, {:.16e}}}, {}\n", node.empty() ? -1 : channel++, offset,
           comment(name));
  // C has no empty arrays, so those that may be get one more entry.
  return fmt::format(
      "/* The live inputs, in the problem's units. Set them before each call. */\n"
      "double lpcircuit_inputs[] = {{\n{}  0}};\n\n"
      "static const refine_channel channels[] = {{\n{}}};\n\n"
      "static const refine_term terms[] = {{\n{}  {{0, 0}}}};\n\n"
      "static const struct {{ double fixed; int input; double slope; }} sides[] = {{\n{}}};\n\n"
      "static const struct {{ int channel; double fixed; }} columns[] = {{\n{}}};\n\n"
      "static double constants[LPCIRCUIT_CHANNELS];\n"
      "static const refine_problem problem = {{\n  LPCIRCUIT_CHANNELS, {}, channels, terms, "
      "constants, {:.16e}, {:.16e}, {:.16e}, LPCIRCUIT_FULL_COUNT}};\n",
      inputs, channels, terms, constants, columns, testbench.equations.variables,
      testbench.equations.objective_scale, testbench.equations.objective_constant,
      testbench.equations.largest_fixed);
}

// The assembly is empty without a board.
std::string converter_table(const Design& design, const board::Assembly& assembly) {
  const auto entry = [&](const board::Converter& converter) {
    const auto pin = assembly.pins.find(converter.node);
    return fmt::format("{{{:.9g}, \"{}\"}}", converter.full_volts,
                       pin == assembly.pins.end() ? "" : pin->second.place);
  };
  std::string text = "const lpcircuit_converter lpcircuit_converters[LPCIRCUIT_CHANNELS][3] = {\n";
  int channel = 0;
  for (const auto& [source, level, reading] : board::converter_channels(design))
    append(text, "  {{{}, {}, {}}}, /* Channel {} */\n", entry(source), entry(level),
           entry(reading), channel++);
  text += "};\n";
  for (const auto& [net, pin] : assembly.pins) {
    if (std::ranges::count(assembly.leak_lines, net) > 0)
      text += comment(fmt::format("{}. {}", pin.place, pin.meaning)) + '\n';
  }
  return text + '\n';
}

}  // namespace

std::string firmware(const Design& design) { return board::firmware_for(design, {}); }

std::string board::firmware_for(const Design& design, const Assembly& assembly) {
  if (!design.rig || !is_refined(design)) {
    refuse({design.problem.file}, Code::bad_option,
           "--firmware needs a circuit with converters: compile it with --refine");
  }
  std::string text(model_text("firmware.c.in"));
  const auto fill = [&](std::string_view mark, std::string_view filling) {
    text.replace(text.find(mark), mark.size(), filling);
  };
  fill("@TABLES@", converter_table(design, assembly) + tables(design));
  fill("@CORE@", model_text("digital_side_core.h"));
  fill("@DEFINITIONS@", definitions(design));
  return text;
}

}  // namespace lpcircuit
