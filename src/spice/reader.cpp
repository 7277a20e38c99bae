#include "spice/reader.h"

#include <iterator>
#include <unordered_map>

#include "base/append.h"
#include "base/ensure.h"
#include "spice/analysis.h"
#include "spice/names.h"
#include "spice/statement.h"
#include "spice/subcircuits.h"
#include "spice/text.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

using Words = std::span<const std::string_view>;
using Places = std::map<std::string_view, double*>;

// The index of the live input that these words of a line define, or -1.
int input_defined_by(Words words, const Circuit& circuit) {
  if (words.size() < 2 || lower_case(words[0]) != ".param") return -1;
  const auto input = std::ranges::find(circuit.inputs, lower_case(words[1]), &Input::param);
  return input == circuit.inputs.end() ? -1 : static_cast<int>(input - circuit.inputs.begin());
}

// Stored netlists have these capacitors without the weights that steer ngspice's steps.
bool is_model_line(std::string_view line, std::string_view expected) {
  constexpr std::array<std::string_view, 3> unweighted = {"Cpole state 0 {opamp_gm/opamp_w}",
                                                          "Cdelay state 0 {1e-6*comparator_delay}",
                                                          "Cout out 0 {block_c}"};
  return line == expected ||
         (std::ranges::count(unweighted, line) > 0 && first_word(line) == first_word(expected) &&
          reader::contains(expected, " m="));
}

class Reader {
 public:
  Reader(const std::string& file, Deck& deck) : file_(file), deck_(deck), circuit_(deck.circuit) {
    for (Node k = 0; k < std::ssize(circuit_.nodes); ++k) nodes_[circuit_.nodes[k]] = k;
    nodes_["gnd"] = ground;
  }

  // Each line ends in the part's units.
  void read_twin(const std::vector<std::string>& lines) {
    for (const std::string& line : lines) {
      const std::vector<std::string_view> words = words_of(line);
      const double units = words.size() < 2 ? 0 : parse_spice_number(words.back()).value_or(0);
      if (!(units >= 1 && units <= 1e6) || !read_part(Words(words).first(words.size() - 1)))
        refuse("the manifest has a damaged part");
      circuit_.parts.back().units = static_cast<int>(units);
    }
    has_twin_ = !lines.empty();
  }

  void read(std::string_view netlist) {
    const std::vector<SpiceLine> lines = statements(netlist);
    std::vector<std::string_view> others;
    int depth = 0;
    for (size_t k = 0; k < lines.size(); ++k) {
      line_ = lines[k].number;
      const size_t first = k;
      std::vector<std::string_view> words = words_of(lines[k].text);
      while (k + 1 < lines.size() && lines[k + 1].text.front() == '+')
        std::ranges::copy(words_of(lines[++k].text.substr(1)), std::back_inserter(words));
      if (words.empty()) continue;
      const std::string keyword = keyword_of(words[0]);
      if (keyword == ".subckt") ++depth;
      const bool understood = depth == 0 && (keyword.empty() ? !has_twin_ && read_part(words)
                                                             : read_card(keyword, words));
      for (size_t n = first; !understood && n <= k; ++n) others.push_back(lines[n].text);
      if (keyword == ".ends") --depth;
    }
    line_ = 0;
    if (!has_transient_) refuse("the netlist has no .tran line that gives a stop time");
    parse_roles(circuit_);
    deck_.makeup = Makeup(deck_.level, deck_.parts);
    if (deck_.makeup.is_measured()) return;
    const std::string models = fmt::format("\n{}{}", own_subcircuits(deck_.parts, deck_.level),
                                           further_models(circuit_, deck_.parts, deck_.level));
    if (!std::ranges::equal(others, statements(models), is_model_line, {}, &SpiceLine::text))
      deck_.makeup = Makeup::foreign_parts;
  }

 private:
  [[noreturn]] void refuse(const std::string& message) const {
    throw InputError(DiagnosticCode::bad_netlist, message, file_, line_);
  }

  bool read_card(const std::string& keyword, Words words) {
    if (keyword == ".save" || keyword.starts_with(".opt") || keyword == ".print") return true;
    const std::optional<double> value = parse_spice_number(words.size() >= 3 ? words[2] : "");
    if (keyword == ".ic" && has_twin_) return true;
    if (keyword == ".ic" && value && words.size() == 3 && words[1].starts_with("v(") &&
        words[1].ends_with(')')) {
      deck_.transient.precharges.push_back({node(words[1].substr(2, words[1].size() - 3)), *value});
      return true;
    }
    if (keyword == ".tran" && value > 0) {
      Transient& transient = deck_.transient;
      // A stop time of the user's own is a limit.
      if (*value != transient.stop_seconds) transient.time_limit_seconds = *value;
      transient.stop_seconds = *value;
      transient.from_operating_point = lower_case(words.back()) != "uic";
      return has_transient_ = true;
    }
    if (const int input = input_defined_by(words, circuit_); input >= 0) {
      if (!value || words.size() != 3)
        refuse(fmt::format("the live input {} must be a plain number, to be scored", words[1]));
      circuit_.inputs[input].value = *value;
      return true;
    }
    if (keyword != ".param" || !value || words.size() != 3) return false;
    if (lower_case(words[1]) == "charge_weight") return *value > 0;
    for (const PartParameter& parameter : part_parameters()) {
      if (!parameter.in_models || parameter.param_name() != lower_case(words[1])) continue;
      if (const std::string fault = parameter.fault(*value); !fault.empty()) refuse(fault);
      deck_.parts.*parameter.member = *value;
      return true;
    }
    return false;
  }

