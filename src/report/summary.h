// The words for results, which a terminal and a page share.
#pragma once

#include <span>

#include "lpcircuit/monte_carlo.h"
#include "report/table.h"

namespace lpcircuit {

std::string percent(double share);
std::string status_words(Status status, bool buildable);
std::string parts_list(const PartCounts& counts);
std::string circuit_words(Topology topology, Level level, const std::string& parts);

// Labels and values, with the verdict first.
std::vector<Cells> result_summary(const Design& design, const Result& result,
                                  bool counts_parts = true);
std::vector<Cells> study_summary(const Study& study);
std::vector<Cells> score_table(const Study& study);  // Of a loop's, under a head.
std::vector<Cells> instance_summary(const InstanceSummary& summary);

// One phrase for each remedy of a poor yield, or one that says that there is none.
Cells remedy_words(const Study& study);
// The same as sentences, each after a space.
std::string remedy_sentences(const Cells& words);

struct ValueTable {
  std::vector<Cells> rows;
  std::string remark;  // On what is left out.
};

// The columns' values, and the rows' duals if there are any, beside the reference's.
std::vector<ValueTable> value_tables(const Design& design, const Result& result,
                                     size_t most_listed);

// Each column's noise, and the parts that give most of it.
std::vector<ValueTable> noise_tables(const Design& design, const Noise& noise, size_t most_listed);

struct ComparisonTable {
  std::vector<Cells> rows;    // The head takes two.
  std::vector<Cells> misses;  // The run, and why.
};

ComparisonTable comparison_table(std::span<const Comparison> entries);
std::string comparison_headline(std::span<const Comparison> entries);
inline constexpr std::string_view comparison_alignment = "lrllrrrrr";
inline constexpr std::string_view comparison_remark =
    "Errors are relative. Settling is the circuit's simulated time.";

}  // namespace lpcircuit
