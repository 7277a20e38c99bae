// The stages that give a circuit a clock. One phase samples the plant's signals just before each
// tick, and the other passes the new inputs on to the plant.
#pragma once

#include "circuit/deck.h"
#include "lpcircuit/control_task.h"

namespace lpcircuit {

struct HoldTiming {
  double farads = 0;
  double series_ohms = 0;     // Keeps the capacitor off an op-amp's output.
  double window_seconds = 0;  // For which a stage tracks.
  // The same for the outputs' stages. On a chip, only those hold for a whole step.
  double pass_farads = 0, pass_window_seconds = 0;
  double sign = 1;             // Of a stage's gain. A chip's stages invert.
  double delay_seconds = 0;    // From a tick until the new inputs apply, on average.
  double pass_seconds = 0;     // From a tick until the outputs' window opens.
  double closing_seconds = 0;  // By which a switch's logic must come before its window.
};

// Throws InputError if the task's times leave these switches no time to close and to track.
void require_time_to_switch(const ControlTask& task, const PartSet& parts);

// `settling_seconds` is the solver's, if it is known. Throws as the above.
HoldTiming choose_hold_timing(const ControlTask& task, const Deck& deck,
                              std::optional<double> settling_seconds, double wait_share = 1);

struct Hold {
  BlockId id;
  std::string title;
  Node in, out, clock;
  double farads;
  double gain;             // With the timing's sign.
  bool from_opamp = true;  // Or else from a sensor, which can charge the capacitor directly.
};

// A switch, a capacitor and an amplifier. With `start_volts`, it has sampled that before the run.
void add_hold(Deck& deck, const HoldTiming& timing, const Hold& hold,
              std::optional<double> start_volts);

}  // namespace lpcircuit
