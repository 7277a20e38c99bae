#include "spice/process_models.h"

#include <filesystem>
#include <ranges>
#include <tuple>

#include "base/append.h"
#include "base/model_files.h"
#include "base/refuse.h"
#include "read/file_text.h"
#include "spice/expanded_netlist.h"
#include "spice/screen.h"
#include "spice/statement.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

namespace fs = std::filesystem;

fs::path model_path(const Process& process, const std::string& file) {
  return fs::absolute(from_home(process.folder) / from_home(file));
}

std::string library_line(const Process& process, const std::string& section) {
  return fmt::format(".lib \"{}\" {}\n", model_path(process, process.library).string(), section);
}

std::string model_lines(const Process& process) {
  std::string text;
  for (const std::string& file : process.includes) {
    const std::string line = fmt::format(".include \"{}\"\n", model_path(process, file).string());
    if (reader::contains(line, corner_mark)) append(text, "{}{}", corner_remark, line);
    text += with_corner(line, process.corner);
  }
  if (!process.library.empty()) text += library_line(process, process.corner);
  for (const std::string& line : process.setup) text += line + '\n';
  return text;
}

// The word after `word` in each of the models' statements that has this keyword, in lower case.
std::vector<std::string> words_after(const Process& process, std::string_view keyword,
                                     std::string_view word) {
  std::vector<std::string> found;
  for (const ExpandedNetlist::Card& card :
       expand_netlist("title\n" + model_lines(process), "", /*pspice=*/false).cards) {
    if (keyword_of(card.text) != keyword) continue;
    const std::vector<std::string_view> words = words_of(card.text);
    for (size_t k = 1; k < words.size(); ++k) {
      if (reader::is_keyword(words[k - 1], word)) found.push_back(lower_case(words[k]));
    }
  }
  return found;
}

// The built-in processes of the same name, if this is one of them. It comes first.
std::vector<Process> editions_of(const Process& process) {
  constexpr std::string_view prefix = "process-";
  const auto models = [](const Process& p) {
    return std::tie(p.nmos, p.pmos, p.includes, p.library);
  };
  std::vector<Process> editions = {process};
  bool is_built_in = false;
  for (const ModelFile& file : model_files()) {
    if (!file.name.starts_with(prefix)) continue;
    const Process other = load_process(fs::path(file.name.substr(prefix.size())).stem());
    if (other.name != process.name) continue;
    if (models(other) == models(process)) {
      is_built_in = true;
      continue;
    }
    Process& edition = editions.emplace_back(process);
    std::tie(edition.nmos, edition.pmos, edition.includes, edition.library) = models(other);
    if (process.resistor.name.empty()) {
      std::tie(edition.resistor, edition.capacitor, edition.nmos_matching, edition.pmos_matching,
               edition.diffusion_metres, edition.corners) =
          std::tie(other.resistor, other.capacitor, other.nmos_matching, other.pmos_matching,
                   other.diffusion_metres, other.corners);
    }
    edition.capacitor.name = other.capacitor.name;
    for (const std::string& line : other.setup) {
      if (std::ranges::count(process.setup, line) == 0) edition.setup.push_back(line);
    }
  }
  return is_built_in ? editions : std::vector<Process>();
}

// Where the foundries' repositories keep their models, and where open_pdks, volare and ciel do.
std::vector<fs::path> folders_within(const fs::path& folder) {
  std::vector<fs::path> folders = {folder, folder / "models/ngspice"};
  for (const char* tools :
       {"", "libs.tech", "gf180mcuD/libs.tech", "gf180mcuC/libs.tech", "gf180mcuB/libs.tech",
        "gf180mcuA/libs.tech", "sky130A/libs.tech", "sky130B/libs.tech"}) {
    for (const char* tool : {"ngspice", "combined"}) folders.push_back(folder / tools / tool);
  }
  return folders;
}

