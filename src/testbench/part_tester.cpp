// The large signals are measured in transients, since vendors' models often find no operating point
// near their rails.
#include "testbench/part_tester.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

size_t index_at(const Vector& times, double seconds) {
  const auto later = [&](std::complex<double> time) { return time.real() >= seconds; };
  return std::ranges::find_if(times, later) - times.begin();
}

}  // namespace

double crossing(const Vector& times, const Vector& wave, double level, const char* otherwise) {
  for (size_t k = 1; k < wave.size(); ++k) {
    const double before = wave[k - 1].real() - level;
    const double after = wave[k].real() - level;
    if ((before < 0) != (after < 0))
      return std::lerp(times[k - 1].real(), times[k].real(), before / (before - after));
  }
  throw SimulatorError(otherwise);
}

std::vector<Vector> PartTester::simulate(const std::string& parts, const std::string& analysis,
                                         const std::vector<std::string>& names) const {
  return analyze(
      fmt::format("test bench\n{}\n.options abstol=1e-10\n.param hold=0\n{}", models_, parts),
      pspice_, analysis, names, Deadline(timeout_seconds_));
}

// A transient. The times come first.
std::vector<Vector> PartTester::follow(const std::string& parts, double seconds, double steps,
                                       std::vector<std::string> names) const {
  names.insert(names.begin(), "time");
  return first_that_works([&](const Attempt& attempt) {
    std::vector<Vector> v =
        simulate(fmt::format("{}.options method=gear rshunt=1e15 {}\n", parts, attempt.options),
                 fmt::format("tran {} {} 0 {} {}", seconds / 100, seconds, seconds / steps,
                             attempt.from_operating_point ? "" : "uic"),
                 names);
    if (v[0].back().real() < 0.999 * seconds) throw SimulatorError("ngspice stopped early");
    return v;
  });
}

// One step, with no operating point to find.
std::string PartTester::complaint() const {
  try {
    std::ignore = simulate("Xa 0 a a opamp\n", "tran 1e-12 1e-12 0 1e-12 uic", {"time"});
  } catch (const TimeoutError&) {  // A bench will say so.
  } catch (const SimulatorError& error) {
    const std::string message = error.what();
    if (message.find("too small") == std::string::npos) return message;
  } catch (const InputError& error) {
    return error.what();
  }
  return {};
}

// The loops are closed at DC only. A second amplifier is driven at its output.
void PartTester::measure_open_loop() {
  const std::vector<Vector> v = simulate(
      "Vin in 0 0 ac 1\nXa in am a opamp\nRa a am 1 ac=1e15\nRam am 0 1e15 ac=1e-3\n"
      "Ib 0 b 0 ac 1\nXb 0 bm b opamp\nRb b bm 1 ac=1e15\nRbm bm 0 1e15 ac=1e-3\n",
      "ac dec 40 1e-2 1e12", {"frequency", "a", "b", "vin#branch"});
  Vector decades, decibels;
  for (size_t k = 0; k < v[0].size(); ++k) {
    decades.emplace_back(std::log10(v[0][k].real()));
    decibels.emplace_back(20 * std::log10(std::abs(v[1][k]) + 1e-300));
  }
  found.gain = std::abs(v[1].front());
  if (found.gain < 100 || v[1].front().real() < 0)
    throw SimulatorError(fmt::format("the gain comes out as {:.3g}", v[1].front().real()));
  const double unity = crossing(decades, decibels, 0, "the gain never falls to 1");
  found.gbw_hz = std::pow(10, unity);
  const auto at_unity = static_cast<size_t>(std::lround(40 * (unity + 2)));
  found.phase_margin_degrees = std::arg(-v[1][at_unity]) * 180 / std::numbers::pi;
  const size_t below = at_unity - std::min<size_t>(at_unity, 40);
  found.output_ohms = std::abs(v[2][below]);
  found.input_farads =
      std::max(0.0, -v[3][below].imag() / (2 * std::numbers::pi * v[0][below].real()));
}

// From "in", which follows the points without forcing short steps at them, to "out". An op-amp with
// little phase margin gets a noise gain of ten.
std::string PartTester::inverter(std::string_view points, double ohms) const {
  return fmt::format(
      "Bin in 0 V=pwl(time,{0})\nRin in sum {1}\nRback sum out {1}\nRshunt sum 0 {2}\nCback sum "
      "out {3}\n"
      "Vplus plus 0 0\nXa plus sum out opamp\n",
      points, ohms, found.phase_margin_degrees < 40 ? ohms / 8 : 1e12,
      std::min(found.input_farads / 4, 0.1 / (found.gbw_hz * ohms)));
}

