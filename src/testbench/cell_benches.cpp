// Test benches in ngspice for a process's passive devices, and for our fast cells of it.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/append.h"
#include "base/ranges.h"
#include "spice/chip_writer.h"
#include "spice/process_models.h"
#include "testbench/measure_kit.h"
#include "testbench/part_tester.h"

namespace lpcircuit {
namespace {

constexpr int small_units = 4, usual_units = 8, large_units = 32;
constexpr std::array both_rectifiers = {std::pair(CellKind::rising, 1),
                                        std::pair(CellKind::falling, -1)};

// A test circuit as it is put together, and then its vectors by name.
class CellBench {
 public:
  CellBench(const ChipKit& kit, const ChipConditions& conditions)
      : rail_volts(kit.process.supply_volts * conditions.supply_share / 2),
        process_(kit.process),
        text_("test bench\n" + chip_models(kit.process, conditions)) {
    add(".options reltol=1e-5 vntol=1e-8\nVdd vdd 0 {0}\nVss vss 0 -{0}", rail_volts);
  }

  template <typename... Values>
  void add(fmt::format_string<Values...> line, Values&&... values) {
    (text_ += fmt::format(line, std::forward<Values>(values)...)) += '\n';
  }

  void place(const FoundryDevice& device) { text_ += device_line(process_, device); }

  // Each cell has a source of its own for vdd, whose current is "supply_NAME#branch".
  void place(const std::string& name, Cell cell, const std::string& nodes) {
    cell.name = name;
    std::vector<std::string> shared = cell.shared_pins;
    std::ranges::replace(shared, std::string(chip_ground), std::string("0"));
    std::ranges::replace(shared, std::string("vdd"), "vdd_" + name);
    add("{0}X{1} {2} {3} {1}\nVsupply_{1} vdd_{1} 0 {4}", cell_text(process_, cell), name, nodes,
        fmt::join(shared, " "), rail_volts);
  }

  void run(const std::string& analysis, std::vector<std::string> names, double timeout_seconds) {
    std::vector<Vector> vectors =
        analyze(text_, /*pspice=*/false, analysis, names, Deadline(timeout_seconds));
    for (size_t k = 0; k < names.size(); ++k) vectors_[names[k]] = std::move(vectors[k]);
  }

  const Vector& operator[](const std::string& name) const { return vectors_.at(name); }
  [[nodiscard]] double last(const std::string& name) const { return (*this)[name].back().real(); }

  double rail_volts;

 private:
  const InstalledProcess& process_;
  std::string text_;
  std::map<std::string, Vector> vectors_;
};

std::string supply_of(const std::string& name) { return fmt::format("vsupply_{}#branch", name); }

// An amplifier's state is its output, and a rectifier's starts between its followers.
std::vector<std::string> inner_nodes(const Cell& cell) {
  std::vector<std::string> nodes;
  for (const FoundryDevice& device : cell.devices) {
    for (const std::string& node : device.nodes) {
      const auto is_in = [&](const auto& list) { return std::ranges::count(list, node) > 0; };
      if (!is_in(nodes) && !is_in(cell.pins) && !is_in(cell.shared_pins) && node != "state")
        nodes.push_back(node);
    }
  }
  return nodes;
}

class CellTester {
 public:
  CellTester(const ChipKit& kit, const ChipConditions& conditions, double timeout_seconds)
      : kit_(kit), timeout_seconds_(timeout_seconds), found_{.conditions = conditions} {}

  CellFigures measure() && {
    measure_at_rest();
    measure_small_signals();
    measure_noise();
    measure_swing();
    measure_steps();
    return std::move(found_);
  }

 private:
  static constexpr double trim_step_volts = 0.01;

  // With the bias, and two voltages for the bulks from about the middle of the trim's ladder.
  [[nodiscard]] CellBench biased_bench() const {
    CellBench bench(kit_, found_.conditions);
    bench.place("bias", make_cell(kit_, CellKind::bias), "");
    bench.add("Vtap tap vss 0.04\nVhigher higher tap {}", trim_step_volts);
    return bench;
  }

