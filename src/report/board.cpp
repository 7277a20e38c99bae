// A board's folder, its bill of materials, its bring-up sheet, and the words for it.
#include "lpcircuit/board.h"

#include <fmt/format.h>

#include <cmath>
#include <fstream>
#include <list>
#include <map>
#include <set>
#include <sstream>

#include "base/ensure.h"
#include "base/hash.h"
#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "report/html/markup.h"
#include "report/json.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

// It lists each file that was written, with a hash of its text.
constexpr const char* record_name = "lpcircuit-files.txt";

std::string bytes_in(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return std::move(bytes).str();
}

// Git may have changed the line ends.
std::string record_line(const std::string& name, std::string text) {
  std::erase(text, '\r');
  Hash hash;
  hash.add(text);
  return fmt::format("{:016x} {}", hash.value, name);
}

// The lines of the record by their files, for every board in the folder.
using Record = std::map<std::string, std::string>;

Record read_record(const fs::path& folder) {
  Record record;
  std::ifstream lines(folder / record_name);
  for (std::string hash, name; lines >> hash >> name;) {
    std::error_code error;
    if (fs::path(name).filename() == name && fs::is_regular_file(folder / name, error))
      record[name] = fmt::format("{} {}", hash, name);
  }
  return record;
}

bool is_untouched(const fs::path& folder, const Record& record, const std::string& name) {
  return record.contains(name) && record.at(name) == record_line(name, bytes_in(folder / name));
}

// The board that a recorded sheet belongs to, or nothing for another file. "a-2.kicad_sch" may be
// the root of the board a-2, or else is a further sheet of the board a.
std::string owner_of_sheet(const Record& record, const fs::path& name) {
  if (name.extension() != ".kicad_sch" || !record.contains(name)) return "";
  const std::string stem = name.stem();
  return record.contains(stem + ".lib") ? stem : stem.substr(0, stem.rfind('-'));
}

// The library's text with those symbols of `old` that it lacks, which other boards use.
std::string with_symbols_of(const std::string& old, const std::string& library) {
  constexpr std::string_view start = "\n  (symbol \"", end = "\n  )";
  std::map<std::string, std::string> symbols;
  for (const std::string& text : {library, old}) {
    for (size_t at = text.find(start); at != text.npos; at = text.find(start, at + 1)) {
      const size_t name = at + start.size();
      symbols.try_emplace(text.substr(name, text.find('"', name) - name),
                          text.substr(at, text.find(end, at) + end.size() - at));
    }
  }
  std::string text = library.substr(0, library.find(start));
  for (const auto& [name, symbol] : symbols) text += symbol;
  return text + "\n)\n";
}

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

size_t piece_count(const Board& board) {
  size_t count = 0;
  for (const BoardPart& part : board.parts) count += part.references.size();
  return count;
}

}  // namespace

std::string to_csv(const std::vector<BoardPart>& parts) {
  std::string text = csv_line(
      {"references", "quantity", "value", "tolerance", "package", "part number", "footprint"});
  for (const auto& [references, value, tolerance, package, part_number, footprint] : parts) {
    text +=
        csv_line({fmt::to_string(fmt::join(references, " ")), fmt::to_string(references.size()),
                  csv_text(value), tolerance, csv_text(package), csv_text(part_number), footprint});
  }
  return text;
}

std::string bring_up_html(const Board& board) {
  const Result& result = board.result;
  std::string lists = "<div class=\"columns\">\n";
  for (const auto& [place, net, meaning] : board.pins) {
    lists +=
        fmt::format("<p><b>{}</b> {}: {}</p>\n", place, html::escape(net), html::escape(meaning));
  }
  const bool settles = result.status != Status::unsettled;
  lists += "</div>\n" + html::heading("Test points") +
           (settles ? "<p>Each is the simulated voltage, and two standard deviations over 100 "
                      "boards with the "
                      "part set's tolerances. Measure with 10 Mohm or more. A wide spread marks a "
                      "value that "
                      "the problem does not fix.</p>"
                    : "<p>The board does not settle, so there are no voltages to expect.</p>") +
           "\n<div class=\"columns narrow\">\n";
  for (const TestPoint& point : board.test_points) {
    lists += fmt::format("<p title=\"{}\"><b>{}</b> {}{}</p>\n", html::escape(point.meaning),
                         point.reference, html::escape(point.net), volts_html(point));
  }
  const bool good = result.status == Status::optimal;
  std::vector<Cells> facts = {
      {"1. Supplies",
       fmt::format("J1 takes {}. Limit the current to about twice that.", supply_words(board))},
      {"2. Reference", "Check the test points vref_high and vref_low, if the board has them."},
      {"3. Inputs", fmt::format("Drive each input from a low impedance. The {} for these:",
                                settles ? "voltages below are" : "verdict is")},
      {"4. Answer",
       fmt::format("It settles in about {}, at an objective of {:.6g}.",
                   format_quantity(result.settling_seconds.value_or(0), "s"), result.objective)}};
  if (board.input_volts.empty()) facts[2][1] = "The board has none.";
  for (const auto& [place, volts] : board.input_volts)
    facts[2][1] += fmt::format(" {} {:.4g} V;", place, volts + 0.0);
  facts[2][1].back() = '.';
  if (!good) facts.pop_back();
  return html::page(
      {good, fmt::format("Bringing up {}", board.name),
       good ? fmt::format("In simulation, the board is optimal within {}.", result.accuracy)
            : fmt::format("In simulation, the board is {}: {}", to_string(result.status),
                          result.message)},
      html::facts(facts) + html::heading("Pins") + lists + "</div>\n");
}