bool is_installed(const Process& edition) {
  const auto is_there = [&](const std::string& file) {
    std::error_code error;
    return file.empty() ||
           fs::exists(model_path(edition, with_corner(file, edition.design_corner)), error);
  };
  return is_there(edition.library) && std::ranges::all_of(edition.includes, is_there) &&
         std::ranges::count(words_after(edition, ".subckt", ".subckt"), edition.nmos) > 0;
}

Process installed_edition(const Process& process) {
  if (process.includes.empty() && process.library.empty()) return process;
  if (process.folder.empty())
    refuse(Code::bad_option, "the process {} needs --pdk, the folder of its models", process.name);
  std::vector<Process> editions = editions_of(process);
  if (editions.empty()) return process;
  for (const fs::path& folder : folders_within(process.folder)) {
    for (Process& edition : editions) {
      edition.folder = folder;
      if (is_installed(edition)) return edition;
    }
  }
  refuse(Code::bad_option,
         "'{}' holds no models of {}: --pdk must name an installed PDK, or the folder "
         "that has {}",
         process.folder, process.name,
         process.library.empty() ? process.includes.front() : process.library);
}

// What a device's w=1 stands for. A library may make that a micrometre, and a process whose unit is
// of no transistor's size has allowed for it already.
double metres_of_one(const Process& process) {
  constexpr double largest_unit_metres = 1e-3;
  if (process.unit_metres > largest_unit_metres) return 1;
  const std::vector<std::string> scales = words_after(process, ".options", "scale");
  const double scale = scales.empty() ? 1 : parse_spice_number(scales.back()).value_or(1);
  return scale > 0 ? scale : 1;
}

}  // namespace

std::string with_corner(std::string line, const std::string& corner) {
  for (size_t at = 0; (at = line.find(corner_mark, at)) != line.npos; at += corner.size())
    line.replace(at, corner_mark.size(), corner);
  return line;
}

InstalledProcess install(const Process& process) {
  Process edition = installed_edition(process);
  if (!edition.folder.empty()) edition.folder = fs::absolute(from_home(edition.folder));
  if (!edition.design_corner.empty()) edition.corner = edition.design_corner;
  const InstalledProcess installed = {edition, metres_of_one(edition)};
  screen_netlist("title\n" + chip_models(installed, {}), "", /*pspice=*/false);
  return installed;
}

std::string chip_models(const InstalledProcess& process, const ChipConditions& conditions) {
  Process own = process;
  if (!conditions.corner.empty()) own.corner = conditions.corner;
  std::string text = model_lines(own);
  if (!own.corners.empty() && !own.corners.contains(own.corner)) {
    refuse(Code::bad_option, "{} has no corner '{}', but {}", own.name, own.corner,
           fmt::join(std::views::keys(own.corners), ", "));
  }
  for (const std::string& section : own.corners[own.corner]) text += library_line(own, section);
  for (const std::string& line : own.passive_setup) text += line + '\n';
  return text + fmt::format(".options temp={}\n", conditions.celsius);
}

std::string process_models(const Process& process) {
  const Process edition = installed_edition(process);
  std::string text = model_lines(edition);
  append(text, ".param supply_volts={}\n", edition.supply_volts);
  const double one = metres_of_one(edition);
  const double unit = edition.unit_metres / one;
  const std::string scaled = fmt::format("l*{}", unit);
  // A hair more, since a model's range of lengths may leave out its own lower end.
  const std::string length =
      edition.shortest_metres == 0
          ? scaled
          : fmt::format("max({},{:g})", scaled, 1.001 * edition.shortest_metres / one);
  for (const auto& [cell, device] : {std::pair("n", edition.nmos), {"p", edition.pmos}}) {
    append(text, ".subckt {} d g s b w=1 l=1\n{}device d g s b {} w={{w*{}}} l={{{}}}\n.ends\n",
           cell, edition.subcircuits ? 'X' : 'M', device, unit, length);
  }
  return screen_netlist(text, "", /*pspice=*/false).text;
}

}  // namespace lpcircuit
