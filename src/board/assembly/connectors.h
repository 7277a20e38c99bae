// Which signals a board has at its pins, and what it says of them.
#pragma once

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

// For a physical design. The controller names its inputs and outputs, unless it is empty. The
// pins state the live inputs' `ranges`, which are by default the design's own.
Fittings fittings_of(const Design& design, const ControllerCircuit& controller,
                     const std::vector<LiveInput>& ranges = {});

// The probes, and the reference's buffers.
std::vector<Node> test_points_of(const Deck& deck);

// Of the resistors on a source, each with the second of its pair. Infinite if there are none.
double load_ohms(const Circuit& circuit, Node source);

struct Converter {
  Node node = ground;     // Ground if the channel has none of this kind.
  double full_volts = 0;  // At the full count, either way.
  double volts = 0;       // A DAC's, in the first round.
};

struct ConverterChannel {
  Converter source = {}, level = {}, reading = {};
};

// The converters of refinement, as the schematic and the firmware both number them.
std::vector<ConverterChannel> converter_channels(const Design& design);

}  // namespace lpcircuit::board
