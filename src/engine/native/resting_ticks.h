// A shortcut for a clocked circuit that comes to rest long before its outputs are passed on. Each
// phase of a tick is then an equilibrium, in which only the open holds remember anything. Its
// equations are factored once, with all rectifiers idle, and those that conduct are a small system.
#pragma once

#include <map>

#include "engine/native/nodal_system.h"

namespace lpcircuit {

struct TickPlan {
  Node sample_clock, pass_clock;
  double step_seconds;
  double wait_seconds;       // From a tick until the outputs begin to follow the solver.
  double held_seconds;       // From then until the sampling for the next tick.
  std::vector<Node> solved;  // What the outputs follow.
  bool minds_lateness = true;
};

class RestingTicks {
 public:
  // Keeps the system, and moves its gates. Nothing may have been injected into it.
  RestingTicks(NodalSystem& system, TickPlan plan, std::vector<Node> pins, double bandwidth,
               double signal_volts);

  // Takes the voltages from the middle of one step to that of the next. Without `pin_volts`,
  // nothing is sampled. False, with no change, where only a transient can tell: if an amplifier
  // meets a limit, or the rest is not stable, or may be reached too late.
  bool tick(std::span<const double> pin_volts, std::vector<double>& volts);

 private:
  struct Phase {
    std::vector<double> amps;   // Of the sources.
    std::vector<double> rates;  // Of each open hold's backward-Euler step, and zero elsewhere.
    SparseLu::Factors factors = {};
  };
  struct Rectifier {
    int series, end;   // Its gates: the series diode, and then those of the clamp.
    double amps = -1;  // Through that diode. Negative while it is idle.
    std::vector<std::vector<double>> responses = {};  // To a current in each gate's branch.
  };
  // What is known of the circuit while some set of rectifiers conducts.
  enum class Rest { quick, slow, unstable };

  Phase factor_phase(Node clock, double seconds);
  void solve(const Phase& phase, std::vector<double>& volts, std::span<const double> pin_volts,
             bool conducts);
  void switch_on(Rectifier& rectifier);
  void factor_conducting();
  void add_conducting(std::vector<double>& volts, double share_of_sources);
  void weigh_by_time_constants(std::vector<double>& change, double seconds);
  bool drifts_slowly(std::vector<double> goal);
  bool step_currents(const Rectifier* added);
  bool find_rest(std::vector<double>& volts);
  bool is_reached_in_time(const std::vector<double>& before, const std::vector<double>& rest);

  NodalSystem& system_;
  const std::vector<Gate>& gates_;
  TickPlan plan_;
  std::vector<Node> pins_;
  double bandwidth_, signal_volts_;
  std::vector<Rectifier> rectifiers_;
  std::vector<int> limits_;  // The gates that must stay open.
  std::vector<Node> holds_;  // Behind the switches.
  Phase sampling_, passing_, holding_;
  std::vector<Rectifier*> conducting_;
  // Each gate of those has a current beside what the factors stand for. These are their equations.
  std::vector<std::pair<int, const std::vector<double>*>> ports_;
  std::vector<double> port_factors_, port_amps_, charges_;
  std::map<std::vector<Rectifier*>, Rest> known_;
};

}  // namespace lpcircuit