BoardPaths write_board(const Board& board, const fs::path& folder, bool force) {
  ensure(!board.kicad_files.empty(), "a board with its root sheet");
  std::vector<BoardFile> files = board.kicad_files;
  files.push_back({board.name + "-bom.csv", to_csv(board.parts)});
  files.push_back({board.name + "-bring-up.html", bring_up_html(board)});
  const Record old = read_record(folder);
  const bool is_shared = std::ranges::any_of(old, [&](const auto& entry) {
    return entry.first.ends_with(".lib") && entry.first != board.name + ".lib";
  });
  // Sheets that this board no longer has.
  std::set<std::string> stale;
  for (const auto& [name, line] : old) {
    if (owner_of_sheet(old, name) == board.name && is_untouched(folder, old, name))
      stale.insert(name);
  }
  Record record = old;
  std::vector<const BoardFile*> to_write;
  std::error_code error;
  for (BoardFile& file : files) {
    const fs::path path = folder / file.name;
    const bool untouched = is_untouched(folder, old, file.name);
    if (is_shared && path.extension() == ".kicad_sym" && untouched) {
      std::string library = bytes_in(path);
      std::erase(library, '\r');
      file.text = with_symbols_of(library, file.text);
    }
    const std::string& line = record[file.name] = record_line(file.name, file.text);
    stale.erase(file.name);
    // KiCad keeps the user's settings in the project file, and ours holds nothing of the circuit.
    if (path.extension() == ".kicad_pro" && fs::exists(path, error)) continue;
    if (const std::string owner = owner_of_sheet(old, file.name);
        !owner.empty() && owner != board.name && !force) {
      throw InputError(DiagnosticCode::cannot_write,
                       fmt::format("this is a sheet of the board {}: give another folder", owner),
                       path);
    }
    if (!force && !untouched && fs::exists(path, error) &&
        record_line(file.name, bytes_in(path)) != line) {
      throw InputError(DiagnosticCode::cannot_write,
                       "this file has been changed, or is not lpcircuit's: give --force to replace "
                       "it, or another folder",
                       path);
    }
    to_write.push_back(&file);
  }
  if (fs::create_directories(folder, error); error)
    throw InputError(DiagnosticCode::cannot_write, "cannot create the folder: " + error.message(),
                     folder);
  std::list<OutputFile> outputs;
  for (const BoardFile* file : to_write)
    outputs.emplace_back(folder / file->name).write(file->text);
  OutputFile& record_file = outputs.emplace_back(folder / record_name);
  for (const auto& [name, line] : record) {
    if (!stale.contains(name)) record_file.write(line + '\n');
  }
  for (OutputFile& output : outputs) output.commit();
  for (const std::string& name : stale) fs::remove(folder / name, error);
  return {folder / files.front().name, folder / files[files.size() - 2].name,
          folder / files.back().name};
}

std::string to_text(const Board& board, const BoardPaths& paths) {
  std::vector<Cells> rows = result_summary(board.design, board.result, /*counts_parts=*/false);
  rows.insert(rows.end(),
              {{"parts", fmt::format("{} of {} kinds", piece_count(board), board.parts.size())},
               {"supplies", supply_words(board)},
               {"schematic", paths.schematic},
               {"parts list", paths.bom},
               {"bring-up sheet", paths.bring_up}});
  return format_table(rows, "ll");
}

std::string to_json(const Board& board, const BoardPaths& paths) {
  Json json = result_json(board.design, board.result);
  json["schematic"] = paths.schematic;
  json["bom"] = paths.bom;
  json["bring_up"] = paths.bring_up;
  json["variables"] = nodes_json(board.variables);
  json["supply"] = {{"volts", board.supply_volts}, {"amps", board.supply_amps}};
  json["pins"] = json["test_points"] = Json::array();
  for (const auto& [place, net, meaning] : board.pins)
    json["pins"].push_back({{"pin", place}, {"net", net}, {"meaning", meaning}});
  for (const auto& [reference, net, meaning, volts, deviation] : board.test_points) {
    json["test_points"].push_back({{"reference", reference},
                                   {"net", net},
                                   {"meaning", meaning},
                                   {"volts", volts},
                                   {"std", deviation}});
  }
  return dump(json);
}

}  // namespace lpcircuit
