// What the text, the JSON and the page of a closed loop share.
#pragma once

#include <map>

#include "lpcircuit/control.h"
#include "report/table.h"

namespace lpcircuit {

struct LoopStatistics {
  std::map<Outcome, long> outcomes = {};
  std::map<LoopFault, long> faults =
      {};  // Of the samples that failed, and did not crash or time out.
  long finished = 0;
  double yield = 0;
  // Over the samples that ran to the end.
  Spread distance = {}, distance_from_nominal = {}, tracking_error = {}, input_violation = {},
         state_violation = {}, move_violation = {}, swing = {};
};

LoopStatistics statistics(const std::vector<LoopSample>& samples);

// Labels and values, with any yield first and then the verdict.
std::vector<Cells> loop_summary(const ControlTask& task, const ControlResult& result,
                                bool counts_parts = true);

// A head, and one row for each figure of the samples.
std::vector<Cells> sample_table(const LoopStatistics& stats);

// A head, and one row for each signal that is followed or limited. Empty if there is none.
std::vector<Cells> signal_table(const ControlResult& result);

}  // namespace lpcircuit