  [[nodiscard]] Cell amplifier(int units) const {
    return make_cell(kit_, CellKind::amplifier, units);
  }

  void measure_at_rest() {
    CellBench bench = biased_bench();
    std::vector<std::string> names = {"bias", "cascode", supply_of("bias"), "vthrough#branch"};
    std::map<std::string, std::string> rests = {{"bias.bias", "bias"}, {"bias.cascode", "cascode"}};
    const auto note_rest = [&](CellKind kind, const std::string& instance) {
      for (const std::string& node : inner_nodes(make_cell(kit_, kind))) {
        rests[fmt::format("{}.{}", cell_plan(kind).name, node)] =
            names.emplace_back(fmt::format("x{}.{}", instance, node));
      }
    };
    // The output of each shows its offset.
    const auto add_follower = [&](const std::string& name, Cell cell, const char* coarse = "tap") {
      bench.place(name, std::move(cell), fmt::format("{0} {0} {1} tap", name, coarse));
      names.insert(names.end(), {name, supply_of(name)});
    };
    const Cell exact = amplifier(small_units);
    add_follower("exact", exact);
    add_follower("large", amplifier(large_units));
    add_follower("trimmed", exact, "higher");
    note_rest(CellKind::amplifier, "exact");
    constexpr double shift_volts = 1e-3, widening = 0.005;
    for (size_t k = 0; k < exact.devices.size(); ++k) {
      if (!exact.devices[k].is_transistor()) continue;
      Cell shifted = exact, wider = exact;
      shifted.devices[k].threshold_volts = shift_volts;
      wider.devices[k].width_metres *= 1 + widening;
      add_follower("shifted_" + exact.devices[k].name, shifted);
      add_follower("wider_" + exact.devices[k].name, wider);
    }
    for (const auto& [kind, sign] : both_rectifiers) {
      add_rectifiers(bench, kind, sign, names);
      note_rest(kind, cell_plan(kind).name + "0");
    }
    bench.place("closed", make_cell(kit_, CellKind::hold_switch), "through 0 vdd");
    bench.place("opened", make_cell(kit_, CellKind::hold_switch), "0 0 vss");
    constexpr double through_volts = 0.01;
    bench.add("Vthrough through 0 {}", through_volts);
    note_rest(CellKind::hold_switch, "opened");
    bench.run("op", names, timeout_seconds_);

    const auto amps = [&](const std::string& name) { return -bench.last(supply_of(name)); };
    for (const auto& [node, name] : rests) found_.rest_volts[node] = bench.last(name);
    found_.unit_amps = (amps("large") - amps("exact")) / (large_units - small_units);
    found_.input_stage_amps = amps("exact") - small_units * found_.unit_amps;
    found_.rectifier_amps = amps("rising0");
    found_.bias_amps = amps("bias");
    found_.switch_ohms = -through_volts / bench.last("vthrough#branch");
    found_.offset_volts = bench.last("exact");
    const auto shift = [&](const std::string& name) {
      return bench.last(name) - bench.last("exact");
    };
    found_.trim_slope = shift("trimmed") / trim_step_volts;
    for (const FoundryDevice& own : exact.devices) {
      if (!own.is_transistor()) continue;
      found_.offset_slopes[own.name] = {shift("shifted_" + own.name) / shift_volts,
                                        shift("wider_" + own.name) / widening};
    }
    read_followers(bench);
  }

  // Into the summing node of a rising one: two currents for its clamp, and two for its output.
  static constexpr std::array<double, 4> follower_amps = {2e-6, 40e-6, -3e-6, -80e-6};