  Node node(std::string_view name) {
    const auto [entry, added] = nodes_.try_emplace(lower_case(name), 0);
    if (added) entry->second = circuit_.add_node(entry->first);
    return entry->second;
  }

  // The writer gives a live source as {(volts)+(volts_per_unit)*param}, or that within limits.
  std::optional<Device> source(std::string_view at, std::string_view text) {
    if (const auto volts = parse_spice_number(text)) return Source{node(at), *volts};
    if (constexpr std::string_view start = "{max(min("; text.starts_with(start))
      return limited_source(at, text.substr(start.size()));
    const size_t plus = text.find(")+(");
    const size_t times = text.find(")*");
    if (!text.starts_with("{(") || !text.ends_with('}') || times == text.npos || plus > times)
      return std::nullopt;
    const auto volts = parse_spice_number(text.substr(2, plus - 2));
    const auto slope = parse_spice_number(text.substr(plus + 3, times - plus - 3));
    const auto input = std::ranges::find(
        circuit_.inputs, text.substr(times + 2, text.size() - times - 3), &Input::param);
    if (!volts || !slope || input == circuit_.inputs.end()) return std::nullopt;
    return Source{node(at), *volts, static_cast<int>(input - circuit_.inputs.begin()), *slope};
  }

  // SUM,LIMIT),-LIMIT)}
  std::optional<Device> limited_source(std::string_view at, std::string_view text) {
    const std::string_view sum = text.substr(0, text.find(','));
    std::string_view limit = text.substr(std::min(sum.size() + 1, text.size()));
    limit = limit.substr(0, limit.find(')'));
    if (!sum.starts_with('(') || text != fmt::format("{0},{1}),-{1})}}", sum, limit))
      return std::nullopt;
    std::optional<Device> device = source(at, fmt::format("{{{}}}", sum));
    if (!device || !(parse_spice_number(limit) > 0)) return std::nullopt;
    std::get<Source>(*device).limit_volts = parse_spice_number(limit);
    return device;
  }

  // Names and values in turn. Each name must have its place.
  static bool read_params(Words w, const Places& places) {
    for (; w.size() >= 2 && places.contains(w[0]); w = w.subspan(2)) {
      const std::optional<double> value = parse_spice_number(w[1]);
      if (!value) return false;
      *places.at(w[0]) = *value;
    }
    return w.empty();
  }

  std::optional<Device> nonlinear_part(Words w, double offset) {
    if (w.size() >= 5 && w[4] == "multiplier") {
      Multiplier multiplier{node(w[1]), node(w[2]), node(w[3]), 1, offset};
      if (!read_params(w.subspan(5), {{"unit", &multiplier.unit_volts}})) return std::nullopt;
      return multiplier;
    }
    const auto name = w.size() >= 4 ? std::ranges::find(shape_names, w[3]) : shape_names.end();
    if (name == shape_names.end()) return std::nullopt;
    const auto shape = static_cast<Shaper::Shape>(name - shape_names.begin());
    Shaper s{shape, node(w[1]), node(w[2]), 1, 0, 0, 1, 1, offset};
    const Places places = {{"slope", &s.slope},
                           {"shift", &s.shift},
                           {"base", &s.base_volts},
                           {"span", &s.span_volts},
                           {"exponent", &s.exponent}};
    if (!read_params(w.subspan(4), places)) return std::nullopt;
    return s;
  }

  std::optional<Device> converter_part(Words w, double offset) {
    if (w.size() >= 5 && w[2] == "dac" && w[3] == "volts") {
      const std::optional<Device> setting = source(w[1], w[4]);
      if (!setting) return std::nullopt;
      Dac dac{std::get<Source>(*setting), 1, 0, offset};
      const Places places = {{"step", &dac.step_volts}, {"gain_error", &dac.gain_error}};
      if (read_params(w.subspan(5), places) && dac.step_volts > 0) return dac;
    } else if (w.size() >= 3 && w[2] == "adc") {
      Adc adc{node(w[1]), 1, 0, offset};
      const Places places = {
          {"step", &adc.step_volts}, {"gain_error", &adc.gain_error}, {"seed", &adc.seed}};
      if (read_params(w.subspan(3), places) && adc.step_volts > 0) return adc;
    } else if (w.size() >= 4 && w[3] == "leak") {
      Leak leak{node(w[1]), node(w[2]), 1};
      const Places places = {{"ohms", &leak.ohms}, {"setting", &leak.setting}};
      if (read_params(w.subspan(4), places) && leak.ohms > 0 && leak.setting > 0) return leak;
    }
    return std::nullopt;
  }

