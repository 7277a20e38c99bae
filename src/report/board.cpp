// A board's bill of materials, its bring-up sheet, and the words for it.
#include "lpcircuit/board.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "base/append.h"
#include "base/ranges.h"
#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "report/html/markup.h"
#include "report/json.h"
#include "report/loop_summary.h"
#include "report/summary.h"

namespace lpcircuit {

void to_json(Json& json, const BoardPin& pin) {
  json = {{"pin", pin.place}, {"net", pin.net}, {"meaning", pin.meaning}};
}

void to_json(Json& json, const TestPoint& point) {
  json = {{"reference", point.reference}, {"net", point.net}, {"meaning", point.meaning}};
  json.update({{"volts", point.volts}, {"std", point.deviation_volts}});
}

namespace {

std::string supply_words(const Board& board) {
  return fmt::format("+{0:g} V and -{0:g} V, with up to {1} in each {2}", board.supply_volts,
                     format_quantity(board.supply_amps, "A"),
                     board.result.status == Status::unsettled ? "before the loads" : "at rest");
}

std::string volts_html(const TestPoint& point) {
  if (!std::isfinite(point.volts)) return "";
  const std::string spread = std::isfinite(point.deviation_volts)
                                 ? fmt::format(" &plusmn; {:.3f}", 2 * point.deviation_volts)
                                 : "";
  return fmt::format(" <span>{:.3f}{} V</span>", std::round(1e3 * point.volts) / 1e3 + 0.0, spread);
}

std::string reach_words(const Board& board, const BoardYield& yield) {
  if (std::isinf(yield.accuracy_of_most)) return "reach no accuracy, since too many fail outright";
  return fmt::format("are within {} {}", percent(yield.accuracy_of_most),
                     board.loop ? "of the digital loop" : "in objective and violation");
}

// The yield comes first, and then the verdict on exact parts.
std::vector<Cells> verdict_rows(const Board& board) {
  std::vector<Cells> rows;
  if (board.loop) {
    rows = loop_summary(board.loop->task, board.loop->result, /*counts_parts=*/false);
  } else {
    rows = result_summary(board.design, board.result, /*counts_parts=*/false);
    if (!board.study) return rows;
    rows[0][1] += " with exact parts";
    const std::vector<Cells> study = study_summary(*board.study);
    rows.insert(rows.begin(), study.begin(), study.end());
  }
  if (const std::optional<BoardYield> yield = yield_of(board))
    rows.insert(rows.begin() + 1, {"90% of boards", reach_words(board, *yield)});
  return rows;
}

html::Verdict bring_up_verdict(const Board& board) {
  const Result& result = board.result;
  const bool good = result.status == Status::optimal;
  const std::string exact = good ? "optimal within " + percent(result.accuracy) + '.'
                                 : fmt::format("{}: {}", to_string(result.status), result.message);
  html::Verdict verdict{good, "Bringing up " + board.name,
                        "With exact parts, the board is " + exact};
  if (const std::optional<BoardYield> yield = yield_of(board)) {
    verdict.good &= yield->share >= good_yield;
    verdict.text = fmt::format("Of {} simulated boards, {} reach an accuracy of {}, and 90% {}. {}",
                               yield->samples, percent(yield->share), percent(result.accuracy),
                               reach_words(board, *yield), verdict.text);
  }
  return verdict;
}

std::string answer_words(const Board& board) {
  const std::string time = format_quantity(board.result.settling_seconds.value_or(0), "s");
  if (!board.loop)
    return fmt::format("It settles in about {}, at an objective of {:.6g}.", time,
                       board.result.objective);
  return fmt::format("It settles in up to {}.{}", time,
                     board.loop->task.clocked && board.firmware.empty()
                         ? " Check the times at the clock's header before you connect the plant."
                         : "");
}

// A controller's are those of its loop.
std::string cautions_html(const Board& board) {
  std::string text;
  for (const Diagnostic& warning : board.design.warnings)
    append(text, "<p><b>Warning:</b> {}</p>\n", html::escape(warning.message));
  for (const std::string& note : board.result.notes)
    append(text, "<p><b>Note:</b> {}</p>\n", html::escape(note));
  return text;
}

std::string part_line(const BoardPart& part, std::span<const std::string> references) {
  return csv_line({fmt::to_string(fmt::join(references, " ")), fmt::to_string(references.size()),
                   csv_text(part.value), part.tolerance, csv_text(part.package),
                   csv_text(part.part_number), part.footprint, part.maker, part.rating});
}

}  // namespace

std::optional<BoardYield> yield_of(const Board& board) {
  const std::optional<Study>& study = board.loop ? board.loop->result.study : board.study;
  if (!study || study->samples.empty()) return std::nullopt;
  std::vector<double> errors = mapped(study->samples, [&](const Sample& sample) {
    // One row alone can make a sample miss.
    const double least = sample.outcome == Outcome::optimal ? 0 : board.result.accuracy;
    return sample.settled() ? std::max(sample.error(), least) : infinity;
  });
  const auto passed = std::ranges::count(study->samples, Outcome::optimal, &Sample::outcome);
  std::ranges::sort(errors);
  const auto count = static_cast<double>(errors.size());
  return {{std::ssize(errors), static_cast<double>(passed) / count,
           errors[static_cast<size_t>(std::ceil(good_yield * count - 1e-9)) - 1]}};
}

std::string to_csv(const std::vector<BoardPart>& parts) {
  constexpr size_t longest_line = 2048;  // That assembly houses take.
  std::string text = csv_line({"references", "quantity", "value", "tolerance", "package",
                               "part number", "footprint", "maker", "rating"});
  for (const BoardPart& part : parts) {
    for (std::span<const std::string> rest = part.references; !rest.empty();) {
      size_t count = 1;
      while (count < rest.size() && part_line(part, rest.first(count + 1)).size() <= longest_line)
        ++count;
      text += part_line(part, rest.first(count));
      rest = rest.subspan(count);
    }
  }
  return text;
}

std::string bring_up_html(const Board& board) {
  const Result& result = board.result;
  std::string lists = "<div class=\"columns\">\n";
  for (const auto& [place, net, meaning] : board.pins)
    append(lists, "<p><b>{}</b> {}: {}</p>\n", place, html::escape(net), html::escape(meaning));
  const bool settles = result.status != Status::unsettled;
  lists += "</div>\n" + html::heading("Test points") +
           (settles ? "<p>Each is the simulated voltage, and two standard deviations over 100 "
                      "boards with the parts' tolerances. Measure with 10 Mohm or more. A wide "
                      "spread marks a value that the problem does not fix.</p>"
                    : "<p>The board does not settle, so there are no voltages to expect.</p>") +
           "\n<div class=\"columns narrow\">\n";
  for (const TestPoint& point : board.test_points) {
    append(lists, "<p title=\"{}\"><b>{}</b> {}{}</p>\n", html::escape(point.meaning),
           point.reference, html::escape(point.net), volts_html(point));
  }
  std::vector<Cells> facts = {
      {"1. Supplies",
       fmt::format("J1 takes {}. Limit the current to about twice that.", supply_words(board))},
      {"2. Reference", "Check the test points vref_high and vref_low, if the board has them."},
      {"3. Inputs", fmt::format("Drive each input from a low impedance, and keep it within any "
                                "range under Pins. The {} for these:",
                                settles ? "voltages below are" : "verdict is")}};
  if (board.input_volts.empty()) facts[2][1] = "The board has none.";
  for (const auto& [place, volts] : board.input_volts)
    facts[2][1] += fmt::format(" {} {:.4g} V;", place, volts + 0.0);
  facts[2][1].back() = '.';
  if (result.status == Status::optimal) facts.push_back({"4. Answer", answer_words(board)});
  return html::page(bring_up_verdict(board), cautions_html(board) + html::facts(facts) +
                                                 html::heading("Pins") + lists + "</div>\n");
}

std::string to_html(const Board& board) {
  if (board.loop) return to_html(board.loop->task, board.loop->result);
  return to_html(board.design, board.result, {.study = board.study});
}

std::string to_text(const Board& board, const BoardPaths& paths) {
  size_t pieces = 0;
  for (const BoardPart& part : board.parts) pieces += part.references.size();
  std::vector<Cells> rows = verdict_rows(board);
  rows.insert(rows.end(), {{"parts", fmt::format("{} of {} kinds", pieces, board.parts.size())},
                           {"supplies", supply_words(board)},
                           {"schematic", paths.schematic},
                           {"parts list", paths.bom},
                           {"bring-up sheet", paths.bring_up},
                           {"netlist", paths.netlist}});
  if (!paths.firmware.empty()) rows.push_back({"firmware", paths.firmware});
  return format_table(rows, "ll");
}

std::string to_json(const Board& board, const BoardPaths& paths) {
  Json json = result_json(board.design, board.result);
  if (board.study) {
    json["monte_carlo"] = monte_carlo_json(*board.study);
    json["remedies"] = board.study->remedies;
  }
  if (board.loop) {
    json.update(loop_json(board.loop->task, board.loop->result));
    json["step"] = board.loop->task.step_seconds;
  }
  if (const std::optional<BoardYield> yield = yield_of(board))
    json["monte_carlo"]["accuracy_of_90_percent"] = yield->accuracy_of_most;
  json["inputs"] = board.inputs;
  for (size_t k = 0; k < std::min(board.inputs.size(), board.input_ranges.size()); ++k)
    json["inputs"][k].update(
        {{"low", board.input_ranges[k].low}, {"high", board.input_ranges[k].high}});
  json["netlist"] = paths.netlist;
  if (!paths.firmware.empty()) json["firmware"] = paths.firmware;
  json["schematic"] = paths.schematic;
  json["bom"] = paths.bom;
  json["bring_up"] = paths.bring_up;
  json["variables"] = board.variables;
  json["supply"] = {{"volts", board.supply_volts}, {"amps", board.supply_amps}};
  json["test_points"] = board.test_points;
  json["pins"] = board.pins;
  return dump(json);
}

}  // namespace lpcircuit