  void add_rectifiers(CellBench& bench, CellKind kind, int sign,
                      std::vector<std::string>& names) const {
    for (size_t k = 0; k < follower_amps.size(); ++k) {
      const std::string name = fmt::format("{}{}", cell_plan(kind).name, k);
      bench.place(name, make_cell(kit_, kind), fmt::format("{0}_sum {0} tap tap", name));
      bench.add("I{0} 0 {0}_sum {1}\nR{0} {0}_sum {0} 2e3", name, sign * follower_amps.at(k));
      names.insert(names.end(), {name, fmt::format("x{}.state", name), supply_of(name)});
    }
  }

  // Each is taken for a drop and a resistance, by the line through its two points.
  void read_followers(const CellBench& bench) {
    for (const auto& [kind, sign] : both_rectifiers) {
      const std::string& own = cell_plan(kind).name;
      const auto gate_volts = [&](size_t k) {
        const std::string name = fmt::format("{}{}", own, k);
        return std::abs(bench.last(fmt::format("x{}.state", name)) - bench.last(name));
      };
      for (const size_t k : {0, 2}) {
        const double ohms = (gate_volts(k + 1) - gate_volts(k)) /
                            std::abs(follower_amps.at(k + 1) - follower_amps.at(k));
        (k == 0 ? found_.clamp_ohms : found_.series_ohms) += ohms / 2;
        found_.follower_drop_volts += (gate_volts(k) - ohms * std::abs(follower_amps.at(k))) / 4;
      }
    }
  }

  // The loops are closed at DC only.
  void measure_small_signals() {
    CellBench bench = biased_bench();
    // Or else the amplifiers would hear each other.
    for (const std::string node : {"bias", "cascode"})
      bench.add("Rstill_{0} {0} 0 1e15 ac=1e-9", node);
    const auto add_open_loop = [&](const std::string& name, Cell cell, int driven) {
      bench.place(name, std::move(cell), fmt::format("{0}_sum {0} tap tap", name));
      bench.add("Rback_{0} {0} {0}_sum 1 ac=1e15\nRin_{0} {0}_in {0}_sum 1e15 ac=1e-3", name);
      bench.add("V{0} {0}_in 0 0 ac {1}\nI{0} 0 {0} 0 ac {2}", name, driven, 1 - driven);
    };
    add_open_loop("free", amplifier(usual_units), 1);
    add_open_loop("loaded", amplifier(usual_units), 1);
    bench.add("Rload loaded 0 {}", bench.rail_volts / 2 / (usual_units * found_.unit_amps));
    add_open_loop("small", amplifier(small_units), 0);
    add_open_loop("large", amplifier(large_units), 0);
    Cell driver = make_cell(kit_, CellKind::rising);
    driver.pins[1] = "state";
    add_open_loop("driver", driver, 1);
    std::vector<std::string> names = {"frequency", "free",   "loaded",      "small",
                                      "large",     "driver", "vfree#branch"};
    bench.add("Vgate gate 0 0 ac 1");
    for (const auto& [kind, sign] : both_rectifiers) add_lone_followers(bench, kind, names);
    bench.run("ac dec 40 10 1e11", names, timeout_seconds_);

    const Vector& loaded = bench["loaded"];
    const size_t unity =
        std::ranges::find_if(loaded, [](auto gain) { return std::abs(gain) < 1; }) - loaded.begin();
    constexpr size_t decade = 40;
    found_.gain = -loaded.front().real();
    if (found_.gain < 100 || unity == bench["frequency"].size() || unity < decade)
      throw SimulatorError(fmt::format("an amplifier's gain comes out as {:.3g}", found_.gain));
    const auto below = [&](const std::string& name) { return bench[name][unity - decade]; };
    const double omega = 2 * std::numbers::pi * below("frequency").real();
    found_.gbw_hz = std::abs(below("free")) * below("frequency").real();
    found_.phase_margin_degrees =
        std::clamp(std::arg(loaded[unity]) * 180 / std::numbers::pi, -45.0, 89.0);
    found_.rectifier_speed = std::abs(below("driver") / below("free"));
    found_.input_farads = -below("vfree#branch").imag() / omega;
    const double small = std::abs(below("small")), large = std::abs(below("large"));
    found_.unit_output_ohms = (small - large) / (1.0 / small_units - 1.0 / large_units);
    found_.fixed_output_ohms = std::max(large - found_.unit_output_ohms / large_units, 1.0);
    // The twin loses this much again in its own output resistance.
    found_.gain *= std::abs(below("free") / below("loaded"));
    for (const auto& [kind, sign] : both_rectifiers) {
      const std::string& own = cell_plan(kind).name;
      const auto farads = [&](const char* pin) {
        return below(fmt::format("v{}_{}#branch", own, pin)).imag() / omega;
      };
      found_.series_farads += farads("out") / 2;
      found_.clamp_farads += farads("minus") / 2;
    }
  }