  std::optional<Device> subcircuit(Words w) {
    std::optional<double> offset = 0.0;
    if (w.size() > 2 && w[w.size() - 2] == "offset") {
      offset = parse_spice_number(w.back());
      w = w.first(w.size() - 2);
    }
    if (!offset) return std::nullopt;
    if (w.size() == 6 && w[5] == "ideal_diode")
      return IdealDiode{node(w[1]), node(w[2]), node(w[3]), node(w[4]), *offset};
    if (std::optional<Device> converter = converter_part(w, *offset)) return converter;
    int rectify = 0;
    if (w.size() == 7 && (w[4] == "rectifier" || w[4] == "level_rectifier") && w[5] == "sign" &&
        (w[6] == "1" || w[6] == "-1")) {
      rectify = w[6] == "1" ? 1 : -1;
    } else if (w.size() != 5 || w[4] != "opamp") {
      return nonlinear_part(w, *offset);
    }
    return OpAmp{node(w[1]), node(w[2]), node(w[3]), rectify, *offset, w[4] == "level_rectifier"};
  }

  std::optional<Device> device(Words w) {
    const char letter = lower_case(w[0].substr(0, 1))[0];
    if (letter == 'x') return subcircuit(w);
    if (w.size() != 4) return std::nullopt;
    if (letter == 'v') return w[2] == "0" ? source(w[1], w[3]) : std::nullopt;
    const double value = parse_spice_number(w[3]).value_or(0);
    if (letter == 'r' && value > 0) return Resistor{node(w[1]), node(w[2]), value};
    if (letter == 'c' && value > 0) return Capacitor{node(w[1]), node(w[2]), value};
    return std::nullopt;
  }

  bool read_part(Words words) {
    const std::optional<Device> part = device(words);
    if (!part) return false;
    const std::string_view name = words[0].substr(1);
    const size_t split = name.ends_with('_') ? name.npos : name.find('_');
    const auto [block, added] = blocks_.try_emplace(name.substr(0, split), 0);
    if (added) {
      block->second = circuit_.add_block(parse_block_id(name), "");
      circuit_.blocks.back().id.name = block->first;  // A user's name may end in an underscore.
    }
    circuit_.place(block->second, split == name.npos ? "" : std::string(name.substr(split + 1)),
                   *part);
    return true;
  }

  const std::string& file_;
  Deck& deck_;
  Circuit& circuit_;
  std::unordered_map<std::string, Node> nodes_;
  std::unordered_map<std::string_view, int> blocks_;
  int line_ = 0;
  bool has_transient_ = false, has_twin_ = false;
};

}  // namespace

void read_spice(std::string_view netlist, const std::string& file, Deck& deck,
                const std::vector<std::string>& twin) {
  Reader reader(file, deck);
  reader.read_twin(twin);
  reader.read(netlist);
}

std::vector<std::string> twin_lines(const Circuit& circuit) {
  return mapped(circuit.parts, [&](const Part& part) {
    return fmt::format("{} {}", part_line(circuit, part), part.units);
  });
}

std::uint64_t digest(std::string_view netlist, const Circuit& circuit) {
  Hash hash;
  for (const SpiceLine& line : statements(netlist)) {
    if (line.text.front() == '.' && input_defined_by(words_of(line.text), circuit) >= 0) continue;
    if (!is_for_stock_ngspice(line.text)) hash.add(line.text);
  }
  return hash.value;
}

std::string rewrite_parts(std::string_view netlist, const Circuit& original,
                          const Circuit& changed) {
  ensure(changed.parts.size() <= original.parts.size() &&
             changed.inputs.size() <= original.inputs.size(),
         "no parts or inputs that the netlist lacks");
  std::unordered_map<std::string, const Part*> replacements;
  for (size_t k = 0; k < changed.parts.size(); ++k) {
    if (changed.parts[k].device == original.parts[k].device) continue;
    replacements[lower_case(instance_name(changed, changed.parts[k]))] = &changed.parts[k];
  }
  std::string text;
  int depth = 0;
  bool rewritten = false;  // The statement that a "+" would continue.
  for (const auto& [number, line] : all_lines(netlist)) {
    if (rewritten && line.starts_with('+')) {
      text += '\n';
      continue;
    }
    const std::string name = lower_case(first_word(line));
    const std::string keyword = keyword_of(line);
    depth += keyword == ".subckt" ? 1 : keyword == ".ends" ? -1 : 0;
    const auto part = depth == 0 && number > 1 ? replacements.find(name) : replacements.end();
    if (!line.empty() && line.front() != '*') rewritten = part != replacements.end();
    if (name == ".tran" && changed.celsius != original.celsius) text += temperature_line(changed);
    const int input =
        name == ".param" && depth == 0 ? input_defined_by(words_of(line), changed) : -1;
    if (input >= 0 && changed.inputs[input].value != original.inputs[input].value) {
      append(text, ".param {}={}", changed.inputs[input].param, changed.inputs[input].value);
      rewritten = true;
    } else {
      text += part == replacements.end() ? std::string(line) : part_line(changed, *part->second);
    }
    text += '\n';
  }
  return text;
}

}  // namespace lpcircuit
