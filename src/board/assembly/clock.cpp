// The two phases of a controller's clock. An oscillator starts each step, and three one-shots in a
// row time the sampling, the wait for the solver, and the passing on of the new inputs. Each is low
// while it runs, as the switches need, and so starts the next one as it ends.
#include <fmt/format.h>

#include <cmath>

#include "board/assembly/assembly_builder.h"
#include "circuit/series.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit::board {
namespace {

// Its time is the shortest, times a power of the ratio, times its resistor over 50 kohm.
struct Timer {
  const char *name, *order_code;
  double shortest_seconds;
  double ratio;
  const char* first_pin;
};

constexpr Timer one_shot = {"LTC6993-1", "LTC6993CS6-1#TRMPBF", 1e-6, 8, "TRIG"};
constexpr Timer fast_oscillator = {"LTC6990", "LTC6990CS6#TRMPBF", 1e-6, 2, "OE"};
constexpr Timer slow_oscillator = {"LTC6991", "LTC6991CS6#TRMPBF", 1.024e-3, 8, "RST"};
constexpr double least_set_ohms = 50e3;
constexpr int highest_power = 7, divider_codes = 16;
constexpr double longest_one_shot_seconds = 16;

const Timer& oscillator_for(double step_seconds) {
  return step_seconds < 1.5 * slow_oscillator.shortest_seconds ? fast_oscillator : slow_oscillator;
}

// A timer's four resistors: two in series at its pin SET, and a divider of the supply at DIV.
struct TimerSetting {
  double main_ohms = 0, trim_ohms = 0, upper_ohms = 0, lower_ohms = 0;
};

// The upper half of the codes inverts the output, as the one-shots need, and counts the powers
// down.
TimerSetting setting_for(const Timer& timer, double seconds) {
  constexpr double divider_ohms = 2e5;
  int power = 0;
  double ohms = least_set_ohms * seconds / timer.shortest_seconds;
  for (; ohms >= 1.01 * timer.ratio * least_set_ohms && power < highest_power; ++power)
    ohms /= timer.ratio;
  const int code = &timer == &one_shot ? divider_codes - 1 - power : power;
  const double share = (code + 0.5) / divider_codes;
  TimerSetting best{.upper_ohms = nearest_in_series((1 - share) * divider_ohms, Series::e96),
                    .lower_ohms = nearest_in_series(share * divider_ohms, Series::e96)};
  // The smaller one must be large enough to trim away the chip's own error.
  for (const double main : series_values(Series::e96, 0.8 * ohms, 0.94 * ohms)) {
    const double trim = nearest_in_series(ohms - main, Series::e96);
    if (std::abs(main + trim - ohms) >= std::abs(best.main_ohms + best.trim_ohms - ohms)) continue;
    best.main_ohms = main;
    best.trim_ohms = trim;
  }
  return best;
}

// As the chip reads the resistors that are chosen for that time.
double timed_seconds(const Timer& timer, double seconds) {
  const auto [main, trim, upper, lower] = setting_for(timer, seconds);
  const auto code = static_cast<int>(divider_codes * lower / (upper + lower));
  return timer.shortest_seconds * std::pow(timer.ratio, std::min(code, divider_codes - 1 - code)) *
         (main + trim) / least_set_ohms;
}

// Low from `start` on for that long, in each step. The simulation begins at a tick.
std::string low_pulses(const Clock& clock, double start, double seconds) {
  const double edge = clock.window_seconds / 50;
  return fmt::format("PULSE({0} 0 {1:.12g} {2:.6g} {2:.6g} {3:.12g} {4:.12g})", clock_volts,
                     std::max(start - edge, 0.0), edge, seconds - edge, clock.step_seconds);
}

// The first tick's sample ends just after it, since nothing is simulated before.
std::vector<std::string> sample_waves(const Clock& clock) {
  const double end = std::min(clock.window_seconds / 4, clock.pass_seconds / 2);
  return {low_pulses(clock, clock.step_seconds - clock.window_seconds, clock.window_seconds),
          fmt::format("PWL(0 {0} {1:.6g} {0} {2:.6g} 0)", -clock_volts, end, 1.1 * end)};
}

struct TimerUse {
  std::string id, title;
  double seconds;
  Node first_pin, out;
};

void add_timer(const Timer& timer, const TimerUse& use, const std::vector<std::string>& waves,
               Node supply, AssemblyBuilder& builder) {
  constexpr double fine_tolerance = 1e-3;
  builder.start_block(fmt::format("{}: {}", use.title, format_quantity(use.seconds, "s")),
                      Section::clock);
  const Node set = builder.add_net(use.id + "_set"), divide = builder.add_net(use.id + "_div");
  const Component chip{.value = timer.name,
                       .article = {"Analog Devices", timer.order_code},
                       .model = "board_" + use.id,
                       .waves = {{timer_output_pin, waves}}};
  builder.add_single(timer_symbol(timer.name, timer.first_pin), chip,
                     {supply, use.first_pin, use.out, set, divide, ground});
  const TimerSetting setting = setting_for(timer, use.seconds);
  const Node joint = builder.add_net(use.id + "_joint");
  builder.add_resistor(set, joint, setting.main_ohms, fine_tolerance);
  builder.add_resistor(joint, ground, setting.trim_ohms, fine_tolerance);
  builder.add_resistor(divide, supply, setting.upper_ohms);
  builder.add_resistor(divide, ground, setting.lower_ohms);
  builder.add_supply_capacitor(supply, 1e-7);
}

void add_timers(const Clock& clock, AssemblyBuilder& builder) {
  builder.start_block("The timers' supply", Section::clock);
  const Node supply = builder.add_signal("vlogic");
  builder.add_single(regulator_symbol(),
                     {.value = "TLV76050",
                      .article = {"Texas Instruments", "TLV76050DBZR"},
                      .model = "board_regulator",
                      .amount = clock_volts},
                     {builder.all.vcc, supply, ground});
  for (const Node rail : {builder.all.vcc, supply}) builder.add_supply_capacitor(rail, 1e-6);

  const Clock timed = as_timed(clock);
  const double step = timed.step_seconds, window = timed.window_seconds, wait = timed.pass_seconds;
  const Node start = builder.add_signal("step_start"), solve = builder.add_signal("solve");
  const Timer& oscillator = oscillator_for(clock.step_seconds);
  const Node run = &oscillator == &fast_oscillator ? supply : ground;
  add_timer(oscillator, {"step", "The step", clock.step_seconds, run, start},
            {low_pulses(timed, step / 2 - window, step / 2)}, supply, builder);
  add_timer(one_shot,
            {"sample", "Sampling, until the tick", clock.window_seconds, start, clock.sample},
            sample_waves(timed), supply, builder);
  add_timer(one_shot, {"solve", "The wait for the solver", clock.pass_seconds, clock.sample, solve},
            {low_pulses(timed, 0, wait)}, supply, builder);
  add_timer(one_shot,
            {"pass", "Passing the inputs on", clock.pass_window_seconds, solve, clock.pass},
            {low_pulses(timed, wait, timed.pass_window_seconds)}, supply, builder);
}

}  // namespace

