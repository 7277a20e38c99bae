// A board's folder, in which nothing that the user has changed is replaced.
#include "lpcircuit/board.h"

#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <list>
#include <map>
#include <set>
#include <sstream>

#include "base/ensure.h"
#include "base/hash.h"
#include "base/refuse.h"
#include "lpcircuit/report.h"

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

BoardPaths paths_in(const fs::path& folder, const Board& board) {
  const bool has_plant = board.loop && board.firmware.empty();
  const auto own = [&](const char* ending) { return (folder / (board.name + ending)).string(); };
  return {folder / board.kicad_files.front().name, own("-bom.csv"), own("-bring-up.html"),
          own(has_plant ? "-loop.cir" : "-circuit.cir"),
          board.firmware.empty() ? "" : own("-firmware.c")};
}

std::vector<BoardFile> files_of(const Board& board) {
  ensure(!board.kicad_files.empty(), "a board with its root sheet");
  const BoardPaths names = paths_in("", board);
  std::vector<BoardFile> files = board.kicad_files;
  files.push_back({names.bom, to_csv(board.parts)});
  files.push_back({names.bring_up, bring_up_html(board)});
  files.push_back(
      {names.netlist, board.loop && board.firmware.empty() ? board.netlist : board.design.netlist});
  if (!board.firmware.empty()) files.push_back({names.firmware, board.firmware});
  return files;
}

[[noreturn]] void refuse_changed(const fs::path& path) {
  refuse({path}, Code::cannot_write,
         "this file has been changed, or is not lpcircuit's: give --force to replace it, "
         "or another folder");
}

[[noreturn]] void refuse_folder(const fs::path& folder, const std::string& why) {
  throw InputError(Code::cannot_write, "cannot create the folder: " + why, folder);
}

}  // namespace

std::vector<std::string> common_board_file_names(const std::string& name) {
  return {name + ".kicad_sch",     name + "-2.kicad_sch", name + ".lib",  name + "-bom.csv",
          name + "-bring-up.html", "lpcircuit.kicad_sym", "sym-lib-table"};
}

void require_board_folder(const std::string& name, const fs::path& folder, bool force) {
  std::error_code error;
  fs::path nearest = fs::absolute(folder, error);
  while (nearest.has_relative_path() && !fs::exists(nearest, error))
    nearest = nearest.parent_path();
  if (access((nearest / ".").c_str(), W_OK) != 0) refuse_folder(folder, std::strerror(errno));
  if (force) return;
  const Record record = read_record(folder);
  for (const std::string& file : common_board_file_names(name)) {
    // Without a record, a file of ours may yet turn out to be the very one that would be written.
    const bool is_foreign_sheet = file.ends_with(".kicad_sch") &&
                                  fs::is_regular_file(folder / file, error) &&
                                  bytes_in(folder / file).find("lpcircuit") == std::string::npos;
    if (record.contains(file) ? !is_untouched(folder, record, file) : is_foreign_sheet)
      refuse_changed(folder / file);
  }
}

std::vector<std::string> board_file_names(const Board& board) {
  std::vector<std::string> names = {record_name};
  for (const BoardFile& file : files_of(board)) names.push_back(file.name);
  return names;
}

BoardPaths write_board(const Board& board, const fs::path& folder, bool force) {
  std::vector<BoardFile> files = files_of(board);
  const Record old = read_record(folder);
  const bool is_shared = std::ranges::any_of(old, [&](const auto& entry) {
    return entry.first.ends_with(".lib") && entry.first != board.name + ".lib";
  });
  // Sheets, a netlist or firmware that this board no longer has.
  std::set<std::string> stale;
  for (const auto& [name, line] : old) {
    const bool is_own = owner_of_sheet(old, name) == board.name ||
                        name == board.name + "-loop.cir" || name == board.name + "-circuit.cir" ||
                        name == board.name + "-firmware.c";
    if (is_own && is_untouched(folder, old, name)) stale.insert(name);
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
      refuse({path}, Code::cannot_write, "this is a sheet of the board {}: give another folder",
             owner);
    }
    if (!force && !untouched && fs::exists(path, error) &&
        record_line(file.name, bytes_in(path)) != line)
      refuse_changed(path);
    to_write.push_back(&file);
  }
  const DeferredSignals deferred;
  if (fs::create_directories(folder, error); error) refuse_folder(folder, error.message());
  std::list<OutputFile> outputs;
  for (const BoardFile* file : to_write)
    outputs.emplace_back(folder / file->name).write(file->text);
  OutputFile& record_file = outputs.emplace_back(folder / record_name);
  for (const auto& [name, line] : record) {
    if (!stale.contains(name)) record_file.write(line + '\n');
  }
  for (OutputFile& output : outputs) output.commit();
  for (const std::string& name : stale) fs::remove(folder / name, error);
  return paths_in(folder, board);
}

}  // namespace lpcircuit
