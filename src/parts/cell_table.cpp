#include "parts/cell_table.h"

#include <algorithm>
#include <array>

#include "base/ensure.h"
#include "base/model_files.h"
#include "base/words.h"
#include "read/toml/toml_file.h"

namespace lpcircuit {
namespace {

using TableNode = toml::node_view<const toml::node>;

const toml::table& cell_file() {
  static const toml::table file = toml::parse(model_text("cells.toml"));
  return file;
}

std::vector<std::string> names_in(TableNode node) {
  const std::vector<std::string_view> names = reader::split(node.value_or(""));
  return {names.begin(), names.end()};
}

CellPlan::Device planned_device(TableNode row) {
  constexpr std::array<std::string_view, 4> types = {"n", "p", "resistor", "capacitor"};
  const auto type = std::ranges::find(types, row["type"].value_or(""));
  ensure(type != types.end(), "a known type of device");
  return {row["name"].value_or(""),
          static_cast<DeviceKind>(type - types.begin()),
          names_in(row["nodes"]),
          row["w"].value_or(0.0),
          row["l"].value_or(0.0),
          row["ohms"].value_or(row["farads"].value_or(0.0)),
          row["m"].value_or(1),
          row["sized"].value_or(false),
          row["compensates"].value_or(false)};
}

CellPlan planned_cell(const char* name) {
  const TableNode cell = cell_file()["cells"][name];
  CellPlan plan{name, names_in(cell["pins"]), names_in(cell["shared"]), {}};
  for (const std::string& stage : names_in(cell["stages"])) {
    for (const toml::node& row : *cell_file()["stages"][stage].as_array())
      plan.devices.push_back(planned_device(TableNode(row)));
  }
  return plan;
}

}  // namespace

const CellPlan& cell_plan(CellKind kind) {
  static const std::array plans = {planned_cell("amplifier"), planned_cell("rising"),
                                   planned_cell("falling"),   planned_cell("switch"),
                                   planned_cell("probe"),     planned_cell("bias")};
  return plans.at(static_cast<size_t>(kind));
}

int cell_edition() { return cell_file()["edition"].value_or(0); }

}  // namespace lpcircuit