bool timers_can_give(const Clock& clock, const PartSet& parts) {
  constexpr double regulator_drop_volts = 2;
  return std::min(clock.window_seconds, clock.pass_seconds) >= one_shot.shortest_seconds &&
         clock.pass_seconds <= longest_one_shot_seconds &&
         parts.rail_volts >= clock_volts + regulator_drop_volts;
}

Clock as_timed(Clock clock) {
  if (!clock.has_timers) return clock;
  clock.step_seconds = timed_seconds(oscillator_for(clock.step_seconds), clock.step_seconds);
  for (double* seconds : {&clock.window_seconds, &clock.pass_seconds, &clock.pass_window_seconds})
    *seconds = timed_seconds(one_shot, *seconds);
  return clock;
}

std::vector<Terminal> add_clock(const Clock& clock, AssemblyBuilder& builder) {
  builder.all.closing_seconds = clock.closing_seconds;
  const std::string window = format_quantity(clock.window_seconds, "s");
  std::vector<Terminal> pins = {
      {.net = clock.sample,
       .meaning = fmt::format("logic 0 for {} before each tick, which is every {}", window,
                              format_quantity(clock.step_seconds, "s")),
       .waves = sample_waves(clock)},
      {.net = clock.pass,
       .meaning = fmt::format("logic 0 for {}, from {} after each tick",
                              format_quantity(clock.pass_window_seconds, "s"),
                              format_quantity(clock.pass_seconds, "s")),
       .waves = {low_pulses(clock, clock.pass_seconds, clock.pass_window_seconds)}}};
  for (Terminal& pin : pins) {
    builder.all.nets[pin.net].is_signal = true;
    pin.kind = clock.has_timers ? Terminal::Kind::output : Terminal::Kind::logic_input;
    pin.meaning = (clock.has_timers ? "The board gives " : "Give it ") + pin.meaning;
    if (clock.has_timers) pin.waves.clear();
  }
  if (clock.has_timers) add_timers(clock, builder);
  return pins;
}

}  // namespace lpcircuit::board
