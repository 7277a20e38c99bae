// Test benches for the op-amp and the ideal diode, whatever subcircuits define them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/ngspice/ngspice.h"
#include "lpcircuit/error.h"
#include "spice/subcircuits.h"

namespace lpcircuit {
namespace {

class PartTester {
 public:
  PartTester(std::string models, bool pspice) : models_(std::move(models)), pspice_(pspice) {}

  // `reach_volts` is beyond what the outputs can swing.
  Measurements run(double reach_volts) {
    measure_open_loop();
    measure_swing(reach_volts);
    measure_slew_rate();
    measure_diode();
    return found_;
  }

 private:
  [[nodiscard]] std::vector<Vector> simulate(const std::string& parts, const std::string& analysis,
                                             const std::vector<std::string>& names) const {
    return analyze(fmt::format("test bench\n{}\n{}", models_, parts), pspice_, analysis, names);
  }

  // When the wave first passes the level.
  static double crossing(const Vector& times, const Vector& wave, double level,
                         std::string_view what) {
    for (size_t k = 1; k < wave.size(); ++k) {
      const double before = wave[k - 1].real() - level;
      const double after = wave[k].real() - level;
      if ((before < 0) != (after < 0))
        return std::lerp(times[k - 1].real(), times[k].real(), before / (before - after));
    }
    throw SimulatorError(
        fmt::format("the {} does not work on its test bench: check its pins and supply", what));
  }

  // The loop is closed at DC only. A second amplifier is driven at its output.
  void measure_open_loop() {
    const std::vector<Vector> v = simulate(
        "Vin in 0 0 ac 1\nXa in am a opamp\nLa a am 1e12\nCa am 0 1\n"
        "Ib 0 b 0 ac 1\nXb 0 bm b opamp\nLb b bm 1e12\nCb bm 0 1\n",
        "ac dec 40 1e-2 1e12", {"frequency", "a", "b"});
    Vector decades, decibels;
    for (size_t k = 0; k < v[0].size(); ++k) {
      decades.emplace_back(std::log10(v[0][k].real()));
      decibels.emplace_back(20 * std::log10(std::abs(v[1][k]) + 1e-300));
    }
    found_.gain = std::abs(v[1].front());
    const double unity = crossing(decades, decibels, 0, "op-amp");
    found_.gbw_hz = std::pow(10, unity);
    const auto at_unity = static_cast<size_t>(std::lround(40 * (unity + 2)));
    found_.phase_margin_degrees = std::arg(-v[1][at_unity]) * 180 / std::numbers::pi;
    found_.output_ohms = std::abs(v[2][at_unity - std::min<size_t>(at_unity, 40)]);
  }

  // Inverters with large resistors, so that the load costs no swing.
  static std::string inverter(std::string_view name, std::string_view source, double ohms) {
    return fmt::format(
        "V{0} {0}in 0 {1}\nR{0}in {0}in {0}sum {2}\nR{0}back {0}sum {0} {2}\nX{0} 0 {0}sum {0} "
        "opamp\n",
        name, source, ohms);
  }

  void measure_swing(double reach_volts) {
    const std::vector<Vector> v = simulate(
        inverter("a", "0", 1e5),
        fmt::format("dc va {} {} {}", -reach_volts, reach_volts, reach_volts / 1000), {"ain", "a"});
    // As far as the output follows within half a percent, both ways.
    found_.swing_volts = reach_volts;
    for (size_t k = 0; k < v[0].size(); ++k) {
      const double in = v[0][k].real();
      if (std::abs(in + v[1][k].real()) > 0.005 * std::abs(in) + 1e-3 * reach_volts) {
        found_.swing_volts = std::min(found_.swing_volts, std::abs(in));
      }
    }
  }

  void measure_slew_rate() {
    const double half = 0.8 * found_.swing_volts;
    const double tick = 1 / found_.gbw_hz;
    // A slow slew is looked for again over a longer time.
    for (const double span : {10 * tick, 300 * tick, 1e4 * tick}) {
      const std::vector<Vector> v =
          simulate(inverter("a", fmt::format("pwl(0 {} {} {})", half, tick / 100, -half),
                            100 * found_.output_ohms),
                   fmt::format("tran {} {}", span / 5000, span), {"time", "a"});
      if (v[1].back().real() < 0.5 * half && span < 1e3 * tick) continue;
      found_.slew_volts_per_second =
          0.5 * half /
          (crossing(v[0], v[1], 0, "op-amp") - crossing(v[0], v[1], -0.5 * half, "op-amp"));
      return;
    }
  }

  // The comparator's input steps from -50 mV to 50 mV, and the switch then pulls a load to 1 mV.
  void measure_diode() {
    constexpr double load_ohms = 1e4;
    for (const double span : {1e-9, 1e-7, 1e-5, 1e-3}) {
      const std::vector<Vector> v = simulate(
          fmt::format(
              "Vc c 0 pwl(0 -0.05 {} 0.05)\nVa a 0 1e-3\nRb b 0 {}\nXd a b c 0 ideal_diode\n",
              span / 1e4, load_ohms),
          fmt::format("tran {} {}", span / 2000, span), {"time", "b"});
      const auto is_closed = [](std::complex<double> volts) {
        return std::abs(volts.real() - 0.95e-3) < 0.1e-3;
      };
      const auto open = std::find_if_not(v[1].rbegin(), v[1].rend(), is_closed);
      if (open == v[1].rend()) break;
      found_.comparator_delay_seconds = v[0][v[1].rend() - open - 1].real();
      found_.switch_on_ohms = load_ohms * (1e-3 / v[1].back().real() - 1);
      if (found_.comparator_delay_seconds < span / 3) return;
    }
    throw SimulatorError("the comparator or its switch does not work on its test bench");
  }

  std::string models_;
  bool pspice_;
  Measurements found_;
};

}  // namespace

Measurements measure(const PartSet& parts) {
  const bool vendor = !parts.vendor.file.empty();
  return PartTester(macromodel_text(parts, Level::behavioral), parts.vendor.pspice)
      .run(vendor ? parts.vendor.supply_volts / 2 : 1.2 * parts.rail_volts);
}

Measurements measure(const Process& process) {
  return PartTester(transistor_text(process), /*pspice=*/false).run(process.supply_volts / 2);
}

}  // namespace lpcircuit