  // The transistors whose gates are on a rectifier's state, each with a source that shows its
  // current.
  void add_lone_followers(CellBench& bench, CellKind kind, std::vector<std::string>& names) const {
    for (FoundryDevice own : make_cell(kit_, kind).devices) {
      if (!own.is_transistor() || own.nodes[1] != "state") continue;
      own.name = fmt::format("{}_{}", cell_plan(kind).name, own.nodes[2]);
      own.nodes = {own.nodes[0], "gate", own.name, own.name};
      bench.place(own);
      bench.add("V{0} {0} 0 0", own.name);
      append(names, "v{}#branch", own.name);
    }
  }

  // White noise, and a part whose power rises as 1/f, through two frequencies.
  void measure_noise() {
    CellBench bench = biased_bench();
    bench.place("noisy", amplifier(usual_units), "sum out tap tap");
    bench.add("Vin sum out 0 ac 1");
    const double high_hz = found_.gbw_hz / 20, low_hz = high_hz / 1000;
    const std::string spectrum = "noise1.inoise_spectrum";
    bench.run(fmt::format("noise v(out) vin lin 3 {} {}", low_hz, high_hz), {spectrum},
              timeout_seconds_);
    const double low = std::norm(bench[spectrum].front()), high = std::norm(bench[spectrum].back());
    const double flicker = std::max(low - high, 0.0) / (1 / low_hz - 1 / high_hz);
    const double white = std::max(high - flicker / high_hz, high / 2);
    found_.noise_volts_per_root_hz = std::sqrt(white);
    found_.noise_corner_hz = white > 0 ? flicker / white : 0;
  }

  // As far as a rectifier's summing node stays within a millivolt, at about a unit's load.
  void measure_swing() {
    CellBench bench = biased_bench();
    bench.add("Vin in 0 0");
    for (const auto& [kind, sign] : both_rectifiers) {
      const std::string name = cell_plan(kind).name;
      bench.place(name, make_cell(kit_, kind), fmt::format("{0}_sum {0} tap tap", name));
      const double ohms = bench.rail_volts / 2 / follower_unit_amps;
      bench.add("G{0} {0}_sum 0 in 0 {1}\nR{0} {0}_sum {0} {2}", name, sign / ohms, ohms);
    }
    bench.run(fmt::format("dc vin {0} {1} {2}", bench.rail_volts / 20, bench.rail_volts,
                          bench.rail_volts / 200),
              {"rising", "rising_sum", "falling", "falling_sum"}, timeout_seconds_);
    found_.rectifier_swing_volts = bench.rail_volts;
    for (const auto& [kind, sign] : both_rectifiers) {
      const Vector& sum = bench[cell_plan(kind).name + "_sum"];
      size_t k = 0;
      while (k + 1 < sum.size() && std::abs(sum[k + 1] - found_.offset_volts) < 1e-3) ++k;
      lower_to(found_.rectifier_swing_volts, std::abs(bench[cell_plan(kind).name][k]));
    }
  }

