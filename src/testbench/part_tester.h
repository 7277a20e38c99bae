// Test benches for the op-amp and the ideal diode, whatever subcircuits define them.
#pragma once

#include <string>
#include <vector>

#include "engine/ngspice/ngspice.h"
#include "lpcircuit/parts.h"

namespace lpcircuit {

// When the wave first passes the level. Throws SimulatorError with `otherwise` if it does not.
double crossing(const Vector& times, const Vector& wave, double level, const char* otherwise);

// Each bench throws SimulatorError, and needs the figures of those above it.
class PartTester {
 public:
  // `reach_volts` is beyond what the outputs can swing.
  PartTester(std::string models, bool pspice, double reach_volts, double timeout_seconds)
      : models_(std::move(models)),
        pspice_(pspice),
        reach_volts_(reach_volts),
        timeout_seconds_(timeout_seconds) {}

  // Why ngspice cannot read the models. Empty if it can.
  [[nodiscard]] std::string complaint() const;

  void measure_open_loop();  // Gain, bandwidth, phase margin, output resistance, capacitance.
  void measure_swing();
  void measure_slew_rate();
  void measure_currents();  // The limit and the bias, and a vendor's supply current.
  void measure_diode();

  Measurements found;

 private:
  [[nodiscard]] std::vector<Vector> simulate(const std::string& parts, const std::string& analysis,
                                             const std::vector<std::string>& names) const;
  [[nodiscard]] std::vector<Vector> follow(const std::string& parts, double seconds, double steps,
                                           std::vector<std::string> names) const;
  [[nodiscard]] std::string inverter(std::string_view points, double ohms) const;

  std::string models_;
  bool pspice_;
  double reach_volts_, timeout_seconds_;
};

}  // namespace lpcircuit
