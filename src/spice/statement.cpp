#include "spice/statement.h"

#include <algorithm>
#include <utility>

#include "base/append.h"
#include "base/words.h"

namespace lpcircuit {
namespace {

using reader::is_digit;
using reader::is_letter;
using reader::quote;

// Each list has a blank on both sides of every word.
constexpr std::string_view allowed_keywords =
    " .subckt .ends .model .param .func .global .if .elseif .else .endif .ic .nodeset .options "
    ".temp .save .tran .op .ac .dc .noise .tf .pz .sens .disto ";
constexpr std::string_view idle_keywords =
    " .title .end .endl .print .plot .four .meas .width .probe .backanno .csparam "
    ".prot .protect .unprot .unprotect ";

// None of these opens a file or starts a program, as d_process, d_cosim, d_source, d_state,
// filesource, table2d, table3d and xfer do.
constexpr std::string_view allowed_models =
    // Built in.
    " r c l d npn pnp njf pjf nmos pmos nmf pmf nhfet phfet nsoi psoi vdmos vdmosn vdmosp sw csw "
    "urc ltra txl cpl "
    // PSpice's, which ngspice translates or has no use for.
    "res cap ind vswitch iswitch lpnp nigbt gasfet trn ugate utgate ueff ugff udly uio upld "
    // XSPICE's analog code models.
    "aswitch astate capacitor capacitoric climit cmeter core d_dt delay divide gain hyst ilimit "
    "inductor inductoric int lcouple limit lmeter memristor mult multi_input_pwl oneshot "
    "potentiometer pswitch pwl pwlts s_xfer sidiode sine slew spice2poly square summer triangle "
    "zener ota seegen tline cpline mlin cpmlin msopen "
    // Its digital and event-driven ones.
    "adc_bridge bidi_bridge dac_bridge d_and d_buffer d_dff d_dlatch d_fdiv d_genlut d_inverter "
    "d_jkff d_lut d_nand d_nor d_open_c d_open_e d_or d_osc d_pulldown d_pullup d_pwm d_ram d_srff "
    "d_srlatch d_tff d_to_real d_tristate d_xnor d_xor real_delay real_gain real_to_v ";

bool is_listed(std::string_view word, std::string_view list) {
  return list.find(fmt::format(" {} ", word)) != std::string_view::npos;
}

// PSpice has names such as $N_0001, so a dollar starts no comment there.
std::string_view without_comment(std::string_view line, bool pspice) {
  size_t end = std::min(line.find(';'), line.find("//"));
  if (!pspice) {
    for (const std::string_view start : {" $", ",$"}) end = std::min(end, line.find(start));
  }
  return line.substr(0, end);
}

std::optional<std::string> objection_to_model(std::string_view rest) {
  const std::string_view name = reader::take_word(rest);
  // Braces or quotes could expand to another name and type.
  if (name.find_first_of("{}'\"=,()\\") != std::string_view::npos)
    return fmt::format("{} cannot be the name of a model", quote(name));
  rest.remove_prefix(std::min(rest.find_first_not_of(" ("), rest.size()));
  std::string_view word = reader::take_word(rest);
  if (lower_case(word).starts_with("ako:")) {  // "A kind of" the model whose name follows.
    if (word.size() == 4) reader::take_word(rest);
    word = reader::take_word(rest);
    if (word.starts_with('(')) word.remove_prefix(1);
    if (word.empty() || word.find('=') < word.find('(')) return {};
  }
  const std::string_view type = word.substr(0, word.find_first_of("(,"));
  if (is_listed(lower_case(type), allowed_models)) return {};
  return fmt::format(
      "the model type {} is not allowed: only those are that run no commands and open no files",
      quote(type));
}

// An option sets any variable of ngspice, and some of those hold lists of statements.
std::optional<std::string> objection_to_options(std::string_view rest) {
  const auto is_plain = [](char c) {
    return is_letter(c) || is_digit(c) || reader::contains(" _=.,+-*/{}'", c);
  };
  if (std::ranges::all_of(rest, is_plain) && !reader::contains(lower_case(rest), "auto_bridge"))
    return {};
  return "only options with a number or a word as their value are allowed";
}

// A parameter may be a text, which ngspice pastes into other statements.
bool has_text_of_several_words(std::string_view statement) {
  bool inside = false;
  return std::ranges::any_of(statement, [&](char c) {
    inside ^= c == '"';
    return inside && (c == ' ' || c == '\\');
  });
}

}  // namespace

std::string with_plain_micro(std::string_view line) {
  std::string text;
  text.reserve(line.size());
  for (size_t at = 0; at < line.size(); ++at) {
    const bool is_utf8 = line.substr(at).starts_with("µ") || line.substr(at).starts_with("μ");
    const bool is_latin = line[at] == '\xb5' && (at == 0 || (line[at - 1] & 0x80) == 0);
    text += is_utf8 || is_latin ? 'u' : line[at];
    if (is_utf8) ++at;
  }
  return text;
}

std::string plain_line(std::string_view line, bool pspice) {
  // First, since a blank that stands for a control character may start a comment too.
  std::string blanked(line);
  std::ranges::replace_if(blanked, reader::is_blank, ' ');
  line = reader::trim(without_comment(blanked, pspice));
  // ngspice takes a line that starts with any of these for a comment.
  if (line.substr(0, 1).find_first_of("*$#=[]?()&%\"!:,") == 0) return {};
  std::string text;
  text.reserve(line.size());
  for (const char c : with_plain_micro(line)) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte > '~' || c == '#' || c == '`') {
      // The first must not pass for the letter of a device.
      append(text, "{}z{:02x}", text.empty() ? "_" : "", byte);
    } else {
      text += c;
    }
  }
  return text;
}

std::string keyword_of(std::string_view line) {
  if (!line.starts_with('.')) return {};
  const auto end = std::find_if_not(line.begin() + 1, line.end(), is_letter);
  std::string word = lower_case(line.substr(0, end - line.begin()));
  constexpr std::pair<std::string_view, std::string_view> spellings[] = {
      {".ends", ".ends"}, {".eom", ".ends"},    {".macro", ".subckt"}, {".para", ".param"},
      {".func", ".func"}, {".opt", ".options"}, {".meas", ".meas"}};
  for (const auto& [start, keyword] : spellings) {
    if (word.starts_with(start)) return std::string(keyword);
  }
  return word;
}

bool is_idle(std::string_view statement) {
  return statement.starts_with('.') && is_listed(keyword_of(statement), idle_keywords);
}

std::optional<std::string> objection_to(std::string_view statement) {
  std::string_view rest = statement;
  const std::string_view first = reader::take_word(rest);
  const std::string keyword = keyword_of(first);
  const bool is_device = !first.empty() && is_letter(first.front());
  if (!is_device && !is_listed(keyword, allowed_keywords))
    return fmt::format("{} is neither a device nor an allowed statement", quote(first));
  // ngspice would join the next statement to it.
  if (statement.ends_with('\\')) return "a statement cannot end in a backslash";
  if (keyword == ".model") {
    if (first.size() > keyword.size()) return "write a blank after .model";
    return objection_to_model(rest);
  }
  if (keyword == ".options") return objection_to_options(statement);
  if (has_text_of_several_words(statement)) return "a text in quotes must be one word";
  return {};
}

}  // namespace lpcircuit