// As far as the output follows a slow ramp within half a percent. The resistors are large, so that
// the load costs no swing.
void PartTester::measure_swing() {
  const double rest = 2000 / found.gbw_hz;
  const double end = 11 * rest;
  found.swing_volts = reach_volts_;
  for (const double reach : {reach_volts_, -reach_volts_}) {
    const std::vector<Vector> v = follow(
        inverter(fmt::format("0,0,{},0,{},{}", rest, end, reach), 1e5), end, 1100, {"in", "out"});
    size_t k = index_at(v[0], rest);
    const double offset = v[2][k].real();
    const auto follows = [&](double in, double out) {
      return std::abs(in + out - offset) <= 0.005 * std::abs(in) + 1e-3 * reach_volts_;
    };
    while (k + 1 < v[0].size() && follows(v[1][k].real(), v[2][k].real())) ++k;
    found.swing_volts = std::min(found.swing_volts, std::abs(v[1][k].real()));
  }
  if (found.swing_volts < reach_volts_ / 10)
    throw SimulatorError(fmt::format("the output follows for {:.2g} V only", found.swing_volts));
}

void PartTester::measure_slew_rate() {
  const double half = 0.8 * found.swing_volts;
  const double tick = 1 / found.gbw_hz;
  // A slow slew is looked for again over a longer time.
  for (const double span : {30 * tick, 600 * tick, 1e4 * tick}) {
    const std::string points = fmt::format("0,0,{0},0,{1},{2},{3},{2},{4},{5},{6},{5}", span / 20,
                                           span / 3, half, span, span + tick / 10, -half, 3 * span);
    std::vector<Vector> v = follow(inverter(points, std::clamp(100 * found.output_ohms, 1e3, 1e5)),
                                   2 * span, 3000, {"out"});
    const auto step = static_cast<long>(index_at(v[0], span));
    if (v[1][step].real() > -0.9 * half || v[1].back().real() < 0.5 * half) continue;
    for (Vector& vector : v) vector.erase(vector.begin(), vector.begin() + step);
    found.slew_volts_per_second =
        0.5 * half / (crossing(v[0], v[1], 0, "") - crossing(v[0], v[1], -0.5 * half, ""));
    return;
  }
  throw SimulatorError("the output does not follow a step");
}

// Two more amplifiers are driven into a short circuit, one each way.
void PartTester::measure_currents() {
  const double end = 2000 / found.gbw_hz;
  std::vector<std::string> names = {"vplus#branch", "vup#branch", "vdown#branch"};
  if (models_.find(".subckt vendor_opamp") != std::string::npos)
    names.emplace_back("v.xa.xvendor.vhigh#branch");
  const std::vector<Vector> v =
      follow(inverter("0,0,1,0", 1e4) +
                 fmt::format("Vpush push 0 pwl(0 0 {} 0 {} 0.1)\n", end / 10, end / 2) +
                 "Xup push 0 up opamp\nVup up 0 0\nXdown 0 push down opamp\nVdown down 0 0\n",
             end, 200, names);
  const auto amps = [&](size_t k) { return std::abs(v[k][index_at(v[0], 0.99 * end)]); };
  found.bias_amps = amps(1);
  found.current_limit_amps = std::min(amps(2), amps(3));
  if (v.size() > 4) found.supply_amps = amps(4);
}

// The comparator's input steps from -50 mV to 50 mV, and the switch then pulls a load to 1 mV.
void PartTester::measure_diode() {
  constexpr double load_ohms = 1e4;
  for (const double span : {1e-9, 1e-7, 1e-5, 1e-3}) {
    const std::vector<Vector> v = simulate(
        fmt::format("Vc c 0 pwl(0 -0.05 {} 0.05)\nVa a 0 1e-3\nRb b 0 {}\nXd a b c 0 ideal_diode\n",
                    span / 1e4, load_ohms),
        fmt::format("tran {} {}", span / 2000, span), {"time", "b"});
    const auto is_closed = [](std::complex<double> volts) {
      return std::abs(volts.real() - 0.95e-3) < 0.1e-3;
    };
    const auto open = std::find_if_not(v[1].rbegin(), v[1].rend(), is_closed);
    if (open == v[1].rend()) break;
    found.comparator_delay_seconds = v[0][v[1].rend() - open - 1].real();
    found.switch_on_ohms = load_ohms * (1e-3 / v[1].back().real() - 1);
    if (found.comparator_delay_seconds < span / 3) return;
  }
  throw SimulatorError("the switch does not close");
}

}  // namespace lpcircuit
