// A board's folder, its bill of materials, its bring-up sheet, and the words for it.
#include "lpcircuit/board.h"

#include <fmt/format.h>

#include <cmath>
#include <fstream>
#include <list>
#include <set>
#include <sstream>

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

// The files that are as they were written.
std::set<std::string> untouched_files(const fs::path& folder) {
  std::set<std::string> names;
  std::ifstream record(folder / record_name);
  for (std::string hash, name; record >> hash >> name;) {
    std::error_code error;
    if (fs::path(name).filename() == name && fs::is_regular_file(folder / name, error) &&
        record_line(name, bytes_in(folder / name)).starts_with(hash + ' '))
      names.insert(name);
  }
  return names;
}

std::string supply_words(const Board& board) {
  return fmt::format("+{0:g} V and -{0:g} V, with up to {1} in each at rest", board.supply_volts,
                     format_quantity(board.supply_amps, "A"));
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
  lists += "</div>\n" + html::heading("Test points") +
           "<p>Each is the simulated voltage, and two standard deviations over 100 boards with the "
           "part set's tolerances. Measure with 10 Mohm or more. A wide spread marks a value that "
           "the problem does not fix.</p>\n<div class=\"columns narrow\">\n";
  for (const TestPoint& point : board.test_points) {
    lists += fmt::format("<p title=\"{}\"><b>{}</b> {} <span>{:.3f} &plusmn; {:.3f} V</span></p>\n",
                         html::escape(point.meaning), point.reference, html::escape(point.net),
                         std::round(1e3 * point.volts) / 1e3 + 0.0, 2 * point.deviation_volts);
  }
  const bool good = result.status == Status::optimal;
  std::vector<Cells> facts = {
      {"1. Supplies",
       fmt::format("J1 takes {}. Limit the current to about twice that.", supply_words(board))},
      {"2. Reference", "Check the test points vref_high and vref_low, if the board has them."},
      {"3. Inputs", "Drive each input from a low impedance. The voltages below are for these:"},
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
  std::vector<BoardFile> files = board.kicad_files;
  files.push_back({board.name + "-bom.csv", to_csv(board.parts)});
  files.push_back({board.name + "-bring-up.html", bring_up_html(board)});
  std::set<std::string> untouched = untouched_files(folder);
  std::string record;
  std::vector<const BoardFile*> to_write;
  std::error_code error;
  for (const BoardFile& file : files) {
    const std::string line = record_line(file.name, file.text);
    record += line + '\n';
    const fs::path path = folder / file.name;
    const bool is_ours = untouched.erase(file.name) > 0 || !fs::exists(path, error) ||
                         record_line(file.name, bytes_in(path)) == line;
    // KiCad keeps the user's settings in the project file, and ours holds nothing of the circuit.
    if (!is_ours && !force && path.extension() == ".kicad_pro") continue;
    if (!is_ours && !force) {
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
  outputs.emplace_back(folder / record_name).write(record);
  for (OutputFile& output : outputs) output.commit();
  // Sheets that this board no longer has.
  for (const std::string& name : untouched) {
    if (name.starts_with(board.name + '-') && name.ends_with(".kicad_sch"))
      fs::remove(folder / name, error);
  }
  return {folder / files.front().name, folder / files[files.size() - 2].name,
          folder / files.back().name};
}

std::string to_text(const Board& board, const BoardPaths& paths) {
  std::vector<Cells> rows = result_summary(board.design, board.result);
  std::erase_if(rows, [](const Cells& row) { return row[0] == "parts"; });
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