  // An amplifier without feedback is thrown from one rail to the other, and a switch opens.
  void measure_steps() {
    CellBench bench = biased_bench();
    const double edge = 0.2 / found_.gbw_hz, end = 100 * edge;
    bench.place("slewing", amplifier(usual_units), "in out tap tap");
    bench.add("Vin in 0 pwl(0 -0.4 {} 0.4)", edge);
    // How the charge divides depends on what lies at either end, so this is a whole hold.
    ChipKit design = kit_;
    if (design.designed.gbw_hz == 0) design.designed = found_;
    bench.place("holding", amplifier(usual_units), "held kept tap tap");
    bench.place("opening", make_cell(kit_, CellKind::hold_switch), "sum held clock");
    bench.add("Rin sum 0 {0}\nRback sum kept {0}\nCheld held kept {1}", hold_ohms(design),
              least_hold_farads);
    bench.add("Vclock clock 0 pwl(0 {0} {1} -{0})", bench.rail_volts, edge);
    bench.run(fmt::format("tran {0} {1} 0 {0}", edge / 4, end), {"time", "out", "kept"},
              timeout_seconds_);
    const double level = bench.rail_volts / 4;
    const auto passes = [&](double volts) {
      return crossing(bench["time"], bench["out"], volts, "an amplifier does not follow a step");
    };
    found_.slew_volts_per_second = 2 * level / (passes(-level) - passes(level));
    found_.switch_coulombs = least_hold_farads * (bench.last("kept") - bench["kept"][0].real());
  }

  const ChipKit& kit_;
  double timeout_seconds_;
  CellFigures found_;
};

}  // namespace

// Two sizes of each, at a frequency where the resistors' capacitance shows and does not yet count.
PassiveFigures measure_passives(const ChipKit& kit, const ChipConditions& conditions,
                                double timeout_seconds) {
  constexpr double omega = 2 * std::numbers::pi * 1e5;
  const double width = kit.resistor_width_metres, side = 2 * kit.process.capacitor.narrowest_metres;
  CellBench bench(kit, conditions);
  std::vector<std::string> names;
  const auto add = [&](const std::string& name, DeviceKind kind, double across, double along) {
    bench.place({name, kind, {name, "0"}, across, along, 1});
    bench.add("V{0} {0} 0 0 ac 1", name);
    append(names, "v{}#branch", name);
  };
  const double short_metres = 10 * width, long_metres = 100 * width;
  add("short", DeviceKind::resistor, width, short_metres);
  add("long", DeviceKind::resistor, width, long_metres);
  add("small", DeviceKind::capacitor, side, side);
  add("large", DeviceKind::capacitor, 4 * side, 4 * side);
  bench.run("ac lin 1 1e5 1e5", names, timeout_seconds);

  const auto ohms = [&](size_t k) { return -1 / bench[names[k]][0].real(); };
  const auto farads = [&](size_t k) { return -bench[names[k]][0].imag() / omega; };
  const double ohms_per_metre = (ohms(1) - ohms(0)) / (long_metres - short_metres);
  const double farads_per_square_metre = (farads(3) - 4 * farads(2)) / (12 * side * side);
  return {ohms_per_metre, ohms(0) - ohms_per_metre * short_metres, 2 * farads(1) / long_metres,
          farads_per_square_metre, farads(2) / side - farads_per_square_metre * side};
}

CellFigures measure_cells(const ChipKit& kit, const ChipConditions& conditions,
                          double timeout_seconds) {
  CellFigures found = CellTester(kit, conditions, timeout_seconds).measure();
  const PassiveFigures passives = measure_passives(kit, conditions, timeout_seconds);
  found.resistor_scale = passives.ohms_per_metre / kit.passives.ohms_per_metre;
  found.capacitor_scale = passives.farads_per_square_metre / kit.passives.farads_per_square_metre;
  return found;
}

}  // namespace lpcircuit
