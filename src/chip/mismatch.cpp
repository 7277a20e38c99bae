#include "chip/mismatch.h"

#include <cmath>
#include <numbers>

#include "base/hash.h"
#include "base/random.h"
#include "base/words.h"

namespace lpcircuit {
namespace {

constexpr double trimmed_deviations = 4.5;    // Either way. One amplifier in 150,000 is beyond.
constexpr double tester_error_volts = 10e-6;  // The standard deviation of a reading. Assumed.

// The constants are for the difference of two devices, and this is for one.
CellFigures::Slopes deviations_of(const Process& process, const FoundryDevice& transistor) {
  const Matching& matching =
      transistor.kind == DeviceKind::nmos ? process.nmos_matching : process.pmos_matching;
  const double length = transistor.length_metres;
  const double root =
      std::sqrt(2 * transistor.count * std::max(length - matching.length_loss_metres, length / 10) *
                (transistor.width_metres + matching.width_gain_metres));
  const double threshold = matching.threshold_volt_metres > 0 ? matching.threshold_volt_metres
                                                              : process.mismatch_volt_metres;
  return {threshold / root, matching.current_metres / root};
}

Random stream_of(const std::string& instance, const ChipDraw& draw) {
  Hash hash;
  hash.add(lower_case(instance));
  return Random(draw.seed ^ hash.value);
}

// What the twin's summing node shows.
double added_offset_volts(const CellFigures& figures, const Cell& exact, const Cell& drawn) {
  double volts = 0;
  for (size_t k = 0; k < exact.devices.size(); ++k) {
    const FoundryDevice& own = drawn.devices[k];
    const auto slopes = figures.offset_slopes.find(own.name);
    if (!own.is_transistor() || slopes == figures.offset_slopes.end()) continue;
    volts += slopes->second.threshold * own.threshold_volts +
             slopes->second.current * (own.width_metres / exact.devices[k].width_metres - 1);
  }
  return volts;
}

}  // namespace

double resistor_mismatch(const ChipKit& kit, double squares) {
  return kit.process.resistor.mismatch_metres / kit.resistor_width_metres / std::sqrt(2 * squares);
}

double untrimmed_offset_volts(const ChipKit& kit, const CellFigures& figures) {
  double variance = 0;
  for (const FoundryDevice& own : make_cell(kit, CellKind::amplifier).devices) {
    if (!own.is_transistor()) continue;
    const auto [threshold, current] = deviations_of(kit.process, own);
    const CellFigures::Slopes& slopes = figures.offset_slopes.at(own.name);
    variance += std::pow(slopes.threshold * threshold, 2) + std::pow(slopes.current * current, 2);
  }
  return std::sqrt(variance);
}

Cell drawn_cell(const ChipKit& kit, Cell cell, const std::string& instance, const ChipDraw& draw) {
  Random random = stream_of(instance, draw);
  for (FoundryDevice& own : cell.devices) {
    if (own.is_transistor()) {
      const auto [threshold, current] = deviations_of(kit.process, own);
      own.threshold_volts = draw.scale * threshold * random.gaussian();
      own.width_metres *= 1 + draw.scale * current * random.gaussian();
    } else if (own.kind == DeviceKind::resistor) {
      const double squares = own.count * own.length_metres / own.width_metres;
      own.length_metres *= 1 + draw.scale * resistor_mismatch(kit, squares) * random.gaussian();
    }
  }
  return cell;
}

TrimLadder::TrimLadder(const ChipKit& kit)
    : steps(1 << kit.trim_bits),
      fine_taps(1 << kit.trim_bits / 2),
      step_volts(2 * trimmed_deviations * kit.untrimmed_offset_volts / steps /
                 std::abs(kit.designed.trim_slope)) {}

TrimLadder::Taps TrimLadder::taps_for(int code) const {
  const int coarse = (steps / 2 + code + fine_taps - 1) / fine_taps * fine_taps;
  return {coarse, coarse - code};
}

std::vector<int> TrimLadder::all_taps() const {
  std::vector<int> taps;
  for (int tap = 0; tap <= steps; ++tap) {
    if (tap % fine_taps == 0 || (tap > steps / 2 && tap < steps / 2 + fine_taps))
      taps.push_back(tap);
  }
  return taps;
}

double TrimLadder::offset_step_volts(const CellFigures& figures) const {
  return step_volts * figures.conditions.supply_share * figures.trim_slope;
}

double TrimLadder::residual_volts(const ChipKit& kit) const {
  return std::hypot(offset_step_volts(kit.running) / (2 * std::numbers::sqrt3), tester_error_volts);
}

Trim trim_of(const ChipKit& kit, const Part& amplifier, const std::string& instance,
             const ChipDraw& draw) {
  const Cell exact =
      make_cell(kit, cell_kind_of(std::get<OpAmp>(amplifier.device)), amplifier.units);
  const Cell drawn = drawn_cell(kit, exact, instance, draw);
  const double reading = kit.trimmed.offset_volts + added_offset_volts(kit.trimmed, exact, drawn) +
                         tester_error_volts * stream_of(instance + " reading", draw).gaussian();
  const TrimLadder ladder(kit);
  const double most = ladder.steps / 2.0;
  const double code =
      std::clamp(std::round(-reading / ladder.offset_step_volts(kit.trimmed)), -most, most);
  return {static_cast<int>(code), added_offset_volts(kit.running, exact, drawn) +
                                      code * ladder.offset_step_volts(kit.running)};
}

}  // namespace lpcircuit
