// The words for a design and its result, which a terminal and a page share.
#pragma once

#include "lpcircuit/simulate.h"
#include "report/table.h"

namespace lpcircuit {

std::string parts_list(const PartCounts& counts);
std::string circuit_words(Topology topology, Level level, const std::string& parts);

// Labels and values, with the verdict first.
std::vector<Cells> result_summary(const Design& design, const Result& result);

}  // namespace lpcircuit
