// What the text, the JSON and the page of a closed loop share.
#pragma once

#include "lpcircuit/control.h"
#include "report/table.h"

namespace lpcircuit {

// Labels and values, with any yield first and then the verdict.
std::vector<Cells> loop_summary(const ControlTask& task, const ControlResult& result,
                                bool counts_parts = true);

// A head, and one row for each signal that is followed or limited. Empty if there is none.
std::vector<Cells> signal_table(const ControlResult& result);

// Of a signal that the observer gives, at the last tick.
struct LastEstimate {
  size_t signal;
  double estimate, truth;
};
std::vector<LastEstimate> last_estimates(const ControlTask& task, const Trajectory& loop);

}  // namespace lpcircuit
