// The converters of refinement, as the schematic and the firmware both number them.
#pragma once

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

struct Converter {
  Node node = ground;     // Ground if the channel has none of this kind.
  double full_volts = 0;  // At the full count, either way.
  double volts = 0;       // A DAC's, in the first round.
};

struct ConverterChannel {
  Converter source = {}, level = {}, reading = {};
};

std::vector<ConverterChannel> converter_channels(const Design& design);

// With the board's pins in its table of converters.
std::string firmware_for(const Design& design, const Assembly& assembly);

}  // namespace lpcircuit::board
