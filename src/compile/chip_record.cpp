#include "compile/chip_record.h"

#include "chip/kit.h"
#include "json/json_input.h"
#include "parts/cell_table.h"

namespace lpcircuit {

// NOLINTBEGIN: the library's macros.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(PassiveDevice, name, length, width, has_substrate,
                                                expected, narrowest_metres, mismatch_metres,
                                                is_mismatch_assumed)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Matching, threshold_volt_metres, current_metres,
                                                length_loss_metres, width_gain_metres)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Process, name, supply_volts, unit_metres,
                                                mismatch_volt_metres, nmos, pmos, subcircuits,
                                                folder, includes, library, corner, setup,
                                                design_corner, shortest_metres, resistor, capacitor,
                                                nmos_matching, pmos_matching, diffusion_metres,
                                                corners, passive_setup)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(ChipConditions, corner, celsius, supply_share)
// NOLINTEND

nlohmann::json chip_record(const Deck& deck) {
  const ChipKit& kit = *deck.parts.chip;
  nlohmann::json json = {{"cells", cell_edition()},
                         {"process", static_cast<const Process&>(kit.process)},
                         {"trim_bits", kit.trim_bits},
                         {"resistor_width", kit.resistor_width_metres},
                         {"conditions", kit.running.conditions}};
  if (const std::optional<ChipDraw>& draw = deck.circuit.draw)
    json["draw"] = {draw->seed, draw->scale};
  return json;
}

void read_chip_record(const nlohmann::json& json, Design& design, Circuit& circuit) {
  if (json.at("cells") != cell_edition())
    throw std::invalid_argument("its cells need a newer lpcircuit");
  CompileOptions& options = design.options;
  options.process = json.at("process").get<Process>();
  options.chip = {CellSet::fast, std::clamp(count_from(json.at("trim_bits")), 2, 10),
                  json.at("resistor_width").get<double>()};
  design.chip = Chip{.conditions = json.at("conditions").get<ChipConditions>()};
  if (json.contains("draw")) circuit.draw = ChipDraw{json["draw"].at(0), json["draw"].at(1)};
}

}  // namespace lpcircuit
