// What refinement adds to the primal-dual circuit. docs/how-to/refinement.md describes it.
#pragma once

#include "topology/kit/summer_network.h"

namespace lpcircuit {

class ConverterBank {
 public:
  // Keeps the first two.
  ConverterBank(const ScaledProblem& problem, SummerNetwork& summers, const Electrics& electrics,
                int bits);

  // A summer whose constant, factor * datum, comes from a DAC. It has a leak and an ADC. The
  // channel must have its terms, by block, and its sign and units.
  Summer add_summer(int block, Channel channel, const Datum& datum, double factor);

  // The time constant of a block's capacitor through its leak, at the first setting.
  void note_capacitor(int block, double farads);

  // Once every output has its loads: puts a DAC behind each rectifier's load resistor.
  void finish();

 private:
  Node add_dac(int block, const Role& role, Source setting, double span_volts);

  const ScaledProblem& problem_;
  SummerNetwork& summers_;
  Circuit& circuit_;
  Electrics electrics_;
  double full_count_;
  std::map<int, Channel> channels_;  // By block.
  std::map<int, double> leak_siemens_;
  double slowest_seconds_ = 0;
};

}  // namespace lpcircuit
